//! A selection on a skeleton, whose lines are listed by their indexes and checked elsewhere.

use super::face::Selection;
use super::tokens::{TokenSelection, listed};
use crate::collage::Id;
use crate::scan::lines::line_text::LineText;
use crate::scan::lines::needs::Fault;
use crate::scan::machines::step::Step;

impl<T: Id> TokenSelection<'_, '_, T> {
    /// Like [`TokenSelection::expansions`], where a token may hold very many lines. More than `few` unsure
    /// lines may go uncounted, as the most that there can be.
    pub(crate) fn exact_expansions(&mut self, few: u64) -> (u64, u64) {
        if self.marked_with(Step::UNSURE) as u64 > few {
            return (u64::MAX, 0);
        }
        let selected = self
            .block
            .needs
            .lines
            .then(|| self.lines_with(Step::HEAD_SELECTED));
        (self.lines_with(Step::HEAD_UNSURE), selected.unwrap_or(0))
    }

    /// Replaces `samples` with the starts of up to `most` unsure lines from all over the block. The
    /// selection is good for nothing afterwards.
    pub(crate) fn sample_unsure(
        &mut self,
        most: usize,
        longest: usize,
        samples: &mut Vec<Vec<u8>>,
    ) -> Result<(), Fault> {
        samples.clear();
        self.tables
            .marked
            .retain(|marked| marked.step.has(Step::UNSURE));
        let marked = self.tables.marked.len();
        for first in (0..marked).step_by(marked.div_ceil(most).max(1)) {
            self.tables.pending.clear();
            self.next_marked = first;
            if self.next_line(Step::HEAD_UNSURE)?.is_some()
                && let LineText::Bytes(text) = self.selected_text()?
            {
                samples.push(text[..text.len().min(longest)].to_vec());
            }
        }
        samples.sort_unstable();
        samples.dedup();
        Ok(())
    }

    /// The index of the next line that is to be listed, and whether it is unsure.
    pub(crate) fn next_index(&mut self) -> Result<Option<(u32, bool)>, Fault> {
        (self.block.needs.indexes, self.wants_text) = (true, false);
        let found = self.next_line(listed(self.block.needs.lines))?;
        Ok(found.map(|(spot, is_unsure)| (spot.index.saturating_u64() as u32, is_unsure)))
    }
}
