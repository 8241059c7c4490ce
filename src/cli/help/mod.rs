//! The commands that document the others.

pub(super) mod completions;
pub(super) mod man;
mod plain;
