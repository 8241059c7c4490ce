//! Explicit patterns on the tokens of one block.
//!
//! A [`Scanner`] is one of the engines: token classes, Aho-Corasick or Boyer-Moore. It tells what a
//! phrase does to a [`Machine`]. From that, [`TokenSelection`] finds lines and [`TokenOccurrences`]
//! finds single matches, and neither expands text that it does not hand out.

mod engines;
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
pub(crate) use lines::line_text::{LONG_LINE, LineText, LongText};
pub(crate) use lines::needs::{Asked, Edge, Fault, Needs, Spot, Work};
pub(crate) use lines::text_lines::TextLines;
pub(crate) use machines::machine::{LineRules, Machine, TrieMachine};
pub(crate) use machines::step::State;
pub(crate) use occurrences::{OccurrenceTables, Occurrences, Order, TokenOccurrences};
pub(crate) use selection::face::{LONGEST_WITH_SPANS, Selection, find_spans};
pub(crate) use selection::text::TextSelection;
pub(crate) use selection::tokens::{SelectionTables, TokenSelection};
