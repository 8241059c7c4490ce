//! `cslp cmp`: the first difference of two texts.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::cli::streams::files::{is_stdin, open};
use crate::cli::streams::message::{Failure, say, wrong_usage};
use crate::cli::streams::output::print;
use crate::fcpm;

const EXAMPLES: &str = "\
Exits 0 if the texts are equal, 1 if they differ, and 2 for trouble.

Examples:
  cslp cmp app.log app.log.cslp    is the archive's text that of the file?
  cslp cmp a.cslp b.log.gz         1234: the first 1,234 bytes are the same";

/// Print the offset at which two texts first differ, without unpacking them
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A file of any format; `-` is standard input
    #[arg(value_name = "A")]
    first: PathBuf,

    /// Another; `-` or none is standard input
    #[arg(value_name = "B", default_value = "-", hide_default_value = true)]
    second: PathBuf,

    /// Print no offset: the exit status tells
    #[arg(short = 's', long, visible_short_alias = 'q', visible_alias = "silent")]
    quiet: bool,
}

pub(crate) fn run(args: Args) -> ExitCode {
    if is_stdin(&args.first) && is_stdin(&args.second) {
        return wrong_usage("the two texts cannot both come from standard input");
    }
    match differ(&args) {
        Ok(differ) => ExitCode::from(u8::from(differ)),
        Err(failure) => {
            say(failure);
            ExitCode::from(2)
        }
    }
}

fn differ(args: &Args) -> Result<bool, Failure> {
    let files = [&args.first, &args.second];
    let [first, second] = files.map(|file| open(file).map_err(|error| Failure::of(file, error)));
    let offset = fcpm::first_difference(first?, second?)
        .map_err(|error| Failure::of(files[usize::from(error.in_second)], error))?;
    if let Some(offset) = offset.as_ref().filter(|_| !args.quiet) {
        print(format!("{offset}\n"))?;
    }
    Ok(offset.is_some())
}
