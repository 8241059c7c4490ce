//! Between a zone's clocks and points in time.

use std::sync::{Arc, OnceLock};

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::instant::Time;
use super::stated_zone;

/// When the clocks change under a POSIX rule that does not say, as in glibc and tzcode.
const DEFAULT_CHANGES: &str = ",M3.2.0,M11.1.0";

/// By default the local zone, which is loaded only once a stamp needs it.
#[derive(Debug, Clone, Default)]
pub(super) struct Zone(Arc<OnceLock<TimeZone>>);

impl Zone {
    /// `UTC`, an offset, a name in the system's database, or a POSIX rule.
    pub(super) fn named(name: &str) -> Option<Zone> {
        let zone = match stated_zone::utc_or_offset(name.to_ascii_uppercase().as_bytes()) {
            Some((minutes, [])) => fixed(60 * i32::from(minutes))?,
            _ => as_in_tz(name)?,
        };
        Some(Zone(Arc::new(zone.into())))
    }

    /// What `name` means in a stamp that is read in this zone: a region's zone, or the offset that
    /// this one last gave that abbreviation.
    pub(super) fn meaning_of(&self, name: &str) -> Option<Zone> {
        if name.contains('/') {
            return Zone::named(name);
        }
        let (zone, now) = (self.loaded(), Timestamp::now());
        let changes = zone.preceding(now).map(|change| change.timestamp());
        let offset = std::iter::once(now)
            .chain(changes.take_while(|change| *change > Timestamp::UNIX_EPOCH))
            .map(|moment| zone.to_offset_info(moment))
            .find_map(|info| (info.abbreviation() == name).then(|| info.offset()))?;
        Some(Zone(Arc::new(TimeZone::fixed(offset).into())))
    }

    fn loaded(&self) -> &TimeZone {
        self.0.get_or_init(|| {
            let system = TimeZone::try_system().ok();
            system
                .filter(|zone| !zone.is_unknown())
                .or_else(|| as_in_tz(&std::env::var("TZ").ok()?))
                .unwrap_or(TimeZone::UTC)
        })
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

fn fixed(seconds: i32) -> Option<TimeZone> {
    Offset::from_seconds(seconds).ok().map(TimeZone::fixed)
}

/// A zone as the C library reads it from `TZ`.
fn as_in_tz(name: &str) -> Option<TimeZone> {
    let name = name.strip_prefix(':').unwrap_or(name);
    let folders = ["posix/", "right/"].iter();
    let bare = folders
        .filter_map(|folder| name.strip_prefix(folder))
        .next();
    TimeZone::get(bare.unwrap_or(name))
        .or_else(|_| TimeZone::posix(name))
        .or_else(|_| TimeZone::posix(&format!("{name}{DEFAULT_CHANGES}")))
        .ok()
        .filter(|zone| !zone.is_unknown())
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
