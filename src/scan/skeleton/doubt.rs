//! Doubting the lines of the values that a scan with restricted slots has left out.

use super::block::{Skeleton, ValuePlace};
use super::lines::{SkeletonLines, skeleton_line};
use super::loose::Loose;
use super::selection::Candidates;
use super::wanted::Wanted;
use crate::collage::Id;
use crate::scan::lines::needs::Fault;
use crate::scan::machines::step::Step;

impl<T: Id> SkeletonLines<T> {
    /// Makes the lines of some `values`, which are in order, unsure, whatever the last scan has `found`.
    /// Values of `echoed` columns may show again in any line up to that of the next.
    pub(crate) fn doubt(
        &mut self,
        block: Skeleton<'_, T>,
        starts_line: bool,
        loose: &mut Loose,
        values: &[ValuePlace],
        echoed: &Wanted,
        found: &mut Candidates,
    ) -> Result<(), Fault> {
        let (needs, mut doubted) = (block.needs, Vec::new());
        let end = self.terminators(block)?;
        let mut last_line = 0;
        for (place, &value) in values.iter().enumerate() {
            let (first, mut next) = (self.line_of(block, value)?, value);
            next.index += 1;
            let is_last =
                next.index as usize == block.table.columns[usize::from(value.column)].count;
            let is_same_column = place > 0 && values[place - 1].column == value.column;
            let first_new = first.max(u32::from(is_same_column) * (last_line + 1));
            last_line = match echoed.has(value.column) {
                false => first,
                true if is_last => end,
                true => self.line_of(block, next)?,
            };
            doubted.extend(first_new..=last_line);
        }
        doubted.retain(|&line| line < end && (line > 0 || starts_line));
        doubted.sort_unstable();
        doubted.dedup();
        for &index in doubted.iter().filter(|_| !needs.lines) {
            if found.counted > 0 {
                let line = skeleton_line(&mut self.tokens, block, index)?.0;
                let end = loose.follow(block.table, &Wanted::default(), 0, &line, |_, _, _| {});
                let fate = needs.rules.head_flags(loose.machine().verdict(end));
                found.counted -= u64::from(fate == Step::HEAD_SELECTED);
            }
        }
        found.doubt(&doubted);
        Ok(())
    }
}
