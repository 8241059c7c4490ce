//! `cslp import`: a collage system written as text becomes an archive.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::ExitCode;

use crate::archive::{self, Format, Input};
use crate::cli::storing::appending::Destination;
use crate::cli::streams::files::open_bytes;
use crate::cli::streams::message::{Failure, conclude};
use crate::cli::streams::output::Output;

const EXAMPLES: &str = r#"Notation, one definition a line:
  A = "ab\n"            a string, with the escapes \n \r \t \\ \" \xNN
  B = A "c" A           concatenation
  C = B ^ 1000000       repetition
  D = C drop-first 2    truncation; also drop-last
  text = D A            the sequence; without it, the text is the last name defined

Examples:
  cslp import grammar.txt -o text.cslp
  echo 'text = "ha" ^ 1000000000000' | cslp import -o laugh.cslp"#;

/// Make an archive from a collage system written as text
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The collage system; `-` or none is standard input
    #[arg(value_name = "FILE", default_value = "-", hide_default_value = true)]
    file: PathBuf,

    /// Write the archive to OUT, not to standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// Overwrite OUT, or write to a terminal
    #[arg(short, long)]
    force: bool,
}

pub(crate) fn run(args: Args) -> ExitCode {
    conclude([import(&args)])
}

fn import(args: &Args) -> Result<(), Failure> {
    let fail = Failure::io(&args.file);
    let file = open_bytes(&args.file).map_err(&fail)?;
    let metadata = file.metadata().map_err(&fail)?;
    let output = Output::create(args.output.as_deref(), args.force, &[metadata])?;
    output.refuse_terminal(args.force)?;
    let mut notation = BufReader::new(file);
    let start = notation.fill_buf().map_err(&fail)?.to_vec();
    match Input::from_bytes(start).format() {
        Format::Plain => {}
        format => {
            let cause = format!(
                "is {format} data, not the text notation; \
                 `cslp export` prints its collage system, and `cslp cat` its text"
            );
            return Err(Failure::of(&args.file, cause));
        }
    }
    let mut destination = Destination::new(&output).map_err(Failure::io(output.name()))?;
    archive::import(notation, &mut destination).map_err(|error| output.blame(&args.file, error))?;
    destination.finish().map_err(Failure::io(output.name()))?;
    output.finish(None, false)
}
