//! Bytes to a collage system, one module for each method.
#![forbid(unsafe_code)]

pub(crate) mod columns;
pub(crate) mod exact_repair;
pub(crate) mod lz78;
pub(crate) mod lzss;
pub(crate) mod lzw;
pub(crate) mod repair;
pub(crate) mod sequitur;
mod trie;

pub(crate) use trie::MAX_PHRASES;
pub(crate) mod variety;
