//! `cslp compress --recompress`: an archive is replaced by another of the same text.

use std::fs::{self, File, Metadata};
use std::os::unix::fs::MetadataExt;
use std::process::ExitCode;

use super::transfer::{self, Conversion, Options, Source};
use crate::archive::{Format, Input};
use crate::cli::process::system::is_being_written;
use crate::cli::streams::files::is_stdin;
use crate::cli::streams::message::{Failure, conclude, say, wrong_usage};
use crate::cli::streams::output::Output;

pub(crate) fn run(options: &Options, conversion: &dyn Conversion) -> ExitCode {
    if options.files.is_empty() || options.files.iter().any(|file| is_stdin(file)) {
        return wrong_usage(
            "--recompress rewrites files in place, so name them; for a pipe, use --unpack",
        );
    }
    match transfer::sources(options, conversion) {
        Some(sources) => conclude(sources.map(|source| rewrite(source?, options, conversion))),
        None => ExitCode::FAILURE,
    }
}

fn rewrite(
    mut source: Source,
    options: &Options,
    conversion: &dyn Conversion,
) -> Result<(), Failure> {
    if source.path.is_symlink() {
        source.path = fs::canonicalize(&source.path).map_err(Failure::io(&source.path))?;
    }
    let path = &source.path;
    let kept = |cause: &str| Failure::of(path, format_args!("left as it is: {cause}"));
    if let Some(cause) = objection(&source, options.force)? {
        return Err(kept(cause));
    }
    let output = Output::create(Some(path), true, &[])?;
    let text_size = conversion.convert(&source, &output)?.text_size;
    let written = output.partial().ok_or_else(|| kept("not a regular file"))?;
    let verified = conversion.verify(path, written);
    // A source that has changed is expected to differ, and is kept below.
    if source.is_unchanged() {
        verified?;
    }
    let mut stored_size = 0;
    output.finish_if(Some(&source.metadata), true, |new| {
        stored_size = new.len();
        if !source.is_unchanged() {
            Err(kept("it changed while it was being read"))
        } else if traits(new) != traits(&source.metadata) && !options.force {
            Err(kept(
                "its owner, mode or time cannot be kept; use -f to go on without",
            ))
        } else {
            Ok(())
        }
    })?;
    if options.work.verbose {
        let (name, before) = (path.display(), source.metadata.len());
        say(format_args!(
            "{name}: {text_size} bytes of text in {stored_size}, and before in {before}"
        ));
    }
    Ok(())
}

/// Stamps without a year take theirs from the modification time, so it is part of the content.
fn traits(file: &Metadata) -> (u32, u32, u32, i64) {
    (file.uid(), file.gid(), file.mode() & 0o777, file.mtime())
}

/// Why this file must not be rewritten.
fn objection(source: &Source, force: bool) -> Result<Option<&'static str>, Failure> {
    if !source.metadata.is_file() {
        return Ok(Some("not a regular file"));
    }
    let (path, fail) = (&source.path, Failure::io(&source.path));
    let file = File::open(path).map_err(&fail)?;
    let is_growing = is_being_written(&file);
    let input = Input::from_file(file, path).map_err(&fail)?;
    Ok(if input.format() != Format::Cslp {
        Some("not a cslp archive; --unpack converts other formats")
    } else if is_growing && !force {
        Some(
            "a process has it open for writing, and would lose what it writes next; -f overrules this",
        )
    } else if source.metadata.nlink() > 1 && !force {
        Some("it has other hard links, which would keep the old archive; -f overrules this")
    } else if input
        .has_imported_text()
        .map_err(|error| Failure::of(path, error))?
    {
        Some("it holds an imported collage system, whose text may be too long to expand")
    } else {
        None
    })
}
