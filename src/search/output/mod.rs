//! From the findings of pieces to the lines that the sink gets.

pub(super) mod history;
pub(super) mod lines;
pub(super) mod open_line;
pub(super) mod sequencer;
