//! Summaries of blocks, by which a search leaves most of an archive unread.
//!
//! docs/format/summaries.md specifies them.

mod audit;
mod escapes;
mod filter;
#[cfg(fuzzing)]
pub(crate) mod fuzzing;
pub(super) mod section;

pub(super) use audit::audit;
pub(crate) use escapes::is_seldom_escaped;
pub(crate) use filter::{Filter, Needle, Setting};

use super::container::layout::{agree, short_check};
use super::memory::buffer::Shared;
use crate::time::{Time, TimeRange};

/// A longer block has no summary, because checking one takes the block's whole text in memory.
const LARGEST_TEXT: usize = 256 << 20;

/// What a summary section says of one block.
#[derive(Clone)]
pub(super) struct Summary {
    pub(super) first_byte: u8,
    pub(super) has_nul: bool,
    lacks_odd_escapes: bool,
    pub(super) source_date: Option<Time>,
    /// Empty if it has none, or one by another rule than today's.
    time_range: Shared,
    /// Empty if it has none.
    filter: Shared,
    filter_check: u32,
}

impl Summary {
    pub(super) fn time_range(&self) -> Option<TimeRange> {
        TimeRange::decode(&mut &*self.time_range)
    }

    pub(super) fn filter_size(&self) -> usize {
        self.filter.len()
    }

    /// `None` if it has none, or a damaged one.
    pub(super) fn filter(&self, text_size: u64) -> Option<Filter<'_>> {
        let is_intact = |_: &Filter<'_>| agree(self.filter_check, short_check(&self.filter));
        let mut filter = Filter::parse(&self.filter, text_size).filter(is_intact)?;
        filter.lacks_odd_escapes = self.lacks_odd_escapes;
        Some(filter)
    }
}

/// A block's summary on its way into a section.
#[derive(Default)]
pub(super) struct Draft {
    /// Empty if nothing is known.
    time_range: Vec<u8>,
    filter: Vec<u8>,
    has_stamps: bool,
    lacks_odd_escapes: bool,
    pub(super) lacks_years: bool,
}

impl Draft {
    pub(super) fn is_known(&self) -> bool {
        !self.time_range.is_empty()
    }

    /// Of a text that is stored in `stored_size` bytes.
    pub(super) fn of_text(text: &[u8], stored_size: usize) -> Draft {
        Draft::with_filter(text, || filter::build(text, stored_size))
    }

    /// Likewise, if nobody has asked for so small a block.
    pub(super) fn of_short_text(text: &[u8], stored_size: usize) -> Draft {
        Draft::with_filter(text, || filter::build_for_short_text(text, stored_size))
    }

    fn with_filter(text: &[u8], filter: impl FnOnce() -> Vec<u8>) -> Draft {
        let mut draft = Draft::default();
        if text.len() <= LARGEST_TEXT {
            let range = TimeRange::of_text(text);
            range.encode(&mut draft.time_range);
            draft.has_stamps = range.has_stamps();
            draft.lacks_years = range.lacks_years();
            draft.filter = filter();
            draft.lacks_odd_escapes = !draft.filter.is_empty() && !escapes::has_odd_escape(text);
        }
        draft
    }
}
