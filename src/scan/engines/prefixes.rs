//! The first bytes of every phrase, which are all that a match across a boundary can reach.
//!
//! Walking them stands in for KMTSA's tables, whose m^2 entries rule out large pattern sets.

use std::ops::ControlFlow;

use crate::collage::{BYTE_TOKENS, Grammar, Id};
use crate::scan::machines::step::State;
use crate::scan::machines::trie::{ROOT, Trie};

/// Bytes that a packed word holds, the first one lowest. Its top byte is the phrase's length, or
/// `PACKED + 1` for any longer phrase.
pub(crate) const PACKED: usize = 7;
const BYTES_MASK: u64 = (1 << (8 * PACKED)) - 1;

/// Descents longer than this are worth the one pass that builds shortcuts.
const DEEP: usize = 256;

/// A walk of up to so many steps is as fast as a large table, which is out of the cache.
const SHORT_WALK: usize = if cfg!(test) { PACKED } else { 64 };

/// How a walk into a phrase ended.
pub(crate) enum Walk {
    /// The state no longer reaches back before the phrase: from here on, the run is the phrase's own.
    Joined,
    /// The phrase ended first, in this state.
    Through(State),
    /// The caller had seen enough.
    Stopped,
}

#[derive(Default)]
pub(crate) struct Prefixes {
    /// Reads every phrase from its end.
    mirrored: bool,
    packed: Vec<u64>,
    /// For each token, its lowest descendant that starts with the same `reach` bytes. Empty until
    /// a deep grammar needs it.
    shortcuts: Vec<u32>,
    pending: Vec<u32>,
    long_steps: usize,
}

impl Prefixes {
    pub(crate) fn new(mirrored: bool) -> Prefixes {
        Prefixes {
            mirrored,
            ..Prefixes::default()
        }
    }

    /// The halves of a rule in reading order.
    #[inline(always)]
    pub(crate) fn ordered<T>(&self, (left, right): (T, T)) -> (T, T) {
        if self.mirrored {
            (right, left)
        } else {
            (left, right)
        }
    }

    pub(crate) fn prepare<T: Id>(&mut self, grammar: &Grammar<T>) {
        self.shortcuts.clear();
        let mut packed = std::mem::take(&mut self.packed);
        packed.resize(grammar.token_count(), 0);
        for (byte, word) in packed[..BYTE_TOKENS].iter_mut().enumerate() {
            *word = 1 << 56 | byte as u64;
        }
        for (rule, halves) in grammar.rules().enumerate() {
            let (first, second) = self.ordered(halves);
            let (first, second) = (packed[first.index()], packed[second.index()]);
            let shift = 8 * (first >> 56).min(PACKED as u64);
            let length = ((first >> 56) + (second >> 56)).min(PACKED as u64 + 1);
            packed[BYTE_TOKENS + rule] = length << 56 | (first | second << shift) & BYTES_MASK;
        }
        self.packed = packed;
    }

    /// The first bytes of a phrase, and its length up to `PACKED + 1`.
    #[inline(always)]
    pub(crate) fn first_bytes(&self, token: usize) -> (u64, usize) {
        let word = self.packed[token];
        (word & BYTES_MASK, (word >> 56) as usize)
    }

    /// The end of a walk from `state` that meets no output and takes at most `most` bytes and
    /// failure links, which is no more than [`PACKED`]. `None` for any other.
    #[inline(always)]
    pub(crate) fn glance(
        &self,
        trie: &Trie,
        mut state: State,
        token: usize,
        most: usize,
    ) -> Option<Walk> {
        let (mut bytes, length) = self.first_bytes(token);
        let mut failures = 0..most;
        for walked in 0..length.min(most) {
            state = trie.next_if(state, bytes as u8, || failures.next().is_some())?;
            if !trie.is_deeper_than(state, walked + 1) {
                return Some(Walk::Joined);
            }
            if trie.has_output(state) {
                return None;
            }
            bytes >>= 8;
        }
        (length <= most).then_some(Walk::Through(state))
    }

    /// The steps that walks have taken past their first [`SHORT_WALK`], since the last call.
    #[inline]
    pub(crate) fn take_long_steps(&mut self) -> usize {
        std::mem::take(&mut self.long_steps)
    }

    /// Runs `trie` from `state` into the phrase of `token`, for as long as the state reaches back
    /// past a boundary that lies `walked` bytes before the phrase. `on_output` gets each such state
    /// that has an output, and its distance from the boundary.
    #[inline(always)]
    pub(crate) fn walk<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        trie: &Trie,
        (mut state, mut walked): (State, usize),
        token: T,
        mut on_output: impl FnMut(State, usize) -> ControlFlow<()>,
    ) -> Walk {
        let mut steps = 0;
        let mut visit = |byte: u8| {
            let mut step = || {
                steps += 1;
                true
            };
            step();
            state = trie.next_if(state, byte, step).unwrap_or(ROOT);
            walked += 1;
            if !trie.is_deeper_than(state, walked) {
                return ControlFlow::Break(Walk::Joined);
            }
            if trie.has_output(state) && on_output(state, walked).is_break() {
                return ControlFlow::Break(Walk::Stopped);
            }
            ControlFlow::Continue(())
        };
        let (mut bytes, length) = self.first_bytes(token.index());
        let (mut end, mut left) = (ControlFlow::Continue(()), length.min(PACKED));
        while left > 0 && end.is_continue() {
            end = visit(bytes as u8);
            (bytes, left) = (bytes >> 8, left - 1);
        }
        if end.is_continue() && length > PACKED {
            end = self.descend(grammar, trie.longest_string(), token, visit);
        }
        self.long_steps += usize::saturating_sub(steps, SHORT_WALK);
        end.break_value().unwrap_or(Walk::Through(state))
    }

    /// Visits the bytes of a phrase that follow its packed ones. `visit` stops within `reach` bytes.
    #[inline(never)]
    fn descend<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        reach: usize,
        token: T,
        mut visit: impl FnMut(u8) -> ControlFlow<Walk>,
    ) -> ControlFlow<Walk> {
        let mut seen = PACKED;
        self.pending.clear();
        self.pending.push(token.index() as u32);
        while let Some(mut token) = self.pending.pop() {
            while self.first_bytes(token as usize).1 > PACKED {
                if self.pending.len() == DEEP && self.shortcuts.is_empty() {
                    self.build_shortcuts(grammar, reach);
                }
                token = *self.shortcuts.get(token as usize).unwrap_or(&token);
                let halves = grammar.children(T::from_index(token as usize));
                let (first, second) = self.ordered(halves.expect("a long phrase is a rule"));
                self.pending.push(second.index() as u32);
                token = first.index() as u32;
            }
            let (bytes, length) = self.first_bytes(token as usize);
            for &byte in &bytes.to_le_bytes()[seen.min(length)..length] {
                visit(byte)?;
            }
            seen = seen.saturating_sub(length);
        }
        ControlFlow::Continue(())
    }

    fn build_shortcuts<T: Id>(&mut self, grammar: &Grammar<T>, reach: usize) {
        let enough = reach.max(PACKED + 1) as u32;
        let mut lengths = vec![1u32; BYTE_TOKENS];
        self.shortcuts.extend(0..BYTE_TOKENS as u32);
        for halves in grammar.rules() {
            let (first, second) = self.ordered(halves);
            let own = self.shortcuts.len() as u32;
            let covers = lengths[first.index()] >= enough;
            self.shortcuts.push(if covers {
                self.shortcuts[first.index()]
            } else {
                own
            });
            lengths.push(lengths[first.index()].saturating_add(lengths[second.index()]));
        }
    }
}
