//! `cslp grep --pattern-archive`: finds one archive's text inside others.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use crate::Natural;

/// What to print for each file.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Report {
    Offsets,
    Count,
    Quiet,
    FilesWithMatches,
    FilesWithoutMatch,
}

/// The flags of `cslp grep` that have a meaning with a compressed pattern, resolved.
#[derive(Debug)]
pub(crate) struct Request {
    pub(crate) pattern: PathBuf,
    /// Directories are already walked. `-` is standard input, and so is an empty list.
    pub(crate) files: Vec<PathBuf>,
    /// The name given to `--engine`, if any.
    pub(crate) engine: Option<String>,
    pub(crate) report: Report,
    pub(crate) at: Option<Natural>,
    pub(crate) max_count: Option<Natural>,
    pub(crate) with_file_name: bool,
    pub(crate) null_after_name: bool,
    /// The name shown for standard input.
    pub(crate) label: Option<String>,
    pub(crate) no_messages: bool,
    pub(crate) stats: bool,
    pub(crate) threads: Option<NonZeroUsize>,
}

pub(crate) fn run(request: Request) -> ExitCode {
    eprintln!(
        "cslp: {}: compressed patterns are not built yet",
        request.pattern.display()
    );
    ExitCode::from(2)
}
