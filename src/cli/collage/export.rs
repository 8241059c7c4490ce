//! `cslp export`: the collage system of an archive, as text or as a drawing.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::archive;
use crate::cli::streams::files::{examine_source, open_compressed};
use crate::cli::streams::message::{Failure, conclude};
use crate::cli::streams::output::Output;

const EXAMPLES: &str = "\
Examples:
  cslp export a.cslp                             the rules and the sequence
  cslp export a.cslp | cslp import -o b.cslp     the same text again
  cslp export --dot a.cslp | dot -Tsvg > a.svg   a drawing";

/// Print the collage system of an archive as text, or draw it
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// An archive or a .Z file; `-` or none is standard input
    #[arg(value_name = "FILE", default_value = "-", hide_default_value = true)]
    file: PathBuf,

    /// Print a Graphviz graph of the rules
    #[arg(long)]
    dot: bool,

    /// Write to OUT, not to standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// Overwrite OUT
    #[arg(short, long)]
    force: bool,
}

pub(crate) fn run(args: Args) -> ExitCode {
    conclude([export(&args)])
}

fn export(args: &Args) -> Result<(), Failure> {
    let input = open_compressed(&args.file)?;
    let source = examine_source(&args.file, true)?;
    // The rules give the text away, so a private archive makes a private file.
    let inherited = Some(source.clone()).filter(|source| source.is_file());
    let output = Output::create(args.output.as_deref(), args.force, &[source])?;
    let written = match args.dot {
        true => archive::draw(input, output.file()),
        false => archive::export(input, output.file()),
    };
    written.map_err(|error| output.blame(&args.file, error))?;
    output.finish(inherited.as_ref(), false)
}
