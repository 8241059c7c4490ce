//! `cslp cat`: the text, or a range of it, to standard output.

mod files;
mod labels;
mod lines;

use std::ffi::OsString;
use std::io::{self, BufWriter, IsTerminal};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use files::{Files, Plain, Text};
use labels::{Labelling, Labels};
use lines::Look;

use super::flags::{GlobFlags, StampFlags, bytes};
use super::grep::arguments::settings::{Directories, Settings};
use super::questions::Questions;
use super::storing::decompress::Pass;
use super::storing::transfer::Work;
use super::streams::cells::RowWriter;
use super::streams::message::{Failure, conclude, say_of, wrong_usage};
use super::streams::output::Output;
use crate::archive::{Error, Extraction, Span};
use crate::search::Options;
use crate::{Natural, PatternOptions};

const EXAMPLES: &str = "\
Examples:
  cslp cat a.log.cslp b.log.gz            both texts, one after the other
  cslp cat --lines 1000:1020 a.log.cslp   21 lines, from the one block that holds them
  cslp cat --bytes :512 a.log.cslp        the first 512 bytes
  cslp cat --tail 20 a.log.cslp           the last 20 lines
  cslp cat --tail 20 --follow a.log.cslp  and then each new line
  cslp cat 'logs.tar.cslp{web/a.log}'     one member of a tar or zip archive
  cslp cat -rH --since 14:00 --until +5m --merge logs/
                                          five minutes of all, in time order, with names";

const BUFFER_BYTES: usize = 128 << 10;

/// Print the text of archives, or a range of it
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, disable_help_flag = true)]
pub(crate) struct Args {
    /// The files to read, or members as BUNDLE{MEMBER}; `-` or none is standard input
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

    /// At the end of a file, wait for more, as tail -F does
    #[arg(long, help_heading = "Range")]
    follow: bool,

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

    #[command(flatten)]
    stamps: StampFlags,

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

    /// Put the file's name before each line
    #[arg(short = 'H', long, overrides_with = "no_filename")]
    with_filename: bool,

    /// Print no names (the default)
    #[arg(short = 'h', long)]
    no_filename: bool,

    /// Put each line's number in its file before it
    #[arg(short = 'n', long, conflicts_with = "bytes")]
    line_number: bool,

    /// Take the files in folders, at any depth
    #[arg(short, long, help_heading = "Files")]
    recursive: bool,

    #[command(flatten)]
    globs: GlobFlags,

    /// Take each file in a tar or zip archive as a file of its own
    #[arg(long, help_heading = "Files")]
    members: bool,

    /// Print any file that is not compressed, and read a terminal
    #[arg(short, long, help_heading = "Files")]
    force: bool,

    /// Print help, as -h does alone
    #[arg(long, action = clap::ArgAction::Help)]
    help: Option<bool>,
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

impl Args {
    fn questions(&self) -> Questions<'_> {
        fn each(values: &[OsString]) -> Vec<&[u8]> {
            values
                .iter()
                .map(|value| value.as_encoded_bytes())
                .collect()
        }
        Questions {
            since: bytes(&self.since),
            until: bytes(&self.until),
            time_zone_for: self.time_zone_for.iter().map(String::as_bytes).collect(),
            time_format_for: self.time_format_for.iter().map(String::as_bytes).collect(),
            time_base: bytes(&self.time_base),
            tail: self.tail,
            conditions: each(&self.conditions),
            extract: each(&self.extract),
            separator: self.separator.as_ref().map(|text| text.as_encoded_bytes()),
            header: self.header,
            shown: each(&self.fields),
            ..self.stamps.questions()
        }
    }

    /// What grep's walk needs to know.
    fn settings(&self) -> Settings<'_> {
        let mut settings = Settings::default();
        (settings.members, settings.follow) = (self.members, self.follow);
        if self.recursive {
            settings.directories = Directories::Recurse;
        }
        settings
    }
}

pub(crate) fn run(args: Args) -> ExitCode {
    print_all(&args).unwrap_or_else(wrong_usage)
}

/// An error is a mistake in the command line.
fn print_all(args: &Args) -> Result<ExitCode, String> {
    let mut options = Options {
        line_times: args.merge,
        line_numbers: args.line_number,
        follows: args.follow,
        ..Options::default()
    };
    (args.questions()).apply(&mut options, &PatternOptions::default())?;
    let labels = Labels {
        name: args.with_filename,
        number: args.line_number,
    };
    let look = Look {
        rows: (options.shown.as_ref())
            .map(|fields| RowWriter::new(fields.names(), args.json, io::stdout().is_terminal())),
        max_columns: args.max_columns.and_then(NonZeroUsize::new),
        labels,
    };
    let has_fields = options.fields.has_conditions() || !look.is_verbatim();
    let is_by_line =
        args.merge || args.follow || args.tail.is_some() || options.time.has_window() || has_fields;
    let range = args.bytes.as_ref().or(args.lines.as_ref());
    if range.is_some() && is_by_line {
        return Err("--bytes and --lines do not go with --since, --until, --tail, --follow, --merge, --max-columns or the flags for fields".into());
    } else if labels.name && args.bytes.is_some() {
        return Err("-H names lines: it does not go with --bytes".into());
    } else if labels.are_shown() && args.json {
        return Err("-H and -n do not go with --json; add the fields _file and _number".into());
    }
    let operands = Vec::from_iter((args.files.iter()).map(|it| it.as_os_str().as_encoded_bytes()));
    let selects_or_joins =
        range.is_some() || labels.are_shown() || operands.len() > 1 || args.recursive;
    let files = Files {
        operands: &operands,
        settings: &args.settings(),
        globs: &args.globs.compile()?,
        plain: match selects_or_joins {
            _ if is_by_line || args.force => Plain::All,
            true => Plain::Unsuspected,
            false => Plain::None,
        },
        force: args.force,
    };
    if is_by_line || (labels.are_shown() && range.is_none()) {
        return lines::run(&files, options, &look);
    }
    let span = range.unwrap_or(&Span::ALL);
    let printed = files.texts().map(|text| print_span(text?, span, labels));
    Ok(conclude(printed))
}

/// With labels, the span must be one of lines.
fn print_span(Text { name, input }: Text, span: &Span, labels: Labels) -> Result<(), Failure> {
    let output = Output::create(None, false, &[])?;
    if labels.are_shown() {
        let mut lines = Labelling {
            out: BufWriter::with_capacity(BUFFER_BYTES, output.file()),
            label: labels.of(&name),
            number: span.skipped() + &Natural::ONE,
            is_line_open: false,
        };
        let mut tear = None;
        let mut pass_tear = |error: Error| {
            if !error.is_tear() {
                return Err(error);
            }
            tear.replace(error)
                .inspect(|earlier| say_of(&name, earlier));
            Ok(())
        };
        let extraction = Extraction {
            out: Some(&mut lines),
            on_damage: Some(&mut pass_tear),
            ..Extraction::default()
        };
        let written = (input.extract(span, extraction)).and(tear.map_or(Ok(()), Err));
        lines.finish().map_err(Failure::io(output.name()))?;
        written.map_err(|error| output.blame(&name, error))?;
    } else {
        let pass = Pass {
            path: &name,
            output: Some(&output),
            work: &Work::QUIET,
            goes_on: false,
        };
        pass.run(input, span)?;
    }
    output.finish(None, false)
}
