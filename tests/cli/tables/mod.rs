//! Fields, `count` and `templates`, from outside.

mod bad_input;
mod command;
mod examples;
mod random;
mod stencils;
mod trimmed;

use crate::support::Scratch;

/// The standard output of a command line that must succeed, in UTC.
#[track_caller]
fn printed(scratch: &Scratch, script: &str) -> String {
    let run = scratch.shell(script).env("TZ", "UTC").assert().success();
    String::from_utf8_lossy(&run.get_output().stdout).into_owned()
}
