//! Reads a date backwards from its end, by the layouts of the known forms.

use super::forms::{FORMS, Form, JOINTS, Layout, MONTHS, Needs, WEEKDAYS, place_among};
use crate::time::digits::{self, ends_in_digit};
use crate::time::stamp::{Date, Day};

/// No more of the text before a clock is looked at.
const REACH: usize = 40;
const LIKELY_YEARS: std::ops::Range<i64> = 1970..2070;

/// Orders of a date's numbers, as a set. Each is known by what comes first.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::time) struct Orders(pub(in crate::time) u8);

impl Orders {
    pub(super) fn of(layout: Layout) -> Orders {
        Orders(match layout.as_bytes()[0] {
            b'M' | b'm' => 1,
            b'D' | b'd' => 2,
            _ => 4,
        })
    }
}

/// How a clock is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ClockStyle {
    Colons,
    Dots,
    Compact,
}

/// A date in a text. Its places count back from the text's end.
#[derive(Debug, Clone, Copy)]
pub(super) struct DateText {
    pub(super) form: &'static Form,
    /// `None` if it is unsure.
    pub(super) day: Option<Day>,
    /// The orders of its form that it cannot have.
    pub(super) ruled_out: Orders,
    /// Up to the start of any weekday, to the start of the date, and to its end.
    pub(super) to_weekday: usize,
    pub(super) to_start: usize,
    pub(super) to_end: usize,
}

/// Remembers the last two dates, since the next line most often has the same.
#[derive(Clone, Default)]
pub(super) struct Dates([Option<Known>; 2]);

#[derive(Clone)]
struct Known {
    /// All the text that it depends on.
    text: Vec<u8>,
    /// Whether it is the same after any other text.
    is_closed: bool,
    style: ClockStyle,
    date: Option<DateText>,
}

impl Dates {
    /// The date, and the joint after it, that `text` ends with.
    #[inline(always)]
    pub(super) fn before_clock(&mut self, text: &[u8], style: ClockStyle) -> Option<DateText> {
        let text = &text[text.len().saturating_sub(REACH)..];
        for known in self.0.iter().flatten() {
            let fits = known.style == style && (known.is_closed || known.text.len() == text.len());
            if fits && text.ends_with(&known.text) {
                return known.date;
            }
        }
        self.learn(text, style)
    }

    fn learn(&mut self, text: &[u8], style: ClockStyle) -> Option<DateText> {
        let date = before_clock(text, style);
        // No layout has one of these, so none reads past it.
        let bound = date.and_then(|date| text.len().checked_sub(date.to_weekday + 1));
        let bound = bound.filter(|&at| matches!(text[at], b'"' | b'[' | b'='));
        self.0.swap(0, 1);
        let mut known = self.0[0].take().map(|known| known.text).unwrap_or_default();
        text[bound.unwrap_or(0)..].clone_into(&mut known);
        self.0[0] = Some(Known {
            text: known,
            is_closed: bound.is_some(),
            style,
            date,
        });
        date
    }
}

fn before_clock(text: &[u8], style: ClockStyle) -> Option<DateText> {
    let no_digits = text.iter().rev().take_while(|it| !it.is_ascii_digit());
    let (date, joint) = text.split_at(text.len() - no_digits.count());
    let is_listed = JOINTS.iter().any(|known| known.as_bytes() == joint);
    let date = match is_listed {
        true => date,
        false => without_spaces(without_weekday(text)),
    };
    let is_spaced = !is_listed && date.len() < text.len();
    let is_compact = style == ClockStyle::Compact;
    let suits = |form: &Form| match form.needs {
        Needs::PlainClock | Needs::Consent => is_spaced && style == ClockStyle::Colons,
        Needs::CompactClock => is_compact && joint == b"/",
        // `2024/03/18/10:51` is a path, and in `18/Mar/13:10:51:07` the clock starts later.
        _ if joint == b"/" => false,
        _ => is_listed || is_spaced || (is_compact && joint.is_empty()) || !ends_in_digit(date),
    };
    let found = ending(date, suits)?;
    let to_end = text.len() - date.len();
    Some(DateText {
        to_weekday: found.to_weekday + to_end,
        to_start: found.to_start + to_end,
        to_end,
        ..found
    })
}

/// The date that `text` ends with, in a form that `suits`.
pub(super) fn ending(text: &[u8], suits: impl Fn(&Form) -> bool) -> Option<DateText> {
    FORMS.iter().filter(|form| suits(form)).find_map(|form| {
        let (mut first, mut is_sure) = (None::<(Day, &[u8])>, form.needs != Needs::Consent);
        let mut ruled_out = Orders::default();
        for layout in form.layouts {
            match (read(layout, text), first) {
                (None, _) => ruled_out.0 |= Orders::of(layout).0,
                (Some((day, _)), Some((other, _))) => is_sure &= day == other,
                (reading, None) => first = reading,
            }
        }
        let (day, before) = first?;
        let has_rivals =
            !form.names_month() && Orders::of(form.layouts[0]) != Orders::of(form.layouts.last()?);
        Some(DateText {
            form,
            day: is_sure.then_some(day),
            ruled_out: if has_rivals { ruled_out } else { Orders(0) },
            to_weekday: text.len() - without_weekday(before).len(),
            to_start: text.len() - before.len(),
            to_end: 0,
        })
    })
}

/// The day that `text` ends with, and what is before it.
pub(super) fn read(layout: Layout, mut text: &[u8]) -> Option<(Day, &[u8])> {
    let (mut date, mut separator) = (Date::default(), None);
    for item in layout.bytes().rev() {
        match item {
            b'Y' => date.year = Some(take_number(&mut text, 4, 4)?.into()),
            b'Z' => {
                let year = take_number(&mut text, 4, 4)?.into();
                date.year = Some(LIKELY_YEARS.contains(&year).then_some(year)?);
            }
            b'y' => {
                let year = i64::from(take_number(&mut text, 2, 2)?);
                date.year = Some(year + if year < 69 { 2000 } else { 1900 });
            }
            b'M' => date.month = take_number(&mut text, 1, 2)?,
            b'm' => date.month = take_number(&mut text, 2, 2)?,
            b'D' => date.day = take_number(&mut text, 1, 2)?,
            b'd' => date.day = take_number(&mut text, 2, 2)?,
            b'N' => date.month = place_among(&MONTHS, take_word(&mut text))? as u32 + 1,
            b' ' => text = without_spaces(text.strip_suffix(b" ")?),
            b',' => text = text.strip_suffix(b",").unwrap_or(text),
            b'o' => {
                let endings = [b"st", b"nd", b"rd", b"th"].iter();
                text = endings
                    .filter_map(|it| text.strip_suffix(*it))
                    .next()
                    .unwrap_or(text);
            }
            b'^' => {
                let starts = matches!(text, [] | [.., b'[' | b'"' | b'=']);
                (starts || without_weekday(text).len() < text.len()).then_some(())?;
            }
            _ => {
                let byte = *text.split_off_last()?;
                let fits = match (item, byte) {
                    (b'-' | b'/', b'-' | b'/') | (b'-', b'.') => {
                        *separator.get_or_insert(byte) == byte
                    }
                    (b'=', _) => byte == b'-',
                    (b'L', _) => b"IWEF".contains(&byte),
                    _ => byte == item,
                };
                fits.then_some(())?;
            }
        }
    }
    // It must not be the end of a longer number, of an address or of a name.
    let stands_alone = match *text {
        [.., b'0'..=b'9'] => false,
        _ if layout.starts_with('Y') => true,
        [.., b'0'..=b'9', b'-' | b'/' | b'.'] => false,
        [.., last] => !last.is_ascii_alphabetic(),
        [] => true,
    };
    Some((date.real().filter(|_| stands_alone)?, text))
}

#[inline(always)]
fn take_number(text: &mut &[u8], least: usize, most: usize) -> Option<u32> {
    let last = text.iter().rev().take(most);
    let count = last.take_while(|byte| byte.is_ascii_digit()).count();
    let digits = text.split_off(text.len() - count..)?;
    (count >= least).then(|| digits::value(digits))
}

fn take_word<'t>(text: &mut &'t [u8]) -> &'t [u8] {
    let letters = text.iter().rev().take_while(|it| it.is_ascii_alphabetic());
    let word = text.split_off(text.len() - letters.count()..);
    word.unwrap_or_default()
}

pub(super) fn without_spaces(mut text: &[u8]) -> &[u8] {
    while let [rest @ .., b' '] = text {
        text = rest;
    }
    text
}

fn without_weekday(text: &[u8]) -> &[u8] {
    let mut rest = without_spaces(text);
    rest = rest.strip_suffix(b",").unwrap_or(rest);
    match place_among(&WEEKDAYS, take_word(&mut rest)) {
        Some(_) if !ends_in_digit(rest) => rest,
        _ => text,
    }
}
