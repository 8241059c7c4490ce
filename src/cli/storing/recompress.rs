//! `cslp compress --recompress`: an archive is replaced by another of the same text.

use std::fs::{self, File, Metadata};
use std::io::{self, Seek, SeekFrom};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use super::progress::Progress;
use super::totals::Totals;
use super::transfer::{self, BEING_WRITTEN, Conversion, Options, Source};
use crate::archive::{Format, Input, Standstill};
use crate::cli::process::system::is_being_written;
use crate::cli::streams::files::{is_same_file, is_stdin};
use crate::cli::streams::message::{Failure, conclude, say, wrong_usage};
use crate::cli::streams::output::Output;

const CHANGED: &str = "it changed while it was being read";

pub(crate) fn run(options: &Options, conversion: &dyn Conversion) -> ExitCode {
    if options.files.is_empty() || options.files.iter().any(|file| is_stdin(file)) {
        return wrong_usage(
            "--recompress rewrites files in place, so name them; for a pipe, use --unpack",
        );
    }
    transfer::with_sources(options, conversion, |sources, progress, totals| {
        conclude(sources.map(|source| rewrite(source?, options, conversion, progress, totals)))
    })
}

fn rewrite(
    mut source: Source,
    options: &Options,
    conversion: &dyn Conversion,
    progress: &Arc<Progress>,
    totals: &mut Totals,
) -> Result<(), Failure> {
    if source.path.is_symlink() {
        source.path = fs::canonicalize(&source.path).map_err(Failure::io(&source.path))?;
    }
    let path = &source.path.clone();
    let (kept, fail) = (|cause: &str| left_as_it_is(path, cause), Failure::io(path));
    if !source.metadata.is_file() {
        return Err(kept("not a regular file"));
    }
    let mut file = File::open(path).map_err(&fail)?;
    let is_in_use = |file: &File| !options.force && is_being_written(file);
    if is_in_use(&file) {
        return Err(kept(BEING_WRITTEN));
    }
    // Appenders go on meanwhile. What they add after this frame is copied as it is.
    source.metadata = standstill(&file, path)
        .map(|_between_frames| file.metadata())?
        .map_err(&fail)?;
    if let Some(cause) = objection(&source, options.force)? {
        return Err(kept(cause));
    }
    let output = Output::create(Some(path), true, &[])?;
    let only = std::slice::from_ref(&source);
    let converted = conversion.convert(only, &output, progress);
    // What was read under the name may have been the start of another file.
    if fs::metadata(path).is_ok_and(|now| !is_same_file(&now, &source.metadata)) {
        return Err(kept(CHANGED));
    }
    let text_size = converted?.text_size;
    let written = output.partial().ok_or_else(|| kept("not a regular file"))?;
    let verified = conversion.verify(&source, written);
    if verified.is_err() && !source.is_unchanged() {
        return Err(kept(CHANGED));
    }
    verified?;
    // The slow sync is done before anyone has to wait.
    output.file().sync_all().map_err(&fail)?;
    file.seek(SeekFrom::Start(source.metadata.len()))
        .map_err(&fail)?;
    let _standstill = standstill(&file, path)?;
    let latest = Source {
        path: path.clone(),
        metadata: file.metadata().map_err(&fail)?,
    };
    if !source.is_unchanged() {
        if latest.metadata.len() <= source.metadata.len() {
            return Err(kept(CHANGED));
        }
        io::copy(&mut &file, &mut output.file()).map_err(&fail)?;
    }
    let mut stored_size = 0;
    output.finish_if(Some(&latest.metadata), true, |new| {
        stored_size = new.len();
        if is_in_use(&file) {
            Err(kept(BEING_WRITTEN))
        } else if !latest.is_unchanged() {
            Err(kept(CHANGED))
        } else if traits(new) != traits(&latest.metadata) && !options.force {
            Err(kept(
                "its owner, mode or time cannot be kept; use -f to go on without",
            ))
        } else {
            Ok(())
        }
    })?;
    totals.add(only, text_size, Some(stored_size));
    if options.work.verbose {
        let (name, before) = (path.display(), source.metadata.len());
        say(format_args!(
            "{name}: {text_size} bytes of text in {stored_size}, and before in {before}"
        ));
    }
    Ok(())
}

fn left_as_it_is(path: &Path, cause: &str) -> Failure {
    Failure::of(path, format_args!("left as it is: {cause}"))
}

fn standstill<'a>(file: &'a File, path: &Path) -> Result<Standstill<'a>, Failure> {
    let rival = || left_as_it_is(path, "another cslp is rewriting or removing it");
    Standstill::of(file).ok_or_else(rival)
}

/// Stamps without a year take theirs from the modification time, so it is part of the content.
fn traits(file: &Metadata) -> (u32, u32, u32, i64) {
    (file.uid(), file.gid(), file.mode() & 0o777, file.mtime())
}

/// Why this file must not be rewritten.
fn objection(source: &Source, force: bool) -> Result<Option<&'static str>, Failure> {
    let path = &source.path;
    let input = Input::open(path).map_err(|error| Failure::of(path, error))?;
    Ok(if input.format() != Format::Cslp {
        Some("not a cslp archive; --unpack converts other formats")
    } else if source.metadata.nlink() > 1 && !force {
        Some("it has other hard links, which would keep the old archive; -f overrules this")
    } else if input.has_imported_text() {
        Some("it holds an imported collage system, whose text may be too long to expand")
    } else {
        None
    })
}
