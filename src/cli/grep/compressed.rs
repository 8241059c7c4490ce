//! Hands a search with `--pattern-archive` over to the compressed-pattern command.

use std::process::ExitCode;

use super::arguments::flags::Flag;
use super::arguments::getopt::CommandLine;
use super::arguments::settings::{Mode, Settings};
use super::inputs::globs::Globs;
use super::inputs::walk::{Kind, Walk};
use super::path_of;
use crate::cli::collage::pattern_archive::{self, Report, Request};

/// Whether a flag has a meaning for a pattern that is not made of lines, or at least does no harm.
fn is_allowed(flag: Flag) -> bool {
    use Flag::*;
    matches!(
        flag,
        PatternArchive
            | At
            | Progressions
            | Engine
            | Threads
            | Stats
            | Count
            | MaxCount
            | Quiet
            | FilesWith
            | FilesWithout
            | WithName
            | NoName
            | NoMessages
            | Null
            | Label
            | Recursive
            | Dereference
            | Directories
            | Devices
            | Include
            | Exclude
            | ExcludeFrom
            | ExcludeDir
            | Fixed
            | NoIgnoreCase
            | Text
            | NoEffect
            | ByteOffset
            | Color
            | LineBuffered
    )
}

pub(super) fn run(
    archive: &[u8],
    line: &CommandLine<'_>,
    settings: &Settings<'_>,
    globs: &Globs,
) -> Result<ExitCode, String> {
    if let Some((spec, _)) = line.flags.iter().find(|(spec, _)| !is_allowed(spec.flag)) {
        let name = spec.name();
        return Err(format!(
            "{name} has no meaning with --pattern-archive, which finds the offsets of one exact text"
        ));
    }
    let mut files = Vec::new();
    let mut shows_names = line.operands.len() > 1;
    for entry in Walk::new(&line.operands, settings, globs.filter()) {
        shows_names |= entry.is_in_directory;
        match entry.kind {
            Kind::Unreadable(error) => files.push((entry.path, Some(error))),
            Kind::Loop => {}
            _ if entry.member.is_some() => {
                return Err("--pattern-archive searches whole files, and no BUNDLE{MEMBER}".into());
            }
            Kind::Stdin | Kind::File | Kind::Device => files.push((entry.path, None)),
        }
    }
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let request = Request {
        pattern: path_of(archive).into(),
        files,
        engine: settings.engine.map(text),
        report: match settings.mode() {
            Mode::Lines if settings.progressions => Report::Progressions,
            Mode::Lines => Report::Offsets,
            Mode::Count => Report::Count,
            Mode::FilesWith => Report::FilesWithMatches,
            Mode::FilesWithout => Report::FilesWithoutMatch,
            Mode::Quiet => Report::Quiet,
        },
        at: settings.at.clone(),
        max_count: settings.search.max_count.clone(),
        with_file_name: settings.with_name.unwrap_or(shows_names),
        null_after_name: settings.null_after_name,
        label: settings.label.map(text),
        no_messages: settings.no_messages,
        stats: settings.stats,
        threads: settings.search.threads,
    };
    Ok(pattern_archive::run(request))
}
