//! `cslp periods`: every period of a file's text.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use crate::cli::streams::files::open;
use crate::cli::streams::message::{Failure, conclude};
use crate::cli::streams::output::print;
use crate::fcpm::{self, Periods};

const EXAMPLES: &str = "\
Each line is FIRST STEP COUNT: the COUNT periods FIRST, FIRST + STEP, and so on.

Examples:
  printf abaabaab | cslp periods     3 3 2 and 8 0 1: the periods are 3, 6 and 8
  cslp periods a.cslp | head -1      the shortest period comes first";

/// Print every period of a text, without decompressing it
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A file of any format; `-` or none is standard input
    #[arg(value_name = "FILE", default_value = "-", hide_default_value = true)]
    file: PathBuf,
}

pub(crate) fn run(args: Args) -> ExitCode {
    conclude([print_periods(&args.file)])
}

fn print_periods(file: &Path) -> Result<(), Failure> {
    let periods = open(file).map_err(Into::into).and_then(fcpm::periods);
    let periods = periods.map_err(|error| Failure::of(file, error))?;
    let line = |set: &Periods| format!("{} {} {}\n", set.first, set.step, set.count);
    print(periods.iter().map(line).collect::<String>())
}
