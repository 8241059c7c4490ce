//! A worker's way through a block with columns: choosing the engine, and when to give up on it.

use super::density::{BYTES_PER_LINE_COST, Density};
use super::line_worker::{Common, LineTicket, Task, hand_in};
use super::plan::{Plan, Shape, Stage};
use crate::collage::{AnyGrammar, Id};
use crate::scan::skeleton::{Loose, Question, Refusal, Skeleton, SkeletonTables, SkeletonView};
use crate::scan::{BlockView, Fault, Scanner};
use crate::search::input::piece::Piece;
use crate::search::output::lines::Stop;
use crate::search::schedule::turns::Halt;
use crate::search::sink::Phase;
use crate::search::{Engine, Error};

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
    trie_turn: Option<TrieTurn>,
    pause: Pause,
}

/// When Aho-Corasick stands in for classes. A few ids give those more sets of states than they can
/// keep, so that nearly every value matters to them. It reads only the columns that the strings reach.
#[derive(Clone, Copy, PartialEq, Eq)]
enum TrieTurn {
    First,
    /// Once classes have needed too many values.
    Second,
    Never,
}

impl TrieTurn {
    fn of(plan: &Plan<'_>) -> TrieTurn {
        match plan.engine {
            Engine::Auto if plan.has_several_ids() => TrieTurn::First,
            Engine::Auto => TrieTurn::Second,
            _ => TrieTurn::Never,
        }
    }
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

/// Why no engine has found a block's candidates.
enum Unfound {
    Expand,
    Engine(Error),
    Fault(Fault),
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
            has_few_strings: false,
            budget: task.plan.budget(shape),
            is_dense: &|unsure, selected| {
                task.plan
                    .note_unsure(unsure.saturating_mul(BYTES_PER_LINE_COST));
                density.is_over(unsure, selected)
            },
        };
        tables.lines.forget(block.table);
        let stage = match self.find_by_any(task, (block, shape), question, tables) {
            Ok(stage) => stage,
            Err(Unfound::Expand) => return Some(ticket),
            Err(Unfound::Engine(error)) => {
                ticket.in_turn(|_| Err(Halt::Failed(error)));
                return None;
            }
            Err(Unfound::Fault(fault)) => {
                ticket.in_turn(|sequencer| sequencer.settle(Err(Stop::Fault(fault)), Some(piece)));
                return None;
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

    /// Tries engines until one has found the block's candidates.
    fn find_by_any<T: Id>(
        &mut self,
        task: &Task<'_, 'p>,
        (block, shape): (Skeleton<'_, T>, Shape),
        mut question: Question<'_>,
        tables: &mut SkeletonTables<T>,
    ) -> Result<Stage, Unfound> {
        let mut has_tried_classes = false;
        loop {
            let planned = task.plan.choose(shape).map_err(Unfound::Engine)?;
            let planned = planned.ok_or(Unfound::Expand)?;
            let turn = &mut self.skeleton_engines.trie_turn;
            let turn = match planned {
                Stage::Ac => TrieTurn::Never,
                _ => *turn.get_or_insert_with(|| TrieTurn::of(task.plan)),
            };
            let stands_in = turn == TrieTurn::First;
            let stage = if stands_in { Stage::Ac } else { planned };
            question.has_few_strings = stands_in;
            let is_new = self.skeleton_engines.loose[stage as usize].is_none();
            let Err(refusal) = self.find(task, stage, block, &question, tables) else {
                return Ok(stage);
            };
            let engines = &mut self.skeleton_engines;
            if stands_in {
                let is_dense = matches!(refusal, Refusal::Dense);
                engines.trie_turn = (!is_dense).then_some(TrieTurn::Never);
            }
            match refusal {
                Refusal::Fault(fault) => return Err(Unfound::Fault(fault)),
                Refusal::Overflow if stands_in => {}
                Refusal::Overflow => {
                    engines.loose[stage as usize] = None;
                    // Classes left by earlier blocks may be what filled the table.
                    if is_new {
                        task.plan.note_overflow(stage);
                    }
                }
                Refusal::ManyValues if stands_in && !has_tried_classes => {}
                Refusal::ManyValues
                    if turn == TrieTurn::Second && task.plan.has_several_strings() =>
                {
                    (engines.trie_turn, has_tried_classes) = (Some(TrieTurn::First), true);
                }
                _ if tables.has_enough_at_start(block, &question, &mut self.matcher) => {
                    return Ok(stage);
                }
                Refusal::Dense | Refusal::ManyValues => {
                    if tables.lines.filler.values.decoded > WASTED_VALUES {
                        engines.pause.begin();
                    }
                    return Err(Unfound::Expand);
                }
            }
        }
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
