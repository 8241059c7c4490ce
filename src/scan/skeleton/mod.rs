//! Searching a block with columns on its skeleton.
//!
//! A scan first reads each slot as *any* text that its spelling allows (`loose`). Most patterns treat
//! all digits alike, so that answer is exact, and no value is decoded. If a few lines stay unsure,
//! they are spelled and checked. If many do, the columns that matter are decoded: `rare` picks out the
//! few values that can make a match, and where those are many too, `exact` runs the automaton with
//! all of them.

mod exact;
mod lines;
mod loose;
mod numbers;
mod offsets;
mod rare;
mod reach;
mod restricting;
mod state_sets;
mod view;

pub(crate) use lines::{Skeleton, SkeletonLines};
pub(crate) use loose::Loose;
pub(crate) use view::{Candidates, SkeletonView};

use super::engines::classes::Overflow;
use super::engines::scanner::Scanner;
use super::lines::view::{BlockView, Fault, Needs};
use super::machines::machine::Machine;
use super::selection::{Selection, SelectionTables};
use crate::collage::Id;
use crate::pattern::Matcher;
use exact::{Exact, Wanted};
use lines::skeleton_line;

/// The unsure lines that are looked at to learn which columns matter.
const SAMPLES: usize = 16;
/// So many lines are looked at before a block is expanded for a search that needs only a few.
const FIRST_LINES: u64 = 256;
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
    /// Likewise, for the values that would have to be read.
    ManyValues,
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
    /// So few that finding them in the expanded text is quick.
    pub(crate) has_few_strings: bool,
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
            if question.may_expand && wanted.is_most_of(block.table) {
                return Err(Refusal::ManyValues);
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

    /// Lets the columns of the candidates share as few passes over the rules as they can.
    pub(crate) fn prepare_lines(&mut self, block: Skeleton<'_, T>, needs: Needs) {
        let candidates = &self.found.lines;
        if candidates.len() > 1 && needs.enough > 1 {
            let samples = candidates
                .iter()
                .step_by(candidates.len().div_ceil(SAMPLES));
            self.lines
                .plan_for(block, needs, samples.map(|&(index, _)| index));
        }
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
