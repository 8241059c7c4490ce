//! The commands that write, check and describe archives.

pub(super) mod appending;
pub(super) mod compress;
pub(super) mod decompress;
pub(super) mod info;
pub(super) mod progress;
pub(super) mod recompress;
mod stamps;
pub(super) mod test;
pub(super) mod transfer;
