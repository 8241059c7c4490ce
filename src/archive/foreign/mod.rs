//! Inputs that are not archives: other compressors' files, and plain text.

pub(super) mod chunk;
pub(super) mod decoders;
pub(super) mod dotz;
pub(super) mod plain;
