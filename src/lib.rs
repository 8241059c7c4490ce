//! Compress text into collage systems, and search it without decompressing.
//!
//! | to | use |
//! | --- | --- |
//! | write an archive | [`archive::compress`] |
//! | open one, or a gzip, zstd, xz, bzip2, `.Z` or plain file, and read its text or a range | [`archive::Input`] |
//! | find lines or occurrences | [`Pattern`], and [`search::Searcher`] with a [`search::Sink`] |
//! | find one archive's text inside another's | [`fcpm::Pattern`] |
//!
//! Each has an example. A text may be far longer than 2^64 bytes, so offsets and counts are
//! [`Natural`]s.
#![warn(missing_docs)]
// Some of the library's private parts serve only the command line.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

pub mod archive;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod collage;
mod columns;
mod cpu;
mod encode;
pub mod fcpm;
#[cfg(fuzzing)]
pub mod fuzzing;
mod lanes;
mod pattern;
mod scan;
pub mod search;
mod threads;
pub mod time;

pub use collage::Natural;
pub use pattern::{Pattern, PatternError, PatternOptions, Syntax};
