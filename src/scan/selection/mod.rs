//! The selected lines of a block, found in its text or on its tokens.

pub(super) mod face;
mod indexes;
mod inner;
pub(super) mod text;
pub(super) mod tokens;
