//! What is written around an anchor, wherever in its line that is.

use std::ops::Range;

use super::Sign;
use super::clock::{self, Clock};
use super::date::{self, ClockStyle, DateText, Dates, Orders};
use super::forms::{MONTHS, WEEKDAYS, place_among};
use crate::time::digits::{self, ends_in_digit};
use crate::time::instant::Time;
use crate::time::stamp::{Date, Stamp};
use crate::time::stated_zone::{self, StatedZone};

/// `Wednesday, September 18, 2024` and what joins it to a clock.
const LONGEST_DATE: usize = 32;

pub(super) struct Candidate {
    pub(super) sign: Sign,
    pub(super) span: Range<usize>,
    pub(super) form: &'static str,
    pub(super) ruled_out: Orders,
    /// It is digits alone, so only its place can tell that it is a time.
    pub(super) is_number: bool,
    /// Where the last two digits of its seconds stand, if other digits there change nothing else.
    pub(super) seconds_at: Option<usize>,
}

impl Candidate {
    #[inline(always)]
    pub(super) fn is_dated(&self) -> bool {
        matches!(self.sign, Sign::Stamp(_) | Sign::Unsure)
    }

    /// No anchor before this has another candidate. What seems a clock alone may start in a date.
    #[inline(always)]
    pub(super) fn next_from(&self) -> usize {
        if self.is_dated() { self.span.end } else { 0 }
    }
}

/// Where the parts of a candidate lie.
pub(super) struct Parts {
    pub(super) clock: Clock,
    pub(super) clock_start: usize,
    /// With the place from which it counts back.
    pub(super) date: Option<(DateText, usize)>,
}

/// Whether a candidate may lie at this anchor, and in a place that a stamp may have. Most long
/// numbers end here.
#[inline(always)]
pub(super) fn is_promising(line: &[u8], anchor: usize) -> bool {
    let (before, rest) = line.split_at(anchor);
    let may_be_count = || {
        let is_placed = anchor <= 2
            || matches!(
                before,
                [.., b':' | b'"' | b'=' | b'(' | b'\'' | b'>'] | [.., b':', b' ']
            );
        is_placed
            && rest
                .get(..10)
                .is_some_and(|ten| ten[9].is_ascii_digit() && (b'1'..=b'4').contains(&ten[0]))
    };
    match before {
        _ if rest[0] == b':' => true,
        [b'@']
        | [
            ..,
            b'0'..=b'9',
            b'T' | b't' | b' ' | b'-' | b'_' | b'.' | b'/' | b':',
        ] => true,
        _ => may_be_count() || matches!(digits::run(rest), 14 | 17),
    }
}

#[inline(always)]
pub(super) fn at_anchor(line: &[u8], anchor: usize, dates: &mut Dates) -> Option<Candidate> {
    match parts_at(line, anchor, dates) {
        Some(parts) => of_parts(line, &parts),
        None if line[anchor] == b':' => None,
        None => count_since_1970(line, anchor),
    }
}

#[inline(always)]
pub(super) fn parts_at(line: &[u8], anchor: usize, dates: &mut Dates) -> Option<Parts> {
    let (before, rest) = line.split_at(anchor);
    if rest[0] == b':' {
        let start = match before {
            [rest @ .., b'0'..=b'9', _] => (!ends_in_digit(rest)).then_some(rest.len())?,
            _ => anchor - 1,
        };
        return parts(line, start, ClockStyle::Colons, dates);
    }
    let may_follow_date = || {
        matches!(
            before,
            [
                ..,
                b'0'..=b'9',
                b'T' | b't' | b' ' | b'-' | b'_' | b'.' | b'/' | b':'
            ]
        )
    };
    match digits::run(rest) {
        2 if may_follow_date() => parts(line, anchor, ClockStyle::Dots, dates),
        6 if may_follow_date() => parts(line, anchor, ClockStyle::Compact, dates),
        14 | 17 => parts(line, anchor + "YYYYMMDD".len(), ClockStyle::Compact, dates),
        _ => None,
    }
}

#[inline(always)]
fn parts(line: &[u8], clock_start: usize, style: ClockStyle, dates: &mut Dates) -> Option<Parts> {
    let clock = clock::read(&line[clock_start..], style)?;
    let date = match dates.before_clock(&line[..clock_start], style) {
        Some(date) => Some((date, clock_start)),
        None if style == ClockStyle::Colons && clock.is_complete => {
            date_after(line, clock_start + clock.length)
        }
        None => return None,
    };
    let is_sound = match style {
        ClockStyle::Colons if clock.is_complete => true,
        ClockStyle::Colons => date.is_some_and(|(date, _)| date.form.has_long_year()),
        _ => date.is_some_and(|(date, _)| {
            let before = &line[..clock_start - date.to_start];
            !is_in_name(before, &line[clock_start + clock.length..])
        }),
    };
    is_sound.then_some(Parts {
        clock,
        clock_start,
        date,
    })
}

/// Files and pods are named after a time without colons.
fn is_in_name(before: &[u8], after: &[u8]) -> bool {
    let ([b'Z', after @ ..] | after) = after;
    before
        .last()
        .is_some_and(|it| it.is_ascii_alphabetic() || b"-_./".contains(it))
        || matches!(after, [b'_' | b'/', ..] | [b'.' | b'-', b'a'..=b'z', ..])
}

/// The date that follows a clock which ends at `end`, and where that date ends.
fn date_after(line: &[u8], end: usize) -> Option<(DateText, usize)> {
    let rest = &line[end..];
    let rest = stated_zone::after_clock(rest).map_or(rest, |(_, rest)| rest);
    let ([b' ', b'-', b' ', text @ ..] | [b',', b' ', text @ ..] | [b' ', text @ ..]) = rest else {
        return None;
    };
    let letters = text.iter().take_while(|byte| byte.is_ascii_alphabetic());
    let word = &text[..letters.count()];
    let may_be_date = match digits::run(text) {
        0 => place_among(&WEEKDAYS, word)
            .or(place_among(&MONTHS, word))
            .is_some(),
        count => count <= 2 || matches!(text[count..], [b'-' | b'/' | b'.', ..]),
    };
    let start = may_be_date.then_some(line.len() - text.len())?;
    let ends_number = |&length: &usize| {
        ends_in_digit(&text[..length]) && !digits::starts_with_digit(&text[length..])
    };
    let mut lengths = ("1/1/24".len()..=text.len().min(LONGEST_DATE)).filter(ends_number);
    lengths.find_map(|length| {
        let date = date::ending(&text[..length], |form| form.has_long_year())?;
        (date.to_weekday == length).then_some((date, start + length))
    })
}

#[inline(always)]
pub(super) fn of_parts(line: &[u8], parts: &Parts) -> Option<Candidate> {
    let (clock, after_clock) = (parts.clock, &line[parts.clock_start + parts.clock.length..]);
    let with_zone =
        || stated_zone::after_clock(after_clock).unwrap_or((StatedZone::None, after_clock));
    let Some((date, origin)) = parts.date else {
        let (zone, rest) = with_zone();
        return Some(Candidate {
            sign: Sign::Clock(clock.time, zone),
            span: parts.clock_start..line.len() - rest.len(),
            form: "a clock alone",
            ruled_out: Orders::default(),
            is_number: false,
            seconds_at: None,
        });
    };
    let yearless = date
        .day
        .filter(|day| day.date.year.is_none() && date.form.names_month());
    let ctime =
        yearless.and_then(|_| clock::ctime_end(after_clock, date.to_weekday > date.to_start));
    let (day, (zone, rest)) = match yearless.zip(ctime) {
        Some((day, end)) => {
            let year = Some(end.year);
            (
                Some(Date { year, ..day.date }.real()?),
                (end.zone, end.rest),
            )
        }
        None => (date.day, with_zone()),
    };
    Some(Candidate {
        sign: day.map_or(Sign::Unsure, |day| Sign::Stamp(day.at(clock.time, zone))),
        span: parts.clock_start.min(origin - date.to_weekday)..origin.max(line.len() - rest.len()),
        form: date.form.name,
        ruled_out: date.ruled_out,
        is_number: ends_in_digit(&line[..parts.clock_start]),
        seconds_at: clock.seconds_at.map(|at| parts.clock_start + at),
    })
}

#[inline(always)]
fn count_since_1970(line: &[u8], anchor: usize) -> Option<Candidate> {
    let start = match line[..anchor] {
        [.., b'1'..=b'4', b'.'] => anchor - 2,
        [b'@'] if let Some((time, rest)) = digits::tai64n(line) => {
            return Some(of_number(time, 0..line.len() - rest.len(), "TAI64N"));
        }
        _ => anchor,
    };
    let (time, rest) = digits::count_since_1970(&line[start..])?;
    Some(Candidate {
        seconds_at: (start == anchor && digits::run(&line[start..]) >= 10).then_some(start + 8),
        ..of_number(time, start..line.len() - rest.len(), "a count since 1970")
    })
}

fn of_number(time: Time, span: Range<usize>, form: &'static str) -> Candidate {
    Candidate {
        sign: Sign::Stamp(Stamp::at(time)),
        span,
        form,
        ruled_out: Orders::default(),
        is_number: true,
        seconds_at: None,
    }
}
