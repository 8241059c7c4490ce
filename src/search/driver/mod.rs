//! Threads, order and memory. It joins the partial results, and alone knows of tickets, of lines
//! that span blocks, and of context and records.

mod condition;
mod history;
mod line_times;
mod occurrences;
mod open_line;
mod output;
mod records;
mod sequencer;
mod turns;
mod worker;

pub(super) use records::MAX_HELD_RECORD;
pub(super) use worker::{Job, Spare};
