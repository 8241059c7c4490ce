//! A clock, and what may follow it: a fraction, the half of the day, a zone, and ctime's year.

use std::time::Duration;

use super::date::ClockStyle;
use crate::time::digits::{self, ends_word, starts_with_digit};
use crate::time::instant::{NANOS_PER_SECOND, Time};
use crate::time::stated_zone::{self, StatedZone};

/// After `Mar 18 10:51:07`, another number is a process's or a host's.
const YEARS_WITHOUT_WEEKDAY: std::ops::Range<u32> = 1990..2040;

/// A clock at the start of a text.
#[derive(Debug, Clone, Copy)]
pub(in crate::time) struct Clock {
    /// Since midnight.
    pub(in crate::time) time: Time,
    /// Whether it has seconds, and two digits for them and for its minutes.
    pub(super) is_complete: bool,
    /// Where the seconds of a complete clock with colons stand.
    pub(super) seconds_at: Option<usize>,
    pub(super) has_meridiem: bool,
    /// Without any zone.
    pub(in crate::time) length: usize,
}

/// `H:MM`, perhaps with seconds, a fraction and AM or PM.
pub(in crate::time) fn with_colons(text: &[u8]) -> Option<Clock> {
    read(text, ClockStyle::Colons)
}

#[inline(always)]
pub(super) fn read(text: &[u8], style: ClockStyle) -> Option<Clock> {
    let (hour, minute, second, rest, is_complete) = match style {
        ClockStyle::Compact => {
            let (fields, rest) = text.split_at_checked(6)?;
            let field = |at: usize| digits::value(&fields[at..at + 2]);
            (field(0), field(2), Some(field(4)), rest, true)
        }
        _ => {
            let separator = [if style == ClockStyle::Dots {
                b'.'
            } else {
                b':'
            }];
            let (hour, after_hour) = digits::small(text)?;
            let (minute, rest) = digits::small(after_hour.strip_prefix(&separator)?)?;
            match rest.strip_prefix(&separator) {
                Some(seconds) if starts_with_digit(seconds) => {
                    let (second, rest) = digits::small(seconds)?;
                    let is_complete = after_hour.len() - rest.len() == ":MM:SS".len();
                    (hour, minute, Some(second), rest, is_complete)
                }
                _ if after_hour.len() - rest.len() == ":MM".len() => {
                    (hour, minute, None, rest, false)
                }
                _ => return None,
            }
        }
    };
    let (nanos, rest) = match rest {
        _ if second.is_none() => (0, rest),
        [b':', after @ ..] if matches!(digits::run(after), 3 | 6) => split_fraction(after),
        [b'0'..=b'9', ..] => split_fraction(rest),
        _ => digits::fraction(rest),
    };
    let second = second.unwrap_or(0);
    let meridiem = meridiem(rest);
    let (hour, rest) = match meridiem {
        Some((added, rest)) if hour <= 12 => (hour % 12 + added, rest),
        Some((_, rest)) => (hour, rest),
        None => (hour, rest),
    };
    let time = Time {
        seconds: i64::from(hour * 3600 + minute * 60 + second.min(59)),
        // A leap second stays in its minute, after all else.
        nanos: if second == 60 {
            NANOS_PER_SECOND - 1
        } else {
            nanos
        },
    };
    (hour < 24 && minute < 60 && second <= 60).then_some(Clock {
        time,
        is_complete,
        seconds_at: (is_complete && style == ClockStyle::Colons)
            .then(|| digits::run(text) + ":MM:".len()),
        has_meridiem: meridiem.is_some(),
        length: text.len() - rest.len(),
    })
}

#[inline(always)]
fn split_fraction(text: &[u8]) -> (u32, &[u8]) {
    let (fraction, rest) = text.split_at(digits::run(text));
    (digits::nanos(fraction), rest)
}

/// The hours that AM or PM adds, and what follows it.
#[inline(always)]
fn meridiem(text: &[u8]) -> Option<(u32, &[u8])> {
    // Java and Windows put a no-break space before it.
    let ([b' ', word @ ..] | [0xC2, 0xA0, word @ ..] | [0xE2, 0x80, 0xAF, word @ ..] | word) = text;
    let (half, rest) = match word {
        [half @ (b'A' | b'P'), b'M', rest @ ..] => (half, rest),
        [half @ (b'a' | b'p'), b'.', b'm', b'.', rest @ ..] => (half, rest),
        // It is not the start of a host's name.
        [half @ (b'a' | b'p'), b'm', rest @ ..] if !matches!(rest, [b'-' | b'_' | b'.', ..]) => {
            (half, rest)
        }
        _ => return None,
    };
    ends_word(rest).then_some((if half | 0x20 == b'p' { 12 } else { 0 }, rest))
}

/// The year that ends a ctime stamp, and the zone on either side of it.
pub(super) struct CtimeEnd<'t> {
    pub(super) year: i64,
    pub(super) zone: StatedZone,
    pub(super) rest: &'t [u8],
}

/// `text` follows the clock.
#[inline(always)]
pub(super) fn ctime_end(text: &[u8], has_weekday: bool) -> Option<CtimeEnd<'_>> {
    let (zone, text) = match text {
        [b' ', b'0'..=b'9', ..] => (None, text),
        [b' ', b'a'..=b'z', ..] => return None,
        [b' ', rest @ ..] if has_weekday => {
            stated_zone::expected(rest).map(|it| (Some(it.0), it.1))?
        }
        _ => stated_zone::after_clock(text).map(|(zone, rest)| (Some(zone), rest))?,
    };
    let text = text.strip_prefix(b" ")?;
    let (year, rest) = text.split_at(digits::run(text));
    let year = (year.len() == 4).then(|| digits::value(year))?;
    let is_year = has_weekday || (YEARS_WITHOUT_WEEKDAY.contains(&year) && ends_word(rest));
    let (zone, rest) = match zone {
        Some(zone) => (zone, rest),
        None => stated_zone::after_clock(rest).unwrap_or((StatedZone::None, rest)),
    };
    is_year.then_some(CtimeEnd {
        year: year.into(),
        zone,
        rest,
    })
}

/// The time since a start that `line` begins with: `[ 12.345678]`, `[12.345s]`, `[345ms]`, `12.345: `.
#[inline(always)]
pub(super) fn uptime(line: &[u8]) -> Option<(Duration, usize)> {
    const MOST_DIGITS: usize = 9;
    let ([b'<', _, b'>', text @ ..] | text) = line;
    let in_brackets = text.strip_prefix(b"[").map(<[u8]>::trim_ascii_start);
    let text = in_brackets.unwrap_or(text);
    let (whole, rest) = text.split_at(digits::run(text));
    if !(1..=MOST_DIGITS).contains(&whole.len()) || !matches!(rest, [b'.' | b',' | b'm', ..]) {
        return None;
    }
    let (whole, (nanos, after)) = (digits::value(whole), digits::fraction(rest));
    let has_fraction = rest.len() - after.len() >= ".000".len();
    let time = match (in_brackets, after) {
        (Some(_), [b']', ..] | [b's', b']', ..]) | (None, [b':', b' ', ..]) if has_fraction => {
            Duration::new(whole.into(), nanos)
        }
        (Some(_), [b'm', b's', b']', ..]) => Duration::from_millis(whole.into()),
        _ => return None,
    };
    Some((time, line.len() - after.len()))
}
