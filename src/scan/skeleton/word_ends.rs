//! What an automaton can know at the two ends of a word.
//!
//! The encoder takes out whole words, so a mark comes before each and a delimiter after it. Nothing
//! here relies on that: any other byte only makes its line unsure.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::columns::lists::is_word_byte;
use crate::pattern::LineAutomaton;

pub(super) struct WordEnds {
    /// For each byte bucket, whether it has a byte that no word holds.
    pub(super) delimits: Arc<[bool]>,
    /// The states in which a word can start.
    pub(super) starts: Vec<Start>,
    /// For each state, the first one that no delimiter tells apart from it.
    twins: Vec<u16>,
}

#[derive(Clone, Copy)]
pub(super) struct Start {
    pub(super) state: u16,
    /// Some mark leaves it as it is, so that it may well be the state before any word.
    pub(super) is_resting: bool,
}

/// For each byte bucket, whether it has a byte that passes `test`.
pub(super) fn buckets_with(automaton: &LineAutomaton, test: fn(u8) -> bool) -> Vec<bool> {
    let mut passes = vec![false; automaton.stride];
    for byte in (0..=u8::MAX).filter(|&byte| test(byte)) {
        passes[usize::from(automaton.byte_bucket[usize::from(byte)])] = true;
    }
    passes
}

impl WordEnds {
    pub(super) fn new(automaton: &LineAutomaton) -> WordEnds {
        let buckets = |test| buckets_with(automaton, test);
        let (delimits, marks) = (
            buckets(|byte| !is_word_byte(byte)),
            buckets(|byte| !byte.is_ascii_alphanumeric()),
        );
        let after = |state: usize, buckets: &[bool]| -> Vec<u16> {
            let row = automaton.next[state * automaton.stride..]
                .iter()
                .zip(buckets);
            row.filter_map(|(&next, &passes)| passes.then_some(next))
                .collect()
        };
        let states = automaton.verdict.len();
        let mut starts: Vec<u16> = (0..states)
            .flat_map(|state| after(state, &marks))
            .chain([0])
            .collect();
        starts.sort_unstable();
        starts.dedup();
        let start = |state: u16| Start {
            state,
            is_resting: after(state.into(), &marks).contains(&state),
        };
        let mut firsts = FxHashMap::default();
        let twin = |state| {
            let looks = (automaton.verdict[state] as u8, after(state, &delimits));
            *firsts.entry(looks).or_insert(state as u16)
        };
        WordEnds {
            twins: (0..states).map(twin).collect(),
            starts: starts.into_iter().map(start).collect(),
            delimits: delimits.into(),
        }
    }

    /// `exits` with their twins. Lists differ in how their words end, and this keeps the sets few.
    pub(super) fn with_twins(&self, exits: impl Iterator<Item = u16>) -> Vec<u16> {
        let mut is_met = vec![false; self.twins.len()];
        exits.for_each(|exit| is_met[usize::from(self.twins[usize::from(exit)])] = true);
        let states = (0..).zip(&self.twins);
        states
            .filter_map(|(state, &twin)| is_met[usize::from(twin)].then_some(state))
            .collect()
    }
}
