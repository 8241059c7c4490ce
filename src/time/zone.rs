//! Between a zone's clocks and points in time.

use std::sync::OnceLock;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::forms;
use super::instant::Time;

/// By default the local zone, which is loaded only once a stamp needs it.
#[derive(Debug, Clone, Default)]
pub(super) struct Zone(OnceLock<TimeZone>);

impl Zone {
    /// `UTC`, an offset, or a name in the system's database.
    pub(super) fn named(name: &str) -> Option<Zone> {
        let zone = match forms::zone(name.to_ascii_uppercase().as_bytes()) {
            Some((minutes, [])) => {
                TimeZone::fixed(Offset::from_seconds(60 * i32::from(minutes)).ok()?)
            }
            _ => TimeZone::get(name).ok().filter(|zone| !zone.is_unknown())?,
        };
        Some(Zone(zone.into()))
    }

    fn loaded(&self) -> &TimeZone {
        self.0
            .get_or_init(|| TimeZone::try_system().unwrap_or(TimeZone::UTC))
    }

    /// When the clocks showed `civil`. A reading that they skipped or showed twice takes the offset
    /// from before the change.
    pub(super) fn time_of(&self, civil: Time) -> Time {
        let offset = match self
            .loaded()
            .to_ambiguous_timestamp(on_calendar(civil))
            .offset()
        {
            AmbiguousOffset::Unambiguous { offset }
            | AmbiguousOffset::Gap { before: offset, .. }
            | AmbiguousOffset::Fold { before: offset, .. } => offset,
        };
        civil.plus(-i64::from(offset.seconds()))
    }

    /// Whether no reading between these two has a time outside theirs. A skipped reading has the
    /// time of a later one, so this fails near the moment when the clocks go forward.
    pub(super) fn keeps_order(&self, lowest: Time, highest: Time) -> bool {
        let is_skipped = |civil: Time| self.civil(self.time_of(civil)) != civil;
        let (start, end) = (self.time_of(lowest), self.time_of(highest));
        let last_change = self.loaded().preceding(timestamp(end.plus(1))).next();
        let is_overtaken = last_change.is_some_and(|change| {
            let at = Time::from_unix(change.timestamp().as_second(), 0);
            let skipped = i64::from(change.offset().seconds() - self.offset(at.plus(-1)).seconds());
            start < at && end < at.plus(skipped)
        });
        !is_skipped(lowest) && !is_overtaken
    }

    /// What the clocks showed, read as if it were UTC.
    pub(super) fn civil(&self, time: Time) -> Time {
        time.plus(self.offset(time).seconds().into())
    }

    fn offset(&self, time: Time) -> Offset {
        self.loaded().to_offset(timestamp(time))
    }

    /// RFC 3339.
    pub(super) fn display(&self, time: Time) -> String {
        // The format has no seconds in an offset, as zones had before standard time.
        let offset = Some(self.offset(time)).filter(|offset| offset.seconds() % 60 == 0);
        timestamp(time)
            .display_with_offset(offset.unwrap_or(Offset::UTC))
            .to_string()
    }
}

/// The nearest that jiff can hold. It ends a day before the year 9999 does.
fn timestamp(time: Time) -> Timestamp {
    let nearest = if time.seconds < 0 {
        Timestamp::MIN
    } else {
        Timestamp::MAX
    };
    Timestamp::new(time.seconds, time.nanos as i32).unwrap_or(nearest)
}

pub(super) fn on_calendar(civil: Time) -> DateTime {
    Offset::UTC.to_datetime(timestamp(civil))
}
