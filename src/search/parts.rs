//! Planning a search as parts, which other processes or machines can then search on their own.

use std::ops::Range;

use super::blocks::Opened;
use super::options::{Options, Report};
use super::searcher::Searcher;
use crate::archive::{Catalog, Input};

/// A part of an input in which a search may select something.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Part {
    /// The value for [`Options::blocks`]. `None` is the whole input, if it cannot be divided.
    pub blocks: Option<Range<u64>>,
    /// About how many stored bytes its search reads, or 0 for a stream.
    pub stored_bytes: u64,
}

impl Searcher<'_> {
    /// The parts of `input` that this search must read, in order, from its indexes and summaries.
    /// Each reads at most `most_stored_bytes`, unless a single block is larger.
    ///
    /// Searching them in turn selects the lines that a search of the whole input does, with the same
    /// numbers and offsets. Context does not reach from one part into another. Only an archive is
    /// divided, and not for a search that needs its whole text in order, as with a maximum count.
    ///
    /// ```
    /// use cslp::archive::{CompressOptions, Input, compress};
    /// use cslp::search::{Line, Options, Searcher};
    /// use cslp::{Pattern, PatternOptions};
    ///
    /// let quiet = "2024-03-18 10:51:00 INFO all is well\n".repeat(5000);
    /// let log = [&quiet, "2024-03-18 10:51:01 FATAL out of memory\n", &quiet].concat();
    /// let (mut options, mut archive) = (CompressOptions::default(), Vec::new());
    /// options.block_size = std::num::NonZeroUsize::new(32 << 10);
    /// compress(log.as_bytes(), &mut archive, &options)?;
    /// let input = || Input::from_bytes(archive.clone());
    ///
    /// let pattern = Pattern::new(&["FATAL"], &PatternOptions::default())?;
    /// let parts = Searcher::new(&pattern, Options::default())?.parts(&input(), 64 << 20);
    /// assert_eq!(parts[0].blocks, Some(5..6));
    ///
    /// let mut options = Options::default();
    /// (options.blocks, options.line_numbers) = (parts[0].blocks.clone(), true);
    /// let mut sink = |line: &Line<'_>| Ok(assert_eq!(line.number, Some(&5001.into())));
    /// let summary = Searcher::new(&pattern, options)?.search(input(), &mut sink)?;
    /// assert_eq!(summary.selected.to_u64(), Some(1));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn parts(&self, input: &Input, most_stored_bytes: u64) -> Vec<Part> {
        let Some(catalog) = input.catalog().filter(|_| self.can_divide(input)) else {
            return vec![Part {
                blocks: None,
                stored_bytes: input.stored_size().unwrap_or(0) as u64,
            }];
        };
        // A block that is not read may still have lines to count, or the start of a record.
        let options = &self.options;
        let needs_all =
            options.records.is_some() || (options.invert && options.report == Report::Count);
        gather(
            &catalog,
            &self.blocks_to_load(input, &catalog),
            needs_all,
            most_stored_bytes,
        )
    }

    fn can_divide(&self, input: &Input) -> bool {
        let of_part = Options {
            shard: None,
            blocks: Some(0..1),
            ..self.options.clone()
        };
        of_part.max_count.is_none()
            && of_part.tail.is_none()
            && !of_part.occurrences
            && !(self.has_null_data() && of_part.line_numbers)
            && input
                .again()
                .is_some_and(|input| Opened::new(input, &of_part).is_ok())
    }
}

/// A part may span blocks that are not loaded, since its search skips them again.
fn gather(
    catalog: &Catalog,
    is_loaded: &[bool],
    needs_all: bool,
    most_stored_bytes: u64,
) -> Vec<Part> {
    let mut parts: Vec<(Range<u64>, u64)> = Vec::new();
    for (number, &is_loaded) in is_loaded.iter().enumerate() {
        let size = u64::from(is_loaded) * catalog.stored_size(number..number + 1);
        let end = number as u64 + 1;
        match parts.last_mut() {
            _ if !is_loaded && !needs_all => {}
            Some((blocks, total))
                if size == 0 || *total == 0 || *total + size <= most_stored_bytes =>
            {
                (blocks.end, *total) = (end, *total + size);
            }
            _ => parts.push((end - 1..end, size)),
        }
    }
    let part = |(blocks, stored_bytes)| Part {
        blocks: Some(blocks),
        stored_bytes,
    };
    parts.into_iter().map(part).collect()
}

#[cfg(test)]
mod tests;
