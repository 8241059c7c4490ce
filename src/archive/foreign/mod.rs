//! Inputs that are not archives: other compressors' files, tar and zip, and plain text.

pub(super) mod chunk;
pub(super) mod decoders;
mod decoding;
pub(super) mod dotz;
pub(super) mod file;
pub(super) mod format;
mod lz4;
pub(super) mod members;
pub(super) mod plain;
pub(super) mod remarks;
