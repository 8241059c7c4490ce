//! From the lines that a strategy has listed in a block with columns, to a selection. Few lines are
//! spelled one by one, and many from their stencils.

use super::attempt::{Attempt, Decline, Found, StencilLines, Tables};
use super::costs::{LINE, NOTICEABLE, SAMPLES, VALUE, most_unsure, stencils_pay};
use crate::collage::Id;
use crate::pattern::Sketcher;
use crate::scan::skeleton::{Skeleton, SkeletonSelection};
use crate::search::summary::Phase;
use crate::stencils::Stenciled;

pub(super) fn hand_over<T: Id>(
    attempt: &mut Attempt<'_, '_>,
    block: Skeleton<'_, T>,
    Tables { lines, found, .. }: &mut Tables<T>,
) -> Result<(), Decline> {
    let (query, facts, listed) = (attempt.query, block.facts, found.lines.len());
    (query.plan).note_unsure(found.unsure, attempt.piece.text_size());
    if (attempt.density()).is_over(found.unsure, listed as u64 - found.unsure) {
        return Err(Decline::Dense);
    }
    attempt.tools.lap(Phase::Sequence);
    if listed as u64 * LINE + lines.filler.values.decoded * VALUE > NOTICEABLE / 2 {
        attempt.receiver.expect_delay();
    }
    let symbols = attempt.shape(block.grammar).symbols;
    let are_many = query.forced.is_some() || stencils_pay(listed as u64 * LINE, symbols, facts);
    let (reads, writes) = (
        are_many && query.reads_stencils,
        are_many && attempt.writes_stencils(),
    );
    if listed > 1 && query.needs.enough > 1 && !writes && (!reads || found.unsure > 1) {
        // The columns of the lines then share as few passes over the rules as they can.
        let samples = found.lines.iter().step_by(listed.div_ceil(SAMPLES));
        lines.plan_for(block, samples.map(|&(index, _)| index));
    }
    let sketches = writes && attempt.can_sketch() && (found.unsure > 0 || !reads);
    let most_unsure = if attempt.is_free() {
        most_unsure(facts)
    } else {
        u64::MAX
    };

    let tools = &mut *attempt.tools;
    let mut stenciled = None;
    if reads || writes {
        let [bytes, newlines] = [&facts.bytes, &facts.newlines].map(|count| count.saturating_u64());
        tools.distinct.find(block.grammar, bytes, newlines)?;
        stenciled = Some(Stenciled::new(block.table, &tools.distinct));
    }
    let mut sketcher = None;
    if let Some(stenciled) = stenciled.as_ref().filter(|_| sketches) {
        let own = (tools.sketcher).get_or_insert_with(|| Sketcher::new(query.plan.pattern));
        stenciled.teach(own);
        if found.unsure > 0 {
            let invert = query.needs.rules.invert;
            let unsure = stenciled.settle(&mut found.lines, own, invert, most_unsure);
            found.unsure = unsure.ok_or(Decline::DenseAtCost)?;
        }
        sketcher = Some(own);
    }
    let mut selection = SkeletonSelection::new(block, lines, found, &mut tools.matcher);
    if let Some(stenciled) = stenciled.as_ref().filter(|_| writes) {
        selection.use_stencils(stenciled, sketcher);
    }
    if let Some(stenciled) = stenciled.as_ref().filter(|_| reads) {
        let mut indexes = Vec::new();
        selection.take_indexes(&mut indexes)?;
        tools.decoder.forget(block.table);
        let stencils = StencilLines {
            block: stenciled,
            lines: &mut indexes,
            decoder: &mut tools.decoder,
        };
        (attempt.receiver).take(attempt.piece, Found::Stencils(&mut selection, stencils));
        tools.stats.values_decoded += std::mem::take(&mut tools.decoder.decoded);
    } else {
        (attempt.receiver).take(attempt.piece, Found::Lines(&mut selection, None));
    }
    if let Some((stage, _)) = attempt.stage {
        tools.stats.used(stage.engine());
    }
    tools.stats.tokens_visited += block.grammar.sequence.len() as u64;
    Ok(())
}
