//! Explicit patterns on the tokens of one block.
//!
//! A [`Scanner`] is one of the engines: token classes, Aho-Corasick or Boyer-Moore. It tells what a
//! phrase does to a [`Machine`]. From that, [`Selection`] finds lines and [`Occurrences`] finds single
//! matches, and neither expands text that it does not hand out. [`TextLines`] is the baseline.

mod engines;
mod expand;
mod lines;
mod machines;
mod occurrences;
mod selection;
pub(crate) mod skeleton;

pub(crate) use engines::ac::Ac;
pub(crate) use engines::bm::{Bm, BmTables};
pub(crate) use engines::boundaries::{JumpLog, Jumps};
pub(crate) use engines::classes::Classes;
pub(crate) use engines::scanner::Scanner;
pub(crate) use expand::{TextLines, TextSelection};
pub(crate) use lines::line_text::{LONG_LINE, LineText, LongText};
pub(crate) use lines::token_lines::TokenLines;
pub(crate) use lines::view::{BlockView, Edge, Fault, Needs, Spot, Work};
pub(crate) use machines::machine::{LineRules, Machine, TrieMachine};
pub(crate) use machines::step::State;
pub(crate) use occurrences::{OccurrenceTables, Occurrences, Order};
pub(crate) use selection::{Selection, SelectionTables};
