//! Where results go, and what a search says when it is done.

use std::cell::OnceCell;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use super::Engine;
use super::input::route::Sightings;
use crate::collage::{Grammar, Id};
use crate::scan::{Jumps, LineText, Work};
use crate::time::Time;
use crate::{Natural, archive};

/// Receives results in the order of the text, from one thread at a time. An error stops the search
/// at once, and comes back as [`Error::Sink`](super::Error::Sink).
pub trait Sink: Send {
    /// A selected line, or a line of context.
    fn line(&mut self, line: &Line<'_>) -> io::Result<()>;

    /// An occurrence, if [`Options::occurrences`](super::Options) is set.
    fn occurrence(&mut self, _offset: &Natural, _text: &[u8]) -> io::Result<()> {
        Ok(())
    }

    /// A part of the input is lost. Return `Ok` to search on after it; by default the search fails.
    fn damage(&mut self, error: archive::Error) -> io::Result<()> {
        Err(io::Error::other(error))
    }

    /// The input is a stream, and all that has arrived is searched.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// In a [merge](super::Searcher::merge), what follows comes from this input, counted from 0.
    fn switch_to(&mut self, _input: usize) {}
}

/// A closure is a sink for lines.
impl<F: FnMut(&Line<'_>) -> io::Result<()> + Send> Sink for F {
    fn line(&mut self, line: &Line<'_>) -> io::Result<()> {
        self(line)
    }
}

/// One line of the results.
#[non_exhaustive]
pub struct Line<'a> {
    /// False for context.
    pub selected: bool,
    /// Counted from 1, if [`Options::line_numbers`](super::Options) is set.
    pub number: Option<&'a Natural>,
    /// Of its first byte, if [`Options::byte_offsets`](super::Options) is set.
    pub offset: Option<&'a Natural>,
    /// Its own stamp's or the nearest earlier one's, if [`Options::line_times`](super::Options) is set.
    pub time: Option<Time>,
    /// It does not directly follow a line that was given. Known only with line numbers or context.
    pub gap_before: bool,
    /// It is in a selected record, and is not that record's first line.
    pub continues_record: bool,
    /// False for a text's last line, if no terminator follows it.
    pub terminated: bool,
    /// Without its terminator.
    pub text: Text<'a>,
}

/// The text of a line. A very long one is expanded only when it is asked for.
pub struct Text<'a> {
    pub(super) text: LineText<'a>,
    expanded: OnceCell<Option<Vec<u8>>>,
}

impl<'a> Text<'a> {
    pub(super) fn new(text: LineText<'a>) -> Text<'a> {
        Text {
            text,
            expanded: OnceCell::new(),
        }
    }

    /// The bytes, or `None` if they are more than 2 GiB.
    #[inline]
    pub fn bytes(&self) -> Option<&[u8]> {
        match self.text {
            LineText::Bytes(bytes) => Some(bytes),
            LineText::Long(text) => self.expanded.get_or_init(|| text.to_bytes()).as_deref(),
        }
    }

    /// Writes the bytes, however many, in constant memory.
    #[inline]
    pub fn write_to<W: Write + ?Sized>(&self, mut out: &mut W) -> io::Result<()> {
        match self.text {
            LineText::Bytes(bytes) => out.write_all(bytes),
            LineText::Long(text) => text.write_to(&mut out),
        }
    }
}

/// The outcome of searching one input.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Summary {
    /// The number of selected lines, records or occurrences.
    pub selected: Natural,
    /// A line of binary text was selected, and was not given to the sink.
    pub binary_match: bool,
    /// What the search took.
    pub stats: Stats,
    /// The first 32 KiB of the text, if the options ask for it and nothing was selected.
    pub(crate) sample: Vec<u8>,
    /// The offset that the search has reached.
    pub(crate) bytes_searched: Natural,
    /// What it has learned of the text's times, if it had to read them and went through all.
    pub(crate) sightings: Sightings,
}

impl Summary {
    /// Whether the search needed stamps, went through a whole text, and found none in it.
    pub fn found_no_stamps(&self) -> bool {
        self.sightings.has_text && self.sightings.period.is_none()
    }
}

/// What a search took. After an early stop, the figures include blocks that were searched ahead.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Stats {
    /// The engines that did the work, each once.
    pub engines: Vec<Engine>,
    /// Blocks read.
    pub blocks: u64,
    /// Blocks that their summaries have ruled out.
    pub blocks_skipped: u64,
    /// Bytes of the stored file that were read.
    pub bytes_read: u64,
    /// Rules in the blocks that were read.
    pub rules: u64,
    /// Tokens in their sequences.
    pub tokens: u64,
    /// Tokens of the sequences that an engine looked at. Boyer-Moore skips some.
    pub tokens_visited: u64,
    /// Bytes of compressed text that were spelled out.
    pub bytes_expanded: u64,
    /// Numbers and ids that were decoded from columns.
    pub values_decoded: u64,
    /// The time of all threads in each phase: load, rules, sequence, lines.
    pub(crate) times: [Duration; 4],
    /// Whether `ac` and `bm` had the paper's tables.
    pub(crate) jumps: Jumps,
}

/// The parts of a block's search, in their order.
#[derive(Debug, Clone, Copy)]
pub(super) enum Phase {
    /// Checking the checksum and decoding.
    Load,
    Rules,
    Sequence,
    /// Counting, expanding, checking and printing lines.
    Lines,
}

impl Stats {
    /// Adds the figures of another search.
    pub(crate) fn add(&mut self, other: &Stats) {
        other.engines.iter().for_each(|&engine| self.used(engine));
        self.times = std::array::from_fn(|phase| self.times[phase] + other.times[phase]);
        self.jumps.add(other.jumps);
        self.blocks += other.blocks;
        self.blocks_skipped += other.blocks_skipped;
        self.bytes_read += other.bytes_read;
        self.rules += other.rules;
        self.tokens += other.tokens;
        self.add_work(Work {
            tokens_visited: other.tokens_visited,
            bytes_expanded: other.bytes_expanded,
            values_decoded: other.values_decoded,
        });
    }

    pub(super) fn used(&mut self, engine: Engine) {
        if !self.engines.contains(&engine) {
            self.engines.push(engine);
            self.engines.sort_by_key(|&engine| engine as u8);
        }
    }

    /// Gives the time since `clock` to `phase`, and restarts the clock.
    pub(super) fn lap(&mut self, phase: Phase, clock: &mut Instant) {
        let start = std::mem::replace(clock, Instant::now());
        self.times[phase as usize] += *clock - start;
    }

    pub(super) fn add_grammar<T: Id>(&mut self, grammar: &Grammar<T>) {
        self.rules += grammar.rule_count() as u64;
        self.tokens += grammar.sequence.len() as u64;
    }

    pub(super) fn add_work(&mut self, work: Work) {
        self.tokens_visited += work.tokens_visited;
        self.values_decoded += work.values_decoded;
        self.bytes_expanded = self.bytes_expanded.saturating_add(work.bytes_expanded);
    }
}
