//! From results to the bytes of the output.

pub(super) mod colors;
pub(super) mod json;
mod out;
pub(super) mod outlet;
pub(super) mod pen;
pub(super) mod printer;
pub(super) mod rewrite;
