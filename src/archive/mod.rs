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

mod append;
mod block;
pub(crate) mod codec;
mod container;
mod encoder;
mod error;
mod follow;
mod foreign;
mod input;
pub(crate) mod memory;
mod pipeline;
mod ranged;
mod roster;
mod source;
mod source_date;
pub(crate) mod summary;
#[cfg(test)]
mod tests;
mod text;

pub(crate) use append::Standstill;
pub use append::{Appender, settled_size};
pub(crate) use block::{Block, Content, Place};
pub use codec::Method;
pub(crate) use codec::columns::read_table;
pub(crate) use container::catalog::Catalog;
pub(crate) use container::layout::{MAX_BLOCK_SIZE, VERSION};
#[cfg(test)]
pub(crate) use container::write::write_imported;
pub use container::write::{CompressOptions, compress};
pub use encoder::Encoder;
pub(crate) use error::without_code;
pub use error::{Error, Loss};
pub(crate) use follow::{Arrival, Follower, Rapport};
pub(crate) use foreign::members::Listed;
pub(crate) use foreign::members::tar::{Tar, TarEntry, TarKind};
pub use foreign::members::{Member, Members};
pub(crate) use foreign::remarks::Remarks;
pub(crate) use input::Blocks;
pub use input::{Format, Input};
pub(crate) use ranged::fetch_ahead;
pub use ranged::{ReadAt, SeekableText};
pub(crate) use roster::{Excerpt, Extent, Seam};
pub(crate) use source::Meter;
pub use source_date::SourceDate;
pub(crate) use text::extract::{Extraction, TextReader};
pub(crate) use text::notation::draw;
pub use text::notation::{export, import};
pub use text::span::Span;
pub(crate) use text::survey::Survey;
