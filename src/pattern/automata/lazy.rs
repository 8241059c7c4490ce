//! A deterministic automaton whose states are made as a text reaches them, in bounded memory.

use rustc_hash::FxHashMap;

use super::alphabet::Alphabet;
use super::interner::Interner;
use super::nfa::{Closure, Nfa, StepId};
use crate::pattern::syntax::unit::{self, Context, EDGE, Unit};

/// A transition is the offset of a state's row, with these flags.
pub(super) const MATCHED_BEFORE: u32 = 1 << 31;
pub(super) const DEAD: u32 = 1 << 30;
const UNKNOWN: u32 = u32::MAX;
pub(super) const ROW: u32 = DEAD - 1;

/// A state's key is the context of the last unit, with this flag if no new match may start, then its steps.
pub(super) const ANCHORED: u32 = 8;

/// The context, the `ANCHORED` flag and the steps of a state's key.
fn split_key(key: &[u32]) -> (Context, u32, &[StepId]) {
    (
        (key[0] & !ANCHORED) as Context,
        key[0] & ANCHORED,
        &key[1..],
    )
}

/// Roughly what an entry of `restarts` takes beside its steps.
const RESTART_BYTES: usize = 64;

pub(crate) struct LazyDfa<'p> {
    nfa: &'p Nfa,
    /// Bytes beyond ASCII share a column that stays unknown. The last column is the line's end.
    pub(super) column: [u8; 256],
    pub(super) stride: usize,
    /// The bytes with which a match may begin.
    pub(super) may_begin: [bool; 256],
    /// The ASCII characters that a match may hold.
    may_hold: u128,
    rows: Vec<u32>,
    wide: FxHashMap<(u32, Unit), u32>,
    states: Interner<u32>,
    starts: [u32; 2 * ANCHORED as usize],
    /// What a match that starts on a unit adds to any state: whether it may be empty, and its
    /// steps. For a long list, working this out is most of the cost of a transition.
    restarts: FxHashMap<(Context, Unit), (bool, Vec<StepId>)>,
    restart_bytes: usize,
    closure: Closure,
    key: Vec<u32>,
    capacity: usize,
}

impl<'p> LazyDfa<'p> {
    pub(crate) fn new(nfa: &'p Nfa) -> LazyDfa<'p> {
        LazyDfa::with_capacity(nfa, (128 * nfa.steps.len()).clamp(4 << 20, 64 << 20))
    }

    /// Forgets all states whenever they take more than `capacity` bytes.
    pub(crate) fn with_capacity(nfa: &'p Nfa, capacity: usize) -> LazyDfa<'p> {
        let alphabet = Alphabet::ascii(nfa);
        let mut column = [alphabet.ascii_buckets as u8; 256];
        column[..128].copy_from_slice(&alphabet.ascii_bucket);
        let mut closure = Closure::new(nfa);
        let first = nfa.first_characters(&mut closure);
        LazyDfa {
            nfa,
            column,
            may_begin: std::array::from_fn(|byte| byte >= 0x80 || first >> byte & 1 != 0),
            may_hold: nfa.sets.iter().fold(0, |all, set| all | set.ascii),
            stride: alphabet.ascii_buckets + 2,
            rows: Vec::new(),
            wide: FxHashMap::default(),
            states: Interner::new(),
            starts: [UNKNOWN; _],
            restarts: FxHashMap::default(),
            restart_bytes: 0,
            closure,
            key: Vec::new(),
            capacity,
        }
    }

    /// Whether a match starts at or after `from`.
    pub(crate) fn is_match(&mut self, line: &[u8], from: usize) -> bool {
        let mut state = self.start(line, from, 0);
        let mut at = from;
        loop {
            (state, at) = self.follow(line, state, at);
            if at == line.len() {
                return self.matches_at_end(state);
            }
            let (next, length) = self.step(state, &line[at..]);
            if next > ROW {
                return next & MATCHED_BEFORE != 0;
            }
            (state, at) = (next, at + length);
        }
    }

    /// The first offset from `from` on at which a match that is not empty may start.
    #[inline]
    pub(crate) fn next_start(&self, line: &[u8], from: usize) -> Option<usize> {
        if self.nfa.anchored {
            return (from == 0 && !line.is_empty()).then_some(0);
        }
        let skipped = line[from..]
            .iter()
            .position(|&byte| self.may_begin[usize::from(byte)])?;
        Some(from + skipped)
    }

    /// The first offset from `from` on at which a match that reaches `inside` may start.
    pub(crate) fn start_to_reach(&self, line: &[u8], from: usize, inside: usize) -> usize {
        let is_barrier = |&byte: &u8| byte < 0x80 && self.may_hold >> byte & 1 == 0;
        let barrier = line[from..inside].iter().rposition(is_barrier);
        barrier.map_or(from, |at| from + at + 1)
    }

    /// The end of the longest match that starts at `from`, and how far it had to read.
    pub(crate) fn longest(&mut self, line: &[u8], from: usize) -> (Option<usize>, usize) {
        let mut state = self.start(line, from, ANCHORED);
        let (mut at, mut end) = (from, None);
        while at < line.len() {
            let (next, length) = self.step(state, &line[at..]);
            if next & MATCHED_BEFORE != 0 {
                end = Some(at);
            }
            if next & DEAD != 0 {
                return (end, at);
            }
            (state, at) = (next & ROW, at + length);
        }
        (
            if self.matches_at_end(state) {
                Some(at)
            } else {
                end
            },
            at,
        )
    }

    /// Follows known transitions without flags as far as they go.
    #[inline]
    fn follow(&self, line: &[u8], mut state: u32, mut at: usize) -> (u32, usize) {
        let rows = &self.rows[..];
        while let Some(&byte) = line.get(at) {
            // Adding the column first keeps the addition out of the chain from state to state.
            let next = rows[usize::from(self.column[usize::from(byte)])..][state as usize];
            if next > ROW {
                break;
            }
            state = next;
            at += 1;
        }
        (state, at)
    }

    #[inline]
    pub(super) fn start(&mut self, line: &[u8], from: usize, anchored: u32) -> u32 {
        let before = if self.nfa.reads == 0 {
            0
        } else {
            self.nfa.context_before(line, from)
        };
        let flags = u32::from(before) | anchored;
        if self.starts[flags as usize] == UNKNOWN {
            self.key.clear();
            self.key.push(flags);
            self.key.extend((anchored != 0).then_some(self.nfa.start));
            self.starts[flags as usize] = self.state_of_key();
        }
        self.starts[flags as usize]
    }

    /// The transition on the first unit of `rest`, and that unit's length.
    #[inline]
    pub(super) fn step(&mut self, state: u32, rest: &[u8]) -> (u32, usize) {
        let next = self.rows[state as usize + usize::from(self.column[usize::from(rest[0])])];
        if next != UNKNOWN {
            (next, 1)
        } else {
            self.step_slowly(state, rest)
        }
    }

    #[inline(never)]
    fn step_slowly(&mut self, state: u32, rest: &[u8]) -> (u32, usize) {
        let (unit, length) = unit::decode(rest, self.nfa.utf8);
        match self.wide.get(&(state, unit)) {
            Some(&next) => (next, length),
            None => (self.learn(state, unit), length),
        }
    }

    #[cold]
    fn learn(&mut self, state: u32, unit: Unit) -> u32 {
        let (nfa, after) = (self.nfa, self.nfa.context(unit));
        let (before, anchored, steps) = split_key(self.states.get(state as usize / self.stride));
        let mut matched = self.closure.follow(nfa, steps, false, before, after);
        self.key.clear();
        self.key.push(u32::from(after) | anchored);
        self.closure.consume(nfa, unit, &mut self.key);
        if anchored == 0 {
            let (matches_empty, first_steps) =
                self.restarts.entry((before, unit)).or_insert_with(|| {
                    let (matches_empty, mut steps) = (
                        self.closure.follow(nfa, &[], true, before, after),
                        Vec::new(),
                    );
                    self.closure.consume(nfa, unit, &mut steps);
                    self.restart_bytes += RESTART_BYTES + size_of_val(&steps[..]);
                    (matches_empty, steps)
                });
            matched |= *matches_empty;
            let flags = self.key.swap_remove(0);
            self.key.extend_from_slice(first_steps);
            self.key.sort();
            self.key.dedup();
            self.key.insert(0, flags);
        }
        let dead = self.key.len() == 1 && (anchored != 0 || self.nfa.anchored);
        let flags = if matched { MATCHED_BEFORE } else { 0 } | if dead { DEAD } else { 0 };
        if self.memory() > self.capacity {
            self.rows.clear();
            self.wide.clear();
            self.states.clear();
            self.restarts.clear();
            self.restart_bytes = 0;
            self.starts.fill(UNKNOWN);
            return self.state_of_key() | flags;
        }
        let next = self.state_of_key() | flags;
        if unit < 0x80 {
            self.rows[state as usize + usize::from(self.column[unit as usize])] = next;
        } else {
            self.wide.insert((state, unit), next);
        }
        next
    }

    pub(super) fn matches_at_end(&mut self, state: u32) -> bool {
        let cell = state as usize + self.stride - 1;
        if self.rows[cell] == UNKNOWN {
            let (before, anchored, steps) =
                split_key(self.states.get(state as usize / self.stride));
            self.rows[cell] = self
                .closure
                .follow(self.nfa, steps, anchored == 0, before, EDGE)
                .into();
        }
        self.rows[cell] != 0
    }

    pub(super) fn memory(&self) -> usize {
        size_of_val(&self.rows[..])
            + 16 * self.wide.len()
            + self.restart_bytes
            + self.states.memory()
    }

    fn state_of_key(&mut self) -> u32 {
        let id = self.states.intern(&self.key);
        self.rows.resize(self.states.len() * self.stride, UNKNOWN);
        (id * self.stride) as u32
    }
}
