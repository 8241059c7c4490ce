//! Which strategies a block is offered to, and in what order.

use super::attempt::{Attempt, Decline, Query, Receiver, Tables, Tools};
use super::costs::{LONGEST_PAUSE, NOTICEABLE, VALUE};
use super::{every, expand, rare, skeleton, start, strings, tokens, values};
use crate::collage::{AnyGrammar, Grammar, Id};
use crate::columns::Table;
use crate::pattern::Pattern;
use crate::scan::skeleton::Skeleton;
use crate::search::blocks::{Form, Loaded, Piece};
use crate::search::options::Engine;
use crate::search::options::Strategy::{self, Every, Expand, Rare, Start, Strings, Tokens, Values};
use crate::search::stop::Stop;
use crate::search::summary::Phase;

/// One thread's way from loaded blocks to selections.
pub(crate) struct Selector<'p> {
    pub(crate) tools: Tools<'p>,
    narrow: Tables<u16>,
    wide: Tables<u32>,
    pause: Pause,
}

/// After costly attempts have failed, the next blocks go straight to the strategy that succeeded.
#[derive(Default)]
struct Pause {
    successor: Option<Strategy>,
    /// Doubles with each failure in a row, so a pause never wastes more than was spent before it.
    length: u8,
    left: u8,
}

impl Query<'_, '_> {
    /// The paper's engines run on the collage system itself, with its values as tokens.
    pub(crate) fn form(&self) -> Form {
        let is_papers = matches!(self.plan.engine, Engine::Ac | Engine::Bm);
        match is_papers || self.plan.finds_occurrences() || self.forced == Some(Tokens) {
            true => Form::Tokens,
            false if self.needs.lines => Form::CopiedSkeleton,
            false => Form::Skeleton,
        }
    }

    /// The strategies for a grammar. `expand` comes after them.
    fn order(&self, has_columns: bool) -> &'static [Strategy] {
        match self.forced {
            Some(Expand) => &[],
            Some(Start) => &[Start],
            _ if self.plan.engine == Engine::Expand => &[],
            _ if !has_columns => &[Tokens, Start],
            Some(Every) => &[Every, Strategy::Skeleton],
            None if self.reads_stencils && self.plan.pattern.matches_all() => {
                &[Every, Strategy::Skeleton]
            }
            Some(Values) => &[Strategy::Skeleton, Values],
            Some(Strings) => &[Strings],
            None if self.plan.has_several_ids() => {
                &[Strings, Strategy::Skeleton, Rare, Values, Every, Start]
            }
            _ => &[Strategy::Skeleton, Rare, Values, Strings, Every, Start],
        }
    }
}

impl<'p> Selector<'p> {
    pub(crate) fn new(pattern: &'p Pattern) -> Selector<'p> {
        Selector {
            tools: Tools::new(pattern),
            narrow: Tables::default(),
            wide: Tables::default(),
            pause: Pause::default(),
        }
    }

    /// Gives `receiver` what the piece holds.
    pub(crate) fn select(
        &mut self,
        query: Query<'_, 'p>,
        piece: &Piece,
        block: &Loaded<'_>,
        receiver: &mut dyn Receiver,
    ) -> Result<(), Stop> {
        let (tools, pause) = (&mut self.tools, &mut self.pause);
        let attempt = &mut Attempt {
            query,
            piece,
            block,
            tools,
            receiver,
            stage: None,
            blamed: None,
        };
        let of_bytes;
        let (table, is_named) = (block.table(), query.plan.is_named());
        let grammar = match block {
            Loaded::Tokens(grammar) | Loaded::Skeleton(grammar, _) => Some(*grammar),
            // An engine that is asked for by name is never replaced.
            Loaded::Text(text) => {
                of_bytes = is_named.then(|| AnyGrammar::Narrow(Grammar::of_bytes(text)));
                of_bytes.as_ref()
            }
        };
        let strategy = match grammar {
            None => Expand,
            Some(AnyGrammar::Narrow(grammar)) => {
                pause.offer(attempt, grammar, table, &mut self.narrow)?
            }
            Some(AnyGrammar::Wide(grammar)) => {
                pause.offer(attempt, grammar, table, &mut self.wide)?
            }
        };
        if strategy == Expand {
            expand::select(attempt).map_err(Stop::Damage)?;
        }
        if matches!(strategy, Start | Expand) {
            tools.stats.used(Engine::Expand);
        }
        tools.stats.strategies[strategy as usize] += 1;
        tools.lap(Phase::Lines);
        Ok(())
    }
}

impl Pause {
    /// Returns the strategy that has searched the block, or `expand` if all have declined it.
    fn offer<T: Id>(
        &mut self,
        attempt: &mut Attempt<'_, '_>,
        grammar: &Grammar<T>,
        table: Option<&Table<'_>>,
        tables: &mut Tables<T>,
    ) -> Result<Strategy, Stop> {
        attempt.tools.stats.add_grammar(grammar);
        let (facts, needs) = (attempt.piece.facts(), attempt.query.needs);
        let block = table.map(|table| Skeleton {
            grammar,
            table,
            facts,
            needs,
        });
        tables.lines.forget(table);
        let order = attempt.query.order(table.is_some());
        let place = |strategy| order.iter().position(|&listed| listed == strategy);
        let is_pausing = self.left > 0 && attempt.is_free();
        let mut next = self
            .successor
            .filter(|_| is_pausing)
            .and_then(place)
            .unwrap_or(0);
        self.left -= u8::from(is_pausing);

        let mut has_wasted = false;
        let taken = loop {
            let Some(&strategy) = order.get(next) else {
                break Expand;
            };
            let answer = match (strategy, block) {
                (Tokens, _) => tokens::select(attempt, grammar, tables),
                (Every, Some(block)) => every::select(attempt, block, tables),
                (Strategy::Skeleton, Some(block)) => skeleton::select(attempt, block, tables),
                (Rare, Some(block)) => rare::select(attempt, block, tables),
                (Values, Some(block)) => values::select(attempt, block, tables),
                (Strings, Some(block)) => strings::select(attempt, block, tables),
                _ => start::select(attempt),
            };
            let has_decoded = tables.lines.filler.values.decoded * VALUE > NOTICEABLE / 4;
            next = match answer {
                Ok(()) => break strategy,
                Err(Decline::Failed(failure)) => return Err(failure),
                Err(Decline::Unsuited) => next + 1,
                Err(Decline::ManyValues) => {
                    has_wasted = true;
                    next + 1
                }
                Err(dense @ (Decline::Dense | Decline::DenseAtCost)) => {
                    has_wasted |= has_decoded || matches!(dense, Decline::DenseAtCost);
                    order.len() - 1
                }
                Err(Decline::Overflow) => {
                    attempt.renew_classes();
                    0
                }
            };
        };
        attempt.tools.stats.add_work(tables.lines.take_work());
        if has_wasted {
            self.length = LONGEST_PAUSE.min(2 * self.length + 1);
            self.left = self.length;
            self.successor = Some(match taken {
                Rare | Values => Strategy::Skeleton,
                Expand => Start,
                taken => taken,
            });
        } else if !is_pausing {
            self.length = 0;
        }
        Ok(taken)
    }
}

impl Attempt<'_, '_> {
    /// Classes left by earlier blocks may be what filled the table. If fresh ones did, the plan gives
    /// their stage up. So a block is offered anew at most twice for each stage.
    fn renew_classes(&mut self) {
        let (stage, is_fresh) = self.stage.expect("only a stage overflows");
        (
            self.tools.scanners[stage as usize],
            self.tools.loose[stage as usize],
        ) = (None, None);
        self.blamed = None;
        if is_fresh {
            self.query.plan.note_overflow(stage);
        }
    }
}
