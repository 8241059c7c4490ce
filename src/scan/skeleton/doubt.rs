//! Doubting the lines of the values that a scan with restricted slots has left out.

use super::block::{Skeleton, ValuePlace};
use super::exact::Question;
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
        question: &Question,
        loose: &mut Loose,
        values: &[ValuePlace],
        echoed: &Wanted,
        found: &mut Candidates,
    ) -> Result<(), Fault> {
        let (needs, mut doubted) = (question.needs, Vec::new());
        let end = self.terminators(block, needs)?;
        let mut last_line = 0;
        for (place, &ValuePlace { column, index }) in values.iter().enumerate() {
            let first = self.line_of(block, needs, values[place])?;
            let is_last = index as usize + 1 == block.table.columns[usize::from(column)].count;
            let is_same_column = place > 0 && values[place - 1].column == column;
            let first_new = if is_same_column {
                first.max(last_line + 1)
            } else {
                first
            };
            last_line = match echoed.has(column) {
                false => first,
                true if is_last => end,
                true => self.line_of(
                    block,
                    needs,
                    ValuePlace {
                        column,
                        index: index + 1,
                    },
                )?,
            };
            doubted.extend(first_new..=last_line);
        }
        doubted.retain(|&line| line < end && (line > 0 || question.starts_line));
        doubted.sort_unstable();
        doubted.dedup();
        for &index in doubted.iter().filter(|_| !needs.lines) {
            if found.counted > 0 {
                let line = skeleton_line(&mut self.tokens, block, needs, index)?.0;
                let end = loose.follow(block.table, &Wanted::default(), 0, &line, |_, _, _| {});
                let fate = needs.rules.head_flags(loose.machine().verdict(end));
                found.counted -= u64::from(fate == Step::HEAD_SELECTED);
            }
        }
        found.doubt(&doubted);
        Ok(())
    }
}
