//! The times of one input's lines, and whether they are in the window.

use std::time::SystemTime;

use memchr::memchr_iter;

use super::forms;
use super::instant::{DAY, NANOS_PER_SECOND, Time};
use super::range::{Extremes, TimeRange};
use super::rules::TimeRules;
use super::stamp::{Kind, Stamp};
use super::zone::on_calendar;

/// Two leap years are never further apart.
const MOST_YEARS_BACK: i64 = 9;

/// The earliest and the latest of some times.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Period {
    pub(crate) first: Time,
    pub(crate) last: Time,
}

impl Period {
    pub(crate) fn at(time: Time) -> Period {
        Period {
            first: time,
            last: time,
        }
    }

    /// The period that covers this one and any `other`.
    #[inline]
    pub(crate) fn with(self, other: Option<Period>) -> Period {
        other.map_or(self, |other| Period {
            first: self.first.min(other.first),
            last: self.last.max(other.last),
        })
    }
}

/// A [`TimeRange`] with the zone and the year supplied.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Times {
    /// `None` if no line has a stamp.
    pub(crate) period: Option<Period>,
    /// Of the last line that has a stamp.
    pub(crate) last: Option<Time>,
    pub(crate) starts_unstamped: bool,
}

/// A minute of stamps whose times all lie the same distance from their readings.
#[derive(Clone, Copy)]
struct Minute {
    kind: Kind,
    number: i64,
    distance: i64,
}

/// Each thread reads with a clone of its own.
#[derive(Clone)]
pub(crate) struct TimeReader {
    rules: TimeRules,
    /// No stamp without a year is later.
    latest: Time,
    since: Option<Time>,
    until: Option<Time>,
    /// Spares the calendar for all but the first stamp of each minute.
    recent: Option<Minute>,
}

impl TimeReader {
    /// An input with no modification time counts as modified now.
    pub(crate) fn new(rules: &TimeRules, modified: Option<SystemTime>) -> TimeReader {
        let reader = TimeReader {
            rules: rules.clone(),
            latest: Time::from(modified.unwrap_or_else(SystemTime::now)).plus(DAY),
            since: None,
            until: None,
            recent: None,
        };
        TimeReader {
            since: rules.0.since.map(|stamp| reader.time_by_calendar(stamp)),
            until: rules.0.until.map(|stamp| reader.time_by_calendar(stamp)),
            ..reader
        }
    }

    /// Whether a line of this time is wanted. Without a window all are, and with one, none that has no time.
    #[inline]
    pub(crate) fn admits(&self, time: Option<Time>) -> bool {
        match time {
            Some(time) => self.admits_any(Period::at(time)),
            None => !self.rules.has_window(),
        }
    }

    #[inline]
    pub(crate) fn admits_any(&self, period: Period) -> bool {
        let first = self
            .since
            .map_or(period.first, |since| since.max(period.first));
        first <= period.last && self.until.is_none_or(|until| first < until)
    }

    pub(crate) fn admits_all(&self, period: Period) -> bool {
        self.admits(Some(period.first)) && self.admits(Some(period.last))
    }

    #[inline]
    pub(crate) fn stamp_of(&self, line: &[u8]) -> Option<Stamp> {
        let rules = &*self.rules.0;
        match &rules.format {
            None => forms::first_in(line, |stamp| rules.is_real(stamp)).map(|found| found.stamp),
            Some(format) => format.first_in(line, |stamp| rules.is_real(stamp)),
        }
    }

    /// The time of a line's own stamp.
    pub(crate) fn time_of(&mut self, line: &[u8]) -> Option<Time> {
        self.stamp_of(line).map(|stamp| self.time(stamp))
    }

    /// Gives `visit` the start and the time of each line of `text` that has a stamp.
    pub(crate) fn each_stamped(
        &mut self,
        text: &[u8],
        terminator: u8,
        mut visit: impl FnMut(usize, Time),
    ) {
        if terminator == b'\n' && !self.rules.has_format() {
            let rules = self.rules.clone();
            let is_real = |stamp: &Stamp| rules.0.is_real(stamp);
            return forms::each_line(text, is_real, |start, stamp| visit(start, self.time(stamp)));
        }
        let mut start = 0;
        for end in memchr_iter(terminator, text).chain([text.len()]) {
            if let Some(time) = self.time_of(&text[start..end]) {
                visit(start, time);
            }
            start = end + 1;
        }
    }

    /// `None` if the range cannot tell the earliest and the latest time, and the text must be read.
    pub(crate) fn times_of(&self, range: &TimeRange) -> Option<Times> {
        if range.too_mixed || self.rules.has_format() {
            return None;
        }
        let mut period = None;
        for extremes in &range.extremes {
            period = Some(self.period_of(extremes)?.with(period));
        }
        Some(Times {
            period,
            last: range
                .last
                .filter(|stamp| self.rules.0.is_real(stamp))
                .map(|stamp| self.time_by_calendar(stamp)),
            starts_unstamped: range.starts_unstamped,
        })
    }

    /// `None` across New Year, a 29th of February that the year lacks, or clocks that go forward.
    fn period_of(
        &self,
        &Extremes {
            kind,
            lowest,
            highest,
        }: &Extremes,
    ) -> Option<Period> {
        let first = self.with_year(Stamp {
            kind,
            civil: lowest,
        })?;
        let last = self.with_year(Stamp {
            kind,
            civil: highest,
        })?;
        let moved_alike = first.seconds - lowest.seconds == last.seconds - highest.seconds;
        let is_ordered = kind.offset.is_some() || self.rules.0.zone.keeps_order(first, last);
        (moved_alike && is_ordered).then(|| Period {
            first: self.in_zone(first, kind),
            last: self.in_zone(last, kind),
        })
    }

    #[inline]
    fn time(&mut self, stamp: Stamp) -> Time {
        let Stamp { kind, civil } = stamp;
        let number = civil.seconds.div_euclid(60);
        match self.recent {
            _ if kind.has_year && kind.offset.is_some() => civil,
            Some(minute) if (minute.number, minute.kind) == (number, kind) => {
                civil.plus(minute.distance)
            }
            _ => self.time_in_new_minute(stamp, number),
        }
    }

    fn time_in_new_minute(&mut self, stamp: Stamp, number: i64) -> Time {
        let kind = stamp.kind;
        let distance_at = |seconds: i64, nanos: u32| {
            let civil = Time {
                seconds: 60 * number + seconds,
                nanos,
            };
            self.time_by_calendar(Stamp { kind, civil }).seconds - civil.seconds
        };
        let distance = distance_at(0, 0);
        if distance != distance_at(59, NANOS_PER_SECOND - 1) {
            return self.time_by_calendar(stamp);
        }
        self.recent = Some(Minute {
            kind,
            number,
            distance,
        });
        stamp.civil.plus(distance)
    }

    pub(super) fn time_by_calendar(&self, stamp: Stamp) -> Time {
        self.in_zone(self.with_year(stamp).unwrap_or(stamp.civil), stamp.kind)
    }

    /// The stamp's reading in its year. `None` if that year has no such day.
    fn with_year(&self, stamp: Stamp) -> Option<Time> {
        if stamp.kind.has_year {
            return Some(stamp.civil);
        } else if let Some(year) = self.rules.0.year {
            return stamp.in_year(year);
        }
        let newest = i64::from(on_calendar(self.latest.plus(DAY)).year());
        (newest - MOST_YEARS_BACK..=newest)
            .rev()
            .filter_map(|year| stamp.in_year(year))
            .find(|&civil| self.in_zone(civil, stamp.kind) <= self.latest)
    }

    fn in_zone(&self, civil: Time, kind: Kind) -> Time {
        match kind.offset {
            Some(minutes) => civil.plus(-60 * i64::from(minutes)),
            None => self.rules.0.zone.time_of(civil),
        }
    }
}
