//! The time range of a block: what its summary says of its stamps.

use super::forms;
use super::instant::{DAY, NANOS_PER_SECOND, Time};
use super::stamp::{Kind, LEAP_YEAR, Stamp, days_since_1970};

/// Only stamps with an offset and no year can make more than three kinds.
const MAX_KINDS: usize = 8;

const STARTS_UNSTAMPED: u8 = 1;
const TOO_MIXED: u8 = 2;
const HAS_YEAR: u8 = 1;
const HAS_OFFSET: u8 = 2;

/// The lowest and highest stamp of one kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Extremes {
    pub(super) kind: Kind,
    pub(super) lowest: Time,
    pub(super) highest: Time,
}

/// The stamps of a text's lines. It depends on the text alone: on no zone, and on no date.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct TimeRange {
    /// In the order of each kind's first stamp.
    pub(super) extremes: Vec<Extremes>,
    pub(super) last: Option<Stamp>,
    /// The first line has no stamp, so its time comes from an earlier block.
    pub(super) starts_unstamped: bool,
    /// Some kinds are left out of `extremes`.
    pub(super) too_mixed: bool,
}

impl TimeRange {
    /// Takes the text's first byte as the start of a line, and its last as the end of one.
    pub(crate) fn of_text(text: &[u8]) -> TimeRange {
        let mut range = TimeRange {
            starts_unstamped: true,
            ..TimeRange::default()
        };
        forms::each_line(
            text,
            |_| true,
            |start, stamp| {
                range.starts_unstamped &= start > 0;
                range.add(stamp);
            },
        );
        range
    }

    #[inline]
    fn add(&mut self, stamp: Stamp) {
        let Stamp { kind, civil } = stamp;
        self.last = Some(stamp);
        if let Some(known) = self.extremes.iter_mut().find(|known| known.kind == kind) {
            known.lowest = known.lowest.min(civil);
            known.highest = known.highest.max(civil);
        } else if self.extremes.len() < MAX_KINDS {
            self.extremes.push(Extremes {
                kind,
                lowest: civil,
                highest: civil,
            });
        } else {
            self.too_mixed = true;
        }
    }

    /// Appends 2 bytes for a text with no stamps, 44 for a usual log, and never more than 233.
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        out.push(flag(self.starts_unstamped, STARTS_UNSTAMPED) | flag(self.too_mixed, TOO_MIXED));
        out.push(self.extremes.len() as u8);
        for extremes in &self.extremes {
            put_kind(extremes.kind, out);
            put_time(extremes.lowest, out);
            put_time(extremes.highest, out);
        }
        if let Some(last) = self.last {
            put_kind(last.kind, out);
            put_time(last.civil, out);
        }
    }

    /// Reads a range from the start of `bytes`, and leaves them just past it. `None` if they hold none.
    pub(crate) fn decode(bytes: &mut &[u8]) -> Option<TimeRange> {
        let [flags, count] = take(bytes)?;
        if flags > (STARTS_UNSTAMPED | TOO_MIXED) || usize::from(count) > MAX_KINDS {
            return None;
        }
        let mut range = TimeRange {
            starts_unstamped: flags & STARTS_UNSTAMPED != 0,
            too_mixed: flags & TOO_MIXED != 0,
            ..TimeRange::default()
        };
        for _ in 0..count {
            let kind = take_kind(bytes)?;
            let (lowest, highest) = (take_time(bytes, kind)?, take_time(bytes, kind)?);
            range.extremes.push((lowest <= highest).then_some(Extremes {
                kind,
                lowest,
                highest,
            })?);
        }
        if count > 0 {
            let kind = take_kind(bytes)?;
            let civil = take_time(bytes, kind)?;
            range.last = Some(Stamp { kind, civil });
        }
        (count > 0 || range.starts_unstamped).then_some(range)
    }
}

fn flag(is_set: bool, bit: u8) -> u8 {
    if is_set { bit } else { 0 }
}

fn put_kind(kind: Kind, out: &mut Vec<u8>) {
    out.push(flag(kind.has_year, HAS_YEAR) | flag(kind.offset.is_some(), HAS_OFFSET));
    out.extend(kind.offset.unwrap_or(0).to_le_bytes());
}

fn put_time(time: Time, out: &mut Vec<u8>) {
    out.extend(time.seconds.to_le_bytes());
    out.extend(time.nanos.to_le_bytes());
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    let (&taken, rest) = bytes.split_first_chunk()?;
    *bytes = rest;
    Some(taken)
}

fn take_kind(bytes: &mut &[u8]) -> Option<Kind> {
    let ([flags], minutes) = (take(bytes)?, i16::from_le_bytes(take(bytes)?));
    let is_valid = match flags {
        HAS_OFFSET => minutes.unsigned_abs() < 24 * 60,
        _ => flags <= (HAS_YEAR | HAS_OFFSET) && minutes == 0,
    };
    is_valid.then_some(Kind {
        has_year: flags & HAS_YEAR != 0,
        offset: (flags & HAS_OFFSET != 0).then_some(minutes),
    })
}

/// Only a time that a stamp of this kind can name.
fn take_time(bytes: &mut &[u8], kind: Kind) -> Option<Time> {
    let (seconds, nanos) = (
        i64::from_le_bytes(take(bytes)?),
        u32::from_le_bytes(take(bytes)?),
    );
    let days = match kind.has_year {
        true => days_since_1970(-1, 12, 31)?..=days_since_1970(10_000, 1, 1)?,
        false => days_since_1970(LEAP_YEAR, 1, 1)?..=days_since_1970(LEAP_YEAR, 12, 31)?,
    };
    (days.contains(&seconds.div_euclid(DAY)) && nanos < NANOS_PER_SECOND)
        .then_some(Time { seconds, nanos })
}
