//! Archives: writing them, and reading them and the other formats that logs are kept in.
//!
//! ```
//! use cslp::archive::{CompressOptions, Input, Span, compress};
//!
//! let log = "boot\nwarning: disk\nhalt\n";
//! let mut archive = Vec::new();
//! compress(log.as_bytes(), &mut archive, &CompressOptions::default())?;
//!
//! let mut line = Vec::new();
//! Input::from_bytes(archive).write_text(&Span::lines(2, Some(2)), &mut line)?;
//! assert_eq!(line, b"warning: disk\n");
//! # Ok::<(), cslp::archive::Error>(())
//! ```

mod block;
mod buffer;
mod chunks;
pub(crate) mod codec;
mod dotz;
mod error;
mod extract;
mod foreign;
mod index;
mod input;
mod layout;
pub(crate) mod map;
mod notation;
mod pages;
mod pipeline;
mod seek;
mod source;
mod span;
mod summary;
#[cfg(test)]
mod tests;
mod unpack;
mod walk;
mod write;

pub(crate) use block::{Block, Content, Place};
pub use codec::Method;
pub(crate) use error::without_code;
pub use error::{Error, Loss};
pub(crate) use extract::Extraction;
pub(crate) use input::Blocks;
pub use input::{Format, Input};
pub(crate) use layout::{MAX_BLOCK_SIZE, VERSION};
pub(crate) use notation::draw;
pub use notation::{export, import};
pub use span::Span;
pub(crate) use summary::Summary;
#[cfg(test)]
pub(crate) use write::write_imported;
pub use write::{CompressOptions, compress};
