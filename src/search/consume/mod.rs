//! From a selection to a partial result, on the worker. A consumer is one file.

mod around;
mod count;
mod lines;
mod partial;
mod print;

pub(super) use around::{RecordStart, stamp_bytes};
pub(super) use count::Count;
pub(super) use lines::Lines;
pub(crate) use partial::{Batch, Consumer, Partial};
pub(crate) use print::{Format, Print};
