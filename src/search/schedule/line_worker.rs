//! One thread's search for lines: load a piece, scan or expand it, and hand in what it holds.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use crate::archive::Content;
use crate::collage::{AnyGrammar, Expander, Grammar, Id, Natural};
use crate::pattern::Matcher;
use crate::scan::{BlockView, Needs, Selection, SelectionTables, TextSelection};
use crate::search::input::feed::Item;
use crate::search::input::piece::Piece;
use crate::search::output::lines::Stop;
use crate::search::output::records::Start;
use crate::search::output::sequencer::Sequencer;
use crate::search::schedule::density::{BYTES_PER_LINE_COST, Density, FEW_LINES};
use crate::search::schedule::fetched::Fetched;
use crate::search::schedule::findings::{Batch, Findings};
use crate::search::schedule::plan::{Plan, Scanners, Stage};
use crate::search::schedule::skeleton_search::{SkeletonEngines, SkeletonMemory};
use crate::search::schedule::turns::{Halt, Ticket, Worker};
use crate::search::sink::Phase;
use crate::search::{Engine, Options, Stats};
use crate::threads::lock;

/// After a block that was better expanded, so many more are expanded without a scan.
const DENSE_BLOCKS: u32 = 7;

/// What all workers on one input share.
pub(in crate::search) struct Task<'a, 'p> {
    pub(in crate::search) plan: &'a Plan<'p>,
    pub(in crate::search) needs: Needs,
    pub(in crate::search) enough: Option<&'a Natural>,
    /// About how many lines are fetched around a selected one. `u64::MAX` is every line of the text.
    pub(in crate::search) context: u64,
    /// Set if the records around hits are all that is fetched.
    pub(in crate::search) records: Option<&'a Options>,
    pub(in crate::search) is_foreign: bool,
    pub(in crate::search) stats: Mutex<Stats>,
    /// Tools that no thread is using. They outlive the input, so the next one starts warm.
    pub(in crate::search) spare: &'a Mutex<Vec<Tools<'p>>>,
}

pub(in crate::search) struct Tools<'p> {
    memory: Memory,
    common: Common<'p>,
}

/// What a block is loaded into and searched in.
#[derive(Default)]
struct Memory {
    grammar: AnyGrammar,
    narrow: SelectionTables<u16>,
    wide: SelectionTables<u32>,
    expander: Expander,
    text: Vec<u8>,
    skeletons: Option<Box<SkeletonMemory>>,
}

pub(super) struct Common<'p> {
    scanners: Scanners,
    pub(super) skeleton_engines: SkeletonEngines,
    pub(super) matcher: Matcher<'p>,
    pub(super) batch: Batch,
    pub(super) stats: Stats,
    pub(super) clock: Instant,
    dense_blocks: u32,
}

pub(in crate::search) struct LineWorker<'a, 'p> {
    task: &'a Task<'a, 'p>,
    tools: Option<Tools<'p>>,
}

pub(super) type LineTicket<'t, 's, 'p> = Ticket<'t, Sequencer<'s, 'p>>;

impl<'a, 'p> LineWorker<'a, 'p> {
    pub(in crate::search) fn new(task: &'a Task<'a, 'p>) -> LineWorker<'a, 'p> {
        let spare = lock(task.spare).pop();
        let tools = spare.unwrap_or_else(|| Tools {
            memory: Memory::default(),
            common: Common {
                scanners: Scanners::default(),
                skeleton_engines: SkeletonEngines::default(),
                matcher: task.plan.pattern.matcher(),
                batch: Batch::default(),
                stats: Stats::default(),
                clock: Instant::now(),
                dense_blocks: 0,
            },
        });
        LineWorker {
            task,
            tools: Some(tools),
        }
    }
}

impl Drop for LineWorker<'_, '_> {
    fn drop(&mut self) {
        if let Some(mut tools) = self.tools.take() {
            lock(&self.task.stats).add(&std::mem::take(&mut tools.common.stats));
            tools.common.dense_blocks = 0;
            lock(self.task.spare).push(tools);
        }
    }
}

impl<'p> Worker<Sequencer<'_, 'p>> for LineWorker<'_, 'p> {
    fn work(&mut self, item: Item, ticket: LineTicket<'_, '_, 'p>) {
        let piece = match item {
            Ok(piece) => piece,
            Err(error) => return ticket.deposit(Err(error)),
        };
        let task = self.task;
        let Tools { memory, common } = self.tools.as_mut().expect("kept until dropped");
        let Memory {
            grammar,
            narrow,
            wide,
            expander,
            text,
            skeletons,
        } = memory;
        common.stats.blocks += 1;
        let on_tokens = !matches!(task.plan.engine, Engine::Auto | Engine::Expand);
        common.clock = Instant::now();
        // The sequencer asks for them too, and must not be the one to compute them.
        piece.facts();
        // The paper's engines run on the collage system itself, with its values as tokens.
        if piece.has_columns() && !matches!(task.plan.engine, Engine::Ac | Engine::Bm) {
            let memory = skeletons.get_or_insert_default();
            return common.search_columns(task, &piece, (grammar, memory, text), ticket);
        }
        let content = piece.load(grammar);
        common.stats.lap(Phase::Load, &mut common.clock);
        let unscanned = match content {
            Err(error) => return ticket.deposit(Err(error)),
            Ok(Content::Text(text)) => {
                if task.is_foreign {
                    common.stats.bytes_expanded += text.len() as u64;
                }
                if !on_tokens {
                    return common.search_text(task, &piece, text, ticket);
                }
                common.search_tokens(task, &piece, &Grammar::of_bytes(text), narrow, ticket)
            }
            Ok(Content::Grammar) => match &*grammar {
                AnyGrammar::Narrow(grammar) => {
                    common.search_tokens(task, &piece, grammar, narrow, ticket)
                }
                AnyGrammar::Wide(grammar) => {
                    common.search_tokens(task, &piece, grammar, wide, ticket)
                }
            },
        };
        let Some(ticket) = unscanned else {
            return;
        };
        ticket.call_for_help();
        let Some(length) = piece.expandable_length() else {
            return ticket.in_turn(|sequencer| common.stream(task, &piece, grammar, sequencer));
        };
        common.stats.bytes_expanded += length as u64;
        match expander.expand(grammar, length, text) {
            Ok(()) => common.search_text(task, &piece, text, ticket),
            Err(cause) => ticket.deposit(Err(piece.invalid(cause))),
        }
    }
}

impl<'p> Common<'p> {
    /// Gives the ticket back if the block is to be expanded.
    fn search_tokens<'t, 's, T: Id>(
        &mut self,
        task: &Task<'_, 'p>,
        piece: &Piece,
        grammar: &Grammar<T>,
        tables: &mut SelectionTables<T>,
        ticket: LineTicket<'t, 's, 'p>,
    ) -> Option<LineTicket<'t, 's, 'p>> {
        self.stats.add_grammar(grammar);
        let bytes = piece.expandable_length();
        if self.dense_blocks > 0 && bytes.is_some() {
            self.dense_blocks -= 1;
            return Some(ticket);
        }
        let (stage, scanner) = match self.scanners.prepare(task.plan, grammar, bytes) {
            Ok(Some(prepared)) => prepared,
            Ok(None) => return Some(ticket),
            Err(error) => {
                ticket.in_turn(|_| Err(Halt::Failed(error)));
                return None;
            }
        };
        self.stats.lap(Phase::Rules, &mut self.clock);
        let block = (grammar, piece.facts());
        let is_free = task.plan.engine == Engine::Auto;
        let density = Density::new(task.needs, task.context, bytes.filter(|_| is_free));
        let mut view = Selection::scan(
            block,
            piece.starts_line,
            task.needs,
            density.most_marked(),
            scanner,
            &mut self.matcher,
            tables,
        );
        self.stats.lap(Phase::Sequence, &mut self.clock);
        let (unsure, selected) = view.expansions();
        let whole_block = bytes.map_or(u64::MAX, |bytes| bytes as u64);
        task.plan
            .note_unsure(unsure.saturating_mul(BYTES_PER_LINE_COST).min(whole_block));
        if density.is_dense(&mut view, unsure, selected) {
            // Lines that are merely unsure may be settled by the exact automaton from the next block on.
            let improves =
                stage == Stage::QuickClasses && unsure > selected && task.plan.may_improve();
            self.dense_blocks = if improves { 0 } else { DENSE_BLOCKS };
            return Some(ticket);
        }
        if stage.engine() != Engine::Classes
            || density.lines_to_expand(unsure, selected) > FEW_LINES
        {
            ticket.call_for_help();
        }
        self.stats.used(stage.engine());
        hand_in(
            task,
            piece,
            (&mut view, Some(stage)),
            &mut self.batch,
            ticket,
        );
        self.stats.add_work(view.work());
        self.stats.lap(Phase::Lines, &mut self.clock);
        None
    }

    pub(super) fn search_text(
        &mut self,
        task: &Task<'_, 'p>,
        piece: &Piece,
        text: &[u8],
        ticket: LineTicket<'_, '_, 'p>,
    ) {
        self.stats.used(Engine::Expand);
        let text = with_one_terminator(text, piece, task.needs);
        let mut view = TextSelection::new(&text, piece.starts_line, task.needs, &mut self.matcher);
        hand_in(task, piece, (&mut view, None), &mut self.batch, ticket);
        self.stats.lap(Phase::Lines, &mut self.clock);
    }

    /// Expands and searches a block that is too long for memory, a part at a time.
    fn stream(
        &mut self,
        task: &Task<'_, 'p>,
        piece: &Piece,
        grammar: &AnyGrammar,
        sequencer: &mut Sequencer<'_, 'p>,
    ) -> Result<(), Halt> {
        self.stats.used(Engine::Expand);
        sequencer.anchor(piece)?;
        let (mut speller, mut starts_line) = match piece.speller(grammar) {
            Ok(speller) => (speller, piece.starts_line),
            Err(error) => return sequencer.damage(error),
        };
        while !speller.next_slice().is_empty() {
            self.stats.bytes_expanded += speller.slice().len() as u64;
            let mut part = piece.with_text(speller.slice().to_vec());
            part.ends_line = task.needs.rules.ends_line(part.facts().last_byte);
            part.starts_line = std::mem::replace(&mut starts_line, part.ends_line);
            let text = with_one_terminator(speller.slice(), &part, task.needs);
            let mut view =
                TextSelection::new(&text, part.starts_line, task.needs, &mut self.matcher);
            match Findings::gather(part, &mut view, task.needs, task.enough, Batch::default()) {
                Ok(findings) => sequencer.take(&findings, Some((&mut view, None)))?,
                Err(fault) => return sequencer.settle(Err(Stop::Fault(fault)), Some(piece)),
            }
        }
        Ok(())
    }
}

/// Where NUL also ends a line, makes it the terminator.
fn with_one_terminator<'t>(
    text: &'t [u8],
    piece: &Piece,
    needs: Needs,
) -> std::borrow::Cow<'t, [u8]> {
    if !(needs.rules.nul_too && piece.facts().has_nul) {
        return text.into();
    }
    text.iter()
        .map(|&byte| {
            if byte == 0 {
                needs.rules.terminator
            } else {
                byte
            }
        })
        .collect()
}

pub(super) fn hand_in<'p>(
    task: &Task<'_, 'p>,
    piece: &Piece,
    (view, stage): (&mut dyn BlockView, Option<Stage>),
    spare_batch: &mut Batch,
    ticket: LineTicket<'_, '_, 'p>,
) {
    let mut gathered = Findings::gather(
        piece.clone(),
        view,
        task.needs,
        task.enough,
        std::mem::take(spare_batch),
    );
    if let (Ok(findings), Some(options)) = (&mut gathered, task.records)
        && Sequencer::is_complete(findings, 0)
        && !(findings.batch.is_empty() || findings.batch.is_large())
    {
        let fetched =
            Start::new(options).and_then(|start| Fetched::around_hits(findings, view, start));
        findings.piece.notes.fetched = fetched.map(Arc::new);
    }
    match gathered {
        Err(fault) => {
            ticket.in_turn(|sequencer| sequencer.settle(Err(Stop::Fault(fault)), Some(piece)))
        }
        Ok(findings)
            if Sequencer::is_complete(&findings, task.context) && !findings.batch.is_large() =>
        {
            ticket.deposit(Ok(findings));
        }
        Ok(findings) => {
            ticket.in_turn(|sequencer| sequencer.take(&findings, Some((view, stage))));
            *spare_batch = findings.batch;
            spare_batch.clear();
        }
    }
}
