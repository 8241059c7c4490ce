//! `tokens`: scans a grammar without columns by one of the token engines.

use super::attempt::{Attempt, Decline, Found, Tables};
use super::costs::{LINE, NOTICEABLE};
use super::plan::Stage;
use crate::collage::{Grammar, Id, Invalid};
use crate::scan::{Asked, TokenOccurrences, TokenSelection};
use crate::search::options::Engine;
use crate::search::summary::Phase;

pub(super) fn select<T: Id>(
    attempt: &mut Attempt<'_, '_>,
    grammar: &Grammar<T>,
    tables: &mut Tables<T>,
) -> Result<(), Decline> {
    let (plan, needs, piece) = (attempt.query.plan, attempt.query.needs, attempt.piece);
    let (shape, density) = (attempt.shape(grammar), attempt.density());
    let stage = plan.choose(shape)?.ok_or(Decline::Unsuited)?;
    if stage.engine() != Engine::Classes || plan.finds_occurrences() {
        attempt.receiver.expect_delay();
    }
    let tools = &mut *attempt.tools;
    let slot = &mut tools.scanners[stage as usize];
    attempt.stage = Some((stage, slot.is_none()));
    *slot = slot.take().or_else(|| plan.scanner(stage));
    let scanner = slot.as_mut().ok_or(Decline::Overflow)?;
    scanner.prepare(grammar, plan.budget(shape))?;
    tools.stats.lap(Phase::Rules, &mut tools.clock);

    if let Some(machine) = plan.finds_occurrences().then(|| plan.trie()).flatten() {
        let tables = &mut tables.occurrences;
        let mut found = TokenOccurrences::prepare(grammar, machine, needs.lines, scanner, tables);
        if needs.lines && found.length() != piece.facts().bytes {
            return Err(Invalid::new("the text does not have its stated length").into());
        }
        attempt.receiver.take(piece, Found::Occurrences(&mut found));
        tools.stats.used(stage.engine());
        tools.stats.tokens_visited += found.tokens_visited;
        return Ok(());
    }
    let block = Asked {
        grammar,
        facts: piece.facts(),
        needs,
    };
    let (most, matcher) = (density.most_marked(), &mut tools.matcher);
    let mut selection = TokenSelection::scan(
        block,
        piece.starts_line,
        most,
        scanner,
        matcher,
        &mut tables.selection,
    );
    tools.stats.lap(Phase::Sequence, &mut tools.clock);
    let (unsure, selected) = selection.expansions();
    plan.note_unsure(unsure, piece.text_size());
    if !selection.is_complete || density.is_over(unsure, selected) {
        // Lines that are merely unsure may be settled by the exact automaton from the next block on.
        let improves = stage == Stage::QuickClasses && unsure > selected && plan.may_improve();
        return Err(if improves {
            Decline::Dense
        } else {
            Decline::DenseAtCost
        });
    }
    if density.lines_to_spell(unsure, selected) > NOTICEABLE / LINE {
        attempt.receiver.expect_delay();
    }
    let found = Found::Lines(&mut selection, Some(stage));
    attempt.receiver.take(piece, found);
    tools.stats.used(stage.engine());
    tools.stats.tokens_visited += selection.tokens_visited;
    tools
        .stats
        .add_expanded(tables.selection.lines.texts.bytes_expanded);
    Ok(())
}
