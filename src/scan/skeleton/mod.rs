//! Searching a block with columns on its skeleton.
//!
//! A scan first reads each slot as *any* text that its template allows (`loose`). Most patterns treat
//! all digits alike, so that answer is exact, and no value is decoded. If a few lines stay unsure,
//! they are spelled and checked. If many do, the columns that matter are decoded: `rare` picks out the
//! few values that can make a match, and where those are many too, `exact` runs the automaton with
//! all of them.

mod exact;
mod lines;
mod loose;
mod offsets;
mod rare;
mod state_sets;
mod view;

pub(crate) use lines::{Skeleton, SkeletonLines};
pub(crate) use loose::Loose;
pub(crate) use view::{Candidates, SkeletonView};

use super::classes::Overflow;
use super::machine::Machine;
use super::scanner::Scanner;
use super::selection::{Selection, SelectionTables};
use super::step::Step;
use super::view::{BlockView, Fault, Needs};
use crate::collage::Id;
use crate::pattern::Matcher;
use exact::{Exact, Wanted};
use lines::skeleton_line;
use rare::Judge;

/// The unsure lines that are looked at to learn which columns matter.
const SAMPLES: usize = 16;
/// How often slots are narrowed, each time with samples of the lines that stayed unsure.
const MOST_NARROWINGS: usize = 3;
/// So many lines are looked at before a block is expanded for a search that needs only a few.
const FIRST_LINES: u64 = 256;
/// Fewer values are read quickly, whatever share of the block they are.
const MANY_VALUES: usize = 60_000;
const LONGEST_SAMPLE: usize = 16 << 10;
/// A pass with real values costs as much as checking so many lines, and one more for so many
/// lines of the block.
const EXACT_PASS_LINES: (u64, u64) = (40, 400);

/// Why a block's lines were not found on its skeleton.
pub(crate) enum Refusal {
    /// The token classes outgrew their budget.
    Overflow,
    /// So many lines would have to be spelled that the whole block is better expanded.
    Dense,
    Fault(Fault),
}

impl From<Overflow> for Refusal {
    fn from(_: Overflow) -> Refusal {
        Refusal::Overflow
    }
}

impl<F: Into<Fault>> From<F> for Refusal {
    fn from(fault: F) -> Refusal {
        Refusal::Fault(fault.into())
    }
}

/// What is asked of one block.
pub(crate) struct Question<'a> {
    pub(crate) needs: Needs,
    pub(crate) starts_line: bool,
    pub(crate) may_expand: bool,
    /// Bounds the class engine's new products.
    pub(crate) budget: u64,
    /// Whether so many unsure and so many selected lines are too many.
    pub(crate) is_dense: &'a dyn Fn(u64, u64) -> bool,
}

/// One thread's memory for skeletons with ids of one width.
#[derive(Default)]
pub(crate) struct SkeletonTables<T: Id> {
    selection: SelectionTables<T>,
    exact: Exact,
    samples: Vec<Vec<u8>>,
    pub(crate) lines: SkeletonLines<T>,
    pub(crate) found: Candidates,
}

impl<T: Id> SkeletonTables<T> {
    /// Fills `found` by an automaton that `loose` has been prepared with for this block.
    pub(crate) fn find_by_classes(
        &mut self,
        block: Skeleton<'_, T>,
        question: &Question<'_>,
        (loose, matcher): (&mut Loose, &mut Matcher<'_>),
    ) -> Result<(), Refusal> {
        let lines = block.facts.newlines.saturating_u64();
        let few = EXACT_PASS_LINES.0 + lines / EXACT_PASS_LINES.1;
        if self.scan(block, question, (loose, matcher), few)? {
            return Ok(());
        }
        let mut wanted = Wanted::default();
        for sample in &self.samples {
            loose.blame(block.table, sample, &mut wanted);
        }
        if wanted == Wanted::default() {
            return (self.scan(block, question, (loose, matcher), u64::MAX)).map(drop);
        }
        if self.find_by_rare_values(block, question, (loose, matcher), &mut wanted, few)? {
            return self.check_density(question);
        }
        for pass in 1.. {
            // Reading most values costs as much as spelling them, and may take a second pass.
            let columns = (0..=u8::MAX).zip(&block.table.columns);
            let read = columns.map(|(place, column)| (column.count, wanted.has(place)));
            let (all, read) = read.fold((0, 0), |(all, read), (count, is_read)| {
                (all + count, read + count * usize::from(is_read))
            });
            if question.may_expand && read > MANY_VALUES && 3 * read > 2 * all {
                return Err(Refusal::Dense);
            }
            let values = &mut self.lines.filler.values;
            (self.exact).by_classes(block, question, (loose, &wanted), values, &mut self.found)?;
            if self.found.unsure <= 2 * few || wanted == Wanted::all() {
                break;
            }
            // The samples have missed a column.
            let earlier = wanted;
            let unsure = self.found.lines.iter().filter(|(_, is_unsure)| *is_unsure);
            for &(index, _) in unsure.step_by((self.found.unsure as usize).div_ceil(SAMPLES)) {
                let line = skeleton_line(&mut self.lines.tokens, block, question.needs, index)?.0;
                loose.blame(
                    block.table,
                    &line[..line.len().min(LONGEST_SAMPLE)],
                    &mut wanted,
                );
            }
            if wanted == earlier && !loose.is_exact_on_text() {
                break;
            } else if wanted == earlier || pass > 1 {
                wanted = Wanted::all();
            }
        }
        self.check_density(question)
    }

    /// Fills `found`, unless it turns out that many values matter. `loose` then knows the slots
    /// as it did, but not the rules, and `wanted` may have grown.
    fn find_by_rare_values(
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
        for _ in 0..MOST_NARROWINGS {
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
            loose.narrow((block.grammar, table), &mut entries, question.budget)?;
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

    /// Fills `found` by Aho-Corasick, for more strings than classes can take.
    pub(crate) fn find_by_trie(
        &mut self,
        block: Skeleton<'_, T>,
        question: &Question<'_>,
        engine: (&Machine<'_>, &mut Scanner),
    ) -> Result<(), Refusal> {
        let values = &mut self.lines.filler.values;
        (self.exact).by_trie(block, question, engine, values, &mut self.found)?;
        self.check_density(question)
    }

    /// Makes the block's first lines the candidates, if they hold all that the search needs.
    pub(crate) fn has_enough_at_start(
        &mut self,
        block: Skeleton<'_, T>,
        question: &Question<'_>,
        matcher: &mut Matcher<'_>,
    ) -> bool {
        let (needs, lines) = (
            question.needs,
            FIRST_LINES.min(block.facts.newlines.saturating_u64() / 16),
        );
        if needs.enough > lines || !needs.rules.ends_line(b'\n') {
            return false;
        }
        self.found.clear();
        (u32::from(!question.starts_line)..lines as u32)
            .for_each(|index| self.found.push(index, true));
        let mut view = SkeletonView::new(block, needs, (&mut self.lines, &self.found), matcher);
        // A fault is met again, and reported, when the block is expanded.
        (view.count(Some(&needs.enough.into()))).is_ok_and(|count| count >= needs.enough.into())
    }

    fn check_density(&self, question: &Question<'_>) -> Result<(), Refusal> {
        let sure = self.found.lines.len() as u64 - self.found.unsure;
        match (question.is_dense)(self.found.unsure, sure) {
            true => Err(Refusal::Dense),
            false => Ok(()),
        }
    }

    /// Scans with slots read loosely. With more than `few` unsure lines it takes samples of them
    /// in place of a list, and returns false.
    fn scan(
        &mut self,
        block: Skeleton<'_, T>,
        question: &Question<'_>,
        (loose, matcher): (&mut Loose, &mut Matcher<'_>),
        few: u64,
    ) -> Result<bool, Refusal> {
        let needs = Needs {
            indexes: false,
            offsets: false,
            ..question.needs
        };
        let mut selection = Selection::scan(
            (block.grammar, block.facts),
            question.starts_line,
            needs,
            u64::MAX,
            loose.scanner(),
            matcher,
            &mut self.selection,
        );
        let (unsure, selected) = selection.exact_expansions(few);
        if unsure > few {
            selection.sample_unsure((SAMPLES, LONGEST_SAMPLE), &mut self.samples)?;
            return Ok(false);
        }
        if (question.is_dense)(unsure, selected) {
            return Err(Refusal::Dense);
        }
        self.found.clear();
        if !needs.lines {
            self.found.counted = selection.count_sure()?.saturating_u64();
        }
        let mut sure = self.found.counted;
        while sure < needs.enough
            && let Some((index, is_unsure)) = selection.next_index()?
        {
            self.found.push(index, is_unsure);
            sure += u64::from(!is_unsure);
        }
        self.selection
            .lines
            .hand_terminators_to(&mut self.lines.tokens);
        Ok(true)
    }
}
