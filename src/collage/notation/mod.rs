//! The text notation of collage systems, described in docs/collage-systems.md.

mod dot;
mod lexer;
mod names;
mod parser;
#[cfg(test)]
mod tests;
mod writer;

use std::io;

pub(crate) use dot::Drawing;
pub(crate) use parser::Parser;
pub(crate) use writer::Writer;

use super::Invalid;

/// Why a file in the notation cannot be read.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("line {line}: {cause}")]
    Mistake { line: u64, cause: Invalid },
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// The name of the sequence.
const TEXT: &str = "text";
/// A line that ends one system and starts the next.
const SEPARATOR: &str = "---";
const DROP_FIRST: &str = "drop-first";
const DROP_LAST: &str = "drop-last";
