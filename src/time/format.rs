//! Stamps in a strftime format that the user gives.
//!
//! jiff parses the fields. It reads neither a zone's name nor a count of milliseconds, so those are
//! cut out of the text before it sees them.

use std::borrow::Cow;

use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::tz::TimeZone;
use memchr::{memchr, memmem};

use super::digits::{self, ends_in_digit};
use super::find::colour::{self, ESCAPE};
use super::find::forms::{MONTHS, WEEKDAYS, place_among};
use super::find::{HEAD_BYTES, STAMP_ENDS_WITHIN};
use super::instant::Time;
use super::stamp::{Date, Stamp};
use super::stated_zone::{self, StatedZone};

/// A number with fewer digits than have counted seconds since 1973 is seldom a time.
const FIRST_LIKELY_SECOND: i64 = 100_000_000;
/// A format that starts with so many bytes of plain text, such as a key, is looked for in all the line.
const SHORTEST_KEY: usize = 3;
const LONGEST_STAMP: usize = 768;

/// Fields that jiff does not parse, as the C locale and Ruby spell them out.
const SHORTHANDS: [(char, &str); 7] = [
    ('c', "%a %b %e %H:%M:%S %Y"),
    ('+', "%a %b %e %H:%M:%S %Z %Y"),
    ('x', "%m/%d/%y"),
    ('X', "%H:%M:%S"),
    ('r', "%I:%M:%S %p"),
    ('v', "%e-%b-%Y"),
    ('L', "%f"),
];

#[derive(Debug, Clone)]
pub(super) struct Format {
    /// As jiff takes it.
    text: String,
    lead: Lead,
    /// The punctuation after the first field. Looking for it spares most attempts that would fail.
    separator: Option<u8>,
    /// A fraction may follow.
    ends_in_seconds: bool,
    /// Where in `text` a `%Z` stood.
    zone_at: Option<usize>,
    /// Where in `text` a `%s` stands.
    count_at: Option<usize>,
}

/// What a stamp starts with.
#[derive(Debug, Clone, PartialEq, Eq)]
enum Lead {
    Key(Vec<u8>),
    Byte(u8),
    Digit,
    UnixSeconds,
    Name,
    Anything,
}

impl Format {
    /// Fails, with the cause, unless the format can be read and names a day.
    pub(super) fn new(given: &str) -> Result<Format, String> {
        let mut format = Format {
            text: String::new(),
            lead: Lead::Anything,
            separator: None,
            ends_in_seconds: false,
            zone_at: None,
            count_at: None,
        };
        // A zone after the stamp is read in any case.
        format.spell_out(given.strip_suffix("%Z").unwrap_or(given).trim());
        let text = &format.text;
        let plain = text.split(['%', ' ', '\t']).next().unwrap_or_default();
        let (lead, rest) = match text.as_bytes() {
            _ if format.zone_at == Some(0) => (Lead::Anything, &[][..]),
            _ if plain.len() >= SHORTEST_KEY => (Lead::Key(plain.into()), &[][..]),
            [b'%', b's', rest @ ..] => (Lead::UnixSeconds, rest),
            [b'%', b'a' | b'A' | b'b' | b'B' | b'h', rest @ ..] => (Lead::Name, rest),
            [
                b'%',
                b'Y' | b'y' | b'm' | b'd' | b'e' | b'j' | b'H' | b'I',
                rest @ ..,
            ] => (Lead::Digit, rest),
            [b'%', b'F', ..] => (Lead::Digit, &b"-"[..]),
            [b'%', b'D', ..] => (Lead::Digit, &b"/"[..]),
            [b'%', b'T' | b'R', ..] => (Lead::Digit, &b":"[..]),
            [] | [b'%', ..] => (Lead::Anything, &[][..]),
            [byte, ..] => (Lead::Byte(*byte), &[][..]),
        };
        let is_separator = |&byte: &u8| byte != b'%' && byte.is_ascii_punctuation();
        format.separator = rest
            .first()
            .copied()
            .filter(|it| lead == Lead::Digit && is_separator(it));
        format.ends_in_seconds = ["%S", "%T", "%s"].iter().any(|end| text.ends_with(end));
        format.lead = lead;
        format.check().map(|()| format)
    }

    /// Appends `given` in the fields that jiff parses.
    fn spell_out(&mut self, mut given: &str) {
        while let Some((plain, field)) = given.split_once('%') {
            self.text += plain;
            // `E` and `O` ask for a locale's other numerals.
            let field = field.strip_prefix(['E', 'O']).unwrap_or(field);
            let mut letters = field.chars();
            let letter = letters.next();
            given = letters.as_str();
            if let Some((_, long)) = SHORTHANDS.iter().find(|row| Some(row.0) == letter) {
                self.spell_out(long);
            } else if letter == Some('Z') && self.zone_at.is_none() {
                self.zone_at = Some(self.text.len());
            } else {
                if letter == Some('s') {
                    self.count_at = Some(self.text.len());
                    let finer = ["%3N", "%6N", "%9N", "%N", "%3f", "%6f", "%9f", "%f", "%L"];
                    given = finer
                        .iter()
                        .find_map(|it| given.strip_prefix(it))
                        .unwrap_or(given);
                }
                self.text.extend(std::iter::once('%').chain(letter));
            }
        }
        self.text += given;
    }

    /// It must read back what it writes.
    fn check(&self) -> Result<(), String> {
        let sample = jiff::civil::date(2021, 11, 22).at(13, 44, 55, 0);
        let sample = TimeZone::UTC
            .to_zoned_datetime(sample)
            .and_then(|sample| strtime::format(&self.text, &sample))
            .map_err(|error| error.to_string())?;
        strtime::parse(&self.text, &sample).map_err(|error| error.to_string())?;
        match self.parsed(sample.as_bytes(), StatedZone::None) {
            Some(_) => Ok(()),
            None => Err(
                "it must name a day, as %m and %d or %s do, and an hour if it names minutes \
                 (for a clock alone, see --time-base)"
                    .into(),
            ),
        }
    }

    /// The leftmost stamp of one line that `is_real` accepts.
    pub(super) fn first_in(&self, line: &[u8], is_real: impl Fn(&Stamp) -> bool) -> Option<Stamp> {
        let mut line = &line[..line.len().min(STAMP_ENDS_WITHIN)];
        let mut plain = Vec::new();
        // A format may itself hold colour codes.
        if memchr(ESCAPE, &line[..line.len().min(HEAD_BYTES)]).is_some()
            && !self.text.contains('\x1B')
        {
            colour::strip(line, &mut plain);
            line = &plain;
        }
        let read = |at: usize| {
            let (stamp, _) = self.at_start(&line[at..line.len().min(at + LONGEST_STAMP)])?;
            (!ends_in_digit(&line[..at]) && is_real(&stamp)).then_some(stamp)
        };
        if let Lead::Key(key) = &self.lead {
            return memmem::find_iter(line, key).find_map(read);
        }
        let mut stamps = (0..line.len().min(HEAD_BYTES))
            .filter(|&at| self.may_start(&line[at..]) && !ends_in_digit(&line[..at]))
            .filter(|&at| at == 0 || self.lead != Lead::UnixSeconds || is_long_number(&line[at..]))
            .filter_map(read);
        let first = stamps.next()?;
        match self.lead == Lead::UnixSeconds && first.civil.seconds < FIRST_LIKELY_SECOND {
            true => stamps.next().or(Some(first)),
            false => Some(first),
        }
    }

    #[inline]
    fn may_start(&self, text: &[u8]) -> bool {
        let is_separated = |separator: u8| {
            text.iter().take(5).find(|byte| !byte.is_ascii_digit()) == Some(&separator)
        };
        let starts_name = |letters: &[u8; 3]| {
            letters[0].is_ascii_alphabetic()
                && place_among(&MONTHS, letters)
                    .or(place_among(&WEEKDAYS, letters))
                    .is_some()
        };
        match self.lead {
            Lead::Byte(byte) => text[0] == byte,
            Lead::Digit | Lead::UnixSeconds => {
                text[0].is_ascii_digit() && self.separator.is_none_or(is_separated)
            }
            Lead::Name => text.first_chunk().is_some_and(starts_name),
            Lead::Key(_) | Lead::Anything => true,
        }
    }

    /// The stamp that is all of `text`.
    pub(super) fn whole(&self, text: &[u8]) -> Option<Stamp> {
        self.at_start(text)
            .and_then(|(stamp, left)| (left == 0).then_some(stamp))
    }

    /// The stamp that `text` starts with, and how many bytes follow it.
    fn at_start(&self, text: &[u8]) -> Option<(Stamp, usize)> {
        let mut text = Cow::Borrowed(text);
        let place = |text: &[u8], at: usize| {
            BrokenDownTime::parse_prefix(&self.text[..at], text)
                .ok()
                .map(|(_, length)| length)
        };
        let mut zone = StatedZone::None;
        if let Some(at) = self.zone_at {
            let at = place(&text, at)?;
            let (stated, rest) = stated_zone::expected(&text[at..])?;
            (zone, text) = (stated, [&text[..at], rest].concat().into());
        }
        if let Some(at) = self.count_at.and_then(|at| place(&text, at))
            && digits::run(&text[at..]) >= "1710759067000".len()
        {
            let (time, rest) = digits::count_since_1970(&text[at..])?;
            let in_seconds = [&text[..at], time.seconds.to_string().as_bytes(), rest].concat();
            return self
                .parsed(&in_seconds, zone)
                .map(|(_, left)| (Stamp::at(time), left));
        }
        self.parsed(&text, zone)
    }

    fn parsed(&self, text: &[u8], zone: StatedZone) -> Option<(Stamp, usize)> {
        let (mut fields, length) = BrokenDownTime::parse_prefix(&self.text, text).ok()?;
        let (nanos, rest) = match self.ends_in_seconds {
            true => digits::fraction(&text[length..]),
            false => (
                fields.subsec_nanosecond().unwrap_or(0) as u32,
                &text[length..],
            ),
        };
        if let Some(timestamp) = fields.timestamp() {
            return Some((
                Stamp::at(Time::from_unix(timestamp.as_second(), nanos)),
                rest.len(),
            ));
        }
        let (zone, rest) = match (fields.offset(), stated_zone::after_clock(rest)) {
            (Some(offset), _) => (StatedZone::Offset((offset.seconds() / 60) as i16), rest),
            (None, Some(stated)) if fields.hour().is_some() && zone == StatedZone::None => stated,
            _ => (zone, rest),
        };
        let clock = fields.to_time().ok()?;
        let clock = clock.duration_since(jiff::civil::Time::MIN).as_secs();
        let day = date_of(&mut fields)?.real()?;
        Some((day.at(Time::from_unix(clock, nanos), zone), rest.len()))
    }
}

fn date_of(fields: &mut BrokenDownTime) -> Option<Date> {
    if fields.month().is_none() || fields.day().is_none() {
        *fields = fields.to_date().ok()?.into();
    }
    Some(Date {
        year: fields.year().map(i64::from),
        month: fields.month()? as u32,
        day: fields.day()? as u32,
    })
}

fn is_long_number(text: &[u8]) -> bool {
    text.first_chunk::<9>()
        .is_some_and(|digits| digits.iter().all(u8::is_ascii_digit))
}
