//! The commands that answer with a table. They select lines and files by grep's flags.

mod count;
mod fields;
mod print;
mod run;
mod templates;

use std::ffi::OsString;
use std::process::ExitCode;

use super::grep::arguments::locale;
use super::grep::arguments::patterns::Patterns;
use super::grep::arguments::settings::Settings;
use super::grep::arguments::tools::Tool;
use super::grep::inputs::globs::Globs;
use super::grep::{inform, print_stats, split};
use super::streams::message::{say, wrong_usage};
use crate::search::{Binary, Options};
use run::{Run, Stopped};

/// `arguments` are those after the command's name.
pub(super) fn main(tool: Tool, arguments: &[OsString]) -> ExitCode {
    answer(tool, arguments).unwrap_or_else(|stopped| match stopped {
        Stopped::Usage(cause) => wrong_usage(cause),
        Stopped::Failure(cause) => {
            say(cause);
            ExitCode::FAILURE
        }
        Stopped::Said => ExitCode::FAILURE,
    })
}

fn answer(tool: Tool, arguments: &[OsString]) -> Result<ExitCode, Stopped> {
    let line = split(tool, arguments).map_err(Stopped::Usage)?;
    let settings = Settings::new(&line.flags).map_err(Stopped::Usage)?;
    if let Some(informed) = inform(tool, &settings) {
        return informed.map_err(Stopped::Failure);
    }
    let utf8 = locale::is_utf8();
    let checked = || {
        let options = settings.pattern_options(utf8)?;
        let every_line = settings.patterns.is_empty().then_some(&b""[..]);
        if every_line.is_some()
            && (settings.search.invert || options.whole_line || options.whole_word)
        {
            return Err("-v, -w and -x need a pattern: give it with -e".to_owned());
        }
        let pattern = Patterns::read(&settings, every_line, options.crlf)?
            .compile(&settings.conditions, &options)?;
        Ok((
            pattern,
            settings.search_options(&options)?,
            Globs::new(&settings.globs, utf8)?,
        ))
    };
    let (pattern, options, globs) = checked().map_err(Stopped::Usage)?;
    (pattern.warnings().iter()).for_each(|warning| say(format_args!("warning: {warning}")));
    let options = Options {
        binary: Binary::Text,
        line_numbers: false,
        byte_offsets: false,
        ..options
    };
    let mut run = Run::new(&settings, &pattern, options, &globs, &line.operands);
    match tool {
        Tool::Templates => templates::run(&mut run),
        Tool::Fields => fields::run(&mut run),
        _ => count::run(&mut run),
    }?;
    if !settings.no_messages {
        run.notices().iter().for_each(say);
    }
    if settings.stats {
        print_stats(&run.stats);
    }
    Ok(ExitCode::from(u8::from(run.has_failed)))
}
