//! `skeleton`: scans a block with columns, and reads each slot as any text that its spelling allows.
//!
//! Most patterns treat all digits alike, so that answer is exact, and no value is decoded. A few
//! unsure lines are spelled and checked. If there are many, it finds out which columns are to blame,
//! and leaves the block to `rare` and `values`.

use super::attempt::{Attempt, Decline, Tables};
use super::costs::{SAMPLE_BYTES, SAMPLES, is_listed_by_pass};
use super::hand_over::hand_over;
use crate::collage::Id;
use crate::scan::TokenSelection;
use crate::scan::skeleton::{Loose, Question, Skeleton, Wanted};
use crate::search::options::Strategy;
use crate::search::summary::Phase;

pub(super) fn select<T: Id>(
    attempt: &mut Attempt<'_, '_>,
    block: Skeleton<'_, T>,
    tables: &mut Tables<T>,
) -> Result<(), Decline> {
    let (plan, shape) = (attempt.query.plan, attempt.shape(block.grammar));
    let stage = plan.choose(shape)?.ok_or(Decline::Unsuited)?;
    let slot = &mut attempt.tools.loose[stage as usize];
    attempt.stage = Some((stage, slot.is_none()));
    *slot = slot.take().or_else(|| Loose::new(&plan.machine(stage)?));
    let loose = slot.as_mut().ok_or(Decline::Unsuited)?;
    loose.prepare(block.grammar, block.table, plan.budget(shape))?;
    attempt.tools.lap(Phase::Rules);

    let few = match attempt.query.forced {
        None => attempt.few_lines(block.grammar, 0),
        Some(Strategy::Skeleton) => u64::MAX,
        Some(_) => 0,
    };
    if !scan(attempt, block, tables, few)? {
        let mut blamed = Wanted::default();
        (tables.samples.iter())
            .for_each(|line| attempt.loose().blame(block.table, line, &mut blamed));
        if blamed != Wanted::default() {
            attempt.blamed = Some(blamed);
            return Err(Decline::Unsuited);
        }
        scan(attempt, block, tables, u64::MAX)?;
    }
    hand_over(attempt, block, tables)
}

/// Lists the lines that are selected or unsure. With more than `few` unsure ones it takes samples
/// of them in place of a list, and returns false.
pub(super) fn scan<T: Id>(
    attempt: &mut Attempt<'_, '_>,
    block: Skeleton<'_, T>,
    tables: &mut Tables<T>,
    few: u64,
) -> Result<bool, Decline> {
    let (mut asked, needs, starts_line) = (block.asked(), block.needs, attempt.piece.starts_line);
    (asked.needs.indexes, asked.needs.offsets) = (false, false);
    let (density, (stage, _)) = (attempt.density(), attempt.stage.expect("it is chosen"));
    let may_list_all = needs.lines && needs.enough == u64::MAX;
    let symbols = attempt.shape(block.grammar).symbols;
    let tools = &mut *attempt.tools;
    let scanner = tools.loose[stage as usize]
        .as_mut()
        .expect("it is prepared")
        .scanner();
    let (matcher, selection) = (&mut tools.matcher, &mut tables.selection);
    let mut selection =
        TokenSelection::scan(asked, starts_line, u64::MAX, scanner, matcher, selection);
    let (unsure, selected) = selection.exact_expansions(few);
    if unsure > few {
        selection.sample_unsure(SAMPLES, SAMPLE_BYTES, &mut tables.samples)?;
        return Ok(false);
    } else if density.is_over(unsure, selected) {
        (attempt.query.plan).note_unsure(unsure, attempt.piece.text_size());
        return Err(Decline::Dense);
    } else if may_list_all && is_listed_by_pass(selected, symbols, block.facts) {
        let (question, none) = (attempt.question(block), Wanted::default());
        let (values, found) = (&mut tables.lines.filler.values, &mut tables.found);
        (tables.by_classes).run(block, &question, attempt.loose(), &none, values, found)?;
        return Ok(true);
    }
    let found = &mut tables.found;
    found.clear();
    if !needs.lines {
        found.counted = selection.count_sure()?.saturating_u64();
    }
    let mut sure = found.counted;
    while sure < needs.enough
        && let Some((index, is_unsure)) = selection.next_index()?
    {
        found.push(index, is_unsure);
        sure += u64::from(!is_unsure);
    }
    tables
        .selection
        .lines
        .hand_terminators_to(&mut tables.lines.tokens);
    Ok(true)
}

impl Attempt<'_, '_> {
    /// The engine that has scanned the skeleton.
    pub(super) fn loose(&mut self) -> &mut Loose {
        let (stage, _) = self.stage.expect("it is chosen");
        self.tools.loose[stage as usize]
            .as_mut()
            .expect("it is prepared")
    }

    /// For a pass over values that gives up at nothing.
    pub(super) fn question<T: Id>(&self, block: Skeleton<'_, T>) -> Question {
        Question {
            needs: self.query.needs,
            starts_line: self.piece.starts_line,
            budget: self.query.plan.budget(self.shape(block.grammar)),
            most_limbs: u64::MAX,
            most_numbers: usize::MAX,
        }
    }
}
