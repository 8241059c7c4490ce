//! The known forms of stamps.
//!
//! Each form ends its date just before a clock, `HH:MM:SS`, and no date holds another stamp. So the
//! leftmost stamp is found by looking for two colons three bytes apart, and reading outwards.

use memchr::{memchr, memrchr};

use super::instant::{NANOS_PER_SECOND, Time};
use super::stamp::{Date, Stamp};

/// A line's stamp starts within so many bytes.
pub(super) const STAMP_STARTS_WITHIN: usize = 256;
/// `12/Mar/2013:` is the longest.
const LONGEST_DATE: usize = 12;
const CLOCK_BYTES: usize = 8;
/// A line's stamp has its clock within so many bytes.
const CLOCK_ENDS_WITHIN: usize = STAMP_STARTS_WITHIN + LONGEST_DATE + CLOCK_BYTES;
/// No more of a line than this is needed for its stamp.
pub(crate) const STAMP_ENDS_WITHIN: usize = 1024;

/// A stamp, and where it starts and ends.
pub(super) struct Found {
    pub(super) stamp: Stamp,
    pub(super) start: usize,
    pub(super) end: usize,
}

/// The leftmost stamp of one line that `is_real` accepts.
#[inline]
pub(super) fn first_in(line: &[u8], is_real: impl Fn(&Stamp) -> bool) -> Option<Found> {
    let head = &line[..line.len().min(CLOCK_ENDS_WITHIN)];
    let mut from = 0;
    loop {
        let clock = next_clock(head, from)?;
        match around_clock(line, clock) {
            Some(found) if found.start < STAMP_STARTS_WITHIN && is_real(&found.stamp) => {
                return Some(found);
            }
            _ => from = clock + 1,
        }
    }
}

/// Gives `visit` the start and the stamp of each line that has one. Lines with no clock are passed
/// over without finding their ends.
#[inline]
pub(super) fn each_line(
    text: &[u8],
    is_real: impl Fn(&Stamp) -> bool + Copy,
    mut visit: impl FnMut(usize, Stamp),
) {
    let mut start = 0;
    while let Some(clock) = next_clock(text, start) {
        // A date holds no newline, so one that starts the line needs no search for the line's start.
        let at_start = (clock - start <= LONGEST_DATE)
            .then(|| around_clock(&text[start..], clock - start))
            .flatten()
            .filter(|found| found.start == 0 && is_real(&found.stamp));
        if at_start.is_none() {
            start += memrchr(b'\n', &text[start..clock]).map_or(0, |newline| newline + 1);
        }
        let end = memchr(b'\n', &text[clock..]).map_or(text.len(), |newline| clock + newline + 1);
        if let Some(found) = at_start.or_else(|| first_in(&text[start..end], is_real)) {
            visit(start, found.stamp);
        }
        start = end;
    }
}

/// The first place from `from` on that has colons where a clock has them.
#[inline]
fn next_clock(text: &[u8], from: usize) -> Option<usize> {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    /// A test of so many places at once compiles to a few vector instructions.
    const STRIDE: usize = 32;
    let is_clock = |text: &[u8], at: usize| (text[at + 2] == b':') & (text[at + 5] == b':');
    let mut at = from;
    while let Some(window) = text
        .get(at..)
        .and_then(<[u8]>::first_chunk::<{ STRIDE + 5 }>)
    {
        if (0..STRIDE).fold(false, |any, place| any | is_clock(window, place)) {
            for start in (0..STRIDE).step_by(8) {
                let word = |skip: usize| {
                    window[start + skip..]
                        .first_chunk()
                        .map_or(0, |&bytes| u64::from_le_bytes(bytes))
                };
                let colons = ONES * u64::from(b':');
                let differences = (word(2) ^ colons) | (word(5) ^ colons);
                let zero_bytes = differences.wrapping_sub(ONES) & !differences & (ONES << 7);
                if zero_bytes != 0 {
                    return Some(at + start + zero_bytes.trailing_zeros() as usize / 8);
                }
            }
        }
        at += STRIDE;
    }
    (at..text.len().saturating_sub(5)).find(|&at| is_clock(text, at))
}

/// The stamp whose clock starts at `at`.
#[inline(always)]
fn around_clock(line: &[u8], at: usize) -> Option<Found> {
    let (before, rest) = line.split_at(at);
    let (clock, rest) = clock(rest)?;
    let (mut date, mut head) = date_before(before)?;
    let (mut offset, mut rest) = zone(rest).map_or((None, rest), |(zone, rest)| (Some(zone), rest));
    if date.year.is_none()
        && before[head.len() + 1].is_ascii_lowercase()
        && let Some(ctime_head) = without_weekday(head)
        && let Some((year, after)) = year_after_clock(rest, offset.is_some())
    {
        (date.year, head, rest) = (Some(year), ctime_head, after);
        if let (None, Some((zone, after))) = (offset, zone(rest)) {
            (offset, rest) = (Some(zone), after);
        }
    }
    if head.last().is_some_and(u8::is_ascii_digit) {
        return None;
    }
    Some(Found {
        stamp: Stamp::new(date, clock, offset)?,
        start: head.len(),
        end: line.len() - rest.len(),
    })
}

#[inline(always)]
fn number<const N: usize>(digits: [u8; N]) -> Option<u32> {
    let (mut value, mut all_digits) = (0, true);
    for digit in digits.map(|byte| byte.wrapping_sub(b'0')) {
        all_digits &= digit < 10;
        value = value * 10 + u32::from(digit);
    }
    all_digits.then_some(value)
}

/// `HH:MM:SS` and any fraction, as the time since midnight, and what follows them.
#[inline(always)]
pub(super) fn clock(text: &[u8]) -> Option<(Time, &[u8])> {
    let &[h1, h2, b':', m1, m2, b':', s1, s2, ref rest @ ..] = text else {
        return None;
    };
    let (hour, minute, second) = (number([h1, h2])?, number([m1, m2])?, number([s1, s2])?);
    if hour > 23 || minute > 59 || second > 60 {
        return None;
    }
    let (nanos, rest) = fraction(rest);
    let time = Time {
        seconds: i64::from(hour * 3600 + minute * 60 + second.min(59)),
        // A leap second stays in its minute, after all else.
        nanos: if second == 60 {
            NANOS_PER_SECOND - 1
        } else {
            nanos
        },
    };
    Some((time, rest))
}

/// Nanoseconds, and what follows the last digit.
#[inline(always)]
pub(super) fn fraction(text: &[u8]) -> (u32, &[u8]) {
    const WEIGHTS: [u32; 9] = [
        100_000_000,
        10_000_000,
        1_000_000,
        100_000,
        10_000,
        1_000,
        100,
        10,
        1,
    ];
    let [b'.' | b',', digits @ ..] = text else {
        return (0, text);
    };
    let (mut nanos, mut count) = (0, 0);
    while let Some(digit) = digits.get(count).and_then(|&byte| number([byte])) {
        nanos += digit * WEIGHTS.get(count).unwrap_or(&0);
        count += 1;
    }
    (nanos, if count == 0 { text } else { &digits[count..] })
}

/// The date that `text` ends with, and what is before it.
#[inline(always)]
fn date_before(text: &[u8]) -> Option<(Date, &[u8])> {
    let (year, month, day, head) = match *text {
        [
            ref head @ ..,
            y1,
            y2,
            y3,
            y4,
            a @ (b'-' | b'/'),
            m1,
            m2,
            b,
            d1,
            d2,
            b' ' | b'T',
        ] if a == b => (
            Some(number([y1, y2, y3, y4])?),
            number([m1, m2])?,
            number([d1, d2])?,
            head,
        ),
        [
            ref head @ ..,
            d1,
            d2,
            b'/',
            a,
            b,
            c,
            b'/',
            y1,
            y2,
            y3,
            y4,
            b':',
        ] => (
            Some(number([y1, y2, y3, y4])?),
            month([a, b, c])?,
            number([d1, d2])?,
            head,
        ),
        [
            ref head @ ..,
            b'I' | b'W' | b'E' | b'F',
            m1 @ (b'0' | b'1'),
            m2,
            d1,
            d2,
            b' ',
        ] => (None, number([m1, m2])?, number([d1, d2])?, head),
        [ref head @ .., a, b, c @ b'a'..=b'z', b' ', d, b' ']
        | [ref head @ .., a, b, c, b' ', b' ', d, b' '] => {
            (None, month([a, b, c])?, number([d])?, head)
        }
        [ref head @ .., a, b, c, b' ', d1, d2, b' '] => {
            (None, month([a, b, c])?, number([d1, d2])?, head)
        }
        _ => return None,
    };
    let year = year.map(i64::from);
    Some((Date { year, month, day }, head))
}

#[inline]
fn month(name: [u8; 3]) -> Option<u32> {
    const NAMES: [[u8; 3]; 12] = [
        *b"Jan", *b"Feb", *b"Mar", *b"Apr", *b"May", *b"Jun", *b"Jul", *b"Aug", *b"Sep", *b"Oct",
        *b"Nov", *b"Dec",
    ];
    let index = NAMES.iter().position(|&known| known == name)?;
    Some(index as u32 + 1)
}

#[inline]
pub(super) fn without_weekday(text: &[u8]) -> Option<&[u8]> {
    let (head, weekday) = text.split_last_chunk::<4>()?;
    let is_weekday = matches!(
        weekday,
        b"Mon " | b"Tue " | b"Wed " | b"Thu " | b"Fri " | b"Sat " | b"Sun "
    );
    (is_weekday && !head.last().is_some_and(u8::is_ascii_digit)).then_some(head)
}

/// The year that ends a ctime stamp. `date` writes a zone's abbreviation before it.
fn year_after_clock(text: &[u8], has_zone: bool) -> Option<(i64, &[u8])> {
    let mut text = text.strip_prefix(b" ")?;
    let letters = text
        .iter()
        .take(6)
        .take_while(|byte| byte.is_ascii_uppercase())
        .count();
    if !has_zone && (3..=5).contains(&letters) {
        text = text[letters..].strip_prefix(b" ")?;
    }
    let (&year, rest) = text.split_first_chunk::<4>()?;
    let year = number(year).filter(|_| !rest.first().is_some_and(u8::is_ascii_digit))?;
    Some((year.into(), rest))
}

/// The zone that `text` starts with, perhaps after a space, in minutes east of UTC.
#[inline(always)]
pub(super) fn zone(text: &[u8]) -> Option<(i16, &[u8])> {
    let (is_apart, text) = text
        .strip_prefix(b" ")
        .map_or((false, text), |rest| (true, rest));
    let ends_word = |rest: &[u8]| !rest.first().is_some_and(u8::is_ascii_alphanumeric);
    match text {
        // Set apart, a sign and two digits are more often a number than a zone.
        [b'+' | b'-', ..] => offset(text, !is_apart),
        [b'Z', rest @ ..] if !is_apart || ends_word(rest) => Some((0, rest)),
        [b'U', b'T', b'C', rest @ ..] | [b'G', b'M', b'T', rest @ ..] if ends_word(rest) => {
            offset(rest, true).or(Some((0, rest)))
        }
        _ => None,
    }
}

/// `+HH:MM`, `+HHMM`, or if `may_be_hours`, `+HH`.
pub(super) fn offset(text: &[u8], may_be_hours: bool) -> Option<(i16, &[u8])> {
    let &[sign @ (b'+' | b'-'), h1, h2, ref rest @ ..] = text else {
        return None;
    };
    let (minutes, rest) = match *rest {
        [b':', m1 @ b'0'..=b'9', m2, ref rest @ ..] | [m1 @ b'0'..=b'9', m2, ref rest @ ..] => {
            (number([m1, m2])?, rest)
        }
        _ if may_be_hours => (0, rest),
        _ => return None,
    };
    let hours = number([h1, h2])?;
    let east = (hours * 60 + minutes) as i16;
    (hours < 24 && minutes < 60 && !rest.first().is_some_and(u8::is_ascii_digit))
        .then_some((if sign == b'+' { east } else { -east }, rest))
}
