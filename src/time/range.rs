//! The time range of a block: what its summary says of its stamps.

use super::doubts::Tally;
use super::find::offer::Example;
use super::find::{Finder, Orders, Sign};
use super::instant::{DAY, NANOS_PER_SECOND, Time};
use super::stamp::{Kind, LEAP_YEAR, Stamp, days_since_1970};
use super::stated_zone::{StatedZone, ZoneName};
use crate::varint::{push_varint, take_varint};

/// The version of the rule that finds stamps. A range made by another may leave out lines that have
/// a time by this one, so any change to what `find` finds must raise it, once a release has used it.
pub(crate) const RULE: u8 = 2;

const MAX_KINDS: usize = 8;
/// No example of an unsure date is kept longer.
const LONGEST_EXAMPLE: usize = 200;

const STARTS_UNSTAMPED: u8 = 1;
const TOO_MIXED: u8 = 2;
const HAS_DOUBTS: u8 = 4;
const KINDS_SHIFT: u8 = 4;

const HAS_YEAR: u8 = 1;
const HAS_OFFSET: u8 = 2;
const HAS_NAME: u8 = 4;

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
    /// `None` too if the range is too mixed.
    pub(super) last: Option<Stamp>,
    /// The first line has no stamp, so its time comes from an earlier block.
    pub(super) starts_unstamped: bool,
    /// Some kinds are left out of `extremes`.
    pub(super) too_mixed: bool,
    pub(super) tally: Tally,
}

impl TimeRange {
    /// Takes the text's first byte as the start of a line, and its last as the end of one.
    pub(crate) fn of_text(text: &[u8]) -> TimeRange {
        let mut range = TimeRange {
            starts_unstamped: true,
            ..TimeRange::default()
        };
        Finder::default().each_line(text, |start, found, line| {
            range.tally.count(found, line);
            if let Sign::Stamp(stamp) = &found.sign {
                range.starts_unstamped &= start > 0;
                range.add(stamp);
            }
        });
        range.last.take_if(|_| range.too_mixed);
        if let Some(example) = &mut range.tally.unsure {
            example.text.truncate(LONGEST_EXAMPLE);
            example.lead.truncate(LONGEST_EXAMPLE);
        }
        range
    }

    #[inline(always)]
    fn add(&mut self, stamp: &Stamp) {
        let Stamp { kind, civil } = *stamp;
        self.last = Some(*stamp);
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

    pub(crate) fn has_stamps(&self) -> bool {
        !self.extremes.is_empty()
    }

    /// Whether the times of its lines may depend on the date of their source.
    pub(crate) fn lacks_years(&self) -> bool {
        self.too_mixed || self.extremes.iter().any(|known| !known.kind.has_year)
    }

    /// Appends 1 byte for a text with no stamps, and about 30 for a usual log.
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        let Tally {
            stamps,
            clocks,
            uptimes,
            unsure,
            ruled_out,
        } = &self.tally;
        let has_doubts = *clocks > 0 || *uptimes > 0 || unsure.is_some() || ruled_out.0 != 0;
        out.push(
            flag(self.starts_unstamped, STARTS_UNSTAMPED)
                | flag(self.too_mixed, TOO_MIXED)
                | flag(has_doubts, HAS_DOUBTS)
                | (self.extremes.len() as u8) << KINDS_SHIFT,
        );
        for extremes in &self.extremes {
            put_kind(extremes.kind, out);
            put_time(extremes.lowest, 0, out);
            put_time(extremes.highest, extremes.lowest.seconds, out);
        }
        if let Some(last) = self.last {
            let number = self
                .extremes
                .iter()
                .take_while(|known| known.kind != last.kind)
                .count();
            out.push(number as u8);
            put_time(last.civil, self.extremes[number].highest.seconds, out);
        }
        if self.has_stamps() {
            push_varint(*stamps, out);
        }
        if has_doubts {
            push_varint(*clocks, out);
            push_varint(*uptimes, out);
            out.push(ruled_out.0);
            let example = unsure.clone().unwrap_or_default();
            put_bytes(&example.text, out);
            put_bytes(&example.lead, out);
        }
    }

    /// Reads a range from the start of `bytes`, and leaves them just past it. `None` if they hold none.
    pub(crate) fn decode(bytes: &mut &[u8]) -> Option<TimeRange> {
        let flags = *bytes.split_off_first()?;
        let mut range = TimeRange {
            starts_unstamped: flags & STARTS_UNSTAMPED != 0,
            too_mixed: flags & TOO_MIXED != 0,
            ..TimeRange::default()
        };
        for _ in 0..flags >> KINDS_SHIFT {
            let kind = take_kind(bytes)?;
            let lowest = take_time(bytes, kind, 0)?;
            let highest = take_time(bytes, kind, lowest.seconds).filter(|time| lowest <= *time)?;
            range.extremes.push(Extremes {
                kind,
                lowest,
                highest,
            });
        }
        if range.has_stamps() && !range.too_mixed {
            let Extremes { kind, highest, .. } =
                *range.extremes.get(usize::from(*bytes.split_off_first()?))?;
            let civil = take_time(bytes, kind, highest.seconds)?;
            range.last = Some(Stamp { kind, civil });
        }
        if range.has_stamps() {
            range.tally.stamps = take_varint(bytes)?;
        }
        if flags & HAS_DOUBTS != 0 {
            (range.tally.clocks, range.tally.uptimes) = (take_varint(bytes)?, take_varint(bytes)?);
            range.tally.ruled_out = Orders(*bytes.split_off_first()?);
            let (text, lead) = (take_bytes(bytes)?.to_vec(), take_bytes(bytes)?.to_vec());
            range.tally.unsure = (!text.is_empty()).then_some(Example { text, lead });
        }
        (range.extremes.len() <= MAX_KINDS && (range.has_stamps() || range.starts_unstamped))
            .then_some(range)
    }
}

fn flag(is_set: bool, bit: u8) -> u8 {
    if is_set { bit } else { 0 }
}

fn put_signed(value: i64, out: &mut Vec<u8>) {
    push_varint((value << 1 ^ value >> 63) as u64, out);
}

fn take_signed(bytes: &mut &[u8]) -> Option<i64> {
    take_varint(bytes).map(|coded| (coded >> 1) as i64 ^ -((coded & 1) as i64))
}

fn put_bytes(text: &[u8], out: &mut Vec<u8>) {
    out.push(text.len() as u8);
    out.extend(text);
}

fn take_bytes<'b>(bytes: &mut &'b [u8]) -> Option<&'b [u8]> {
    let length = *bytes.split_off_first()?;
    bytes.split_off(..usize::from(length))
}

fn put_kind(kind: Kind, out: &mut Vec<u8>) {
    let year = flag(kind.has_year, HAS_YEAR);
    match kind.zone {
        StatedZone::None => out.push(year),
        StatedZone::Offset(minutes) => {
            out.push(year | HAS_OFFSET);
            if !kind.has_year {
                put_signed(minutes.into(), out);
            }
        }
        StatedZone::Name(name) => {
            out.push(year | HAS_NAME);
            put_bytes(name.as_str().as_bytes(), out);
        }
    }
}

fn take_kind(bytes: &mut &[u8]) -> Option<Kind> {
    let flags = *bytes.split_off_first()?;
    let has_year = flags & HAS_YEAR != 0;
    let zone = match flags & !HAS_YEAR {
        0 => StatedZone::None,
        HAS_OFFSET if has_year => StatedZone::Offset(0),
        HAS_OFFSET => {
            let minutes = take_signed(bytes).filter(|it| it.unsigned_abs() < 24 * 60)?;
            StatedZone::Offset(minutes as i16)
        }
        HAS_NAME => StatedZone::Name(ZoneName::new(take_bytes(bytes)?)?),
        _ => return None,
    };
    Some(Kind { has_year, zone })
}

fn put_time(time: Time, base_seconds: i64, out: &mut Vec<u8>) {
    put_signed(time.seconds - base_seconds, out);
    push_varint(time.nanos.into(), out);
}

/// Only a time that a stamp of this kind can name.
fn take_time(bytes: &mut &[u8], kind: Kind, base_seconds: i64) -> Option<Time> {
    let seconds = take_signed(bytes)?.checked_add(base_seconds)?;
    let nanos = take_varint(bytes)?.try_into().ok()?;
    let days = match kind.has_year {
        true => days_since_1970(-1, 12, 31)?..=days_since_1970(10_000, 1, 1)?,
        false => days_since_1970(LEAP_YEAR, 1, 1)?..=days_since_1970(LEAP_YEAR, 12, 31)?,
    };
    (days.contains(&seconds.div_euclid(DAY)) && nanos < NANOS_PER_SECOND)
        .then_some(Time { seconds, nanos })
}
