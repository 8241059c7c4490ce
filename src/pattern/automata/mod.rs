//! From a tree to automata.

pub(super) mod alphabet;
pub(super) mod automaton;
pub(super) mod determinize;
pub(super) mod interner;
pub(super) mod lazy;
pub(super) mod minimize;
pub(super) mod nfa;
pub(super) mod sketch;
pub(super) mod to_bytes;
