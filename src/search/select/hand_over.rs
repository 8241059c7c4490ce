//! From the lines that a strategy has listed in a block with columns, to a selection. Few lines are
//! spelled one by one, and many from their stencils.

use super::attempt::{Attempt, Decline, Found, StencilLines, Tables};
use super::costs::{
    LINE, NOTICEABLE, SAMPLES, VALUE, most_odd, most_unsure, stencils_pay, whole_stencils_pay,
};
use crate::collage::{Grammar, Id, Invalid};
use crate::fields::MAX_LINE;
use crate::pattern::Sketcher;
use crate::scan::Fault;
use crate::scan::skeleton::{Candidates, Skeleton, SkeletonSelection};
use crate::search::blocks::Loaded;
use crate::search::summary::Phase;
use crate::stencils::{Skeletal, Stenciled};

/// What a block's stencils are for.
#[derive(Clone, Copy, Default)]
struct Uses {
    /// The consumer or the conditions read them.
    reads: bool,
    /// Lines are written from them, to be printed or checked.
    writes: bool,
    /// They are trimmed to what is asked of them, and have been found already.
    is_trimmed: bool,
}

impl Attempt<'_, '_> {
    /// For a block with many listed lines.
    fn uses<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        source: Skeletal<'_>,
        found: &Candidates,
    ) -> Result<Uses, Invalid> {
        let has_few_unsure = found.unsure <= self.few_lines(grammar, 0);
        let whole_pay = !self.is_free()
            || whole_stencils_pay(found.lines.len() as u64, self.shape(grammar), source.facts);
        let (reads, writes) = (self.query.reads_stencils, self.writes_stencils());
        let tools = &mut *self.tools;
        tools.decoder.forget(source.table);
        let (decoder, distinct) = (&mut tools.decoder, &mut tools.distinct);
        // Fields cannot settle an unsure line, and a line that is too long must be seen to be.
        let is_trimmed = match reads {
            true if !has_few_unsure || self.piece.text_size() > MAX_LINE as u64 => false,
            true => tools.for_fields.find(source, decoder, distinct)?,
            false => writes && tools.for_matches.find(source, decoder, distinct)?,
        };
        let writes = writes
            && if is_trimmed {
                !reads
            } else {
                reads || whole_pay
            };
        Ok(Uses {
            reads,
            writes,
            is_trimmed,
        })
    }
}

pub(super) fn hand_over<T: Id>(
    attempt: &mut Attempt<'_, '_>,
    block: Skeleton<'_, T>,
    Tables { lines, found, .. }: &mut Tables<T>,
) -> Result<(), Decline> {
    let (query, facts, table, listed) =
        (attempt.query, block.facts, block.table, found.lines.len());
    (query.plan).note_unsure(found.unsure, attempt.piece.text_size());
    if (attempt.density()).is_over(found.unsure, listed as u64 - found.unsure) {
        return Err(Decline::Dense);
    }
    attempt.tools.lap(Phase::Sequence);
    if listed as u64 * LINE + lines.filler.values.decoded * VALUE > NOTICEABLE / 2 {
        attempt.receiver.expect_delay();
    }
    let Loaded::Skeleton(grammar, _) = attempt.block else {
        unreachable!("it has columns")
    };
    let source = Skeletal {
        grammar,
        table,
        facts,
        most_odd: most_odd(facts),
    };
    let symbols = attempt.shape(block.grammar).symbols;
    let Uses {
        reads,
        writes,
        is_trimmed,
    } = match query.forced.is_some() || stencils_pay(listed as u64 * LINE, symbols, facts) {
        true => attempt.uses(block.grammar, source, found)?,
        false => Uses::default(),
    };
    if listed > 1 && query.needs.enough > 1 && !writes && (!reads || found.unsure > 1) {
        // The columns of the lines then share as few passes over the rules as they can.
        let samples = found.lines.iter().step_by(listed.div_ceil(SAMPLES));
        lines.plan_for(block, samples.map(|&(index, _)| index));
    }
    let sketches = writes && attempt.can_sketch();
    let most_unsure = if attempt.is_free() {
        most_unsure(facts)
    } else {
        u64::MAX
    };

    let tools = &mut *attempt.tools;
    let mut stenciled = None;
    if is_trimmed {
        let listed = found.lines.iter().map(|&(index, _)| index);
        let spell = |index, text: &mut Vec<u8>| {
            text.extend_from_slice(lines.text(block, index)?);
            Ok::<_, Fault>(())
        };
        stenciled = Some(Stenciled::of_trimmed(
            table,
            &mut tools.distinct,
            listed,
            spell,
        )?);
    } else if reads || writes {
        source.find_whole(&mut tools.distinct)?;
        stenciled = Some(Stenciled::new(table, &tools.distinct));
    }
    let mut sketcher = None;
    let may_ask = found.unsure > 0 || tools.shows_matches;
    if let Some(stenciled) = stenciled.as_ref().filter(|_| sketches && may_ask) {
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
        let stencils = StencilLines {
            block: stenciled,
            source,
            lines: &mut indexes,
            decoder: &mut tools.decoder,
        };
        (attempt.receiver).take(attempt.piece, Found::Stencils(&mut selection, stencils));
    } else {
        (attempt.receiver).take(attempt.piece, Found::Lines(&mut selection, None));
    }
    if let Some((stage, _)) = attempt.stage {
        tools.stats.used(stage.engine());
    }
    tools.stats.values_decoded += std::mem::take(&mut tools.decoder.decoded);
    tools.stats.tokens_visited += block.grammar.sequence.len() as u64;
    Ok(())
}
