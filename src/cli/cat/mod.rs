//! `cslp cat`: the text, or a range of it, to standard output.

mod lines;

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use lines::Look;

use super::questions::Questions;
use super::storing::decompress::Pass;
use super::storing::transfer::Work;
use super::streams::cells::RowWriter;
use super::streams::files::{self, examine_source, open_compressed, or_stdin};
use super::streams::message::{Failure, conclude, wrong_usage};
use super::streams::output::Output;
use crate::archive::{Input, Span};
use crate::search::Options;
use crate::{Natural, PatternOptions};

const EXAMPLES: &str = "\
Examples:
  cslp cat a.log.cslp b.log.gz            both texts, one after the other
  cslp cat --lines 1000:1020 a.log.cslp   21 lines, from the one block that holds them
  cslp cat --bytes :512 a.log.cslp        the first 512 bytes
  cslp cat --tail 20 a.log.cslp           the last 20 lines
  cslp cat --since 14:00 --until 14:05 --merge web.log.cslp db.log.gz
                                          five minutes of both, in time order";

/// Print the text of archives, or a range of it
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The files to read; `-` or none is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Only the offsets from A (the first is 0) up to, not including, B; either may be left out
    #[arg(long, value_name = "A:B", value_parser = parse_bytes, conflicts_with = "lines", help_heading = "Range")]
    bytes: Option<Span>,

    /// Only the lines from A (the first is 1) to B, both included; either may be left out
    #[arg(long, value_name = "A:B", value_parser = parse_lines, help_heading = "Range")]
    lines: Option<Span>,

    /// Only the last N lines of each file
    #[arg(long, value_name = "N", help_heading = "Range")]
    tail: Option<u64>,

    /// Only lines whose time is TIME or later: '2024-03-18 14:05', 14:05, yesterday, '2h ago'
    #[arg(
        long,
        value_name = "TIME",
        allow_hyphen_values = true,
        help_heading = "Time"
    )]
    since: Option<String>,

    /// Only lines whose time is before TIME; +5m is so long after --since
    #[arg(
        long,
        value_name = "TIME",
        allow_hyphen_values = true,
        help_heading = "Time"
    )]
    until: Option<String>,

    /// The zone of stamps and TIMEs that name none: UTC, +02:00, Europe/Paris [default: the local zone]
    #[arg(
        long,
        value_name = "ZONE",
        allow_hyphen_values = true,
        help_heading = "Time"
    )]
    time_zone: Option<String>,

    /// Read stamps with this strftime format, in place of the known forms
    #[arg(
        long,
        value_name = "FMT",
        allow_hyphen_values = true,
        help_heading = "Time"
    )]
    time_format: Option<String>,

    /// The zone of the stamps in the files whose names match; may be repeated
    #[arg(long, value_name = "GLOB=ZONE", help_heading = "Time")]
    time_zone_for: Vec<String>,

    /// Likewise, the format of their stamps
    #[arg(long, value_name = "GLOB=FMT", help_heading = "Time")]
    time_format_for: Vec<String>,

    /// When a log that has only clocks or uptimes begins
    #[arg(
        long,
        value_name = "TIME",
        allow_hyphen_values = true,
        help_heading = "Time"
    )]
    time_base: Option<String>,

    /// The year of stamps and TIMEs that name none [default: from the date of the file's source]
    #[arg(long, value_name = "YEAR", help_heading = "Time")]
    year: Option<String>,

    /// Print the lines of all files as one stream, by time
    #[arg(long, help_heading = "Time")]
    merge: bool,

    /// Only lines on which FIELD OP VALUE holds, with = != < <= > >= ~ or !~; may be repeated
    #[arg(
        long = "where",
        value_name = "CONDITION",
        allow_hyphen_values = true,
        help_heading = "Fields"
    )]
    conditions: Vec<OsString>,

    /// The named groups of a Perl PATTERN are fields; may be repeated
    #[arg(
        long,
        value_name = "PATTERN",
        allow_hyphen_values = true,
        help_heading = "Fields"
    )]
    extract: Vec<OsString>,

    /// Lines are CSV with this separator, or TSV with tab, and fields are columns
    #[arg(long, value_name = "CHAR", help_heading = "Fields")]
    separator: Option<OsString>,

    /// Each file's first line names the columns, and is left out
    #[arg(long, help_heading = "Fields")]
    header: bool,

    /// Print these fields in place of each line, tab-separated
    #[arg(
        long,
        value_name = "FIELD,...",
        allow_hyphen_values = true,
        help_heading = "Fields"
    )]
    fields: Vec<OsString>,

    /// With --fields: print one object a line
    #[arg(long, requires = "fields", help_heading = "Fields")]
    json: bool,

    /// Cut lines after N characters, and say so at the cut
    #[arg(long, value_name = "N", conflicts_with = "fields")]
    max_columns: Option<usize>,

    /// Print files that are not compressed as well
    #[arg(short, long)]
    force: bool,
}

fn parse_bounds(text: &str, least: Natural) -> Result<(Natural, Option<Natural>), String> {
    let form = "a range is A:B, with whole numbers or nothing on each side";
    let (start, end) = text.split_once(':').ok_or(form)?;
    let bound = |digits: &str| match digits {
        "" => Ok(None),
        _ => match digits.parse::<Natural>().map_err(|_| form)? {
            number if number < least => Err("lines count from 1"),
            number => Ok(Some(number)),
        },
    };
    match (bound(start)?, bound(end)?) {
        (Some(start), Some(end)) if end < start => {
            Err("the range ends before it starts".to_owned())
        }
        (start, end) => Ok((start.unwrap_or(least), end)),
    }
}

fn parse_bytes(text: &str) -> Result<Span, String> {
    parse_bounds(text, Natural::ZERO).map(|(start, end)| Span::bytes(start, end))
}

fn parse_lines(text: &str) -> Result<Span, String> {
    parse_bounds(text, Natural::ONE).map(|(first, last)| Span::lines(first, last))
}

pub(crate) fn run(args: Args) -> ExitCode {
    fn bytes(value: &Option<String>) -> Option<&[u8]> {
        value.as_deref().map(str::as_bytes)
    }
    fn each(values: &[OsString]) -> Vec<&[u8]> {
        values
            .iter()
            .map(|value| value.as_encoded_bytes())
            .collect()
    }
    let questions = Questions {
        since: bytes(&args.since),
        until: bytes(&args.until),
        time_zone: bytes(&args.time_zone),
        time_format: bytes(&args.time_format),
        time_zone_for: args.time_zone_for.iter().map(String::as_bytes).collect(),
        time_format_for: args.time_format_for.iter().map(String::as_bytes).collect(),
        time_base: bytes(&args.time_base),
        year: bytes(&args.year),
        tail: args.tail,
        conditions: each(&args.conditions),
        extract: each(&args.extract),
        separator: args.separator.as_ref().map(|text| text.as_encoded_bytes()),
        header: args.header,
        shown: each(&args.fields),
        ..Questions::default()
    };
    let mut options = Options {
        line_times: args.merge,
        ..Options::default()
    };
    if let Err(cause) = questions.apply(&mut options, &PatternOptions::default()) {
        return wrong_usage(cause);
    }
    let paths = or_stdin(args.files);
    let look = Look {
        rows: (options.shown.as_ref())
            .map(|fields| RowWriter::new(fields.names(), args.json, io::stdout().is_terminal())),
        max_columns: args.max_columns.and_then(NonZeroUsize::new),
    };
    let has_fields = options.fields.has_conditions() || !look.is_plain();
    let is_by_line = args.merge || args.tail.is_some() || options.time.has_window() || has_fields;
    match args.bytes.or(args.lines) {
        Some(_) if is_by_line => wrong_usage(
            "--bytes and --lines do not go with --since, --until, --tail, --merge, --max-columns or the flags for fields",
        ),
        None if is_by_line => lines::run(&paths, options, &look, args.force),
        span => {
            let span = span.unwrap_or(Span::ALL);
            conclude(paths.iter().map(|path| print(path, &span, args.force)))
        }
    }
}

fn print(path: &Path, span: &Span, force: bool) -> Result<(), Failure> {
    let input = match force {
        true => files::open(path).map_err(|error| Failure::of(path, error))?,
        false => open_compressed(path)?,
    };
    print_span(path, input, span)
}

fn print_span(path: &Path, input: Input, span: &Span) -> Result<(), Failure> {
    let output = Output::create(None, false, &[examine_source(path, true)?])?;
    let pass = Pass {
        path,
        output: Some(&output),
        work: &Work::QUIET,
        goes_on: false,
    };
    pass.run(input, span)?;
    output.finish(None, false)
}
