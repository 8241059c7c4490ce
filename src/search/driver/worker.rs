//! The way of one piece, on whichever thread takes it: load, clip, select, consume, and hand in.

use std::sync::Mutex;
use std::time::Instant;

use super::line_times::LineTimes;
use super::output::Output;
use super::records::RecordSelection;
use super::sequencer::{Sequencer, Step};
use super::turns::{self, MAX_AHEAD, Shift, Ticket};
use crate::fields::{FieldTrimmer, Filter, Origin};
use crate::pattern::Pattern;
use crate::scan::Selection;
use crate::search::blocks::{
    Clipped, Clipper, Loaded, Loader, Opened, Piece, Routing, Surroundings, Task,
};
use crate::search::consume::{Conditions, Consumer, Kept, LineTaker, Partial, Reads, Sifted};
use crate::search::options::{Error, Options};
use crate::search::select::{Found, Query, Receiver, Selector, Stage, StencilLines};
use crate::search::sink::{Finder, Sink};
use crate::search::stop::Stop;
use crate::search::summary::{Phase, Stats, Summary};
use crate::stencils::MatchTrimmer;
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
    selector: Selector<'p>,
}

/// The search of one input.
pub(crate) struct Job<'a, 'p> {
    pub(crate) pattern: &'p Pattern,
    pub(crate) options: &'a Options,
    pub(crate) query: Query<'a, 'p>,
    pub(crate) routing: Routing,
    /// Makes each thread's consumer.
    pub(crate) consumer: &'a (dyn Fn(LineTaker) -> Box<dyn Consumer + 'a> + Sync),
    /// Whether that takes stencils.
    pub(crate) takes_stencils: bool,
    pub(crate) origin: &'a Origin,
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
        let records =
            RecordSelection::new(self.pattern, options, self.origin, opened.starts_text());
        let sequencer = Sequencer::new(
            self.query,
            &opened,
            output,
            records,
            self.filter(),
            &self.spare.partials,
        );
        let (meter, is_foreign) = (opened.meter.clone(), opened.is_foreign);
        let ((source, opening), stats) = (
            opened.into_source(self.routing.clone()),
            Mutex::<Stats>::default(),
        );
        let (sequencer, halt) = turns::run(source, options.threads, sequencer, &|shift| {
            let own = self.work(shift, is_foreign);
            lock(&stats).add(&own);
        });
        let mut summary = sequencer.finish(halt)?;
        summary.stats.add(&lock(&stats));
        summary.stats.jumps = self.query.plan.jumps.read();
        timeline.inspect(|timeline| summary.sightings.add(timeline.sightings()));
        if summary.found_no_stamps() && !options.is_of_part() {
            let doubts = &mut summary.sightings.doubts;
            doubts.note_no_stamps(&options.time, opening.sample());
        }
        let wants_sample = !options.occurrences && (options.sample || opening.may_have_nul());
        if summary.selected.is_zero() && wants_sample {
            summary.sample = opening.sample();
        }
        summary.stats.bytes_read = meter.bytes();
        Ok(summary)
    }

    /// For lines. A record has its own.
    fn filter(&self) -> Option<Filter<'a>> {
        let Options {
            fields, records, ..
        } = self.options;
        (fields.has_conditions() && records.is_none()).then(|| Filter::new(fields, self.origin))
    }

    /// Tells `selector` how much of a line the conditions and the consumer read.
    fn announce(&self, reads: Reads<'_>, selector: &mut Selector<'p>) {
        let (rules, tools) = (&self.options.fields, &mut selector.tools);
        tools.for_fields.choose_from(match reads {
            _ if !self.query.reads_stencils => Vec::new(),
            _ if !self.takes_stencils => FieldTrimmer::all_for(rules, None),
            Reads::Fields(fields) => FieldTrimmer::all_for(rules, Some(fields)),
            _ => Vec::new(),
        });
        tools.shows_matches = matches!(reads, Reads::TextAndMatches | Reads::Matches);
        let is_enough = matches!(reads, Reads::Matches) && !rules.has_conditions();
        let of_matches = is_enough.then(|| MatchTrimmer::new(self.pattern));
        (tools.for_matches).choose_from(of_matches.flatten().into_iter().collect());
    }

    fn taker(&self) -> LineTaker {
        let timeline = self
            .routing
            .timeline
            .as_ref()
            .filter(|_| self.routing.line_times);
        LineTaker::new(
            self.options.line_numbers,
            timeline.map(|timeline| timeline.reader.clone()),
        )
    }

    /// One thread's share. Text that `is_foreign` comes out of a decompressor.
    fn work(&self, shift: &Shift<'_, Sequencer<'a, 'p>>, is_foreign: bool) -> Stats {
        let mut kit = lock(&self.spare.kits).pop().unwrap_or_else(|| Kit {
            loader: Loader::default(),
            selector: Selector::new(self.query.plan.pattern),
        });
        let (rules, timeline) = (self.routing.rules, self.routing.timeline.clone());
        let mut clipper = timeline.map(|timeline| Clipper { timeline, rules });
        let (mut consumer, mut stats) = ((self.consumer)(self.taker()), Stats::default());
        self.announce(consumer.reads(), &mut kit.selector);
        let mut conditions = self.filter().map(|filter| Conditions {
            filter,
            taker: self.taker(),
        });
        while let Some((task, ticket)) = shift.next() {
            let mut handover = Handover {
                job: self,
                consumer: &mut *consumer,
                conditions: conditions.as_mut(),
                ticket,
                steps: Vec::new(),
                bytes: 0,
            };
            match task {
                Task::Damage(error) => handover.steps.push(Step::Stop(Stop::Damage(error))),
                Task::Skip(pieces, blocks) => {
                    stats.blocks_skipped += blocks;
                    handover.steps.push(Step::Skip(pieces));
                }
                Task::Search(piece, around) => {
                    stats.blocks += 1;
                    stats.add_expanded(u64::from(is_foreign) * piece.text_size());
                    let searched =
                        handover.search(&piece, around.as_deref(), &mut clipper, &mut kit);
                    around.inspect(|around| around.release());
                    handover.steps.extend(
                        searched
                            .err()
                            .map(|stop| Step::Stop(in_piece(stop, &piece))),
                    );
                }
            }
            handover.ticket.finish(handover.steps, handover.bytes);
        }
        stats.add_work(kit.selector.tools.expansion.take_work());
        stats.add(&std::mem::take(&mut kit.selector.tools.stats));
        lock(&self.spare.kits).push(kit);
        stats
    }
}

/// Names the piece, which the sequencer has not entered.
fn in_piece(stop: Stop, piece: &Piece) -> Stop {
    match stop {
        Stop::Invalid(cause) => Stop::Damage(piece.invalid(cause)),
        stop => stop,
    }
}

/// What a worker has made of a piece, and not yet handed in.
struct Handover<'h, 'a, 'p> {
    job: &'h Job<'a, 'p>,
    consumer: &'h mut dyn Consumer,
    conditions: Option<&'h mut Conditions<'a>>,
    ticket: Ticket<'h, Sequencer<'a, 'p>>,
    steps: Vec<Step>,
    /// Of the partials among them.
    bytes: usize,
}

impl<'p> Handover<'_, '_, 'p> {
    fn search(
        &mut self,
        piece: &Piece,
        around: Option<&Surroundings>,
        clipper: &mut Option<Clipper>,
        Kit { loader, selector }: &mut Kit<'p>,
    ) -> Result<(), Stop> {
        selector.tools.clock = Instant::now();
        around.inspect(|_| self.ticket.call_for_help());
        // The sequencer asks for them too, and must not be the one to compute them.
        piece.facts();
        let mut block = (loader.load(piece, self.job.query.form())).map_err(Stop::Damage)?;
        let mut clipped = None;
        if let Some((around, clipper)) = around.zip(clipper.as_mut()) {
            let kept = clipper.clip(piece, &block, around, &mut selector.tools.expansion);
            match kept.map_err(Stop::Damage)? {
                Clipped::Lines(piece) => clipped = Some(piece),
                Clipped::Nothing(skipped) => {
                    self.steps.push(Step::Skip(vec![skipped]));
                    return Ok(());
                }
            }
        }
        block = (clipped.as_ref().and_then(Piece::own_text)).map_or(block, Loaded::Text);
        selector.tools.lap(Phase::Load);
        selector.select(
            self.job.query,
            clipped.as_ref().unwrap_or(piece),
            &block,
            self,
        )
    }

    /// Waits for the piece's turn. False if the search has ended.
    fn hand_in(&mut self, mut selection: Option<&mut dyn Selection>) -> bool {
        self.bytes = 0;
        let mut steps = self.steps.drain(..);
        (self.ticket)
            .in_turn(|sequencer| steps.try_for_each(|step| sequencer.take(step, &mut selection)))
    }

    fn consume(
        &mut self,
        piece: &Piece,
        selection: &mut dyn Selection,
        stage: Option<Stage>,
        mut stencils: Option<&mut StencilLines<'_>>,
    ) -> bool {
        let Query { needs, context, .. } = self.job.query;
        // Lines are fetched by this number, and a header may be forged.
        let is_counted = needs.indexes && (context > 0 || needs.rules.terminator != b'\n');
        let counted = is_counted.then(|| selection.terminators()).transpose();
        let terminators = counted
            .as_ref()
            .ok()
            .and_then(Option::as_ref)
            .unwrap_or(&piece.facts().newlines);
        (self.steps).push(Step::Enter(piece.clone(), terminators.clone(), stage));
        self.steps
            .extend(counted.err().map(|fault| Step::Stop(fault.into())));
        let mut is_needed = !piece.starts_line || !piece.ends_line || context == u64::MAX;
        let mut is_done = piece.overhang;
        while !is_done {
            let mut partial = lock(&self.job.spare.partials).pop().unwrap_or_default();
            let consumed = match &mut stencils {
                Some(stencils) => {
                    (self
                        .consumer
                        .consume_stencils(piece, stencils, selection, &mut partial))
                    .map(|()| true)
                }
                None => self.consumer.consume(piece, selection, &mut partial),
            };
            is_done = !matches!(consumed, Ok(false));
            is_needed |= context > 0 && partial.lines.len() > 0 && partial.around.is_none();
            self.bytes += partial.size();
            self.steps.push(Step::Partial(partial));
            self.steps
                .extend(consumed.err().map(|fault| Step::Stop(fault.into())));
            let is_due = !is_done && (self.bytes > MAX_AHEAD || self.ticket.is_due());
            if is_due && !self.hand_in(Some(selection)) {
                return false;
            }
        }
        self.steps.push(Step::Leave);
        !is_needed || self.hand_in(Some(selection))
    }
}

impl Receiver for Handover<'_, '_, '_> {
    fn take(&mut self, piece: &Piece, found: Found<'_>) -> bool {
        // An earlier slice must not wait while the next is made.
        if !self.steps.is_empty() && !self.hand_in(None) {
            return false;
        }
        match found {
            Found::Lines(selection, stage) => match self.conditions.take() {
                None => self.consume(piece, selection, stage, None),
                Some(conditions) => {
                    let mut sifted = Sifted::new(
                        selection,
                        piece,
                        Kept::Passing(conditions),
                        self.job.pattern.matcher(),
                    );
                    let goes_on = self.consume(piece, &mut sifted, stage, None);
                    drop(sifted);
                    self.conditions = Some(conditions);
                    goes_on
                }
            },
            Found::Stencils(selection, mut stencils) => {
                let sifted = self
                    .conditions
                    .as_mut()
                    .map(|conditions| conditions.sift(&mut stencils));
                match sifted {
                    Some(Err(fault)) => {
                        self.steps.push(Step::Stop(in_piece(fault.into(), piece)));
                        false
                    }
                    _ if self.job.takes_stencils => {
                        self.consume(piece, selection, None, Some(&mut stencils))
                    }
                    _ => {
                        let kept = Kept::Listed(stencils.lines.iter());
                        self.consume(
                            piece,
                            &mut Sifted::new(selection, piece, kept, self.job.pattern.matcher()),
                            None,
                            None,
                        )
                    }
                }
            }
            Found::Occurrences(found) => {
                (self.ticket).in_turn(|sequencer| sequencer.take_occurrences(piece, found))
            }
        }
    }

    fn expect_delay(&self) {
        self.ticket.call_for_help();
    }
}
