//! A stamp as it is written, before a zone or a year is supplied.

use super::instant::{DAY, Time};
use super::stated_zone::StatedZone;
use super::zone::on_calendar;

/// Stamps that name no year are placed in this one, which has a 29th of February.
pub(super) const LEAP_YEAR: i64 = 2000;

/// What a stamp says beside its day and its clock.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Kind {
    pub(super) has_year: bool,
    pub(super) zone: StatedZone,
}

/// Stamps of one kind can be compared without knowing where or when they were written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub(super) kind: Kind,
    /// The date and the clock, read as if they were UTC.
    pub(super) civil: Time,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Date {
    pub(super) year: Option<i64>,
    pub(super) month: u32,
    pub(super) day: u32,
}

/// A real date.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Day {
    pub(super) date: Date,
    since_1970: i64,
}

impl Date {
    #[inline]
    pub(super) fn real(self) -> Option<Day> {
        let since_1970 = days_since_1970(self.year.unwrap_or(LEAP_YEAR), self.month, self.day)?;
        Some(Day {
            date: self,
            since_1970,
        })
    }
}

impl Day {
    /// The day of a reading of the clocks.
    pub(super) fn of(civil: Time) -> Day {
        let date = on_calendar(civil);
        Day {
            date: Date {
                year: Some(date.year().into()),
                month: date.month() as u32,
                day: date.day() as u32,
            },
            since_1970: civil.seconds.div_euclid(DAY),
        }
    }

    /// `clock` counts from midnight.
    #[inline]
    pub(super) fn at(self, clock: Time, zone: StatedZone) -> Stamp {
        let (has_year, civil) = (self.date.year.is_some(), clock.plus(self.since_1970 * DAY));
        match zone {
            StatedZone::Offset(minutes) if has_year => {
                Stamp::at(civil.plus(-60 * i64::from(minutes)))
            }
            _ => Stamp {
                kind: Kind { has_year, zone },
                civil,
            },
        }
    }
}

impl Kind {
    /// Stamps with a year and an offset are kept in UTC, so that they are all of one kind.
    pub(super) const ABSOLUTE: Kind = Kind {
        has_year: true,
        zone: StatedZone::Offset(0),
    };
}

impl Stamp {
    #[inline]
    pub(super) fn at(time: Time) -> Stamp {
        Stamp {
            kind: Kind::ABSOLUTE,
            civil: time,
        }
    }

    /// The reading of a stamp that names no year, moved to `year`. `None` if that has no such day.
    pub(super) fn in_year(self, year: i64) -> Option<Time> {
        let date = on_calendar(self.civil);
        let days = days_since_1970(year, date.month() as u32, date.day() as u32)?;
        Some(
            self.civil
                .plus((days - self.civil.seconds.div_euclid(DAY)) * DAY),
        )
    }
}

pub(super) fn is_leap(year: i64) -> bool {
    year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)
}

/// `None` if there is no such day. This runs for each line of a log, where a calendar's checked
/// types would cost more than the rest of the stamp.
#[inline]
pub(super) fn days_since_1970(year: i64, month: u32, day: u32) -> Option<i64> {
    const DAYS_BEFORE: [u32; 13] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
    const DAYS_FROM_YEAR_1_TO_1970: i64 = 719_162;
    if !(1..=12).contains(&month) {
        return None;
    }
    let before =
        |month: u32| DAYS_BEFORE[month as usize - 1] + u32::from(month > 2 && is_leap(year));
    let day_of_year = before(month) + day.checked_sub(1)?;
    let past = year - 1;
    let leap_days = past.div_euclid(4) - past.div_euclid(100) + past.div_euclid(400);
    (day_of_year < before(month + 1))
        .then(|| past * 365 + leap_days + i64::from(day_of_year) - DAYS_FROM_YEAR_1_TO_1970)
}
