//! Explicit patterns on the tokens of one block.
//!
//! A [`Scanner`] is one of the engines: token classes, Aho-Corasick or Boyer-Moore. It tells what a
//! phrase does to a [`Machine`]. From that, [`Selection`] finds lines and [`Occurrences`] finds single
//! matches, and neither expands text that it does not hand out. [`TextLines`] is the baseline.

mod ac;
mod bm;
mod boundaries;
mod classes;
mod expand;
mod kernels;
mod line_speller;
mod line_text;
mod machine;
mod measure;
mod occurrences;
mod prefixes;
mod scanner;
mod selection;
mod short_shifts;
pub(crate) mod skeleton;
mod step;
mod tables;
mod token_lines;
mod trie;
mod view;

pub(crate) use ac::Ac;
pub(crate) use bm::{Bm, BmTables};
pub(crate) use boundaries::{JumpLog, Jumps};
pub(crate) use classes::Classes;
pub(crate) use expand::{TextLines, TextSelection};
pub(crate) use line_text::{LONG_LINE, LineText, LongText};
pub(crate) use machine::{LineRules, Machine, TrieMachine};
pub(crate) use occurrences::{OccurrenceTables, Occurrences, Order};
pub(crate) use scanner::Scanner;
pub(crate) use selection::{Selection, SelectionTables};
pub(crate) use step::State;
pub(crate) use token_lines::TokenLines;
pub(crate) use view::{BlockView, Edge, Fault, Needs, Spot, Work};
