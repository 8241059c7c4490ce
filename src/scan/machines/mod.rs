//! The automata over bytes that the engines simulate on tokens.

pub(super) mod machine;
pub(super) mod step;
pub(super) mod trie;
