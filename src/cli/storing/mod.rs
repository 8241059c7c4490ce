//! The commands that write, check and describe archives.

pub(super) mod appending;
pub(super) mod compress;
pub(super) mod decompress;
pub(super) mod info;
mod joined;
mod listing;
pub(super) mod progress;
mod reading;
pub(super) mod recompress;
mod stamps;
mod tar;
pub(super) mod test;
mod totals;
pub(super) mod transfer;
mod untar;
