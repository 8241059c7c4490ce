//! Finding a block's lines by its rare values: restrict the slots, scan again, and doubt the lines of
//! the values that were left out.

use super::exact::Wanted;
use super::lines::skeleton_line;
use super::rare::Judge;
use super::{Loose, Question, Refusal, Skeleton, SkeletonTables};
use crate::collage::Id;
use crate::pattern::Matcher;
use crate::scan::lines::view::{Fault, Needs};
use crate::scan::machines::step::Step;

/// How often slots are restricted, each time with samples of the lines that stayed unsure.
const MOST_RESTRICTIONS: usize = 3;

impl<T: Id> SkeletonTables<T> {
    /// Fills `found`, unless it turns out that many values matter. `loose` then knows the slots
    /// as it did, but not the rules, and `wanted` may have grown.
    pub(super) fn find_by_rare_values(
        &mut self,
        block: Skeleton<'_, T>,
        question: &Question<'_>,
        (loose, matcher): (&mut Loose, &mut Matcher<'_>),
        wanted: &mut Wanted,
        few: u64,
    ) -> Result<bool, Refusal> {
        // A line that is printed has to be spelled anyway.
        let most = few as usize * if question.needs.lines { 8 } else { 2 };
        let (table, mut entries, mut harmful) = (block.table, Vec::new(), Vec::new());
        for _ in 0..MOST_RESTRICTIONS {
            let (mut judge, judged) = (
                Judge {
                    loose,
                    table,
                    wanted,
                },
                entries.len(),
            );
            for sample in &self.samples {
                judge.note(sample, &mut entries, judged);
            }
            let (new, values) = (&mut entries[judged..], &mut self.lines.filler.values);
            if new.is_empty() || !judge.find(new, values, &mut harmful, most)? {
                break;
            }
            loose.restrict((block.grammar, table), &mut entries, question.budget)?;
            let question = &Question {
                needs: Needs {
                    enough: u64::MAX,
                    ..question.needs
                },
                ..*question
            };
            if self.scan(block, question, (loose, matcher), few)? {
                let echoes = entries.iter().filter_map(|entry| table.slot(entry.byte));
                let echoed: Vec<u8> = echoes
                    .filter(|slot| slot.is_echo)
                    .map(|slot| slot.column)
                    .collect();
                self.doubt(block, question, loose, (&mut harmful, &echoed))?;
                return Ok(true);
            }
            loose.widen(table)?;
            for sample in &self.samples {
                loose.blame(table, sample, wanted);
            }
        }
        Ok(false)
    }

    /// Makes the lines of some values unsure, whatever the last scan said of them. Values of `echoed`
    /// columns may show again in any line up to that of the next.
    fn doubt(
        &mut self,
        block: Skeleton<'_, T>,
        question: &Question<'_>,
        loose: &mut Loose,
        (values, echoed): (&mut Vec<(u8, u32)>, &[u8]),
    ) -> Result<(), Fault> {
        if values.is_empty() {
            return Ok(());
        }
        values.sort_unstable();
        values.dedup();
        let mut columns: Vec<u8> = values.iter().map(|&(column, _)| column).collect();
        columns.dedup();
        self.lines.plan_like(block, &columns, &self.samples);
        let (needs, mut doubted) = (question.needs, Vec::new());
        let end = self.lines.terminators(block, needs)?;
        let mut last_line = 0;
        for (place, &(column, index)) in values.iter().enumerate() {
            let first = self.lines.line_of(block, needs, (column, index))?;
            let is_last = index as usize + 1 == block.table.columns[usize::from(column)].count;
            let is_same_column = place > 0 && values[place - 1].0 == column;
            let first_new = if is_same_column {
                first.max(last_line + 1)
            } else {
                first
            };
            last_line = match echoed.contains(&column) {
                false => first,
                true if is_last => end,
                true => self.lines.line_of(block, needs, (column, index + 1))?,
            };
            doubted.extend(first_new..=last_line);
        }
        doubted.retain(|&line| line < end && (line > 0 || question.starts_line));
        doubted.sort_unstable();
        doubted.dedup();
        for &index in doubted.iter().filter(|_| !needs.lines) {
            if self.found.counted > 0 {
                let line = skeleton_line(&mut self.lines.tokens, block, needs, index)?.0;
                let end = loose.follow(block.table, &Wanted::default(), 0, &line, |_, _, _| {});
                let fate = needs.rules.head_flags(loose.machine().verdict(end));
                self.found.counted -= u64::from(fate == Step::HEAD_SELECTED);
            }
        }
        self.found.doubt(&doubted);
        Ok(())
    }
}
