//! One search: feeding an input to an engine, stretch by stretch, and passing on what it finds.

use std::num::NonZeroUsize;
use std::ops::{ControlFlow, Range};

use super::int::with_int;
use super::limits::TableMemory;
use super::occurrence_set::Part;
use super::program::{PlainText, Program};
use super::progression::Progression;
use super::stretches::Source;
use super::{Engine, Error, Occurrences, Pattern, auto, ist, krs, limits, mst, recompression};
use crate::Natural;
use crate::archive::{self, Input};

/// Recompression takes at least so many new rules and tokens at a time. Tests cut far more often.
const WINDOW_SIZE: usize = if cfg!(test) { 64 } else { 1 << 19 };

#[derive(Debug, Clone, Default)]
pub(crate) struct Query {
    pub(crate) engine: Engine,
    /// Only an occurrence here is of interest, so others may be left out.
    pub(crate) at: Option<Natural>,
    pub(crate) threads: Option<NonZeroUsize>,
}

/// Events come in the order of the text.
pub(crate) enum Event {
    /// Never empty.
    Found(Occurrences),
    /// The search goes on after it.
    Damage(archive::Error),
}

#[derive(Debug, Default)]
pub(crate) struct Stats {
    /// Whether `auto` had to turn to recompression.
    pub(crate) recompressed: bool,
    /// The rules and tokens of the text that were read.
    pub(crate) tokens_visited: u64,
    /// Bytes that were spelled out of rules, or unpacked from another format.
    pub(crate) bytes_expanded: u64,
}

impl Stats {
    /// What reading the pattern took, which all its searches share.
    pub(crate) fn of_reading(pattern: &Pattern) -> Stats {
        Stats {
            bytes_expanded: pattern.bytes_unpacked,
            ..Stats::default()
        }
    }
}

/// Why a search ends early.
pub(super) enum Stop {
    Satisfied,
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Stop {
        Stop::Failed(error)
    }
}

pub(super) struct Search<'a> {
    pub(super) pattern: &'a Pattern,
    pub(super) query: &'a Query,
    pub(super) source: Source,
    pub(super) stats: &'a mut Stats,
    sink: &'a mut dyn FnMut(Event) -> ControlFlow<()>,
}

impl Pattern {
    pub(crate) fn search(
        &self,
        text: Input,
        query: &Query,
        stats: &mut Stats,
        sink: &mut dyn FnMut(Event) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let mut search = Search {
            pattern: self,
            query,
            source: Source::with_summaries(text, self.range_of_interest(query)),
            stats,
            sink,
        };
        let outcome = search.run();
        search.stats.bytes_expanded += search.source.bytes_unpacked;
        match outcome {
            Ok(()) | Err(Stop::Satisfied) => Ok(()),
            Err(Stop::Failed(error)) => Err(error),
        }
    }

    /// `mst` and `ist` answer membership from their table of the whole text, as in the papers.
    fn range_of_interest(&self, query: &Query) -> Option<Range<Natural>> {
        let at =
            (query.at.as_ref()).filter(|_| !matches!(query.engine, Engine::Mst | Engine::Ist))?;
        Some(at.clone()..at + self.length())
    }
}

impl Search<'_> {
    fn run(&mut self) -> Result<(), Stop> {
        loop {
            match self.query.engine {
                Engine::Auto => auto::search(self)?,
                Engine::Recompression => self.recompress(&Natural::ZERO)?,
                engine => self.fill_table(engine)?,
            }
            match self.source.take_damage() {
                Some(damage) => self.send(Event::Damage(damage))?,
                None => return Ok(()),
            }
        }
    }

    fn send(&mut self, event: Event) -> Result<(), Stop> {
        (self.sink)(event).continue_value().ok_or(Stop::Satisfied)
    }

    pub(super) fn report(&mut self, found: Occurrences, base: &Natural) -> Result<(), Stop> {
        if found.is_empty() {
            return Ok(());
        }
        self.send(Event::Found(found.plus(base)))
    }

    /// Adds the stretch's next block to `text`, if it has one.
    fn extend(&mut self, text: &mut Program, plain: PlainText) -> Result<bool, Error> {
        let (Some(placed), before) = (self.source.next(), text.size()) else {
            return Ok(false);
        };
        if let Err(damage) = text.append(&placed, plain) {
            self.source.fail(damage);
            return Ok(false);
        }
        self.stats.tokens_visited += (text.size() - before) as u64;
        limits::check_size(text, limits::PROGRAM_SIZE).map(|()| true)
    }

    /// Searches the rest of the stretch, from offset `from` on, in windows that overlap by one byte
    /// less than the pattern. Each has more that is new than the overlap and the pattern cost.
    pub(super) fn recompress(&mut self, from: &Natural) -> Result<(), Stop> {
        self.stats.recompressed = true;
        let pattern = self.pattern.program(PlainText::Paired)?;
        let (mut text, mut more) = (Program::default(), true);
        while more {
            let full = text.size() + WINDOW_SIZE.max(2 * pattern.size()).max(text.size());
            while more && text.size() < full {
                more = self.extend(&mut text, PlainText::Paired)?;
            }
            if text.start() < from {
                text = text.slice(&(from.clone()..text.end()));
            }
            if text.length() < pattern.length() {
                continue;
            }
            let found = with_int!(text.length(), N => recompression::find::<N>(&text, pattern));
            self.report(found, text.start())?;
            if more {
                let undecided = &(&text.end() + &Natural::ONE) - pattern.length();
                text = text.slice(&(undecided..text.end()));
            }
        }
        Ok(())
    }

    fn fill_table(&mut self, engine: Engine) -> Result<(), Stop> {
        let simple = engine == Engine::Ist;
        let plain = if simple {
            PlainText::Spelled
        } else {
            PlainText::Paired
        };
        let pattern = self.pattern.program(plain)?;
        if simple && !pattern.is_simple() {
            return Err(Error::NotSimple { in_pattern: true }.into());
        }
        let range = self.pattern.range_of_interest(self.query);
        let check = |text: &Program| match () {
            () if simple && !text.is_simple() => Err(Error::NotSimple { in_pattern: false }),
            () if text.length() < pattern.length() => Ok(()),
            () => TableMemory::new(engine, text, pattern).map(drop),
        };
        // Checking whenever the text has doubled refuses a large one without reading it all.
        let (mut text, mut checked) = (Program::default(), 0);
        while self.extend(&mut text, plain)? {
            if range.is_none() && text.size() > 2 * checked {
                check(&text)?;
                checked = text.size();
            }
        }
        if let Some(range) = range {
            text = text.slice(&range);
        }
        check(&text)?;
        if text.length() < pattern.length() {
            return Ok(());
        }
        let memory = TableMemory::new(engine, &text, pattern)?;
        let found = match engine {
            Engine::Ist => ist::find(&text, pattern, memory)?,
            Engine::Krs => {
                let Some(offset) =
                    with_int!(text.length(), N => krs::find::<N>(&text, pattern, memory))?
                else {
                    return Ok(());
                };
                let mut found = Occurrences::default();
                found.push(Part::of(&Progression::single(offset.to_big())));
                self.report(found, text.start())?;
                return Err(Stop::Satisfied);
            }
            _ => with_int!(text.length(), N => mst::find::<N>(&text, pattern, memory))?,
        };
        self.report(found, text.start())
    }
}
