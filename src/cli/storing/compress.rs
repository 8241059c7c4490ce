//! `cslp compress`: files to archives.

use std::hash::Hasher;
use std::io::{self, IsTerminal, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use jiff::SignedDuration;
use twox_hash::XxHash3_64;

use super::appending::Destination;
use super::decompress::Decompression;
use super::joined::Joined;
use super::progress::Progress;
use super::reading::Reading;
use super::transfer::{self, Conversion, Converted, Source};
use super::{recompress, tar};
use crate::archive::{
    self, CompressOptions, Error, Extraction, Input, MAX_BLOCK_SIZE, Method, Span,
};
use crate::cli::streams::files::{self, EXTENSION, open_bytes, unpacked_name};
use crate::cli::streams::message::{Failure, say};
use crate::cli::streams::output::Output;

const LONGEST_INTERVAL: Duration = Duration::from_secs(24 * 60 * 60);

const EXAMPLES: &str = "\
Examples:
  cslp compress app.log                  write app.log.cslp, and keep app.log
  cslp compress --unpack --rm old/*.gz   turn gzip files into archives
  cslp compress --tar logs/              write logs.tar.cslp, with all its files
  cslp compress --recompress -r old/     bring archives to the newest form
  journalctl | cslp compress -o j.cslp   compress a pipe";

/// Compress files into searchable archives
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The encoder
    #[arg(short, long, default_value = "repair", value_parser = method_parser(), help_heading = "Compression")]
    method: Method,

    /// The smallest archive: slower to write, and still searched in place. Only for repair
    #[arg(
        short = '9',
        long,
        overrides_with = "_level",
        help_heading = "Compression"
    )]
    best: bool,

    /// The most text in a block: 4K, 16M (the default; 32M with --best), 1G...; larger finds repeats further apart
    #[arg(long, value_name = "SIZE", value_parser = parse_block_size, help_heading = "Compression")]
    block_size: Option<NonZeroUsize>,

    /// Store the content of a compressed file, such as .gz, .xz or .zip: a.log.gz becomes a.log.cslp
    #[arg(long, help_heading = "Compression")]
    unpack: bool,

    /// Store each folder as one archive, whose text is a tar stream: DIR becomes DIR.tar.cslp
    #[arg(long, conflicts_with_all = ["unpack", "recompress", "decompress", "flush_interval", "remove"], help_heading = "Compression")]
    tar: bool,

    /// Rewrite each cslp archive in place with these settings; the new one is verified first
    #[arg(long, conflicts_with_all = ["unpack", "decompress", "output", "stdout", "remove", "keep"], help_heading = "Compression")]
    recompress: bool,

    /// With --recompress: keep what is intact of a damaged archive, and give up the rest
    #[arg(long, requires = "recompress", help_heading = "Compression")]
    salvage: bool,

    /// From a pipe: write whatever text has waited this long, such as 5s, 500ms or 2m, so that the output is always a whole archive
    #[arg(long, value_name = "TIME", value_parser = parse_interval, conflicts_with = "recompress", help_heading = "Compression")]
    flush_interval: Option<Duration>,

    /// Decompress instead, as tar -I expects
    #[arg(short, long, help_heading = "Compression")]
    decompress: bool,

    /// Other compressors' levels, which scripts pass out of habit. They mean the default.
    #[arg(short = '1', short_aliases = ['2', '3', '4', '5', '6', '7', '8'], hide = true)]
    _level: bool,

    #[command(flatten)]
    options: transfer::Options,
}

fn method_parser() -> impl TypedValueParser<Value = Method> {
    let named = |name: String| Method::ALL.into_iter().find(|method| method.name() == name);
    PossibleValuesParser::new(Method::ALL.map(Method::name))
        .map(move |name| named(name).unwrap_or_default())
}

fn parse_block_size(text: &str) -> Result<NonZeroUsize, String> {
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let shift = match text[digits..].to_ascii_uppercase().as_str() {
        _ if digits == 0 => None,
        "" | "B" => Some(0),
        "K" | "KB" | "KIB" => Some(10),
        "M" | "MB" | "MIB" => Some(20),
        "G" | "GB" | "GIB" => Some(30),
        _ => None,
    };
    let shift = shift.ok_or("a size is a whole number, with K, M or G after it if you like")?;
    let size = text[..digits]
        .parse::<usize>()
        .ok()
        .and_then(|count| count.checked_mul(1 << shift));
    size.filter(|&size| size <= MAX_BLOCK_SIZE)
        .and_then(NonZeroUsize::new)
        .ok_or_else(|| {
            format!(
                "the limit for a block is from 1 byte to {}G",
                MAX_BLOCK_SIZE >> 30
            )
        })
}

fn parse_interval(text: &str) -> Result<Duration, &'static str> {
    let interval = match text.parse::<f64>() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => text
            .parse::<SignedDuration>()
            .ok()
            .and_then(|it| it.try_into().ok()),
    };
    interval
        .filter(|interval| !interval.is_zero() && *interval <= LONGEST_INTERVAL)
        .ok_or("an interval is more than 0 and at most 24h, such as 5s, 500ms or 2m")
}

pub(crate) fn run(args: Args) -> ExitCode {
    if args.decompress {
        return Decompression::run(&args.options, false);
    }
    // No refusal, since scripts pass -9 to any compressor.
    if args.best && args.method != Method::Repair && !args.options.work.quiet {
        say(format_args!(
            "warning: --best changes nothing with -m {}",
            args.method
        ));
    }
    crate::cli::process::heap::use_huge_pages(crate::cli::process::heap::FOR_COMPRESSING);
    match args.recompress {
        _ if args.tar => tar::run(&args.options, &args.settings()),
        true => recompress::run(&args.options, &args),
        false => transfer::run(&args.options, &args),
    }
}

impl Args {
    /// A regular file keeps nothing waiting, and its archive must depend on its bytes alone.
    fn flush_interval(&self, source: &Source) -> Option<Duration> {
        self.flush_interval.filter(|_| !source.metadata.is_file())
    }

    fn settings(&self) -> CompressOptions {
        CompressOptions {
            method: self.method,
            best: self.best,
            block_size: self.block_size,
            threads: self.options.work.threads(),
            ..CompressOptions::default()
        }
    }

    fn reading(&self) -> Reading<'_> {
        Reading {
            unpacks: self.unpacks(),
            recompresses: self.recompress,
            salvages: self.salvage,
            work: Some(&self.options.work),
        }
    }

    /// Writes the archive of one source, and gives the size of its text.
    fn write_one(
        &self,
        source: &Source,
        destination: &mut Destination<'_>,
        progress: &Arc<Progress>,
    ) -> Result<u64, Error> {
        let mut options = CompressOptions {
            flush_interval: self.flush_interval(source),
            ..self.settings()
        };
        let file = open_bytes(&source.path)?;
        let mut text = match options.flush_interval {
            Some(_) => (self.reading()).text(source, progress.counting(destination.go_live(file)?)),
            None => self.reading().text(source, progress.counting(file)),
        }?;
        while let Some(date) = text.next_stretch() {
            options.source_date = date;
            archive::compress(&mut text, &mut *destination, &options)?;
        }
        Ok(text.size())
    }
}

fn has_our_extension(file: &Path) -> bool {
    file.extension()
        .is_some_and(|extension| extension == EXTENSION)
}

impl Conversion for Args {
    /// Run daily on one folder, `-r` must not wrap the same archives again and again.
    fn takes(&self, file: &Path) -> bool {
        has_our_extension(file) == self.recompress
    }

    fn output_name(&self, source: &Path) -> Result<PathBuf, Failure> {
        let unpacked = unpacked_name(source).filter(|_| self.unpack);
        let mut name = unpacked
            .unwrap_or_else(|| source.to_owned())
            .into_os_string();
        name.push(format!(".{EXTENSION}"));
        Ok(name.into())
    }

    fn prepare(&self, sources: &[Source], output: &mut Output) -> Result<(), Failure> {
        let force = self.options.force;
        output.refuse_terminal(force)?;
        let stdin = sources.iter().find(|source| files::is_stdin(&source.path));
        if let Some(stdin) = stdin.filter(|_| io::stdin().is_terminal() && !force) {
            return Err(Failure::of(
                &stdin.path,
                "is a terminal; name a file, or use -f",
            ));
        }
        match sources
            .iter()
            .any(|source| self.flush_interval(source).is_some())
        {
            true => output.publish(),
            false => Ok(()),
        }
    }

    fn unpacks(&self) -> bool {
        self.unpack || self.recompress
    }

    fn compresses(&self) -> bool {
        true
    }

    fn convert(
        &self,
        sources: &[Source],
        output: &Output,
        progress: &Arc<Progress>,
    ) -> Result<Converted, Failure> {
        let mut destination = Destination::new(output).map_err(Failure::io(output.name()))?;
        let written = match sources {
            [only] => match self.write_one(only, &mut destination, progress) {
                Ok(text_size) => Ok(Converted {
                    text_size,
                    shortfall: None,
                }),
                Err(error) => Err(output.blame(&only.path, error)),
            },
            small => Joined::new(small, self.reading(), output, progress)
                .write(&mut destination, self.settings()),
        };
        // The intact blocks of a pipe's text stay, since it cannot be read again.
        if written.is_err() && (sources[0].metadata.is_file() || self.flush_interval.is_some()) {
            destination.take_back();
        }
        let converted = written?;
        destination.finish().map_err(Failure::io(output.name()))?;
        Ok(converted)
    }

    /// Reads both files afresh, so this also sees a change that left the source's times alone.
    fn verify(&self, source: &Source, written: &Path) -> Result<(), Failure> {
        let (mut original, mut stored) = (Digest::default(), Digest::default());
        let compare = |original: &mut Digest, stored: &mut Digest| {
            let in_silence = Reading {
                work: None,
                ..self.reading()
            };
            io::copy(
                &mut in_silence.text(source, open_bytes(&source.path)?)?,
                original,
            )?;
            let extraction = Extraction {
                threads: self.options.work.threads(),
                out: Some(stored),
                ..Extraction::default()
            };
            Input::from_reader(open_bytes(written)?)?.extract(&Span::ALL, extraction)
        };
        let cause = match compare(&mut original, &mut stored) {
            Ok(()) if original.0.finish() == stored.0.finish() => return Ok(()),
            Ok(()) => "it differs from the source, which may have changed".to_owned(),
            Err(error) => error.to_string(),
        };
        Err(Failure::of(
            &source.path,
            format_args!("kept, as its archive failed the check: {cause}"),
        ))
    }
}

#[derive(Default)]
struct Digest(XxHash3_64);

impl Write for Digest {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
