//! From the text of a pattern to its tree.

pub(super) mod bracket;
pub(super) mod parse;
pub(super) mod set;
pub(super) mod tree;
pub(super) mod unit;
