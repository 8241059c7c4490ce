//! The kinds of message in a log, found with no settings.
//!
//! First each line becomes its *shape*: the line with a wildcard for every word that is plainly a
//! value, such as a number or a path. Lines are counted by shape, in any order. Then shapes that
//! differ only where many different words stand are merged into one *template*.
#![forbid(unsafe_code)]

mod counter;
mod kinds;
mod merge;
mod shape;
mod shapes;
#[cfg(test)]
mod tests;
mod vocabulary;

pub use counter::{KindCounter, KindOptions};
pub use kinds::{Kind, Kinds};
pub(crate) use shapes::{LinePlace, Seen, Shapes, StandIns};
