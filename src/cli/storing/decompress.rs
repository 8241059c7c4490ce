//! `cslp decompress`: archives back to their text.

use std::fs::File;
use std::io::IsTerminal;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use super::progress::Progress;
use super::transfer::{self, Conversion, Converted, Source, Work};
use super::untar;
use crate::Natural;
use crate::archive::{Error, Extraction, Format, Input, Span};
use crate::cli::process::system::free_space;
use crate::cli::streams::files::{self, NOT_AN_ARCHIVE, open_compressed, unpacked_name};
use crate::cli::streams::message::{Failure, name_of, say_of};
use crate::cli::streams::output::{Output, STDOUT_NAME};

const EXAMPLES: &str = "\
Examples:
  cslp decompress app.log.cslp             write app.log, and keep the archive
  cslp decompress -c app.log.cslp | less   read it through a pipe
  cslp decompress --untar logs.tar.cslp    make the tree in the current folder
  cslp decompress --salvage broken.cslp    recover every intact block";

/// Restore the files in archives
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// Write every intact block of a damaged archive, name the lost ranges, and exit 1
    #[arg(long, help_heading = "Damage")]
    salvage: bool,

    /// Make the files of a tar archive in the current folder, and none outside it
    #[arg(long, conflicts_with_all = ["salvage", "output", "stdout", "remove"], help_heading = "Files")]
    untar: bool,

    #[command(flatten)]
    options: transfer::Options,
}

pub(crate) fn run(args: Args) -> ExitCode {
    match args.untar {
        true => untar::run(&args.options),
        false => Decompression::run(&args.options, args.salvage),
    }
}

pub(crate) struct Decompression<'a> {
    options: &'a transfer::Options,
    salvage: bool,
}

impl Decompression<'_> {
    pub(crate) fn run(options: &transfer::Options, salvage: bool) -> ExitCode {
        transfer::run(options, &Decompression { options, salvage })
    }

    fn restore(&self, source: &Source, output: &Output) -> Result<Converted, Failure> {
        let path = &source.path;
        let open = || files::open(path).map_err(|error| Failure::of(path, error));
        // As `zstd -dcf` does, for scripts that take compressed and plain files alike.
        let passes_plain = self.options.force && output.name() == Path::new(STDOUT_NAME);
        let mut input = if self.salvage || passes_plain {
            open()?
        } else {
            open_compressed(path)?
        };
        let unrecognised = self.salvage && input.format() == Format::Plain;
        if unrecognised {
            input = input.taken_as(Format::Cslp);
        }
        let pass = Pass {
            path,
            output: Some(output),
            work: &self.options.work,
            goes_on: self.salvage,
        };
        match pass.run_within(input, &Span::ALL, !self.options.force)? {
            converted if unrecognised && converted.text_size == 0 => {
                Err(Failure::of(path, NOT_AN_ARCHIVE))
            }
            converted => Ok(converted),
        }
    }
}

impl Conversion for Decompression<'_> {
    fn takes(&self, file: &Path) -> bool {
        unpacked_name(file).is_some()
    }

    fn output_name(&self, source: &Path) -> Result<PathBuf, Failure> {
        let cause = "the name does not end in .cslp; use -o or -c to say where the text goes";
        unpacked_name(source).ok_or_else(|| Failure::of(source, cause))
    }

    fn unpacks(&self) -> bool {
        true
    }

    fn compresses(&self) -> bool {
        false
    }

    /// Each has a bar of its own, which counts its text.
    fn convert(
        &self,
        sources: &[Source],
        output: &Output,
        _: &Arc<Progress>,
    ) -> Result<Converted, Failure> {
        let mut converted = Converted::default();
        for source in sources {
            converted.add(self.restore(source, output)?);
        }
        Ok(converted)
    }

    /// Every block has just been compared with its checksums.
    fn verify(&self, _source: &Source, _written: &Path) -> Result<(), Failure> {
        Ok(())
    }
}

/// One pass through an input's text, for `decompress`, `cat` and `test`.
pub(crate) struct Pass<'a> {
    pub(crate) path: &'a Path,
    pub(crate) output: Option<&'a Output>,
    pub(crate) work: &'a Work,
    /// Whether damage is reported and passed over.
    pub(crate) goes_on: bool,
}

impl Pass<'_> {
    pub(crate) fn run(&self, input: Input, span: &Span) -> Result<Converted, Failure> {
        self.run_within(input, span, false)
    }

    /// If `minds_space`, a text that the output's disk has no room for is refused.
    fn run_within(
        &self,
        input: Input,
        span: &Span,
        minds_space: bool,
    ) -> Result<Converted, Failure> {
        let blame = |error| match self.output {
            Some(output) => output.blame(self.path, error),
            None => Failure::of(self.path, error),
        };
        let mut file = self.output.map(Output::file);
        let whole = *span == Span::ALL;
        let kind = file
            .and_then(|file| file.metadata().ok())
            .map(|it| it.file_type());
        let on_disk = file.filter(|_| minds_space && kind.is_some_and(|kind| kind.is_file()));
        let total = whole
            .then(|| input.text_end())
            .flatten()
            .map(|end| end.offset);
        if let Some((file, total)) = on_disk.zip(total.as_ref()) {
            check_room(file, total).map_err(blame)?;
        }
        let shown = !self.work.quiet && !file.is_some_and(File::is_terminal);
        let progress = Progress::new(
            name_of(self.path),
            total.and_then(|total| total.to_u64()),
            shown,
        );
        let mut before_block = |size: u64| {
            progress.advance(size);
            // A stream tells its length only block by block.
            on_disk.map_or(Ok(()), |file| check_room(file, &size.into()))
        };
        let mut damages = 0u64;
        // A new file is either whole or absent, but what is printed may as well go on.
        let is_printed = self.output.is_some_and(|output| output.partial().is_none());
        let mut report = |error: Error| {
            if !(self.goes_on || (is_printed && error.is_tear())) {
                return Err(error);
            }
            damages += 1;
            say_of(self.path, error);
            Ok(())
        };
        let extraction = Extraction {
            threads: self.work.threads(),
            pipe: file.filter(|_| kind.is_some_and(|kind| kind.is_fifo())),
            out: file.as_mut().map(|file| file as _),
            on_damage: Some(&mut report),
            before_block: Some(&mut before_block),
        };
        let remarks = input.remarks();
        input.extract(span, extraction).map_err(blame)?;
        if let Some(remark) = remarks.appended_text() {
            self.work.warn(self.path, remark);
        }
        let text_size = progress.done();
        let shortfall = (damages > 0).then(|| {
            let places = if damages == 1 { "place" } else { "places" };
            let cause =
                format!("unreadable in {damages} {places}; {text_size} bytes of text are intact");
            Failure::of(self.path, cause)
        });
        match shortfall {
            Some(failure) if !self.goes_on => Err(failure),
            shortfall => Ok(Converted {
                text_size,
                shortfall,
            }),
        }
    }
}

fn check_room(file: &File, size: &Natural) -> Result<(), Error> {
    match free_space(file) {
        Some(free) if u128::from(size.saturating_u64()) > free => Err(Error::Limit(format!(
            "no space on the disk: the text needs at least {size} bytes, and {free} are free; \
             use -f if the file system compresses"
        ))),
        _ => Ok(()),
    }
}
