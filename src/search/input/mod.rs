//! From an input to pieces: shards, encodings and line boundaries.

pub(super) mod feed;
pub(super) mod opening;
pub(super) mod piece;
pub(super) mod transcode;
