//! Compress text into collage systems, and search it without decompressing.
//!
//! | to | use |
//! | --- | --- |
//! | write an archive | [`archive::compress`], or an [`archive::Encoder`] |
//! | open one, or a packed or plain file, and read its text, a range or its members | [`archive::Input`] |
//! | read one from an object store | [`archive::ReadAt`] |
//! | keep to a window of time | [`time`] |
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
pub mod fields;
mod files;
#[cfg(fuzzing)]
pub mod fuzzing;
mod glob;
mod keys;
mod lanes;
mod pattern;
mod scan;
pub mod search;
mod stencils;
pub mod tables;
pub mod templates;
mod threads;
pub mod time;
mod varint;

pub use collage::Natural;
pub use pattern::{Pattern, PatternError, PatternOptions, Syntax};
