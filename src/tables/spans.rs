//! Spans of time of one length, aligned to a zone's clock.

use std::ops::Range;

use crate::time::{Time, TimeRules};

const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;
/// Weeks start on a Monday, and 1970 began on a Thursday.
const FIRST_MONDAY: i64 = 4 * DAY;

/// The length that `5m` says.
pub(super) fn seconds(text: &str) -> Option<i64> {
    let (amount, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
    let unit = match unit {
        "s" => 1,
        "m" => 60,
        "h" => HOUR,
        "d" => DAY,
        _ => return None,
    };
    Some(i64::from(amount.parse::<u32>().ok().filter(|&amount| amount > 0)?) * unit)
}

/// Each thread has a clone of its own.
#[derive(Debug, Clone)]
pub(crate) struct Spans {
    length: i64,
    rules: TimeRules,
    /// Seconds that are known to lie in the span that starts at `recent_start`.
    recent: Range<i64>,
    recent_start: i64,
}

impl Spans {
    pub(crate) fn new(length: i64, rules: &TimeRules) -> Spans {
        Spans {
            length,
            rules: rules.clone(),
            recent: 0..0,
            recent_start: 0,
        }
    }

    /// The first second of the span that holds `second`.
    #[inline]
    pub(crate) fn start(&mut self, second: i64) -> i64 {
        if !self.recent.contains(&second) {
            let offset = self.offset(second);
            let origin = if self.length % (7 * DAY) == 0 {
                FIRST_MONDAY
            } else {
                0
            };
            let start = second - (second + offset - origin).rem_euclid(self.length);
            let end = start + self.length;
            let is_even = [start, end - 1].map(|edge| self.offset(edge)) == [offset; 2];
            (self.recent, self.recent_start) = match is_even {
                true if self.length <= DAY => (start..end, start),
                _ => (second..second + 1, self.start_by_clock(start, second)),
            };
        }
        self.recent_start
    }

    /// The start of the span after the one that starts at `start`.
    pub(super) fn after(&mut self, start: i64) -> i64 {
        let mut second = start + self.length - (self.length / 2).min(2 * HOUR);
        loop {
            match self.start(second) {
                next if next > start => return next,
                _ => second += (self.length / 2).clamp(1, HOUR),
            }
        }
    }

    fn offset(&self, second: i64) -> i64 {
        self.rules.civil(Time::from_unix(second, 0)).unix_seconds() - second
    }

    /// A span starts when the clock shows a multiple of its length. So a day may have 23 hours, and
    /// an hour that the clock shows twice is two spans.
    /// `start` is where it would start if the clock had always been as at `second`.
    fn start_by_clock(&self, start: i64, second: i64) -> i64 {
        let offset = self.offset(second);
        let earlier = self.offset(start);
        if earlier == offset {
            return start;
        }
        // The clock was changed in the span. If it skipped the span's start, the change is the start.
        let by_earlier = start + offset - earlier;
        if by_earlier <= second && self.offset(by_earlier) == earlier {
            return by_earlier;
        }
        let (mut before, mut after) = (start, second);
        while after - before > 1 {
            let middle = before.midpoint(after);
            *(if self.offset(middle) == offset {
                &mut after
            } else {
                &mut before
            }) = middle;
        }
        after
    }
}
