//! The TIME of `--since` and `--until`.
//!
//! It becomes a stamp, not yet a point in time: one with no year takes its year from each file.

use std::time::Duration;

use super::format::Format;
use super::forms;
use super::instant::{DAY, Time};
use super::stamp::{Date, Stamp};
use super::zone::{Zone, on_calendar};

/// No TIME is longer, and some are tried in a way that takes quadratic time.
const MAX_BYTES: usize = 200;

pub(super) fn parse(text: &str, format: Option<&Format>, zone: &Zone, now: Time) -> Option<Stamp> {
    let text = Some(text.trim()).filter(|text| text.len() <= MAX_BYTES)?;
    let on_day = |days: i64, clock: Time, offset: Option<i16>| {
        let day = on_calendar(zone.civil(now).plus(days * DAY));
        let date = Date {
            year: Some(day.year().into()),
            month: day.month() as u32,
            day: day.day() as u32,
        };
        Stamp::new(date, clock, offset)
    };
    let on_named_day = |days: i64, clock: &str| match clock.trim_start() {
        "" => on_day(days, Time::from_unix(0, 0), None),
        clock => {
            completed(clock, whole_clock).and_then(|(clock, offset)| on_day(days, clock, offset))
        }
    };
    let in_format = || {
        format?
            .at_start(text.as_bytes())
            .filter(|found| found.end == text.len())
    };
    let words = text.to_ascii_lowercase();
    if let Some(found) = in_format() {
        Some(found.stamp)
    } else if words == "now" {
        Some(Stamp::at(now))
    } else if let Some(clock) = words.strip_prefix("today") {
        on_named_day(0, &clock.to_ascii_uppercase())
    } else if let Some(clock) = words.strip_prefix("yesterday") {
        on_named_day(-1, &clock.to_ascii_uppercase())
    } else if let Some(seconds) = text.strip_prefix('@') {
        unix_seconds(seconds).map(Stamp::at)
    } else if let Some(length) = words.strip_prefix('-').or(words.strip_suffix("ago")) {
        Some(Stamp::at(now.minus(duration(length)?)))
    } else {
        completed(text, whole_stamp)
            .or_else(|| completed(&format!("Mon {text}"), whole_stamp))
            .or_else(|| on_named_day(0, Some(text).filter(|text| !text.is_empty())?))
    }
}

/// What `read` makes of `text`, as it is or with the seconds or the clock that it leaves out.
fn completed<T>(text: &str, read: impl Fn(&[u8]) -> Option<T>) -> Option<T> {
    let text = text.as_bytes();
    let ends_number = |&at: &usize| {
        text[at - 1].is_ascii_digit()
            && !matches!(text.get(at), Some(b':' | b'.' | b',' | b'0'..=b'9'))
    };
    read(text).or_else(|| {
        (1..=text.len()).rev().filter(ends_number).find_map(|at| {
            [":00", " 00:00:00", ":00:00:00"]
                .iter()
                .find_map(|missing| read(&[&text[..at], missing.as_bytes(), &text[at..]].concat()))
        })
    })
}

/// A stamp with nothing beside it but a weekday, or a zone's ambiguous abbreviation.
fn whole_stamp(text: &[u8]) -> Option<Stamp> {
    let found = forms::first_in(text, |_| true)?;
    let (before, after) = (&text[..found.start], &text[found.end..]);
    let is_abbreviation =
        |word: &[u8]| (3..=5).contains(&word.len()) && word.iter().all(u8::is_ascii_uppercase);
    let starts_clean = forms::without_weekday(before).unwrap_or(before).is_empty();
    let ends_clean = after.is_empty() || after.strip_prefix(b" ").is_some_and(is_abbreviation);
    (starts_clean && ends_clean).then_some(found.stamp)
}

fn whole_clock(text: &[u8]) -> Option<(Time, Option<i16>)> {
    let padding: &[u8] = if text.get(1) == Some(&b':') {
        b"0"
    } else {
        b""
    };
    match forms::clock(&[padding, text].concat())? {
        (clock, []) => Some((clock, None)),
        (clock, rest) => forms::zone(rest)
            .and_then(|(minutes, rest)| rest.is_empty().then_some((clock, Some(minutes)))),
    }
}

/// A whole number, perhaps with a fraction, and what follows it.
fn decimal(text: &str) -> Option<(Duration, &str)> {
    let (whole, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let (nanos, after) = forms::fraction(rest.as_bytes());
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
