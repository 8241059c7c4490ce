//! `cslp cat`: the text, or a range of it, to standard output.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::decompress::Pass;
use super::files::{self, examine_source, open_compressed, or_stdin};
use super::message::{Failure, conclude};
use super::output::Output;
use super::transfer::Work;
use crate::Natural;
use crate::archive::Span;

const EXAMPLES: &str = "\
Examples:
  cslp cat a.log.cslp b.log.gz            both texts, one after the other
  cslp cat --lines 1000:1020 a.log.cslp   21 lines, from the one block that holds them
  cslp cat --bytes :512 a.log.cslp        the first 512 bytes";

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
    let span = args.bytes.or(args.lines).unwrap_or(Span::ALL);
    conclude(
        or_stdin(args.files)
            .iter()
            .map(|path| print(path, &span, args.force)),
    )
}

fn print(path: &Path, span: &Span, force: bool) -> Result<(), Failure> {
    let input = match force {
        true => files::open(path).map_err(|error| Failure::of(path, error))?,
        false => open_compressed(path)?,
    };
    let output = Output::create(None, false, &[examine_source(path, true)?])?;
    let pass = Pass {
        path,
        output: Some(&output),
        work: &Work::QUIET,
        goes_on: false,
    };
    pass.run(input, span).map(drop)
}
