//! From the findings of pieces to the lines that the sink gets.

mod condition;
pub(super) mod history;
pub(super) mod left_out;
pub(super) mod line_times;
pub(super) mod lines;
pub(super) mod neighbours;
pub(super) mod open_line;
pub(super) mod records;
pub(super) mod sequencer;
mod skeleton_lines;
