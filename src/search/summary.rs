//! What a search says when it is done.

use std::time::{Duration, Instant};

use super::blocks::Sightings;
use super::options::{Engine, Strategy};
use crate::collage::{Grammar, Id, Natural};
use crate::scan::{Jumps, Work};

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

    /// A sentence for each cause by which lines may lack their right time, with the flag that mends it.
    pub fn time_warnings(&self) -> Vec<String> {
        self.sightings.doubts.warnings(self.found_no_stamps())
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
    /// How many blocks each strategy has searched.
    pub(crate) strategies: [u64; Strategy::ALL.len()],
}

/// The phases of a block's search, in their order.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Phase {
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
        self.strategies = std::array::from_fn(|way| self.strategies[way] + other.strategies[way]);
        self.jumps.add(other.jumps);
        self.blocks += other.blocks;
        self.blocks_skipped += other.blocks_skipped;
        self.bytes_read += other.bytes_read;
        self.rules += other.rules;
        self.tokens += other.tokens;
        self.tokens_visited += other.tokens_visited;
        self.values_decoded += other.values_decoded;
        self.add_expanded(other.bytes_expanded);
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
        self.values_decoded += work.values_decoded;
        self.add_expanded(work.bytes_expanded);
    }

    pub(super) fn add_expanded(&mut self, bytes: u64) {
        self.bytes_expanded = self.bytes_expanded.saturating_add(bytes);
    }
}
