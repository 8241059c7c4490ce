//! Search an input for explicit patterns, without decompressing it.
//!
//! ```
//! use cslp::archive::{CompressOptions, Input, compress};
//! use cslp::search::{Line, Options, Searcher};
//! use cslp::{Pattern, PatternOptions};
//!
//! let log = "INFO started\nWARN disk 91% full\nINFO stopped\n";
//! let mut archive = Vec::new();
//! compress(log.as_bytes(), &mut archive, &CompressOptions::default())?;
//!
//! let pattern = Pattern::new(&["[0-9]*% full"], &PatternOptions::default())?;
//! let mut options = Options::default();
//! options.line_numbers = true;
//!
//! let mut found = Vec::new();
//! let mut sink = |line: &Line<'_>| {
//!     let text = String::from_utf8_lossy(line.text.bytes().unwrap_or_default());
//!     found.push(format!("{}:{text}", line.number.unwrap()));
//!     Ok(())
//! };
//! let summary = Searcher::new(&pattern, options)?.search(Input::from_bytes(archive), &mut sink)?;
//! assert_eq!(found, ["2:WARN disk 91% full"]);
//! assert_eq!(summary.selected.to_u64(), Some(1));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Inside, a search is four folders, each of which imports only from those before it: `blocks`,
//! `select`, `consume` and `driver`.
#![forbid(unsafe_code)]

mod blocks;
mod checks;
pub(crate) mod consume;
mod driver;
mod gather;
mod merge;
mod options;
mod parts;
mod searcher;
mod select;
mod sink;
mod stop;
mod summary;
mod tail;
#[cfg(test)]
mod tests;
mod times;
mod winnow;

pub use consume::OnDamage;
pub(crate) use merge::{Audience, Order, Party};
pub(crate) use options::Strategy;
pub use options::{Binary, Encoding, Engine, Error, Options, Records, Report};
pub use parts::Part;
pub use searcher::Searcher;
pub(crate) use sink::Printed;
pub use sink::{Line, Sink, Text, Until};
pub use summary::{Stats, Summary};
pub use times::first_and_last_time;
