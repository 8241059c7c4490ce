//! Stamps in a strftime format that the user gives.

use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::tz::TimeZone;

use super::forms::{self, Found, STAMP_ENDS_WITHIN, STAMP_STARTS_WITHIN};
use super::instant::Time;
use super::stamp::{Date, Stamp};

/// A number with fewer digits than have counted seconds since 1973 is seldom a time.
const FIRST_LIKELY_SECOND: i64 = 100_000_000;

#[derive(Debug, Clone)]
pub(super) struct Format {
    text: String,
    lead: Lead,
    /// The punctuation after the first field. Looking for it spares most attempts that would fail.
    separator: Option<u8>,
    /// A fraction may follow.
    ends_in_seconds: bool,
}

/// What a stamp starts with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Lead {
    Byte(u8),
    Digit,
    UnixSeconds,
    Name,
    Anything,
}

impl Format {
    /// Fails, with the cause, unless the format can be read and names a day.
    pub(super) fn new(text: &str) -> Result<Format, String> {
        // A zone after the stamp is read in any case, and jiff cannot read this one.
        let text = text.strip_suffix("%Z").unwrap_or(text).trim();
        let (lead, rest) = match text.as_bytes() {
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
        let format = Format {
            text: text.to_owned(),
            lead,
            separator: rest
                .first()
                .copied()
                .filter(|&byte| lead == Lead::Digit && byte != b'%' && byte.is_ascii_punctuation()),
            ends_in_seconds: ["%S", "%T", "%s"].iter().any(|end| text.ends_with(end)),
        };
        let sample = jiff::civil::date(2021, 11, 22).at(13, 44, 55, 0);
        let sample = TimeZone::UTC
            .to_zoned_datetime(sample)
            .and_then(|sample| strtime::format(text, &sample))
            .map_err(|error| error.to_string())?;
        strtime::parse(text, &sample).map_err(|error| error.to_string())?;
        match format.at_start(sample.as_bytes()) {
            Some(_) => Ok(format),
            None => Err(
                "it must name a day, as %m and %d or %s do, and an hour if it names minutes".into(),
            ),
        }
    }

    /// The leftmost stamp of one line that `is_real` accepts.
    pub(super) fn first_in(&self, line: &[u8], is_real: impl Fn(&Stamp) -> bool) -> Option<Stamp> {
        let line = &line[..line.len().min(STAMP_ENDS_WITHIN)];
        let mut stamps = (0..line.len().min(STAMP_STARTS_WITHIN))
            .filter(|&at| {
                self.may_start(&line[at..]) && (at == 0 || !line[at - 1].is_ascii_digit())
            })
            .filter(|&at| at == 0 || self.lead != Lead::UnixSeconds || is_long_number(&line[at..]))
            .filter_map(|at| Some(self.at_start(&line[at..])?.stamp))
            .filter(is_real);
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
        match self.lead {
            Lead::Byte(byte) => text[0] == byte,
            Lead::Digit | Lead::UnixSeconds => {
                text[0].is_ascii_digit() && self.separator.is_none_or(is_separated)
            }
            Lead::Name => text.first_chunk().is_some_and(starts_name),
            Lead::Anything => true,
        }
    }

    /// The stamp that `text` starts with.
    pub(super) fn at_start(&self, text: &[u8]) -> Option<Found> {
        let (mut fields, length) = BrokenDownTime::parse_prefix(&self.text, text).ok()?;
        let (nanos, rest) = match self.ends_in_seconds {
            true => forms::fraction(&text[length..]),
            false => (
                fields.subsec_nanosecond().unwrap_or(0) as u32,
                &text[length..],
            ),
        };
        let found = |stamp: Stamp, rest: &[u8]| Found {
            stamp,
            start: 0,
            end: text.len() - rest.len(),
        };
        if let Some(timestamp) = fields.timestamp() {
            return Some(found(
                Stamp::at(Time::from_unix(timestamp.as_second(), nanos)),
                rest,
            ));
        }
        let (offset, rest) = match (fields.offset(), forms::zone(rest)) {
            (Some(offset), _) => (Some((offset.seconds() / 60) as i16), rest),
            (None, Some((minutes, rest))) if fields.hour().is_some() => (Some(minutes), rest),
            _ => (None, rest),
        };
        let clock = fields
            .to_time()
            .ok()?
            .duration_since(jiff::civil::Time::MIN);
        let stamp = Stamp::new(
            date_of(&mut fields)?,
            Time::from_unix(clock.as_secs(), nanos),
            offset,
        )?;
        Some(found(stamp, rest))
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

/// Whether a month's or a weekday's name starts so, in any case.
fn starts_name(letters: &[u8; 3]) -> bool {
    matches!(
        &letters.map(|letter| letter | 0x20),
        b"jan"
            | b"feb"
            | b"mar"
            | b"apr"
            | b"may"
            | b"jun"
            | b"jul"
            | b"aug"
            | b"sep"
            | b"oct"
            | b"nov"
            | b"dec"
            | b"mon"
            | b"tue"
            | b"wed"
            | b"thu"
            | b"fri"
            | b"sat"
            | b"sun"
    )
}
