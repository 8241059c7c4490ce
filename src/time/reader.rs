//! The times of one input's lines, and whether they are in the window.

use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use memchr::memchr_iter;

use super::bound::Bound;
use super::calendar::Calendar;
use super::doubts::{Doubts, Tally};
use super::find::{self, Finder, Sign};
use super::instant::{DAY, Period, Time};
use super::range::TimeRange;
use super::rules::TimeRules;
use super::stamp::{Day, Stamp};
use crate::threads::lock;

/// A [`TimeRange`] with the zone and the year supplied.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Times {
    /// `None` if no line has a stamp.
    pub(crate) period: Option<Period>,
    /// Of the last line that has a stamp.
    pub(crate) last: Option<Time>,
    pub(crate) starts_unstamped: bool,
}

/// Each thread reads with a clone of its own.
#[derive(Clone)]
pub(crate) struct TimeReader {
    finder: Box<Finder>,
    resolver: Box<Resolver>,
    /// For the text that remembers no date of its own.
    modified: Time,
    since: Option<Time>,
    until: Option<Time>,
    /// Of all that its clones have read.
    tally: Arc<Mutex<Tally>>,
}

/// Turns signs into times.
#[derive(Clone)]
struct Resolver {
    rules: TimeRules,
    calendar: Calendar,
    /// What clocks and uptimes count from.
    base: Option<Time>,
}

impl TimeReader {
    /// An input with no modification time counts as modified now.
    pub(crate) fn new(rules: &TimeRules, modified: Option<SystemTime>) -> TimeReader {
        let modified = Time::from(modified.unwrap_or_else(SystemTime::now));
        let given = &*rules.0;
        let source_date = given.source_date.unwrap_or(modified);
        let of_window = Calendar::new(&given.zone, given.year, source_date);
        let since = given.since.map(|stamp| of_window.time_afresh(stamp));
        let until = given.until.and_then(|bound| match bound {
            Bound::At(stamp) => Some(of_window.time_afresh(stamp)),
            Bound::After(length) => since.map(|since| since.after(length)),
        });
        // The base tells what the log's own clocks showed.
        let mut calendar = Calendar::new(given.zone_of_stamps(), given.year, source_date);
        let base = given.base.map(|stamp| calendar.time_afresh(stamp));
        calendar.set_source_date(modified);
        TimeReader {
            finder: Box::default(),
            resolver: Box::new(Resolver {
                rules: rules.clone(),
                calendar,
                base,
            }),
            modified,
            since,
            until,
            tally: Arc::default(),
        }
    }

    /// The lines that follow are of a block that remembers this date of its source, or none.
    pub(crate) fn enter(&mut self, source_date: Option<Time>) {
        let date = source_date.unwrap_or(self.modified);
        self.resolver.calendar.set_source_date(date);
    }

    /// Whether a line of this time is wanted. Without a window all are, and with one, none that has no time.
    #[inline]
    pub(crate) fn admits(&self, time: Option<Time>) -> bool {
        match time {
            Some(time) => self.admits_any(Period::at(time)),
            None => !self.resolver.rules.has_window(),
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

    /// Whether a record starts at `line`. For that, neither a day nor its order need be known.
    pub(crate) fn starts_record(&mut self, line: &[u8]) -> bool {
        let rules = &*self.resolver.rules.0;
        if let Some(format) = &rules.format {
            return format
                .first_in(line, |stamp| rules.is_real(stamp))
                .is_some();
        }
        let starts = |sign: &Sign| *sign == Sign::Unsure || self.resolver.stamp(sign).is_some();
        self.finder.find(line, |found, _| starts(&found.sign)) == Some(true)
    }

    /// The time of a line's own stamp.
    pub(crate) fn time_of(&mut self, line: &[u8]) -> Option<Time> {
        self.read(line, |_, _| 0).map(|(time, _)| time)
    }

    /// The same, and an offset past which other digits or letters would not change it.
    pub(crate) fn stamp_end(&mut self, line: &[u8]) -> Option<(Time, usize)> {
        self.read(line, |found, plain| find::settled_at(line, found, plain))
    }

    #[inline(always)]
    fn read(
        &mut self,
        line: &[u8],
        end_of: impl Fn(&find::Found, &[u8]) -> usize,
    ) -> Option<(Time, usize)> {
        let rules = &*self.resolver.rules.0;
        if let Some(format) = &rules.format {
            let stamp = format.first_in(line, |stamp| rules.is_real(stamp))?;
            return Some((self.resolver.calendar.time(&stamp), line.len()));
        }
        self.finder.find(line, |found, plain| {
            if found.sign == Sign::Unsure {
                lock(&self.tally).count(found, plain);
            }
            Some((self.resolver.time(&found.sign)?, end_of(found, plain)))
        })?
    }

    /// Gives `visit` the start and the time of each line of `text` that has a stamp.
    pub(crate) fn each_stamped(
        &mut self,
        text: &[u8],
        terminator: u8,
        mut visit: impl FnMut(usize, Time),
    ) {
        if terminator == b'\n' && !self.resolver.rules.has_format() {
            let mut tally = Tally::default();
            self.finder.each_line(text, |start, found, line| {
                tally.count(found, line);
                if let Some(time) = self.resolver.time(&found.sign) {
                    visit(start, time);
                }
            });
            return lock(&self.tally).add(&tally);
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
        let Resolver {
            rules,
            calendar,
            base,
        } = &*self.resolver;
        let has_based_lines = base.is_some() && (range.tally.clocks > 0 || range.tally.uptimes > 0);
        if range.too_mixed || rules.has_format() || has_based_lines {
            return None;
        }
        let mut period = None;
        for extremes in &range.extremes {
            period = Some(calendar.period_of(extremes)?.with(period));
        }
        lock(&self.tally).add(&range.tally);
        Some(Times {
            period,
            last: range.last.map(|stamp| calendar.time_afresh(stamp)),
            starts_unstamped: range.starts_unstamped,
        })
    }

    /// What it and its clones have met.
    pub(crate) fn doubts(&self) -> Doubts {
        let Resolver { calendar, base, .. } = &*self.resolver;
        let mut tally = lock(&self.tally).clone();
        if base.is_some() {
            (tally.clocks, tally.uptimes) = (0, 0);
        }
        Doubts {
            tally,
            ignored_zones: calendar.ignored_names(),
            modified: Some(self.modified),
            ..Doubts::default()
        }
    }
}

impl Resolver {
    #[inline(always)]
    fn time(&mut self, sign: &Sign) -> Option<Time> {
        let stamp = self.stamp(sign)?;
        Some(self.calendar.time(&stamp))
    }

    #[inline(always)]
    fn stamp(&self, sign: &Sign) -> Option<Stamp> {
        match *sign {
            Sign::Stamp(stamp) => self.rules.0.is_real(&stamp).then_some(stamp),
            Sign::Unsure => None,
            Sign::Clock(clock, zone) => {
                // The first time from the base on that the clocks showed it.
                let base = self.calendar.zone.civil(self.base?);
                let is_next_day = clock.seconds < base.seconds.rem_euclid(DAY);
                Some(Day::of(base.plus(i64::from(is_next_day) * DAY)).at(clock, zone))
            }
            Sign::Uptime(uptime) => Some(Stamp::at(self.base?.after(uptime))),
        }
    }
}
