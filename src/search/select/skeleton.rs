//! `skeleton`: scans a block with columns, and reads each slot as any text that its spelling allows.
//!
//! Most patterns treat all digits alike, so that answer is exact, and no value is decoded. A few
//! unsure lines are spelled and checked. If there are many, it finds out which columns are to blame,
//! and leaves the block to `rare` and `values`.

use super::attempt::{Attempt, Decline, Found, StencilLines, Tables};
use super::costs::{LINE, NOTICEABLE, SAMPLE_BYTES, SAMPLES, VALUE, few_lines, stencils_pay};
use crate::collage::Id;
use crate::scan::TokenSelection;
use crate::scan::skeleton::{Loose, Question, Skeleton, SkeletonSelection, Wanted};
use crate::search::options::Strategy;
use crate::search::summary::Phase;
use crate::stencils::Stenciled;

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
        None => few_lines(block.facts),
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

/// Makes a selection of the lines that a strategy has listed, unless they are too many.
pub(super) fn hand_over<T: Id>(
    attempt: &mut Attempt<'_, '_>,
    block: Skeleton<'_, T>,
    Tables { lines, found, .. }: &mut Tables<T>,
) -> Result<(), Decline> {
    let (needs, listed) = (attempt.query.needs, found.lines.len());
    (attempt.query.plan).note_unsure(found.unsure, attempt.piece.text_size());
    if attempt
        .density()
        .is_over(found.unsure, listed as u64 - found.unsure)
    {
        return Err(Decline::Dense);
    }
    attempt.tools.lap(Phase::Sequence);
    if listed as u64 * LINE + lines.filler.values.decoded * VALUE > NOTICEABLE / 2 {
        attempt.receiver.expect_delay();
    }
    let symbols = attempt.shape(block.grammar).symbols;
    let takes_stencils = attempt.query.reads_stencils
        && (attempt.query.forced.is_some() || stencils_pay(listed as u64, symbols, block.facts));
    if listed > 1 && needs.enough > 1 && (!takes_stencils || found.unsure > 1) {
        // The columns of the lines then share as few passes over the rules as they can.
        let samples = found.lines.iter().step_by(listed.div_ceil(SAMPLES));
        lines.plan_for(block, samples.map(|&(index, _)| index));
    }
    let tools = &mut *attempt.tools;
    let mut selection = SkeletonSelection::new(block, lines, found, &mut tools.matcher);
    if takes_stencils {
        let (facts, mut indexes) = (block.facts, Vec::new());
        (tools.distinct).find(
            block.grammar,
            facts.bytes.saturating_u64(),
            facts.newlines.saturating_u64(),
        )?;
        selection.take_indexes(&mut indexes)?;
        tools.decoder.forget(block.table);
        let stencils = StencilLines {
            block: &Stenciled::new(block.table, &tools.distinct),
            lines: &mut indexes,
            decoder: &mut tools.decoder,
        };
        attempt
            .receiver
            .take(attempt.piece, Found::Stencils(&mut selection, stencils));
        tools.stats.values_decoded += std::mem::take(&mut tools.decoder.decoded);
    } else {
        attempt
            .receiver
            .take(attempt.piece, Found::Lines(&mut selection, None));
    }
    if let Some((stage, _)) = attempt.stage {
        tools.stats.used(stage.engine());
    }
    tools.stats.tokens_visited += block.grammar.sequence.len() as u64;
    Ok(())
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
