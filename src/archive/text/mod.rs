//! What is read out of an input: its text, a span of it, its rules, or its figures.

pub(super) mod extract;
pub(super) mod notation;
pub(super) mod span;
pub(super) mod survey;
pub(super) mod unpack;
