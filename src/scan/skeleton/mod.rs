//! The engines for a block with columns, which work on its skeleton.
//!
//! `loose` reads each slot as *any* text that its spelling allows. `rare` picks out the few values
//! that can make a match, and `by_classes` and `by_trie` run a machine with all the values of some columns.

mod block;
mod by_classes;
mod by_trie;
mod doubt;
mod exact;
mod judge;
mod limbs;
mod lines;
mod list_exits;
mod loose;
mod numbers;
mod offsets;
mod rare;
mod reach;
mod selection;
mod spans;
mod state_sets;
mod wanted;
mod word_ends;
mod word_slots;

pub(crate) use block::Skeleton;
pub(crate) use by_classes::ClassPass;
pub(crate) use by_trie::TriePass;
pub(crate) use exact::{Question, Refusal};
pub(crate) use judge::Judge;
pub(crate) use lines::{SkeletonLines, skeleton_line};
pub(crate) use loose::Loose;
pub(crate) use selection::{Candidates, SkeletonSelection};
pub(crate) use wanted::Wanted;
