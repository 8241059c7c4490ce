//! `cslp periods`: every period of a file's text.

use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The file to examine; `-` or none is standard input
    file: Option<PathBuf>,
}

pub(crate) fn run(args: Args) -> ExitCode {
    eprintln!("cslp: {:?}: periods are not built yet", args.file);
    ExitCode::FAILURE
}
