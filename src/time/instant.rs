//! A point in time, and a period.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

pub(super) const NANOS_PER_SECOND: u32 = 1_000_000_000;
pub(crate) const DAY: i64 = 86_400;

/// A point in time, to the nanosecond.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time {
    pub(super) seconds: i64,
    pub(super) nanos: u32,
}

impl Time {
    /// So long after the start of 1970 in UTC. Whole seconds among the nanoseconds are carried.
    pub const fn from_unix(seconds: i64, nanos: u32) -> Time {
        Time {
            seconds: seconds.saturating_add((nanos / NANOS_PER_SECOND) as i64),
            nanos: nanos % NANOS_PER_SECOND,
        }
    }

    /// Whole seconds since the start of 1970 in UTC, rounded down.
    pub const fn unix_seconds(self) -> i64 {
        self.seconds
    }

    /// Nanoseconds past [`unix_seconds`](Time::unix_seconds).
    pub const fn subsec_nanos(self) -> u32 {
        self.nanos
    }

    pub(super) const fn plus(self, seconds: i64) -> Time {
        Time {
            seconds: self.seconds.saturating_add(seconds),
            nanos: self.nanos,
        }
    }

    pub(super) fn after(self, duration: Duration) -> Time {
        let seconds = i64::try_from(duration.as_secs()).unwrap_or(i64::MAX);
        Time::from_unix(self.seconds, self.nanos + duration.subsec_nanos()).plus(seconds)
    }

    pub(super) fn minus(self, duration: Duration) -> Time {
        let seconds = i64::try_from(duration.as_secs()).unwrap_or(i64::MAX);
        Time::from_unix(
            self.seconds.saturating_sub(seconds).saturating_sub(1),
            self.nanos + NANOS_PER_SECOND - duration.subsec_nanos(),
        )
    }
}

impl Time {
    /// `None` if the system cannot hold it.
    pub(crate) fn to_system_time(self) -> Option<SystemTime> {
        UNIX_EPOCH.checked_add(Duration::new(self.seconds.try_into().ok()?, self.nanos))
    }
}

impl From<SystemTime> for Time {
    fn from(time: SystemTime) -> Time {
        match time.duration_since(UNIX_EPOCH) {
            Ok(after) => Time::from_unix(after.as_secs() as i64, after.subsec_nanos()),
            Err(before) => Time::from_unix(0, 0).minus(before.duration()),
        }
    }
}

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
