//! The earliest and the latest time in an input.

use super::options::{Binary, Error, Options, Report};
use super::searcher::Searcher;
use super::sink::Line;
use crate::archive::{Format, Input};
use crate::time::{Time, TimeRules};
use crate::{Pattern, PatternOptions};

/// So much text without summaries is always read.
const ALWAYS_READ: u64 = 1 << 30;
/// More is, only if it is at most this many times its stored size: an imported grammar may be
/// a few bytes that spell more than can ever be read.
const LARGEST_RATIO: u64 = 4096;

/// The earliest and the latest stamp of an input, whatever window the `rules` have. `None` if it has
/// no stamp, or if it is an archive of far more text than can be read.
///
/// Summaries answer for their blocks. Other blocks are read, and damage to one is an error.
pub fn first_and_last_time(input: Input, rules: &TimeRules) -> Result<Option<(Time, Time)>, Error> {
    if !can_be_read(&input) {
        return Ok(None);
    }
    let options = Options {
        report: Report::Count,
        binary: Binary::Text,
        time: rules.with_empty_window(),
        ..Options::default()
    };
    let pattern = Pattern::new(&[""], &PatternOptions::default()).map_err(Error::Pattern)?;
    let summary = Searcher::new(&pattern, options)?.search(input, &mut |_: &Line<'_>| Ok(()))?;
    Ok(summary
        .sightings
        .period
        .map(|period| (period.first, period.last)))
}

fn can_be_read(input: &Input) -> bool {
    let Some(archive) = input.again().filter(|_| input.format() == Format::Cslp) else {
        return true;
    };
    let stored = archive.stored_size().unwrap_or(0) as u64;
    let unread = archive
        .listed_blocks()
        .flatten()
        .filter(|block| block.time_range().is_none());
    unread
        .map(|block| block.text_size())
        .fold(0, u64::saturating_add)
        <= ALWAYS_READ.max(stored.saturating_mul(LARGEST_RATIO))
}
