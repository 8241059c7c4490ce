//! `cslp completions`: a completion script for a shell.

use std::process::ExitCode;

use clap_complete::Shell;

use crate::cli::streams::message::conclude;
use crate::cli::streams::output::print;
use crate::cli::{SUBCOMMANDS, command};

const EXAMPLES: &str = "\
Examples:
  cslp completions bash > ~/.local/share/bash-completion/completions/cslp
  cslp completions fish > ~/.config/fish/completions/cslp.fish";

/// Print a completion script for a shell
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The shell
    shell: Shell,
}

pub(crate) fn run(args: Args) -> ExitCode {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command(SUBCOMMANDS), "cslp", &mut script);
    conclude([print(script)])
}
