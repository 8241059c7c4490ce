//! From an input to pieces: shards, encodings, windows and line boundaries.

pub(super) mod feed;
mod joined;
pub(super) mod narrow;
pub(super) mod opening;
pub(super) mod piece;
mod piece_text;
mod queue;
pub(super) mod route;
pub(super) mod router;
pub(super) mod sieve;
pub(super) mod source;
pub(super) mod transcode;
