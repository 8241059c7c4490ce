//! The way of one piece, on whichever thread takes it: load, clip, select, consume, and hand in.

use std::sync::Mutex;
use std::time::Instant;

use super::line_times::LineTimes;
use super::output::Output;
use super::records::RecordSelection;
use super::sequencer::{Sequencer, Step};
use super::turns::{self, MAX_AHEAD, Ticket, Worker};
use crate::pattern::Pattern;
use crate::scan::Selection;
use crate::search::blocks::{
    Clipped, Clipper, Loaded, Loader, Opened, Piece, Routing, Surroundings, Task,
};
use crate::search::consume::{Consumer, Partial};
use crate::search::options::{Error, Options};
use crate::search::select::{Found, Query, Receiver, Selector, Stage};
use crate::search::sink::{Finder, Sink};
use crate::search::summary::{Phase, Stats, Summary};
use crate::threads::lock;

/// Memory that no thread is using. It outlives an input, so the next one starts warm.
#[derive(Default)]
pub(crate) struct Spare<'p> {
    kits: Mutex<Vec<Kit<'p>>>,
    partials: Mutex<Vec<Partial>>,
}

/// One thread's memory.
struct Kit<'p> {
    loader: Loader,
    selector: Box<Selector<'p>>,
}

/// The search of one input.
pub(crate) struct Job<'a, 'p> {
    pub(crate) pattern: &'p Pattern,
    pub(crate) options: &'a Options,
    pub(crate) query: Query<'a, 'p>,
    pub(crate) routing: Routing,
    /// Makes each thread's consumer.
    pub(crate) consumer: &'a (dyn Fn() -> Box<dyn Consumer + 'a> + Sync),
    pub(crate) finder: &'a dyn Finder,
    pub(crate) spare: &'a Spare<'p>,
}

impl<'a, 'p> Job<'a, 'p> {
    pub(crate) fn run(&self, opened: Opened, sink: &'a mut dyn Sink) -> Result<Summary, Error> {
        let (options, timeline) = (self.options, self.routing.timeline.as_ref());
        let times = timeline
            .filter(|_| self.routing.line_times)
            .map(|timeline| LineTimes::new(timeline.reader.clone()));
        let output = Output::new(options, self.query.needs, times, self.finder, sink);
        let records = RecordSelection::new(self.pattern, options, opened.starts_text());
        let sequencer = Sequencer::new(self.query, &opened, output, records, &self.spare.partials);
        let (meter, is_foreign, stats) =
            (opened.meter.clone(), opened.is_foreign, Mutex::default());
        let (source, opening) = opened.into_source(self.routing.clone());
        let (sequencer, halt) = turns::run(&source, options.threads, sequencer, || {
            let spare = lock(&self.spare.kits).pop();
            let new = || Kit {
                loader: Loader::default(),
                selector: Selector::new(self.query.plan.pattern).into(),
            };
            let rules = self.routing.rules;
            PieceWorker {
                job: self,
                kit: Some(spare.unwrap_or_else(new)),
                clipper: timeline
                    .cloned()
                    .map(|timeline| Clipper { timeline, rules }),
                consumer: (self.consumer)(),
                is_foreign,
                all_stats: &stats,
            }
        });
        let mut summary = sequencer.finish(halt)?;
        summary.stats.add(&lock(&stats));
        summary.stats.jumps = self.query.plan.jumps.read();
        summary.stats.bytes_read = meter.bytes();
        timeline.inspect(|timeline| summary.sightings.add(timeline.sightings()));
        if summary.selected.is_zero()
            && !options.occurrences
            && (options.sample || opening.may_have_nul())
        {
            summary.sample = opening.sample();
            summary.stats.bytes_read = meter.bytes();
        }
        Ok(summary)
    }
}

struct PieceWorker<'j, 'a, 'p> {
    job: &'j Job<'a, 'p>,
    kit: Option<Kit<'p>>,
    clipper: Option<Clipper>,
    consumer: Box<dyn Consumer + 'a>,
    /// The text comes out of a decompressor.
    is_foreign: bool,
    all_stats: &'j Mutex<Stats>,
}

impl Drop for PieceWorker<'_, '_, '_> {
    fn drop(&mut self) {
        if let Some(mut spare) = self.kit.take() {
            let tools = &mut spare.selector.tools;
            tools.stats.add_work(tools.expansion.take_work());
            lock(self.all_stats).add(&std::mem::take(&mut tools.stats));
            lock(&self.job.spare.kits).push(spare);
        }
    }
}

impl<'a, 'p> Worker<Sequencer<'a, 'p>> for PieceWorker<'_, 'a, 'p> {
    fn work(&mut self, task: Task, ticket: Ticket<'_, Sequencer<'a, 'p>>) {
        let Kit { loader, selector } = self.kit.as_mut().expect("kept until dropped");
        let mut handover = Handover {
            job: self.job,
            consumer: &mut *self.consumer,
            ticket: &ticket,
            steps: Vec::new(),
            bytes: 0,
        };
        let last = match task {
            Task::Damage(error) => Some(Step::Damage(error)),
            Task::Skip(pieces, blocks) => {
                selector.tools.stats.blocks_skipped += blocks;
                Some(Step::Skip(pieces))
            }
            Task::Search(piece, around) => {
                let last = handover.search(
                    &piece,
                    self.clipper.as_mut(),
                    around.as_deref(),
                    loader,
                    selector,
                );
                around.inspect(|around| around.release());
                selector
                    .tools
                    .stats
                    .add_expanded(u64::from(self.is_foreign) * piece.text_size());
                last
            }
        };
        let Handover {
            mut steps, bytes, ..
        } = handover;
        steps.extend(last);
        ticket.finish(steps, bytes);
    }
}

/// What a worker has made of a piece, and not yet handed in.
struct Handover<'h, 'a, 'p> {
    job: &'h Job<'a, 'p>,
    consumer: &'h mut dyn Consumer,
    ticket: &'h Ticket<'h, Sequencer<'a, 'p>>,
    steps: Vec<Step>,
    /// Of the partials among them.
    bytes: usize,
}

impl<'p> Handover<'_, '_, 'p> {
    /// Gives the step that takes the place of the piece's results, if there are none.
    fn search(
        &mut self,
        piece: &Piece,
        clipper: Option<&mut Clipper>,
        around: Option<&Surroundings>,
        loader: &mut Loader,
        selector: &mut Selector<'p>,
    ) -> Option<Step> {
        let (query, tools) = (self.job.query, &mut selector.tools);
        (tools.stats.blocks, tools.clock) = (tools.stats.blocks + 1, Instant::now());
        let window = clipper.zip(around);
        if window.is_some() {
            self.ticket.call_for_help();
        }
        // The sequencer asks for them too, and must not be the one to compute them.
        piece.facts();
        let mut block = match loader.load(piece, query.form()) {
            Ok(block) => block,
            Err(error) => return Some(Step::Damage(error)),
        };
        let clip = |(clipper, around): (&mut Clipper, _)| {
            clipper.clip(piece, &block, around, &mut tools.expansion)
        };
        let clipped = match window.map(clip) {
            None => None,
            Some(Ok(Clipped::Lines(piece))) => Some(piece),
            Some(Ok(Clipped::Nothing(skipped))) => return Some(Step::Skip(vec![skipped])),
            Some(Err(error)) => return Some(Step::Damage(error)),
        };
        if let Some(text) = clipped.as_ref().and_then(Piece::own_text) {
            block = Loaded::Text(text);
        }
        let piece = clipped.as_ref().unwrap_or(piece);
        tools.lap(Phase::Load);
        let failure = selector.select(query, piece, &block, self).err()?;
        Some(Step::of_failure(failure, piece))
    }

    /// Waits for the piece's turn. False if the search has ended.
    fn hand_in(&mut self, mut selection: Option<&mut dyn Selection>, stage: Option<Stage>) -> bool {
        self.bytes = 0;
        self.ticket.in_turn(|sequencer| {
            (self.steps.drain(..)).try_for_each(|step| sequencer.take(step, &mut selection, stage))
        })
    }

    fn consume(
        &mut self,
        piece: &Piece,
        selection: &mut dyn Selection,
        stage: Option<Stage>,
    ) -> bool {
        let Query { needs, context, .. } = self.job.query;
        // Lines are fetched by this number, and a header may be forged.
        let terminators = match needs.indexes && (context > 0 || needs.rules.terminator != b'\n') {
            true => selection.terminators(),
            false => Ok(piece.facts().newlines.clone()),
        };
        match terminators {
            Ok(terminators) => self
                .steps
                .push(Step::Enter(piece.clone().into(), terminators)),
            Err(fault) => {
                self.steps.push(Step::of_failure(fault.into(), piece));
                return false;
            }
        }
        let mut is_needed = !piece.starts_line || !piece.ends_line || context == u64::MAX;
        let mut is_done = piece.overhang;
        while !is_done {
            let mut partial = lock(&self.job.spare.partials).pop().unwrap_or_default();
            let consumed = self.consumer.consume(piece, selection, &mut partial);
            is_done = !matches!(consumed, Ok(false));
            is_needed |= context > 0 && partial.lines.len() > 0 && partial.around.is_none();
            self.bytes += partial.size();
            self.steps.push(Step::Partial(partial));
            self.steps.extend(consumed.err().map(Step::Fault));
            let is_due = !is_done && (self.bytes > MAX_AHEAD || self.ticket.is_due());
            if is_due && !self.hand_in(Some(selection), stage) {
                return false;
            }
        }
        self.steps.push(Step::Leave);
        !is_needed || self.hand_in(Some(selection), stage)
    }
}

impl Receiver for Handover<'_, '_, '_> {
    fn take(&mut self, piece: &Piece, found: Found<'_>) -> bool {
        // An earlier slice must not wait while the next is made.
        if !self.steps.is_empty() && !self.hand_in(None, None) {
            return false;
        }
        match found {
            Found::Lines(selection, stage) => self.consume(piece, selection, stage),
            Found::Occurrences(found) => {
                (self.ticket).in_turn(|sequencer| sequencer.take_occurrences(piece, found))
            }
        }
    }

    fn expect_delay(&self) {
        self.ticket.call_for_help();
    }
}
