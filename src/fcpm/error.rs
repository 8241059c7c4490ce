//! Why a search with a compressed pattern, or one for periods, has no answer.

use super::Engine;
use crate::archive;

/// A failure of [`Pattern`](super::Pattern) or of [`periods`](super::periods). It displays its
/// cause, and not the file's name.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input could not be read, or is damaged.
    #[error(transparent)]
    Archive(#[from] archive::Error),
    /// The pattern has no bytes.
    #[error("the pattern is empty")]
    EmptyPattern,
    /// The engine's tables would outgrow their memory limit.
    #[error(
        "engine {engine} needs {} that would pass its memory limit of {} MiB; \
         engine auto needs no table",
        if *.engine == Engine::Krs { "tables" } else { "a table of text rules x pattern rules" },
        .limit >> 20
    )]
    #[non_exhaustive]
    TableTooLarge {
        /// The engine that was asked for.
        engine: Engine,
        /// In bytes.
        limit: u64,
    },
    /// [`Engine::Ist`] was given a collage system that is not simple.
    #[error(
        "engine ist needs simple collage systems, in which every rule adds one byte to a phrase, \
         and the {} has other rules; compress it with method lzw or lz78, or use engine auto",
        if *.in_pattern { "pattern" } else { "text" }
    )]
    #[non_exhaustive]
    NotSimple {
        /// Whether it is the pattern's, rather than the text's.
        in_pattern: bool,
    },
    /// More rules and tokens would have to be in memory at once than the limit allows.
    #[error("more than the limit of {limit} rules and tokens would have to be in memory at once")]
    #[non_exhaustive]
    GrammarTooLarge {
        /// In rules and tokens.
        limit: usize,
    },
}
