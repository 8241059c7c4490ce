//! `cslp compress`: files to archives.

use std::hash::Hasher;
use std::io::{self, IsTerminal, Read, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use jiff::SignedDuration;
use twox_hash::XxHash3_64;

use super::appending::Destination;
use super::decompress::Decompression;
use super::progress::Progress;
use super::recompress;
use super::transfer::{self, Conversion, Converted, Source};
use crate::archive::{
    self, CompressOptions, Error, Extraction, Input, MAX_BLOCK_SIZE, Method, SourceDate, Span,
    TextReader,
};
use crate::cli::streams::files::{self, EXTENSION, open_bytes, unpacked_name};
use crate::cli::streams::message::{Failure, say, say_of};
use crate::cli::streams::output::Output;

const LONGEST_INTERVAL: Duration = Duration::from_secs(24 * 60 * 60);

const EXAMPLES: &str = "\
Examples:
  cslp compress app.log                  write app.log.cslp, and keep app.log
  cslp compress --unpack --rm old/*.gz   turn gzip files into archives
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
        true => recompress::run(&args.options, &args),
        false => transfer::run(&args.options, &args),
    }
}

impl Args {
    /// A regular file keeps nothing waiting, and its archive must depend on its bytes alone.
    fn flush_interval(&self, source: &Source) -> Option<Duration> {
        self.flush_interval.filter(|_| !source.metadata.is_file())
    }

    fn unpacks(&self) -> bool {
        self.unpack || self.recompress
    }

    /// The source is read and not mapped: memory stays flat, and a file may shrink meanwhile.
    /// `destination` is `None` when the source is read a second time, in silence.
    fn open_text(
        &self,
        source: &Source,
        destination: Option<&mut Destination<'_>>,
    ) -> Result<Text, Error> {
        let (path, is_first_time) = (source.path.clone(), destination.is_some());
        let file = open_bytes(&path)?;
        let bytes: Box<dyn Read + Send> = match destination {
            _ if self.recompress => Box::new(file.take(source.metadata.len())),
            Some(destination) if self.flush_interval(source).is_some() => {
                Box::new(destination.go_live(file)?)
            }
            _ => Box::new(file),
        };
        if !self.unpacks() {
            return Ok(Text::Stored(bytes));
        }
        let mut input = Input::from_reader(bytes)?.with_modified(source.metadata.modified()?);
        if let Some(format) = input.unread_format().filter(|_| is_first_time) {
            self.options.work.warn(
                &path,
                format_args!(
                    "it is {format} data, which --unpack does not read; it is stored as it is"
                ),
            );
        }
        let (mends_tears, salvages) = (self.recompress, self.salvage);
        let on_damage = move |error: Error| {
            if !(salvages || (mends_tears && error.is_tear())) {
                return Err(match error {
                    _ if !mends_tears => error,
                    _ => Error::damaged(
                        format_args!("{error}; --salvage would keep what is intact"),
                        None,
                    ),
                });
            } else if is_first_time {
                say_of(&path, format_args!("mending: {error}"));
            }
            Ok(())
        };
        let reader = TextReader::new(input).with_on_damage(Box::new(on_damage));
        Ok(Text::Unpacked(Box::new(reader)))
    }
}

enum Text {
    Stored(Box<dyn Read + Send>),
    Unpacked(Box<TextReader>),
}

impl Text {
    fn reader(&mut self) -> &mut (dyn Read + Send) {
        match self {
            Text::Stored(bytes) => bytes,
            Text::Unpacked(reader) => reader,
        }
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

    fn convert(&self, source: &Source, output: &Output) -> Result<Converted, Failure> {
        let (path, work) = (&source.path, &self.options.work);
        if unpacked_name(path).is_some() && !self.unpacks() && !work.quiet {
            say_of(
                path,
                "looks compressed already; --unpack would store its content",
            );
        }
        let options = CompressOptions {
            method: self.method,
            best: self.best,
            block_size: self.block_size,
            threads: work.threads(),
            flush_interval: self.flush_interval(source),
            ..CompressOptions::default()
        };
        let size = (source.metadata.is_file() && !self.unpacks()).then_some(source.metadata.len());
        let progress = Progress::new(path, size, !work.quiet);
        let own_date = match source.metadata.modified() {
            Ok(modified) if source.metadata.is_file() => SourceDate::At(modified),
            _ => SourceDate::Now,
        };
        let mut destination = Destination::new(output).map_err(Failure::io(output.name()))?;
        let text = self.open_text(source, Some(&mut destination));
        let mut write = |text: &mut (dyn Read + Send), source_date: SourceDate| {
            let options = CompressOptions {
                source_date,
                ..options.clone()
            };
            archive::compress(progress.counting(text), &mut destination, &options)
        };
        let write_all = |text: Text| match text {
            Text::Stored(mut file) => write(&mut file, own_date),
            // Archives that were joined keep their own dates.
            Text::Unpacked(mut reader) => {
                while let Some(date) = reader.next_stretch(own_date) {
                    write(&mut reader, date)?;
                }
                Ok(())
            }
        };
        if let Err(error) = text.and_then(write_all) {
            // The intact blocks of a pipe's text stay, since it cannot be read again.
            if source.metadata.is_file() || options.flush_interval.is_some() {
                destination.take_back();
            }
            return Err(output.blame(path, error));
        }
        destination.finish().map_err(Failure::io(output.name()))?;
        Ok(Converted {
            text_size: progress.done(),
            shortfall: None,
        })
    }

    /// Reads both files afresh, so this also sees a change that left the source's times alone.
    fn verify(&self, source: &Source, written: &Path) -> Result<(), Failure> {
        let (mut original, mut stored) = (Digest::default(), Digest::default());
        let compare = |original: &mut Digest, stored: &mut Digest| {
            io::copy(self.open_text(source, None)?.reader(), original)?;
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
