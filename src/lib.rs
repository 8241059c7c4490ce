//! Compress text into collage systems, and search it without decompressing.

pub mod archive;
#[doc(hidden)]
pub mod cli;
mod collage;
#[cfg(target_arch = "x86_64")]
mod cpu;
mod encode;
pub mod fcpm;
#[cfg(fuzzing)]
pub mod fuzzing;
mod pattern;
mod scan;
pub mod search;
mod threads;

pub use collage::Natural;
pub use pattern::{Pattern, PatternError, PatternOptions, Syntax};
