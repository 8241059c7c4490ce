//! The strings that a match must hold.

pub(super) mod literals;
pub(super) mod required;
