//! The TIME of `--since`, `--until` and `--time-base`.
//!
//! It becomes a stamp, not yet a point in time: one with no year takes its year from each file.

use std::time::Duration;

use super::digits;
use super::find::{self, clock};
use super::format::Format;
use super::instant::{DAY, Time};
use super::stamp::{Day, Stamp};
use super::stated_zone::{self, StatedZone};
use super::zone::Zone;

/// No TIME is longer, and some are tried in a way that takes quadratic time.
const MAX_BYTES: usize = 200;

/// The end of a window.
#[derive(Debug, Clone, Copy)]
pub(super) enum Bound {
    At(Stamp),
    /// So long after its start.
    After(Duration),
}

/// `None` unless all of `text` is understood.
pub(super) fn parse(text: &str, format: Option<&Format>, zone: &Zone, now: Time) -> Option<Bound> {
    let text = Some(text.trim()).filter(|text| text.len() <= MAX_BYTES)?;
    let on_day = |days: i64, clock: &str| {
        let (clock, stated) = match clock.trim_start() {
            "" => (Time::from_unix(0, 0), StatedZone::None),
            clock => whole_clock(clock.as_bytes())?,
        };
        Some(Day::of(zone.civil(now).plus(days * DAY)).at(clock, stated))
    };
    let words = text.to_ascii_lowercase();
    let after = |word: &str| {
        words
            .starts_with(word)
            .then(|| text[word.len()..].to_ascii_uppercase())
    };
    let stamp = if let Some(stamp) = format.and_then(|format| format.whole(text.as_bytes())) {
        stamp
    } else if words == "now" {
        Stamp::at(now)
    } else if let Some(clock) = after("today") {
        on_day(0, &clock)?
    } else if let Some(clock) = after("yesterday") {
        on_day(-1, &clock)?
    } else if let Some(seconds) = text.strip_prefix('@') {
        Stamp::at(unix_seconds(seconds)?)
    } else if let Some(length) = words.strip_prefix('+') {
        return duration(length).map(Bound::After);
    } else if let Some(length) = words.strip_prefix('-').or(words.strip_suffix("ago")) {
        Stamp::at(now.minus(duration(length)?))
    } else {
        completed(text.as_bytes()).or_else(|| on_day(0, Some(text).filter(|it| !it.is_empty())?))?
    };
    match stamp.kind.zone {
        StatedZone::Name(name) if zone.meaning_of(name.as_str()).is_none() => None,
        _ => Some(Bound::At(stamp)),
    }
}

/// The stamp that `text` is, as it is or with the seconds or the clock that it leaves out.
fn completed(text: &[u8]) -> Option<Stamp> {
    let with = |at: usize, missing: &str| {
        let text = [&text[..at], missing.as_bytes(), &text[at..]].concat();
        // A weekday makes any four digits after the clock a year.
        find::whole(&text).or_else(|| find::whole(&[b"Mon ", &text[..]].concat()))
    };
    let ends_field = |&at: &usize| matches!(text[at..], [] | [b' ' | b'Z' | b'+' | b'-', ..]);
    with(0, "").or_else(|| {
        (1..=text.len())
            .rev()
            .filter(ends_field)
            .find_map(|at| match text[..at] {
                [.., b':', b'0'..=b'9', b'0'..=b'9'] => with(at, ":00"),
                _ => with(at, " 00:00:00"),
            })
    })
}

fn whole_clock(text: &[u8]) -> Option<(Time, StatedZone)> {
    let clock = clock::with_colons(text)?;
    match &text[clock.length..] {
        [] => Some((clock.time, StatedZone::None)),
        rest => stated_zone::after_clock(rest)
            .and_then(|(zone, rest)| rest.is_empty().then_some((clock.time, zone))),
    }
}

/// A whole number, perhaps with a fraction, and what follows it.
fn decimal(text: &str) -> Option<(Duration, &str)> {
    let (whole, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let (nanos, after) = digits::fraction(rest.as_bytes());
    Some((
        Duration::new(whole.parse().ok()?, nanos),
        &rest[rest.len() - after.len()..],
    ))
}

fn unix_seconds(text: &str) -> Option<Time> {
    match (text.strip_prefix('-').map(decimal), decimal(text)) {
        (Some(Some((before, ""))), _) => Some(Time::from_unix(0, 0).minus(before)),
        (_, Some((after, ""))) => Some(Time::from_unix(
            after.as_secs().try_into().ok()?,
            after.subsec_nanos(),
        )),
        _ => None,
    }
}

/// `2h`, `1h30m` or `2 hours`.
fn duration(text: &str) -> Option<Duration> {
    let (count, rest) = decimal(text.trim())?;
    let rest = rest.trim_start();
    let (unit, rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_lowercase).count());
    let seconds = match unit {
        "s" | "sec" | "secs" | "second" | "seconds" => 1,
        "m" | "min" | "mins" | "minute" | "minutes" => 60,
        "h" | "hour" | "hours" => 60 * 60,
        "d" | "day" | "days" => DAY as u32,
        "w" | "week" | "weeks" => 7 * DAY as u32,
        _ => return None,
    };
    let more = if rest.is_empty() {
        Duration::ZERO
    } else {
        duration(rest)?
    };
    count.checked_mul(seconds)?.checked_add(more)
}
