//! Messages on standard error, and the failures that become them.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::Mutex;

use indicatif::ProgressBar;

use super::files::is_stdin;
use crate::archive::without_code;
use crate::threads::lock;

/// The progress bar that is on the screen, which a message must not run into.
pub(crate) static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Prints `cslp: TEXT`.
pub(crate) fn say(text: impl Display) {
    // One write keeps the lines of threads apart. If it fails, there is nowhere left to say so.
    let write = || _ = io::stderr().write_all(format!("cslp: {text}\n").as_bytes());
    let bar = lock(&BAR).clone();
    bar.map_or_else(write, |bar| bar.suspend(write));
}

/// Prints `cslp: FILE: CAUSE`.
pub(crate) fn say_of(file: &Path, cause: impl Display) {
    say(Failure::of(file, cause));
}

pub(crate) fn name_of(file: &Path) -> Cow<'_, str> {
    match is_stdin(file) {
        true => "(standard input)".into(),
        false => file.to_string_lossy(),
    }
}

/// Prints a mistake in the command line, and gives the exit code for it.
pub(crate) fn wrong_usage(text: impl Display) -> ExitCode {
    say(text);
    ExitCode::from(2)
}

/// A sentence that names a file and a cause.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Failure(String);

impl Failure {
    pub(crate) fn of(file: &Path, cause: impl Display) -> Failure {
        Failure(format!("{}: {cause}", name_of(file)))
    }

    /// For `map_err`.
    pub(crate) fn io(file: &Path) -> impl Fn(io::Error) -> Failure {
        move |error| Failure::of(file, without_code(&error))
    }
}

/// Prints each failure as it comes, and gives the exit code for them all.
pub(crate) fn conclude(outcomes: impl IntoIterator<Item = Result<(), Failure>>) -> ExitCode {
    let mut code = ExitCode::SUCCESS;
    for failure in outcomes.into_iter().filter_map(Result::err) {
        say(failure);
        code = ExitCode::FAILURE;
    }
    code
}
