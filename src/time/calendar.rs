//! Supplies the year and the zone that a stamp leaves out.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use super::instant::{DAY, NANOS_PER_SECOND, Period, Time};
use super::range::Extremes;
use super::stamp::{Kind, Stamp};
use super::stated_zone::{StatedZone, ZoneName};
use super::zone::{Zone, on_calendar};
use crate::threads::lock;

/// Two leap years are never further apart.
const MOST_YEARS_BACK: i64 = 9;
/// The meanings of no more names are remembered.
const MOST_NAMES: usize = 1024;

/// A minute of stamps whose times all lie the same distance from their readings.
#[derive(Clone, Copy)]
struct Minute {
    kind: Kind,
    number: i64,
    distance: i64,
}

#[derive(Clone)]
pub(super) struct Calendar {
    pub(super) zone: Zone,
    year: Option<i64>,
    /// No stamp without a year is later.
    latest: Time,
    /// Spares the work for all but the first stamp of each minute.
    recent: Option<Minute>,
    /// The names that stamps have stated. Its clones share them.
    meanings: Arc<Mutex<BTreeMap<ZoneName, Option<Zone>>>>,
}

impl Calendar {
    pub(super) fn new(zone: &Zone, year: Option<i64>, source_date: Time) -> Calendar {
        Calendar {
            zone: zone.clone(),
            year,
            latest: latest(source_date),
            recent: None,
            meanings: Arc::default(),
        }
    }

    pub(super) fn set_source_date(&mut self, date: Time) {
        if std::mem::replace(&mut self.latest, latest(date)) != self.latest {
            self.recent = None;
        }
    }

    /// The names of zones that it has met and could not read.
    pub(super) fn ignored_names(&self) -> Vec<String> {
        let meanings = lock(&self.meanings);
        let ignored = meanings.iter().filter(|(_, zone)| zone.is_none());
        ignored.map(|(name, _)| name.as_str().to_owned()).collect()
    }

    #[inline]
    pub(super) fn time(&mut self, stamp: &Stamp) -> Time {
        let number = stamp.civil.seconds.div_euclid(60);
        match &self.recent {
            _ if stamp.kind == Kind::ABSOLUTE => stamp.civil,
            Some(minute) if minute.number == number && minute.kind == stamp.kind => {
                stamp.civil.plus(minute.distance)
            }
            _ => self.time_in_new_minute(*stamp, number),
        }
    }

    fn time_in_new_minute(&mut self, stamp: Stamp, number: i64) -> Time {
        let kind = stamp.kind;
        let distance_at = |seconds: i64, nanos: u32| {
            let civil = Time {
                seconds: 60 * number + seconds,
                nanos,
            };
            self.time_afresh(Stamp { kind, civil }).seconds - civil.seconds
        };
        let distance = distance_at(0, 0);
        if distance != distance_at(59, NANOS_PER_SECOND - 1) {
            return self.time_afresh(stamp);
        }
        self.recent = Some(Minute {
            kind,
            number,
            distance,
        });
        stamp.civil.plus(distance)
    }

    pub(super) fn time_afresh(&self, stamp: Stamp) -> Time {
        self.in_zone(self.with_year(stamp).unwrap_or(stamp.civil), stamp.kind)
    }

    /// `None` across New Year, a 29th of February that the year lacks, or clocks that go forward.
    pub(super) fn period_of(&self, extremes: &Extremes) -> Option<Period> {
        let Extremes {
            kind,
            lowest,
            highest,
        } = *extremes;
        let with_year = |civil: Time| self.with_year(Stamp { kind, civil });
        let (first, last) = (with_year(lowest)?, with_year(highest)?);
        let moved_alike = first.seconds - lowest.seconds == last.seconds - highest.seconds;
        let is_ordered = matches!(kind.zone, StatedZone::Offset(_))
            || self.zone_of(kind).keeps_order(first, last);
        (moved_alike && is_ordered).then(|| Period {
            first: self.in_zone(first, kind),
            last: self.in_zone(last, kind),
        })
    }

    /// The stamp's reading in its year. `None` if that year has no such day.
    fn with_year(&self, stamp: Stamp) -> Option<Time> {
        if stamp.kind.has_year {
            return Some(stamp.civil);
        } else if let Some(year) = self.year {
            return stamp.in_year(year);
        }
        let newest = i64::from(on_calendar(self.latest.plus(DAY)).year());
        (newest - MOST_YEARS_BACK..=newest)
            .rev()
            .filter_map(|year| stamp.in_year(year))
            .find(|&civil| self.in_zone(civil, stamp.kind) <= self.latest)
    }

    fn in_zone(&self, civil: Time, kind: Kind) -> Time {
        match kind.zone {
            StatedZone::Offset(minutes) => civil.plus(-60 * i64::from(minutes)),
            _ => self.zone_of(kind).time_of(civil),
        }
    }

    /// Of stamps that state no offset.
    fn zone_of(&self, kind: Kind) -> Cow<'_, Zone> {
        let StatedZone::Name(name) = kind.zone else {
            return Cow::Borrowed(&self.zone);
        };
        let mut meanings = lock(&self.meanings);
        let meaning = || self.zone.meaning_of(name.as_str());
        let zone = match meanings.len() < MOST_NAMES {
            true => meanings.entry(name).or_insert_with(meaning).clone(),
            false => meanings.get(&name).cloned().unwrap_or_else(meaning),
        };
        zone.map_or(Cow::Borrowed(&self.zone), Cow::Owned)
    }
}

/// An archive remembers whole seconds, so a file's time counts for no more.
fn latest(source_date: Time) -> Time {
    Time::from_unix(source_date.seconds, 0).plus(DAY)
}
