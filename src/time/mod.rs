//! Time in logs: stamps, the times of lines, and windows.
//!
//! A line's time is that of its stamp, or else that of the nearest earlier line that has one.
//! [`TimeRules`] say how stamps are read and which times are wanted, and go in a search's
//! [`Options`](crate::search::Options).
//!
//! ```
//! use cslp::archive::Input;
//! use cslp::search::{Line, Options, Searcher};
//! use cslp::time::{TimeOptions, TimeRules};
//! use cslp::{Pattern, PatternOptions};
//!
//! let log = "2024-03-18 09:59:58 disk full\n2024-03-18 10:00:07 failed\n  cause: disk full\n";
//! let mut wanted = TimeOptions::default();
//! wanted.since = Some("2024-03-18 10:00".into());
//! wanted.zone = Some("UTC".into());
//! let mut options = Options::default();
//! options.time = TimeRules::new(&wanted)?;
//! options.line_times = true;
//!
//! let pattern = Pattern::new(&["disk"], &PatternOptions::default())?;
//! let mut seconds = Vec::new();
//! let mut sink = |line: &Line<'_>| {
//!     seconds.extend(line.time.map(|time| time.unix_seconds()));
//!     Ok(())
//! };
//! Searcher::new(&pattern, options)?.search(Input::from_bytes(log), &mut sink)?;
//! assert_eq!(seconds, [1_710_756_007]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![forbid(unsafe_code)]

mod bound;
mod calendar;
mod digits;
mod doubts;
mod find;
mod format;
mod instant;
mod range;
mod reader;
mod rules;
mod stamp;
mod stated_zone;
mod survey;
#[cfg(test)]
mod tests;
mod zone;

pub(crate) use doubts::Doubts;
pub(crate) use find::STAMP_ENDS_WITHIN;
pub use instant::Time;
pub(crate) use instant::{DAY, Period};
pub(crate) use range::{RULE, TimeRange};
pub(crate) use reader::{TimeReader, Times};
pub use rules::{ForInputs, TimeError, TimeOptions, TimeRules};
pub(crate) use survey::{FormShare, StampSurvey};
