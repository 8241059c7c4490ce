//! A worker's way through a block with columns: choosing the engine, and when to give up on it.

use super::density::{BYTES_PER_LINE_COST, Density};
use super::line_worker::{Common, LineTicket, Task, hand_in};
use super::plan::{Shape, Stage};
use crate::collage::{AnyGrammar, Id};
use crate::scan::skeleton::{Loose, Question, Refusal, Skeleton, SkeletonTables, SkeletonView};
use crate::scan::{BlockView, Scanner};
use crate::search::Engine;
use crate::search::input::piece::Piece;
use crate::search::output::lines::Stop;
use crate::search::schedule::turns::Halt;
use crate::search::sink::Phase;

/// With so many lines to spell or so many values decoded, a block takes longer than starting a thread.
const SLOW_BLOCK: (usize, u64) = (100, 40_000);

/// Decoding so many values of a block in vain costs a good part of expanding it.
const WASTED_VALUES: u64 = 10_000;
const LONGEST_PAUSE: u8 = 15;

/// One thread's engines for skeletons, each made when it is first chosen.
#[derive(Default)]
pub(super) struct SkeletonEngines {
    loose: [Option<Loose>; Stage::COUNT],
    trie: Option<Scanner>,
    pause: Pause,
}

/// After a costly attempt on a skeleton has failed, the next blocks are expanded at once.
#[derive(Default)]
struct Pause {
    /// Doubles with each failure in a row, so it never wastes more than was expanded before it.
    length: u8,
    left: u8,
}

impl Pause {
    fn begin(&mut self) {
        self.length = LONGEST_PAUSE.min(2 * self.length + 1);
        self.left = self.length;
    }

    fn takes_block(&mut self) -> bool {
        let left = self.left;
        self.left = left.saturating_sub(1);
        left > 0
    }
}

#[derive(Default)]
pub(super) struct SkeletonMemory {
    payload: Vec<u8>,
    narrow: SkeletonTables<u16>,
    wide: SkeletonTables<u32>,
}

impl<'p> Common<'p> {
    pub(super) fn search_columns(
        &mut self,
        task: &Task<'_, 'p>,
        piece: &Piece,
        (grammar, memory, text): (&mut AnyGrammar, &mut SkeletonMemory, &mut Vec<u8>),
        ticket: LineTicket<'_, '_, 'p>,
    ) {
        let SkeletonMemory {
            payload,
            narrow,
            wide,
        } = memory;
        let table = &match piece.skeleton(grammar, task.needs.lines.then_some(payload)) {
            Ok(table) => table,
            Err(error) => return ticket.deposit(Err(error)),
        };
        self.stats.lap(Phase::Load, &mut self.clock);
        let facts = piece.facts();
        let unscanned = match &*grammar {
            AnyGrammar::Narrow(grammar) => {
                let block = Skeleton {
                    grammar,
                    table,
                    facts,
                };
                self.search_skeleton(task, (piece, block), narrow, ticket)
            }
            AnyGrammar::Wide(grammar) => {
                let block = Skeleton {
                    grammar,
                    table,
                    facts,
                };
                self.search_skeleton(task, (piece, block), wide, ticket)
            }
        };
        if let Some(ticket) = unscanned {
            ticket.call_for_help();
            let length = facts.bytes.saturating_u64();
            self.stats.bytes_expanded += length;
            match narrow
                .lines
                .filler
                .block((grammar, table), length as usize, text)
            {
                Ok(()) => self.search_text(task, piece, text, ticket),
                Err(cause) => ticket.deposit(Err(piece.invalid(cause))),
            }
        }
        self.stats.add_work(narrow.lines.take_work());
        self.stats.add_work(wide.lines.take_work());
    }

    /// Gives the ticket back if the block is to be expanded.
    fn search_skeleton<'t, 's, T: Id>(
        &mut self,
        task: &Task<'_, 'p>,
        (piece, block): (&Piece, Skeleton<'_, T>),
        tables: &mut SkeletonTables<T>,
        ticket: LineTicket<'t, 's, 'p>,
    ) -> Option<LineTicket<'t, 's, 'p>> {
        self.stats.add_grammar(block.grammar);
        let shape = Shape {
            bytes: Some(block.facts.bytes.saturating_u64()),
            symbols: (block.grammar.rule_count() + block.grammar.sequence.len()) as u64,
        };
        let is_free = task.plan.engine == Engine::Auto;
        let may_pause = is_free && task.needs.enough == u64::MAX;
        if may_pause && self.skeleton_engines.pause.takes_block() {
            return Some(ticket);
        }
        let density =
            Density::of_skeleton(task.needs, task.context, is_free.then_some(block.facts));
        let question = Question {
            needs: task.needs,
            starts_line: piece.starts_line,
            may_expand: is_free,
            budget: task.plan.budget(shape),
            is_dense: &|unsure, selected| {
                task.plan
                    .note_unsure(unsure.saturating_mul(BYTES_PER_LINE_COST));
                density.is_over(unsure, selected)
            },
        };
        tables.lines.forget(block.table);
        let stage = loop {
            let stage = match task.plan.choose(shape) {
                Ok(Some(stage)) => stage,
                Ok(None) => return Some(ticket),
                Err(error) => {
                    ticket.in_turn(|_| Err(Halt::Failed(error)));
                    return None;
                }
            };
            let is_new = self.skeleton_engines.loose[stage as usize].is_none();
            match self.find(task, stage, block, &question, tables) {
                Ok(()) => break stage,
                Err(Refusal::Dense)
                    if tables.has_enough_at_start(block, &question, &mut self.matcher) =>
                {
                    break stage;
                }
                Err(Refusal::Dense) => {
                    if tables.lines.filler.values.decoded > WASTED_VALUES {
                        self.skeleton_engines.pause.begin();
                    }
                    return Some(ticket);
                }
                Err(Refusal::Fault(fault)) => {
                    ticket.in_turn(|sequencer| {
                        sequencer.settle(Err(Stop::Fault(fault)), Some(piece))
                    });
                    return None;
                }
                Err(Refusal::Overflow) => {
                    self.skeleton_engines.loose[stage as usize] = None;
                    // Classes left by earlier blocks may be what filled the table.
                    if is_new {
                        task.plan.note_overflow(stage);
                    }
                }
            }
        };
        self.stats.lap(Phase::Sequence, &mut self.clock);
        self.stats.used(stage.engine());
        self.skeleton_engines.pause = Pause::default();
        if tables.found.listed() > SLOW_BLOCK.0 || tables.lines.filler.values.decoded > SLOW_BLOCK.1
        {
            ticket.call_for_help();
        }
        tables.prepare_lines(block, task.needs);
        let found = (&mut tables.lines, &tables.found);
        let mut view = SkeletonView::new(block, task.needs, found, &mut self.matcher);
        hand_in(task, piece, (&mut view, None), &mut self.batch, ticket);
        self.stats.add_work(view.work());
        self.stats.lap(Phase::Lines, &mut self.clock);
        None
    }

    fn find<T: Id>(
        &mut self,
        task: &Task<'_, 'p>,
        stage: Stage,
        block: Skeleton<'_, T>,
        question: &Question<'_>,
        tables: &mut SkeletonTables<T>,
    ) -> Result<(), Refusal> {
        let machine = task.plan.machine(stage).ok_or(Refusal::Overflow)?;
        let SkeletonEngines { loose, trie, .. } = &mut self.skeleton_engines;
        let loose = &mut loose[stage as usize];
        if loose.is_none() {
            *loose = Loose::new(&machine);
        }
        if let Some(loose) = loose {
            loose.prepare(block.grammar, block.table, question.budget)?;
            self.stats.lap(Phase::Rules, &mut self.clock);
            return tables.find_by_classes(block, question, (loose, &mut self.matcher));
        }
        *trie = trie.take().or_else(|| task.plan.scanner(stage));
        let scanner = trie.as_mut().ok_or(Refusal::Overflow)?;
        tables.find_by_trie(block, question, (&machine, scanner))
    }
}
