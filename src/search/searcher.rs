//! The entry point: checks a query once, then runs it over any number of inputs.

use std::sync::Mutex;

use super::checks::check;
use super::input::feed::Opened;
use super::input::piece::Piece;
use super::input::route::{Route, Sightings, Skipped, Timeline};
use super::input::router::Routing;
use super::input::sieve::Sieve;
use super::input::source::Reach;
use super::output::line_times::LineTimes;
use super::output::lines::Output;
use super::output::records::RecordSelection;
use super::output::sequencer::Sequencer;
use super::schedule::dispatcher::Dispatcher;
use super::schedule::line_worker::{Task, Tools};
use super::schedule::occurrence_worker;
use super::schedule::plan::Plan;
use super::schedule::turns;
use super::{Binary, Engine, Error, Options, Report, Sink, Summary};
use crate::Natural;
use crate::archive::{Catalog, Input};
use crate::pattern::Pattern;
use crate::scan::{LineRules, Needs};
use crate::threads::lock;
use crate::time::TimeReader;

/// About how many more lines are fetched for each hit, to find the edges of its record.
const LINES_AROUND_HIT: u64 = 3;

/// A pattern and options, ready to search. It keeps what it learns about the pattern, so use one for
/// many inputs; several threads may share it.
pub struct Searcher<'p> {
    pattern: &'p Pattern,
    pub(super) options: Options,
    pub(super) printing: Mode<'p>,
    /// In text that is only counted, NUL ends a line too.
    counting: Mode<'p>,
}

pub(super) struct Mode<'p> {
    plan: Plan<'p>,
    sieve: Sieve<'p>,
    rules: LineRules,
    spare: Mutex<Vec<Tools<'p>>>,
}

impl<'p> Mode<'p> {
    fn new(pattern: &'p Pattern, options: &Options, nul_too: bool) -> Mode<'p> {
        // For records, the scan finds the lines that match the main pattern, and decides nothing.
        let by_line = options.records.is_none();
        let scanned = pattern
            .clauses()
            .next()
            .filter(|_| !by_line)
            .map_or(pattern, |main| main.0);
        let rules = LineRules {
            terminator: pattern.options().terminator(),
            nul_too: nul_too && by_line,
            invert: options.invert && by_line,
        };
        let engine = match options.engine {
            Engine::Auto if !by_line && options.invert => Engine::Expand,
            engine => engine,
        };
        Mode {
            plan: Plan::new(scanned, engine, (!options.occurrences).then_some(rules)),
            sieve: Sieve::new(scanned),
            rules,
            spare: Mutex::default(),
        }
    }
}

impl std::fmt::Debug for Searcher<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Searcher")
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}

impl<'p> Searcher<'p> {
    /// Fails if the options do not go together, or name an engine that cannot serve the pattern.
    pub fn new(pattern: &'p Pattern, mut options: Options) -> Result<Searcher<'p>, Error> {
        check(pattern, &options)?;
        // The last N are as many as the first N.
        if let Some(tail) = options
            .tail
            .take_if(|tail| options.report == Report::Count || *tail == 0)
        {
            options.max_count = options.max_count.into_iter().chain([tail.into()]).min();
        }
        let searcher = Searcher {
            printing: Mode::new(pattern, &options, false),
            counting: Mode::new(pattern, &options, may_be_binary(pattern, &options)),
            pattern,
            options,
        };
        searcher.mode().plan.check()?;
        Ok(searcher)
    }

    pub(super) fn has_null_data(&self) -> bool {
        self.pattern.options().null_data
    }

    fn mode(&self) -> &Mode<'p> {
        match self.options.report {
            Report::Lines => &self.printing,
            Report::Count => &self.counting,
        }
    }

    /// Gives the results of one input to `sink`, in order.
    pub fn search(&self, input: Input, sink: &mut dyn Sink) -> Result<Summary, Error> {
        self.search_with(&self.options, input, sink)
    }

    /// `options` may differ from its own in nothing that the scan depends on.
    pub(super) fn search_with(
        &self,
        options: &Options,
        input: Input,
        sink: &mut dyn Sink,
    ) -> Result<Summary, Error> {
        if options.max_count.as_ref().is_some_and(Natural::is_zero) {
            return Ok(Summary::default());
        }
        let again = options.tail.and_then(|_| input.again());
        let opened = Opened::new(input, options)?;
        if options.occurrences {
            let meter = opened.meter.clone();
            let probe = opened
                .has_filters
                .then(|| self.mode().sieve.probe())
                .flatten();
            let plan = (&self.mode().plan, probe.as_deref());
            let mut summary = occurrence_worker::search(plan, options, opened, sink)?;
            summary.stats.bytes_read = meter.bytes();
            return Ok(summary);
        }
        let cares = may_be_binary(self.pattern, options)
            && (options.report == Report::Lines || options.binary == Binary::WithoutMatch);
        if !(cares && opened.opening.is_binary()) {
            let mut summary = match options.tail {
                Some(most) => self.search_tail(options, most, opened, again, sink),
                None => self.search_lines(self.mode(), options, opened, sink),
            }?;
            let limits = [options.max_count.clone(), options.tail.map(Natural::from)];
            let has_enough = limits
                .iter()
                .flatten()
                .any(|most| *most == summary.selected);
            if has_enough || summary.binary_match || options.is_of_part() {
                summary.sightings = Sightings::default();
            }
            return Ok(summary);
        }
        if options.binary == Binary::WithoutMatch {
            let sample = opened.opening.sample();
            return Ok(Summary {
                sample,
                ..Summary::default()
            });
        }
        let any_line = Options {
            report: Report::Count,
            max_count: Some(Natural::ONE),
            ..options.clone()
        };
        let summary = self.search_lines(&self.counting, &any_line, opened, sink)?;
        Ok(Summary {
            binary_match: !summary.selected.is_zero(),
            sightings: if summary.selected.is_zero() {
                summary.sightings
            } else {
                Sightings::default()
            },
            ..summary
        })
    }

    pub(super) fn search_lines(
        &self,
        mode: &Mode<'p>,
        options: &Options,
        opened: Opened,
        sink: &mut dyn Sink,
    ) -> Result<Summary, Error> {
        let task = task(mode, options, &opened);
        let routing = routing(mode, options, &task, &opened);
        let (timeline, meter) = (routing.timeline.clone(), opened.meter.clone());
        let times = timeline
            .as_ref()
            .filter(|_| routing.line_times)
            .map(|timeline| LineTimes::new(timeline.reader.clone()));
        let output = Output::new(self.pattern, options, task.needs, times, sink);
        let records = RecordSelection::new(self.pattern, options, opened.starts_text());
        let sequencer = Sequencer::new(&task, options, &opened, output, records);
        let reach = if options.records.is_some() {
            Reach::Record
        } else {
            Reach::Line
        };
        let (source, opening) = opened.into_routed_source(routing, reach);
        let (sequencer, halt) = turns::run(&source, options.threads, sequencer, || {
            Dispatcher::new(&task, timeline.as_ref())
        });
        let mut summary = sequencer.finish(halt)?;
        options.check_matchers(self.pattern)?;
        summary.stats.add(&lock(&task.stats));
        summary.stats.jumps = mode.plan.jumps.read();
        summary.sightings.add(
            timeline
                .as_ref()
                .map(Timeline::sightings)
                .unwrap_or_default(),
        );
        if summary.selected.is_zero() && (options.sample || opening.may_have_nul()) {
            summary.sample = opening.sample();
        }
        summary.stats.bytes_read = meter.bytes();
        Ok(summary)
    }

    /// For each block of the `input` that has this `catalog`, whether a search would read it.
    pub(super) fn blocks_to_load(&self, input: &Input, catalog: &Catalog) -> Vec<bool> {
        let mut is_loaded = vec![true; catalog.len()];
        let options = &Options {
            shard: None,
            blocks: None,
            ..self.options.clone()
        };
        // Routing would spell a long block whose stamps must be read.
        let may_skip = !options.occurrences
            && (0..catalog.len()).all(|number| !Piece::new(catalog.block(number)).is_long());
        let opened = input
            .again()
            .filter(|_| may_skip)
            .and_then(|input| Opened::new(input, options).ok());
        let Some(opened) = opened.filter(|opened| opened.has_filters) else {
            return is_loaded;
        };
        let routing = routing(
            self.mode(),
            options,
            &task(self.mode(), options, &opened),
            &opened,
        );
        let runs =
            opened
                .into_router(routing)
                .flatten()
                .filter_map(|piece| match piece.notes.route {
                    Route::Skip(run) => Some(run),
                    _ => None,
                });
        let mut number = 0;
        for run in runs {
            for piece in run.pieces.iter().map(Skipped::piece) {
                let Some(start) = piece.place() else { continue };
                let end = &start.offset + &piece.facts().bytes;
                while number < catalog.len() && catalog.place(number).offset < end {
                    is_loaded[number] = catalog.place(number).offset < start.offset;
                    number += 1;
                }
            }
        }
        is_loaded
    }
}

fn routing(mode: &Mode<'_>, options: &Options, task: &Task<'_, '_>, opened: &Opened) -> Routing {
    let line_times = options.line_times && options.report == Report::Lines;
    let reads_times = line_times || options.time.has_window();
    let needs_unmatched_lines = options.invert && task.needs.lines;
    let may_skip = opened.has_filters && !needs_unmatched_lines;
    Routing {
        rules: mode.rules,
        timeline: reads_times
            .then(|| Timeline::new(TimeReader::new(&options.time, opened.modified))),
        line_times,
        probe: may_skip.then(|| mode.sieve.probe()).flatten(),
        keeps_history: task.context > 0,
        is_stream: opened.is_stream,
    }
}

fn may_be_binary(pattern: &Pattern, options: &Options) -> bool {
    options.binary != Binary::Text && !pattern.options().null_data
}

fn task<'a, 'p>(mode: &'a Mode<'p>, options: &'a Options, opened: &Opened) -> Task<'a, 'p> {
    let prints = options.report == Report::Lines;
    let for_printing = options
        .before
        .saturating_add(options.after)
        .saturating_add(options.line_times.into());
    let for_records = match options.records {
        None => 0,
        Some(_) if options.invert => u64::MAX,
        Some(_) => LINES_AROUND_HIT,
    };
    let context = for_records.saturating_add(if prints { for_printing } else { 0 });
    // A record may have any number of hits.
    let enough = options
        .max_count
        .as_ref()
        .filter(|_| options.records.is_none());
    let places_gaps = options.time.has_window() && options.byte_offsets;
    let needs = Needs {
        rules: mode.rules,
        lines: prints || options.records.is_some(),
        enough: enough.map_or(u64::MAX, Natural::saturating_u64),
        indexes: context > 0 || (prints && (options.line_numbers || places_gaps)),
        offsets: prints && options.byte_offsets,
    };
    Task {
        plan: &mode.plan,
        needs,
        enough,
        context,
        records: (for_records == LINES_AROUND_HIT && context == for_records).then_some(options),
        is_foreign: opened.is_foreign,
        stats: Mutex::default(),
        spare: &mode.spare,
    }
}
