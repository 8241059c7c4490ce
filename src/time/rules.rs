//! How stamps are read and which times are wanted: as the user says it, and checked.

use std::sync::Arc;
use std::time::SystemTime;

use super::bound::{self, Bound};
use super::format::Format;
use super::instant::Time;
use super::stamp::{Stamp, is_leap};
use super::zone::Zone;
use crate::glob;

/// The time flags of the command line, as text. Start from `TimeOptions::default()`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TimeOptions {
    /// Only lines of this time or later: a stamp, perhaps without its seconds or its clock;
    /// `HH:MM[:SS]` today; `now`, `today` or `yesterday`; `-2h` or `2h ago`; or `@SECONDS`.
    pub since: Option<String>,
    /// Only lines before this time, which may also be so long after `since`: `+5m`.
    pub until: Option<String>,
    /// Of stamps and times that name none: `UTC`, `+02:00`, `Europe/Paris` or a POSIX rule. `None` is
    /// the local zone.
    pub zone: Option<String>,
    /// A strftime format, in place of the known forms of stamps.
    pub format: Option<String>,
    /// Formats in place of `format`, for some inputs. The last that fits an input is taken.
    pub formats_for: Vec<ForInputs>,
    /// Zones in place of `zone`, for the stamps of some inputs. `since` and `until` stay in `zone`.
    pub zones_for: Vec<ForInputs>,
    /// Of stamps and times that name none. `None` is the latest year that puts each no more than a
    /// day after the [date of the input's source](crate::archive::Input::source_date).
    pub year: Option<u16>,
    /// The time at which a log of bare clocks or of uptimes begins. With `None`, those are no stamps.
    pub base: Option<String>,
    /// What `now`, `today` and `2h ago` count from. `None` asks the system's clock.
    pub now: Option<SystemTime>,
}

/// A setting for the inputs whose [names](crate::archive::Input::with_name) match a shell glob.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ForInputs {
    /// It must match all of a name, or what follows a slash in it.
    pub glob: String,
    /// The format or the zone.
    pub value: String,
}

/// Why [`TimeOptions`] were refused.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TimeError {
    /// `since` or `until` is no time.
    #[error(
        "cannot read the time '{0}'; write it like '2024-03-18 14:05', 2024-03-18T14:05:30Z, \
         2024-03-18, 'Mar 18 14:05', 14:05, yesterday, '2h ago' or @1710770700"
    )]
    Time(String),
    /// A time such as `+5m` is not the `until` of a window that has a `since`.
    #[error("the time '{0}' counts from --since, so it goes only in --until, and with --since")]
    Relative(String),
    /// No zone has this name.
    #[error("unknown time zone '{0}'; write it like UTC, +02:00 or Europe/Paris")]
    Zone(String),
    /// Stamps cannot be read with this format.
    #[error(
        "cannot use the time format '{format}': {cause}; write it like '%d.%m.%Y %H:%M:%S' or %s"
    )]
    Format {
        /// The format given.
        format: String,
        /// What is wrong with it.
        cause: String,
    },
    /// The year is past 9999.
    #[error("invalid year '{0}'; write it like 2024")]
    Year(String),
}

/// Checked [`TimeOptions`]. The default has no window, and reads the known forms in the local zone.
#[derive(Debug, Clone, Default)]
pub struct TimeRules(pub(super) Arc<Rules>);

#[derive(Debug, Clone, Default)]
pub(super) struct Rules {
    pub(super) since: Option<Stamp>,
    pub(super) until: Option<Bound>,
    pub(super) base: Option<Stamp>,
    /// Of the window, and of times that are shown.
    pub(super) zone: Zone,
    /// Of this input's stamps, if it is another.
    own_zone: Option<Zone>,
    pub(super) format: Option<Format>,
    pub(super) year: Option<i64>,
    /// What the times above take a missing year from, if not from the input's modification time.
    pub(super) source_date: Option<Time>,
    formats_for: Vec<ByGlob<Format>>,
    zones_for: Vec<ByGlob<Zone>>,
}

#[derive(Debug, Clone)]
struct ByGlob<T> {
    glob: String,
    value: T,
}

impl<T: Clone> ByGlob<T> {
    fn checked(
        given: &[ForInputs],
        check: impl Fn(&String) -> Result<T, TimeError>,
    ) -> Result<Vec<ByGlob<T>>, TimeError> {
        let checked = |ForInputs { glob, value }: &ForInputs| {
            check(value).map(|value| ByGlob {
                glob: glob.clone(),
                value,
            })
        };
        given.iter().map(checked).collect()
    }

    fn last_for(all: &[ByGlob<T>], name: &[u8]) -> Option<T> {
        all.first()?;
        // A member of a bundle is called `BUNDLE{PATH}`, or `BUNDLE{INNER:PATH}`.
        let in_braces = name.strip_suffix(b"}");
        let member = in_braces.and_then(|it| it.rsplit(|byte| matches!(byte, b'{' | b':')).next());
        let fits = |it: &&ByGlob<T>| {
            let mut names = std::iter::once(name).chain(member);
            names.any(|name| glob::matches(it.glob.as_bytes(), name))
        };
        all.iter().rfind(fits).map(|it| it.value.clone())
    }
}

impl TimeRules {
    /// Checks `options`. Times such as `2h ago` are fixed by this call.
    pub fn new(options: &TimeOptions) -> Result<TimeRules, TimeError> {
        let now = Time::from(options.now.unwrap_or_else(SystemTime::now));
        let zone = |name: &String| Zone::named(name).ok_or_else(|| TimeError::Zone(name.clone()));
        let format = |format: &String| {
            Format::new(format).map_err(|cause| TimeError::Format {
                format: format.clone(),
                cause,
            })
        };
        if let Some(year @ 10_000..) = options.year {
            return Err(TimeError::Year(year.to_string()));
        }
        let rules = Rules {
            zone: options
                .zone
                .as_ref()
                .map(zone)
                .transpose()?
                .unwrap_or_default(),
            format: options.format.as_ref().map(format).transpose()?,
            year: options.year.map(i64::from),
            formats_for: ByGlob::checked(&options.formats_for, format)?,
            zones_for: ByGlob::checked(&options.zones_for, zone)?,
            ..Rules::default()
        };
        let bound = |text: &String| {
            bound::parse(text, rules.format.as_ref(), &rules.zone, now)
                .filter(|bound| !matches!(bound, Bound::At(stamp) if !rules.is_real(stamp)))
                .ok_or_else(|| TimeError::Time(text.clone()))
        };
        let stamp = |text: &String| match bound(text)? {
            Bound::At(stamp) => Ok(stamp),
            Bound::After(_) => Err(TimeError::Relative(text.clone())),
        };
        let until = |text: &String| match options.since {
            Some(_) => bound(text),
            None => stamp(text).map(Bound::At),
        };
        Ok(TimeRules(Arc::new(Rules {
            since: options.since.as_ref().map(stamp).transpose()?,
            until: options.until.as_ref().map(until).transpose()?,
            base: options.base.as_ref().map(stamp).transpose()?,
            ..rules
        })))
    }

    /// Whether they have a `since` or an `until`.
    pub fn has_window(&self) -> bool {
        self.0.since.is_some() || self.0.until.is_some()
    }

    /// The time in their zone, as RFC 3339 writes it: `2024-03-18T14:05:30.25+01:00`.
    pub fn display(&self, time: Time) -> String {
        self.0.zone.display(time)
    }

    /// What the clocks of their zone showed at `time`, read as if it were UTC.
    pub(crate) fn civil(&self, time: Time) -> Time {
        self.0.zone.civil(time)
    }

    /// Whether one of their TIMEs takes its year from the date of each input's source.
    pub(crate) fn lacks_year(&self) -> bool {
        let rules = &*self.0;
        let until = match rules.until {
            Some(Bound::At(stamp)) => Some(stamp),
            _ => None,
        };
        let mut times = [rules.since, until, rules.base].into_iter().flatten();
        rules.year.is_none() && times.any(|stamp| !stamp.kind.has_year)
    }

    /// The rules for the input that has this name and date, unless they are these.
    pub(crate) fn for_input(
        &self,
        name: &[u8],
        source_date: Option<SystemTime>,
    ) -> Option<TimeRules> {
        let (rules, source_date) = (&*self.0, source_date.map(Time::from));
        let format = ByGlob::last_for(&rules.formats_for, name);
        let own_zone = ByGlob::last_for(&rules.zones_for, name);
        (source_date.is_some() || format.is_some() || own_zone.is_some()).then(|| {
            TimeRules(Arc::new(Rules {
                source_date,
                format: format.or_else(|| rules.format.clone()),
                own_zone,
                ..rules.clone()
            }))
        })
    }

    /// The same reading of stamps, with a window that holds no time at all.
    pub(crate) fn with_empty_window(&self) -> TimeRules {
        TimeRules(Arc::new(Rules {
            since: None,
            until: Some(Bound::At(Stamp::at(Time::from_unix(i64::MIN, 0)))),
            ..Rules::clone(&self.0)
        }))
    }

    pub(crate) fn has_format(&self) -> bool {
        self.0.format.is_some()
    }
}

impl Rules {
    pub(super) fn zone_of_stamps(&self) -> &Zone {
        self.own_zone.as_ref().unwrap_or(&self.zone)
    }

    /// False for the 29th of February, if the year that is given has none.
    #[inline]
    pub(super) fn is_real(&self, stamp: &Stamp) -> bool {
        self.year.is_none_or(|year| {
            stamp.kind.has_year || is_leap(year) || stamp.in_year(year).is_some()
        })
    }
}
