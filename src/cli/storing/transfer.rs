//! What `compress` and `decompress` share: their options, and the safe way from source to output.
//!
//! The order is what keeps data safe: write in private, verify, sync, rename, and only then, if
//! the source is still what was read, remove it.

use std::ffi::OsStr;
use std::fmt::Display;
use std::fs::{self, File, Metadata};
use std::num::NonZeroUsize;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use super::progress::Progress;
use super::totals::Totals;
use crate::archive::{Format, Input, Standstill};
use crate::cli::flags::GlobFlags;
use crate::cli::process::system::is_being_written;
use crate::cli::streams::files::{
    descend, examine_source, is_link, is_same_file, is_stdin, or_stdin,
};
use crate::cli::streams::message::{Failure, conclude, name_of, say, say_of, wrong_usage};
use crate::cli::streams::output::Output;
use crate::cli::streams::partial::is_partial;

/// Sources up to this size share their blocks when they are joined.
pub(super) const SMALL_SOURCE: u64 = 4 << 20;

pub(super) const BEING_WRITTEN: &str =
    "a process has it open for writing, and may lose what it writes next; -f overrules this";

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(crate) struct Options {
    /// The files to read; `-` or none is standard input
    #[arg(value_name = "FILE")]
    pub(crate) files: Vec<PathBuf>,

    /// Write to OUT; several files are joined into it
    #[arg(
        short,
        long,
        value_name = "OUT",
        overrides_with = "stdout",
        help_heading = "Files"
    )]
    pub(super) output: Option<PathBuf>,

    /// Write to standard output
    #[arg(short = 'c', long, help_heading = "Files")]
    pub(super) stdout: bool,

    /// Overwrite outputs, follow links, use devices and terminals, and remove files that are being written
    #[arg(short, long, help_heading = "Files")]
    pub(crate) force: bool,

    /// Remove each source once its output is verified and on the disk
    #[arg(long = "rm", overrides_with = "keep", help_heading = "Files")]
    pub(super) remove: bool,

    /// Keep the sources (the default)
    #[arg(short, long, help_heading = "Files")]
    keep: bool,

    /// Take the files in folders, at any depth
    #[arg(short, long, help_heading = "Files")]
    pub(super) recursive: bool,

    #[command(flatten)]
    pub(super) globs: GlobFlags,

    #[command(flatten)]
    pub(crate) work: Work,
}

// The options of every command that goes through a whole text. Clap would print a doc comment.
#[derive(Debug, clap::Args)]
#[group(skip)]
pub(crate) struct Work {
    /// Use N threads; 0, the default, is all cores
    #[arg(short = 'T', long, value_name = "N", help_heading = "Running")]
    threads: Option<usize>,

    /// Print only errors, and no progress bar
    #[arg(short, long, overrides_with = "verbose", help_heading = "Running")]
    pub(crate) quiet: bool,

    /// Print a line for each file
    #[arg(short, long, help_heading = "Running")]
    pub(crate) verbose: bool,
}

impl Work {
    pub(crate) const QUIET: Work = Work {
        threads: None,
        quiet: true,
        verbose: false,
    };

    pub(crate) fn threads(&self) -> Option<NonZeroUsize> {
        self.threads.and_then(NonZeroUsize::new)
    }

    pub(crate) fn warn(&self, file: &Path, warning: impl Display) {
        if !self.quiet {
            say_of(file, warning);
        }
    }
}

/// One direction of the work.
pub(crate) trait Conversion {
    /// Whether `-r` takes a file that it finds.
    fn takes(&self, file: &Path) -> bool;

    fn output_name(&self, source: &Path) -> Result<PathBuf, Failure>;

    /// Comes before anything is written.
    fn prepare(&self, _sources: &[Source], _output: &mut Output) -> Result<(), Failure> {
        Ok(())
    }

    /// Whether the output is the source's content, without what a zip archive says of its members.
    fn unpacks(&self) -> bool;

    /// Whether it shows one bar for all sources, and their totals.
    fn compresses(&self) -> bool;

    /// There are several `sources` only if all are small. `progress` counts their stored bytes.
    fn convert(
        &self,
        sources: &[Source],
        output: &Output,
        progress: &Arc<Progress>,
    ) -> Result<Converted, Failure>;

    /// Checks the file `written` before `source` is removed, beyond what `convert` has checked.
    fn verify(&self, source: &Source, written: &Path) -> Result<(), Failure>;
}

#[derive(Default)]
pub(crate) struct Converted {
    pub(crate) text_size: u64,
    /// Set if the output is worth keeping although it is not all of the text.
    pub(crate) shortfall: Option<Failure>,
}

impl Converted {
    pub(super) fn add(&mut self, more: Converted) {
        self.text_size = self.text_size.saturating_add(more.text_size);
        if let Some(later) = more.shortfall {
            self.shortfall.replace(later).into_iter().for_each(say);
        }
    }
}

pub(crate) struct Source {
    pub(crate) path: PathBuf,
    /// From before it was read.
    pub(crate) metadata: Metadata,
}

impl Source {
    fn is_named_file(&self) -> bool {
        self.metadata.is_file() && !is_stdin(&self.path)
    }

    fn is_small(&self) -> bool {
        self.is_named_file() && self.metadata.len() <= SMALL_SOURCE
    }

    /// Whether it is a zip archive whose text does not tell where its entries end, or their names.
    fn is_zip_of_several(&self) -> bool {
        let entries = || {
            let input = Input::open(&self.path).ok();
            let files = input
                .filter(|it| it.format() == Format::Zip)?
                .list_members();
            let listed = zip::ZipArchive::new(File::open(&self.path).ok()?);
            Some(files.ok()??.count().max(listed.map_or(0, |zip| zip.len())))
        };
        entries().is_some_and(|entries| entries > 1)
    }

    pub(crate) fn is_unchanged(&self) -> bool {
        let state = |file: &Metadata| {
            (
                file.len(),
                file.modified().ok(),
                file.ctime(),
                file.ctime_nsec(),
            )
        };
        let same = |now: Metadata| {
            is_same_file(&now, &self.metadata) && state(&now) == state(&self.metadata)
        };
        fs::metadata(&self.path).is_ok_and(same)
    }

    /// Removes it, unless text has been added since it was read, or may yet be.
    pub(crate) fn remove(&self, force: bool) -> Result<(), Failure> {
        let (path, fail) = (&self.path, Failure::io(&self.path));
        let changed = || Failure::of(path, "changed while it was being read, so it is kept");
        // This comes first too, since the name may now be that of a pipe, whose opening would wait.
        let file = self.is_unchanged().then(|| File::open(path));
        let file = file.ok_or_else(changed)?.map_err(&fail)?;
        let _standstill = Standstill::of(&file).ok_or_else(changed)?;
        if !force && is_being_written(&file) {
            return Err(Failure::of(path, format_args!("kept: {BEING_WRITTEN}")));
        } else if !self.is_unchanged() {
            return Err(changed());
        }
        fs::remove_file(path).map_err(fail)
    }
}

/// The files to read. An error has been reported.
pub(super) fn paths(
    options: &Options,
    takes: impl Fn(&Path) -> bool,
) -> Result<Vec<Result<PathBuf, Failure>>, ExitCode> {
    let globs = options.globs.compile().map_err(wrong_usage)?;
    let (named, mut filter) = (or_stdin(options.files.clone()), globs.filter());
    let mut is_wanted = |name: &OsStr, is_folder| !filter.skips(name.as_encoded_bytes(), is_folder);
    let named = named.into_iter();
    let named = named.filter(|file| is_stdin(file) || is_wanted(file.as_os_str(), file.is_dir()));
    let named = named.collect();
    let mut files: Vec<_> = match options.recursive {
        true => descend(named, |path, is_folder| {
            let is_taken = is_folder || (!is_partial(path) && takes(path));
            is_taken && is_wanted(path.file_name().unwrap_or_default(), is_folder)
        }),
        false => named.into_iter().map(Ok).collect(),
    };
    let found = files.len();
    let to_stdout = options.output.as_deref().map_or(options.stdout, is_stdin);
    files.retain(|file| match file {
        Ok(link) if is_link(link) && !options.force && !to_stdout => {
            say_of(link, "is a symbolic link, ignored; use -f to follow it");
            false
        }
        _ => true,
    });
    (found == 0 || !files.is_empty())
        .then_some(files)
        .ok_or(ExitCode::FAILURE)
}

/// The sources of a run, each examined when its turn comes.
pub(super) type Sources<'a> = Box<dyn ExactSizeIterator<Item = Result<Source, Failure>> + 'a>;

/// Lets `work` convert all the sources, under one progress bar, and says what they have come to.
pub(super) fn with_sources(
    options: &Options,
    conversion: &dyn Conversion,
    work: impl FnOnce(Sources<'_>, &Arc<Progress>, &mut Totals) -> ExitCode,
) -> ExitCode {
    let files = match paths(options, |file| conversion.takes(file)) {
        Ok(files) => files,
        Err(code) => return code,
    };
    let size = |path: &PathBuf| {
        let metadata = examine_source(path, true);
        metadata.map_or(Some(0), |it| it.is_file().then_some(it.len()))
    };
    let label = match &files[..] {
        [Ok(only)] => name_of(only).into_owned(),
        _ => format!("{} files", files.len()),
    };
    let is_shown = conversion.compresses() && !options.work.quiet;
    let total = is_shown.then(|| files.iter().flatten().map(size).sum());
    let progress = Arc::new(Progress::new(label, total.flatten(), is_shown));
    let mut totals = Totals::of(files.len());
    let examine = |path: Result<PathBuf, Failure>| {
        let path = path?;
        let metadata = examine_source(&path, options.force)?;
        Ok(Source { path, metadata })
    };
    let code = work(
        Box::new(files.into_iter().map(examine)),
        &progress,
        &mut totals,
    );
    drop(progress);
    if is_shown && options.recursive {
        totals.sentence().into_iter().for_each(say);
    }
    code
}

pub(crate) fn run(options: &Options, conversion: &dyn Conversion) -> ExitCode {
    with_sources(options, conversion, |sources, progress, totals| {
        let mut make =
            |sources: &[Source]| transfer(sources, options, conversion, progress, totals);
        if options.output.is_some() && sources.len() > 1 {
            let sources: Result<Vec<Source>, Failure> = sources.collect();
            return conclude([sources.and_then(|sources| make(&sources))]);
        }
        let mut sources = sources.peekable();
        let joins = options.stdout && conversion.compresses();
        let is_joined =
            |next: &Result<Source, Failure>| joins && next.as_ref().is_ok_and(Source::is_small);
        conclude(std::iter::from_fn(|| {
            let small = std::iter::from_fn(|| sources.next_if(is_joined));
            Some(match Vec::from_iter(small.flatten()) {
                small if !small.is_empty() => make(&small),
                _ => sources.next()?.and_then(|source| make(&[source])),
            })
        }))
    })
}

/// Makes one output of `sources`.
fn transfer(
    sources: &[Source],
    options: &Options,
    conversion: &dyn Conversion,
    progress: &Arc<Progress>,
    totals: &mut Totals,
) -> Result<(), Failure> {
    let first = &sources[0].path;
    let name = match &options.output {
        None if !options.stdout && !is_stdin(first) => Some(conversion.output_name(first)?),
        name => name.clone(),
    };
    let inputs: Vec<Metadata> = sources
        .iter()
        .map(|source| source.metadata.clone())
        .collect();
    let mut output = Output::create(name.as_deref(), options.force, &inputs)?;
    conversion.prepare(sources, &mut output)?;
    let mut converted = Converted::default();
    for group in sources.chunk_by(|one, next| one.is_small() && next.is_small()) {
        converted.add(conversion.convert(group, &output, progress)?);
    }
    let Converted {
        text_size,
        shortfall,
    } = converted;
    let only = sources
        .first()
        .filter(|only| sources.len() == 1 && only.is_named_file());
    let mut doomed = None;
    if options.remove && shortfall.is_none() && !is_stdin(first) {
        match only.zip(output.partial()) {
            Some((source, written)) => {
                let verified = conversion.verify(source, written);
                // A source that has changed is expected to differ, and is kept below.
                if source.is_unchanged() {
                    verified?;
                }
                doomed = Some(source);
            }
            None => options
                .work
                .warn(first, "kept: --rm needs one regular file made into another"),
        }
    }
    let stored_size = output.partial().and(output.file().metadata().ok());
    let stored_size = stored_size.map(|file| file.len());
    let report = (options.work.verbose).then(|| describe(sources, &output, text_size, stored_size));
    output.finish(only.map(|source| &source.metadata), doomed.is_some())?;
    report.into_iter().for_each(say);
    totals.add(sources, text_size, stored_size);
    match (doomed, only) {
        (Some(source), _) if conversion.unpacks() && source.is_zip_of_several() => {
            let cause = "kept: its members' texts are joined, without their names; \
                         unzip it, and use compress --tar";
            return Err(Failure::of(first, cause));
        }
        (Some(source), _) => source.remove(options.force)?,
        (None, Some(source)) if !source.is_unchanged() => {
            options.work.warn(first, "changed while it was being read");
        }
        (None, _) => {}
    }
    shortfall.map_or(Ok(()), Err)
}

fn describe(sources: &[Source], output: &Output, text_size: u64, stored: Option<u64>) -> String {
    let names: Vec<_> = sources.iter().map(|source| name_of(&source.path)).collect();
    let (from, to) = (names.join(", "), output.name().display());
    match stored.filter(|&size| size != text_size) {
        Some(size) => {
            let ratio = text_size as f64 / size as f64;
            format!("{from} -> {to}: {text_size} bytes of text in {size}, ratio {ratio:.2}")
        }
        None => format!("{from} -> {to}: {text_size} bytes of text"),
    }
}
