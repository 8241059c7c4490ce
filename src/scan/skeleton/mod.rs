//! The engines for a block with columns, which work on its skeleton.
//!
//! `loose` reads each slot as *any* text that its spelling allows. `rare` picks out the few values
//! that can make a match, and `exact` runs the automaton with all the values of some columns.

mod block;
mod doubt;
mod exact;
mod judge;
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
pub(crate) use exact::{Exact, Question, Refusal};
pub(crate) use judge::Judge;
pub(crate) use lines::{SkeletonLines, skeleton_line};
pub(crate) use loose::Loose;
pub(crate) use selection::{Candidates, SkeletonSelection};
pub(crate) use wanted::Wanted;
