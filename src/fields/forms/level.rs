//! A line's level: from a level key, glog's letter, or the first word that names one.

use std::ops::Range;

use super::json::Object;
use super::pairs;
use crate::fields::found::{Found, Written};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    Trace,
    Debug,
    Info,
    Warn,
    Error,
    Fatal,
}

/// Keys of JSON, in the order in which they are tried. `s` is MongoDB's.
const KEYS: [&str; 16] = [
    "level",
    "severity",
    "lvl",
    "loglevel",
    "log_level",
    "logLevel",
    "log.level",
    "levelname",
    "Level",
    "LEVEL",
    "Severity",
    "LogLevel",
    "SeverityText",
    "@l",
    "@level",
    "s",
];
/// So many of them are also keys of pairs.
const PAIR_KEYS: usize = 12;

/// Words that name a level in any case, then those that do so in capitals or under a key.
const WORDS: [(&str, Level); 25] = [
    ("TRACE", Level::Trace),
    ("DEBUG", Level::Debug),
    ("INFO", Level::Info),
    ("WARN", Level::Warn),
    ("WARNING", Level::Warn),
    ("ERROR", Level::Error),
    ("FATAL", Level::Fatal),
    ("TRC", Level::Trace),
    ("FINEST", Level::Trace),
    ("FINER", Level::Trace),
    ("FINE", Level::Debug),
    ("VERBOSE", Level::Debug),
    ("DBG", Level::Debug),
    ("INF", Level::Info),
    ("INFORMATION", Level::Info),
    ("NOTICE", Level::Info),
    ("WRN", Level::Warn),
    ("ERR", Level::Error),
    ("SEVERE", Level::Error),
    ("CRIT", Level::Fatal),
    ("CRITICAL", Level::Fatal),
    ("ALERT", Level::Fatal),
    ("EMERG", Level::Fatal),
    ("EMERGENCY", Level::Fatal),
    ("PANIC", Level::Fatal),
];
const WORDS_IN_ANY_CASE: usize = 7;

impl Level {
    const ALL: [Level; 6] = {
        use Level::*;
        [Trace, Debug, Info, Warn, Error, Fatal]
    };

    pub(crate) fn name(self) -> &'static str {
        ["trace", "debug", "info", "warn", "error", "fatal"][self as usize]
    }

    fn of_letter(letter: u8) -> Option<Level> {
        Some(Level::ALL[b"TDIWEF".iter().position(|&known| known == letter)?])
    }

    /// The level that a key's value names: a word, a letter, or a number of pino's or of syslog's.
    pub(crate) fn of_value(text: &[u8]) -> Option<Level> {
        match *text {
            [b'0'..=b'2'] => Some(Level::Fatal),
            [b'3'] => Some(Level::Error),
            [b'4'] => Some(Level::Warn),
            [b'5' | b'6'] => Some(Level::Info),
            [b'7'] => Some(Level::Debug),
            [tens @ b'1'..=b'6', b'0'] => Some(Level::ALL[usize::from(tens - b'1')]),
            [letter, ref rest @ ..] if rest.iter().all(u8::is_ascii_digit) => {
                Level::of_letter(letter)
            }
            _ => {
                let mut words = WORDS.iter();
                Some(
                    words
                        .find(|(word, _)| text.eq_ignore_ascii_case(word.as_bytes()))?
                        .1,
                )
            }
        }
    }
}

/// `object` is the line's, indexed to two steps.
pub(crate) fn find(line: &[u8], object: &Object) -> Option<Found> {
    let span = under_key(line, object).or_else(|| letter_or_word(line))?;
    Some(Found {
        span,
        written: Written::Level,
    })
}

pub(crate) fn under_key(line: &[u8], object: &Object) -> Option<Range<usize>> {
    under_json_key(line, object).or_else(|| under_pair_key(line))
}

fn is_name(value: &[u8]) -> bool {
    value.first().is_some_and(u8::is_ascii_alphabetic) && Level::of_value(value).is_some()
}

fn under_json_key(line: &[u8], object: &Object) -> Option<Range<usize>> {
    let mut keys = KEYS.iter().take_while(|_| !object.is_empty());
    keys.find_map(|key| {
        let Found { span, written } = object.find(line, key.as_bytes())?;
        let is_number = written == Written::AsItIs && line[span.start].is_ascii_digit();
        ((is_number && *key != "s") || is_name(&line[span.clone()])).then_some(span)
    })
}

/// A number there is the level of something else, such as a compaction.
fn under_pair_key(line: &[u8]) -> Option<Range<usize>> {
    let is_known = |key: &[u8]| {
        KEYS[..PAIR_KEYS]
            .iter()
            .any(|known| known.as_bytes() == key)
    };
    let keys = pairs::keys(line).filter(|key| is_known(&line[key.clone()]));
    let mut values = keys.map(|key| pairs::value_after(line, key.end).span);
    values.find(|span| is_name(&line[span.clone()]))
}

/// Whether a word that goes on after `before` may be the value of a level key.
pub(crate) fn may_follow_key(before: &[u8]) -> bool {
    let without = |text: &[u8], is_dropped: fn(u8) -> bool| {
        text.iter()
            .rposition(|&byte| !is_dropped(byte))
            .map_or(0, |last| last + 1)
    };
    let before = &before[..without(before, |byte| byte.is_ascii_alphanumeric())];
    let before = &before[..without(before, |byte| b"\"':= \t\r".contains(&byte))];
    KEYS.iter().any(|key| {
        let rest = before.strip_suffix(key.as_bytes());
        rest.is_some_and(|rest| !rest.last().is_some_and(u8::is_ascii_alphanumeric))
    })
}

fn letter_or_word(line: &[u8]) -> Option<Range<usize>> {
    let is_of_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    let mut end = 0;
    loop {
        let start = end + line[end..].iter().position(is_of_word)?;
        end = start
            + line[start..]
                .iter()
                .take_while(|byte| is_of_word(byte))
                .count();
        let start = start + color_length(&line[..start], &line[start..end]);
        let word = &line[start..end];
        if let [b'I' | b'W' | b'E' | b'F', b'0'..=b'9', day @ ..] = word
            && day.iter().all(u8::is_ascii_digit)
            && starts_with_clock(&line[end..])
        {
            return Some(start..start + 1);
        }
        let is_level = |(place, (known, _)): (usize, &(&str, Level))| match place {
            ..WORDS_IN_ANY_CASE => word.eq_ignore_ascii_case(known.as_bytes()),
            _ => word == known.as_bytes(),
        };
        let count = match word.first() {
            // It is a step of a path.
            _ if line[..start].ends_with(b"/") => 0,
            Some(b'A'..=b'Z') => WORDS.len(),
            Some(b'a'..=b'z') => WORDS_IN_ANY_CASE,
            _ => 0,
        };
        if WORDS[..count].iter().enumerate().any(is_level) {
            return Some(start..end);
        }
    }
}

/// How much of `word` is the end of a terminal's code for a color, as in `ESC[1;31mERROR`.
fn color_length(before: &[u8], word: &[u8]) -> usize {
    let digits = word.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let ends_color = word.get(digits) == Some(&b'm') && matches!(before.last(), Some(b'[' | b';'));
    if digits > 0 && ends_color {
        digits + 1
    } else {
        0
    }
}

/// Whether a blank, an hour and a colon follow, as they do after glog's letter and day.
fn starts_with_clock(text: &[u8]) -> bool {
    let [b' ', b'0'..=b'9', rest @ ..] = text else {
        return false;
    };
    rest.iter().find(|byte| !byte.is_ascii_digit()) == Some(&b':')
}
