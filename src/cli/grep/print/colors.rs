//! The escape sequences of `--color`, as `GREP_COLORS` sets them.

use std::env;

use crate::cli::grep::arguments::settings::When;
use crate::cli::streams::message::say;

/// What goes before and after a text. Both are empty for no colour.
#[derive(Clone, Default)]
pub(crate) struct Color {
    pub(crate) start: Vec<u8>,
    pub(crate) end: &'static [u8],
}

impl Color {
    pub(crate) fn is_none(&self) -> bool {
        self.start.is_empty()
    }

    pub(crate) fn paint(&self, text: &[u8]) -> Vec<u8> {
        [&self.start, text, self.end].concat()
    }
}

/// The arrays are for context lines, then for selected ones.
#[derive(Default)]
pub(crate) struct Colors {
    pub(crate) matched: [Color; 2],
    pub(crate) line: [Color; 2],
    pub(crate) name: Color,
    pub(crate) number: Color,
    pub(crate) offset: Color,
    pub(crate) separator: Color,
}

impl Colors {
    pub(crate) fn new(when: When, is_terminal: bool, invert: bool) -> Colors {
        let can_show = || is_terminal && env::var_os("TERM").is_some_and(|term| term != "dumb");
        if when == When::Never || (when == When::Auto && !can_show()) {
            return Colors::default();
        }
        let variable = |name| {
            env::var_os(name)
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned()
        };
        let (legacy, capabilities) = (variable("GREP_COLOR"), variable("GREP_COLORS"));
        let is_code = |code: &str| {
            code.bytes()
                .all(|byte| byte == b';' || byte.is_ascii_digit())
        };

        let mut matched = [None; 2];
        let mut line = [""; 2];
        let (mut name, mut number, mut offset, mut separator) = ("35", "32", "32", "36");
        let (mut reversed, mut erases) = (false, true);
        for capability in capabilities.split(':') {
            let (key, code) = capability
                .split_once('=')
                .map_or((capability, None), |(key, code)| (key, Some(code)));
            match (key, code) {
                // GNU grep ignores all that follows a malformed entry.
                (_, Some(code)) if key.is_empty() || !is_code(code) => break,
                ("mt", _) => matched = [code.or(matched[1]); 2],
                ("mc", Some(_)) => matched[0] = code,
                ("ms", Some(_)) => matched[1] = code,
                ("cx", Some(code)) => line[0] = code,
                ("sl", Some(code)) => line[1] = code,
                ("fn", Some(code)) => name = code,
                ("ln", Some(code)) => number = code,
                ("bn", Some(code)) => offset = code,
                ("se", Some(code)) => separator = code,
                ("rv", _) => reversed = true,
                ("ne", _) => erases = false,
                _ => {}
            }
        }
        let mut usual = "01;31";
        if !legacy.is_empty() && is_code(&legacy) && matched.contains(&None) {
            say(format_args!(
                "warning: GREP_COLOR='{legacy}' is deprecated; use GREP_COLORS='mt={legacy}'"
            ));
            usual = &legacy;
        }
        if reversed && invert {
            line.reverse();
        }
        let color = |code: &str| match code {
            "" => Color::default(),
            _ if erases => Color {
                start: format!("\x1B[{code}m\x1B[K").into(),
                end: b"\x1B[m\x1B[K",
            },
            _ => Color {
                start: format!("\x1B[{code}m").into(),
                end: b"\x1B[m",
            },
        };
        Colors {
            matched: matched.map(|code| color(code.unwrap_or(usual))),
            line: line.map(color),
            name: color(name),
            number: color(number),
            offset: color(offset),
            separator: color(separator),
        }
    }
}
