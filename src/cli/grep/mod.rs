//! `cslp grep`: GNU grep's command line, output and exit status over the search library.

pub(super) mod arguments;
mod compressed;
mod hints;
pub(super) mod inputs;
mod job;
mod merge;
mod open;
mod print;

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

pub(super) use print::outlet::print_stats;

use super::streams::message::{say, wrong_usage};
use super::streams::output;
use crate::Natural;
use crate::archive::without_code;
use crate::pattern::{Pattern, PatternOptions};
use crate::search::Options;
use arguments::patterns::Patterns;
use arguments::settings::{Mode, Settings};
use arguments::tools::Tool;
use arguments::{getopt, locale};
use hints::Hints;
use inputs::globs::Globs;
use inputs::live;
use inputs::walk::{Entry, Walk};
use job::{Job, Searchers};
use print::outlet::{Ending, Outlet};
use print::pen::Layout;

/// `arguments` are those after `grep`.
pub(super) fn main(arguments: &[OsString]) -> ExitCode {
    run(arguments).unwrap_or_else(wrong_usage)
}

/// A mistake in a command line, with how to go on.
fn with_usage(tool: Tool, cause: &str) -> String {
    let (usage, name) = (tool.usage(), tool.name());
    format!("{cause}\nUsage: {usage}\nTry 'cslp {name} --help' for more information.")
}

pub(super) fn split(tool: Tool, arguments: &[OsString]) -> Result<getopt::CommandLine<'_>, String> {
    let flags_first = std::env::var_os("POSIXLY_CORRECT").is_some();
    getopt::split(tool, arguments, flags_first).map_err(|cause| with_usage(tool, &cause))
}

/// Prints the version or the help, if one is asked for.
pub(super) fn inform(tool: Tool, settings: &Settings<'_>) -> Option<Result<ExitCode, String>> {
    let print = |text: String| output::stdout()?.write_all(text.as_bytes());
    let command = || tool.define(clap::Command::new(tool.name()));
    let printed = match (settings.version, settings.help) {
        (true, _) => print(format!("cslp {}\n", env!("CARGO_PKG_VERSION"))),
        (_, false) => return None,
        _ if io::stdout().is_terminal() => command().print_help(),
        _ => print(command().render_help().to_string()),
    };
    Some(printed.map(|()| ExitCode::SUCCESS).map_err(write_error))
}

fn run(arguments: &[OsString]) -> Result<ExitCode, String> {
    let line = split(Tool::Grep, arguments)?;
    let settings = Settings::new(&line.flags)?;
    if let Some(informed) = inform(Tool::Grep, &settings) {
        return informed;
    }
    let utf8 = locale::is_utf8();
    let globs = Globs::new(&settings.globs, utf8)?;
    if let Some(archive) = settings.pattern_archive {
        return compressed::run(archive, &line, &settings, &globs);
    }
    settings.check()?;
    let (operand, files) = match &line.operands[..] {
        files if !settings.patterns.is_empty() => (None, files),
        [pattern, files @ ..] => (Some(*pattern), files),
        [] => return Err(with_usage(Tool::Grep, "no pattern is given")),
    };
    let options = settings.pattern_options(utf8)?;
    let patterns = Patterns::read(&settings, operand, options.crlf)?;
    let search_options = settings.search_options(&options)?;
    let reports_anyway = settings.mode() == Mode::FilesWithout || settings.json;
    if !reports_anyway && selects_nothing(&settings, &patterns, &options) {
        return Ok(ExitCode::FAILURE);
    }
    let pattern = patterns.compile(&settings.conditions, &options)?;
    pattern
        .warnings()
        .iter()
        .for_each(|warning| say(format_args!("warning: {warning}")));
    let code = search(&pattern, search_options, files, &settings, &globs);
    // The process is about to end, and freeing a long list string by string takes time.
    std::mem::forget(pattern);
    code
}

/// In these cases GNU grep opens no file, and so prints no count.
fn selects_nothing(
    settings: &Settings<'_>,
    patterns: &Patterns<'_>,
    options: &PatternOptions,
) -> bool {
    let is_empty_list = patterns.texts().next().is_none();
    let matches_all = !is_empty_list
        && settings.conditions.is_empty()
        && !options.whole_word
        && !options.whole_line
        && patterns.texts().all(<[u8]>::is_empty);
    let is_hopeless = if settings.search.invert {
        matches_all
    } else {
        is_empty_list
    };
    is_hopeless
        || settings
            .search
            .max_count
            .as_ref()
            .is_some_and(Natural::is_zero)
}

fn search(
    pattern: &Pattern,
    mut options: Options,
    files: &[&[u8]],
    settings: &Settings<'_>,
    globs: &Globs,
) -> Result<ExitCode, String> {
    let mode = settings.mode();
    let gives_hints = !settings.no_messages && mode != Mode::Quiet;
    let hints = gives_hints.then(|| Hints::new(pattern, &options));
    options.sample = hints.as_ref().is_some_and(Hints::need_sample);
    let reads_stdin = files.is_empty() || files.contains(&&b"-"[..]);
    options.byte_offsets |= reads_stdin && options.max_count.is_some() && stdin_is_file();
    let searchers = Searchers::new(pattern, &options).map_err(|error| error.to_string())?;

    let out = File::from(
        io::stdout()
            .as_fd()
            .try_clone_to_owned()
            .map_err(write_error)?,
    );
    let may_feed_itself = mode == Mode::Lines
        && options
            .max_count
            .as_ref()
            .is_none_or(|most| *most > Natural::ONE);
    let output_file = may_feed_itself
        .then(|| out.metadata().ok())
        .flatten()
        .filter(|output| output.is_file());
    let layout = Layout::new(settings, pattern, &options, out.is_terminal());
    let ending = Ending {
        at_first_line: mode == Mode::Quiet,
        stats: settings.stats,
        summary_since: settings.json.then(Instant::now),
    };
    let outlet = Outlet::new(out, layout.separator(), ending);
    let job = Job {
        settings,
        options: &options,
        globs,
        hints,
        layout: &layout,
        outlet: &outlet,
        has_several_operands: files.len() > 1,
        output_file,
    };
    let walk = Walk::new(files, settings, globs.filter());
    if settings.merges() || settings.follow {
        let entries: Vec<Entry> = walk.collect();
        if settings.follow {
            live::prepare(&entries, settings.members)?;
        }
        job.merge_all(&searchers, entries);
    } else {
        job.search_all(&searchers, walk);
    }
    std::mem::forget(searchers);
    let code = outlet.close();
    if gives_hints {
        options.fields.notices().iter().for_each(say);
    }
    Ok(code.into())
}

fn stdin_is_file() -> bool {
    super::streams::files::open_bytes(Path::new("-"))
        .and_then(|stdin| stdin.metadata())
        .is_ok_and(|stdin| stdin.is_file())
}

fn write_error(error: io::Error) -> String {
    format!("write error: {}", without_code(&error))
}

pub(super) fn path_of(name: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(name))
}
