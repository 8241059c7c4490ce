//! The entry point: checks a query once, then runs it over any number of inputs.

use std::sync::{Arc, OnceLock};

use super::blocks::{OPENING_BYTES, Opened, Piece, Probe, Reach, Routing, Skipped, Task, Timeline};
use super::checks::check;
use super::consume::{
    Consumer, Count, Format, LineTaker, Lines, Print, RecordStart, Show, Showing,
};
use super::driver::{Job, Spare};
use super::options::{Binary, Engine, Error, Options, Report};
use super::select::{Plan, Query};
use super::sink::{Matchers, Sink};
use super::summary::Summary;
use super::tail;
use super::winnow::{self, Winnowers};
use crate::Natural;
use crate::archive::{Catalog, Input};
use crate::fields::{Fields, Origin};
use crate::pattern::Pattern;
use crate::scan::{LineRules, Needs};
use crate::time::TimeReader;

/// For a search that wants something other than lines or their number.
#[derive(Clone, Copy)]
pub(super) struct Consumers<'a> {
    /// Makes each thread's.
    pub(super) new: &'a (dyn Fn(LineTaker) -> Box<dyn Consumer + 'a> + Sync),
    pub(super) take_stencils: bool,
    /// They work out their lines' times themselves.
    pub(super) take_times: bool,
}

/// An input that is ready to be searched.
pub(super) struct Subject {
    pub(super) opened: Opened,
    /// A second look at it, for a tail. This one then has the follower, if there is any.
    again: Option<Input>,
}

/// About how many more lines are fetched for each hit, to find the edges of its record.
const LINES_AROUND_HIT: u64 = 3;

/// A pattern and options, ready to search. It keeps what it learns about the pattern, so use one for
/// many inputs; several threads may share it.
pub struct Searcher<'p> {
    pattern: &'p Pattern,
    pub(super) options: Options,
    pub(super) finder: Matchers<'p>,
    printing: Mode<'p>,
    /// In text that is only counted, NUL ends a line too.
    counting: Mode<'p>,
    winnowers: Winnowers<'p>,
}

struct Mode<'p> {
    plan: Plan<'p>,
    /// Worked out when the first archive with filters is met.
    probe: OnceLock<Option<Arc<Probe>>>,
    rules: LineRules,
    spare: Spare<'p>,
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
            nul_too: nul_too && by_line && !options.occurrences && !options.fields.has_conditions(),
            invert: options.invert && by_line,
        };
        let engine = match options.engine {
            Engine::Auto if !by_line && options.invert => Engine::Expand,
            engine => engine,
        };
        Mode {
            plan: Plan::new(scanned, engine, (!options.occurrences).then_some(rules)),
            probe: OnceLock::new(),
            rules,
            spare: Spare::default(),
        }
    }

    fn query(&self, options: &Options) -> Query<'_, 'p> {
        let prints = options.report == Report::Lines;
        let for_printing = options.before.saturating_add(options.after);
        let for_records = match options.records {
            None => 0,
            Some(_) if options.invert => u64::MAX,
            Some(_) => LINES_AROUND_HIT,
        };
        let context = (for_records.saturating_add(if prints { for_printing } else { 0 }))
            .saturating_add(options.reads_line_times().into());
        // A record may have any number of hits, and a condition may drop any number of lines.
        let looks_closer = options.records.is_some() || options.fields.has_conditions();
        let enough = (options.max_count.as_ref()).filter(|_| !looks_closer);
        let places_gaps = options.time.has_window() && options.byte_offsets;
        let needs = Needs {
            rules: self.rules,
            lines: prints || looks_closer,
            enough: enough.map_or(u64::MAX, Natural::saturating_u64),
            indexes: context > 0
                || options.fields.wants().number
                || (prints && (options.line_numbers || places_gaps)),
            offsets: prints && options.byte_offsets,
        };
        Query {
            plan: &self.plan,
            needs,
            context,
            forced: options.strategy,
            reads_stencils: false,
        }
    }

    fn probe(&self, options: &Options) -> Option<Arc<Probe>> {
        let probe = || Probe::of(self.plan.pattern, options).map(Arc::new);
        self.probe.get_or_init(probe).clone()
    }

    fn routing(&self, options: &Options, query: Query<'_, '_>, opened: &Opened) -> Routing {
        let line_times = options.reads_line_times();
        let reads_times = line_times || options.time.has_window();
        let may_skip = opened.has_filters && !(options.invert && query.needs.lines);
        Routing {
            rules: self.rules,
            reach: if options.records.is_some() {
                Reach::Record
            } else {
                Reach::Line
            },
            timeline: reads_times
                .then(|| Timeline::new(TimeReader::new(&options.time, opened.modified))),
            line_times,
            probe: may_skip.then(|| self.probe(options)).flatten(),
            keeps_history: query.context > 0,
            is_stream: opened.is_stream,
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
        for wants in options.shown.iter().map(Fields::wants) {
            options.line_numbers |= wants.number;
            options.line_times |= wants.time;
        }
        options.line_numbers |= options.fields.wants().number;
        check(pattern, &options)?;
        // The last N are as many as the first N.
        if let Some(tail) = options
            .tail
            .take_if(|tail| !options.follows && (options.report == Report::Count || *tail == 0))
        {
            options.max_count = options.max_count.into_iter().chain([tail.into()]).min();
        }
        let searcher = Searcher {
            printing: Mode::new(pattern, &options, false),
            counting: Mode::new(pattern, &options, may_be_binary(pattern, &options)),
            winnowers: Winnowers::default(),
            finder: Matchers(pattern, Default::default()),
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
        self.mode_for(&self.options)
    }

    fn mode_for(&self, options: &Options) -> &Mode<'p> {
        match options.report {
            Report::Count if options.binary == self.options.binary => &self.counting,
            _ => &self.printing,
        }
    }

    /// Gives the results of one input to `sink`, in order.
    pub fn search(&self, input: Input, sink: &mut dyn Sink) -> Result<Summary, Error> {
        self.search_with(&self.options, input, sink)
    }

    /// The same, but where it can, the workers format the lines, and `sink` gets them as bytes.
    pub(crate) fn print(
        &self,
        mut input: Input,
        format: &dyn Format,
        sink: &mut dyn Sink,
    ) -> Result<Summary, Error> {
        let options = &*self.options.for_input(&mut input);
        if options.max_count.as_ref().is_some_and(Natural::is_zero) {
            return Ok(Summary::default());
        }
        let (subject, origin) = self.open(options, input, None)?;
        let new = |taker| -> Box<dyn Consumer> {
            match &options.shown {
                Some(fields) => Box::new(Show::new(format, fields, &origin, taker)),
                None => Box::new(Print::new(format, options)),
            }
        };
        let shown = options.shown.as_ref();
        let consumers = Consumers {
            new: &new,
            take_stencils: shown.is_some_and(|fields| fields.wants().suit_stencils()),
            take_times: shown.is_some(),
        };
        let suits = shown.is_none() || (options.binary == Binary::Text && !options.byte_offsets);
        self.search_subject(options, subject, &origin, sink, suits.then_some(consumers))
    }

    /// `options` may differ from its own in nothing that the scan depends on.
    pub(crate) fn search_with(
        &self,
        options: &Options,
        mut input: Input,
        sink: &mut dyn Sink,
    ) -> Result<Summary, Error> {
        let options = &*options.for_input(&mut input);
        if options.max_count.as_ref().is_some_and(Natural::is_zero) {
            return Ok(Summary::default());
        }
        let (subject, origin) = self.open(options, input, None)?;
        self.search_subject(options, subject, &origin, sink, None)
    }

    /// `counted` are the fields that a table reads, beside any that the options name.
    pub(super) fn open(
        &self,
        options: &Options,
        mut input: Input,
        counted: Option<&Fields>,
    ) -> Result<(Subject, Origin), Error> {
        let name = input.name().to_vec();
        // A followed file that is empty so far has no tail.
        let has_tail =
            options.tail.is_some() && (input.follower.is_none() || input.stored_size() != Some(0));
        let mut again = has_tail.then(|| input.again()).flatten();
        (again.iter_mut()).for_each(|again| again.follower = input.follower.take());
        let opened = Opened::new(input, options)?;
        let named = counted
            .or(options.shown.as_ref())
            .filter(|fields| fields.names().len() > 0);
        let is_asked = named.is_some() || options.fields.has_conditions();
        let start = (is_asked && options.fields.needs_start()).then(|| opened.opening.sample());
        let start = start.unwrap_or_default();
        let origin = Origin::new(
            &options.fields,
            &name,
            &options.time,
            &start,
            start.len() < OPENING_BYTES as usize,
        );
        Ok((
            Subject { opened, again },
            origin.map_err(|error| Error::Table(error.into()))?,
        ))
    }

    /// `consumers` get the lines that depend on no other. The sink gets those that span blocks, and
    /// all of them with context, records, a maximum or a tail.
    pub(super) fn search_subject(
        &self,
        options: &Options,
        mut subject: Subject,
        origin: &Origin,
        sink: &mut dyn Sink,
        consumers: Option<Consumers<'_>>,
    ) -> Result<Summary, Error> {
        let Some(extent) = subject.opened.extent.take() else {
            return self.search_text(options, subject, origin, sink, consumers);
        };
        let request = winnow::Request {
            extent: &extent,
            options,
            plan: &self.printing.plan,
            rules: self.printing.rules,
            probe: &|| self.printing.probe(options),
        };
        self.winnowers.search(&request, subject.opened, |opened| {
            self.search_text(
                options,
                Subject { opened, ..subject },
                origin,
                sink,
                consumers,
            )
        })
    }

    fn search_text(
        &self,
        options: &Options,
        Subject { opened, again }: Subject,
        origin: &Origin,
        sink: &mut dyn Sink,
        consumers: Option<Consumers<'_>>,
    ) -> Result<Summary, Error> {
        let mut showing;
        let sink: &mut dyn Sink = match &options.shown {
            Some(fields) => {
                showing = Showing::new(sink, fields, origin);
                &mut showing
            }
            None => sink,
        };
        if options.occurrences && self.mode().plan.trie().is_none() {
            return Err(Error::Unsupported(
                "the patterns are longer than 128 MiB together",
            ));
        }
        let cares = may_be_binary(self.pattern, options)
            && !options.occurrences
            && (options.report == Report::Lines || options.binary == Binary::WithoutMatch);
        if !(cares && opened.opening.is_binary()) {
            let is_all_new = again.is_none() && opened.is_followed;
            let mut summary = match options.tail.filter(|_| !is_all_new) {
                Some(most) => {
                    let search = |options: &Options, opened, sink: &mut dyn Sink| {
                        self.run(&self.printing, options, opened, origin, sink, None)
                    };
                    let request = tail::Request {
                        options,
                        most,
                        null_data: self.has_null_data(),
                        finder: &self.finder,
                        search: &search,
                    };
                    request.run(opened, again, sink)
                }
                None => self.run(
                    self.mode_for(options),
                    options,
                    opened,
                    origin,
                    sink,
                    consumers,
                ),
            }?;
            let limits = [options.max_count.clone(), options.tail.map(Natural::from)];
            let has_enough = limits
                .iter()
                .flatten()
                .any(|most| *most == summary.selected);
            if has_enough || sink.has_enough() || summary.binary_match || options.is_of_part() {
                summary.sightings = summary.sightings.of_part();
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
            tail: None,
            ..options.clone()
        };
        let opened = match again.filter(|again| again.follower.is_some()) {
            Some(followed) => Opened::new(followed, &any_line)?,
            None => opened,
        };
        let summary = self.run(&self.counting, &any_line, opened, origin, sink, None)?;
        Ok(Summary {
            binary_match: !summary.selected.is_zero(),
            sightings: if summary.selected.is_zero() {
                summary.sightings
            } else {
                summary.sightings.of_part()
            },
            ..summary
        })
    }

    fn run(
        &self,
        mode: &Mode<'p>,
        options: &Options,
        opened: Opened,
        origin: &Origin,
        sink: &mut dyn Sink,
        wanted: Option<Consumers<'_>>,
    ) -> Result<Summary, Error> {
        let mut query = mode.query(options);
        let (prints, by_line) = (options.report == Report::Lines, options.records.is_none());
        // No header tells the line numbers of `-z`.
        let can_number = !(options.line_numbers && self.has_null_data());
        let is_free = prints && can_number && options.max_count.is_none();
        let wanted = wanted.filter(|wanted| {
            is_free && query.context <= u64::from(wanted.take_times && options.reads_line_times())
        });
        let takes_stencils = wanted.is_some_and(|wanted| wanted.take_stencils);
        query.reads_stencils = (takes_stencils || options.fields.has_conditions())
            && options.fields.wants().suit_stencils()
            && by_line
            && !self.has_null_data();
        let fetches_records = !by_line && query.context == LINES_AROUND_HIT;
        let enough = options
            .max_count
            .as_ref()
            .filter(|_| by_line)
            .map_or(u64::MAX, Natural::saturating_u64);
        let consumer = |taker| -> Box<dyn Consumer> {
            match wanted {
                Some(wanted) => (wanted.new)(taker),
                None if prints || !by_line => Box::new(Lines {
                    enough,
                    taken: 0,
                    records: RecordStart::new(options).filter(|_| fetches_records),
                }),
                None => Box::new(Count { enough }),
            }
        };
        let job = Job {
            pattern: self.pattern,
            options,
            query,
            routing: mode.routing(options, query, &opened),
            consumer: &consumer,
            takes_stencils,
            origin,
            finder: &self.finder,
            spare: &mode.spare,
        };
        job.run(opened, sink)
    }

    /// For each block of the `input` that has this `catalog`, whether a search would read it.
    pub(super) fn blocks_to_load(&self, input: &Input, catalog: &Catalog) -> Vec<bool> {
        let mut is_loaded = vec![true; catalog.len()];
        let mut options = Options {
            shard: None,
            blocks: None,
            ..self.options.clone()
        };
        if let Some(mut input) = input.again() {
            options = options.for_input(&mut input).into_owned();
        }
        let options = &options;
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
        let routing = self
            .mode()
            .routing(options, self.mode().query(options), &opened);
        let mut number = 0;
        for task in opened.into_source(routing).0.tasks {
            let Task::Skip(pieces, _) = task else {
                continue;
            };
            for Skipped::LeftOut(piece, _) | Skipped::Unmatched(piece) in &pieces {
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

fn may_be_binary(pattern: &Pattern, options: &Options) -> bool {
    options.binary != Binary::Text && !pattern.options().null_data
}
