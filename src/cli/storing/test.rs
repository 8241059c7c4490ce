//! `cslp test`: every check that decompressing makes, and no output.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::decompress::Pass;
use super::transfer::Work;
use crate::archive::Span;
use crate::cli::streams::files::{descend, open_compressed, or_stdin, unpacked_name};
use crate::cli::streams::message::{Failure, conclude, say_of};

const EXAMPLES: &str = "\
Examples:
  cslp test app.log.cslp && echo intact
  cslp test -rv /var/log   every compressed file in a folder";

/// Verify archives, and write nothing
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The files to verify; `-` or none is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Take the compressed files in folders, at any depth
    #[arg(short, long)]
    recursive: bool,

    #[command(flatten)]
    work: Work,
}

pub(crate) fn run(args: Args) -> ExitCode {
    let named = or_stdin(args.files);
    let files = match args.recursive {
        true => descend(named, |path, is_folder| {
            is_folder || unpacked_name(path).is_some()
        }),
        false => named.into_iter().map(Ok).collect(),
    };
    conclude(files.into_iter().map(|path| verify(&path?, &args.work)))
}

fn verify(path: &Path, work: &Work) -> Result<(), Failure> {
    let pass = Pass {
        path,
        output: None,
        work,
        goes_on: true,
    };
    let input = open_compressed(path)?;
    let again = input.again();
    if let Some(failure) = pass.run(input, &Span::ALL)?.shortfall {
        return Err(failure);
    }
    let audited = again.map_or(Ok(()), |input| input.audit_roster(work.threads()));
    audited.map_err(|error| Failure::of(path, format_args!("{error}, but no text is lost")))?;
    if work.verbose {
        say_of(path, "OK");
    }
    Ok(())
}
