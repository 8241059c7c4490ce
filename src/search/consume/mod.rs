//! From a selection to a partial result, on the worker. A consumer is one file.

mod around;
mod conditions;
mod count;
mod facts;
mod gather;
mod groups;
mod kinds;
mod lines;
mod partial;
mod print;
mod show;

pub(super) use around::{RecordStart, stamp_bytes};
pub(super) use conditions::{Conditions, Kept, Sifted};
pub(super) use count::Count;
pub(super) use facts::{LineTaker, field_bytes};
pub use gather::OnDamage;
pub(super) use gather::{Gather, Gatherer, LineSink};
pub(super) use groups::ByGroup;
pub(super) use kinds::ByShape;
pub(super) use lines::Lines;
pub(crate) use partial::{Batch, Consumer, Partial, Reads};
pub(crate) use print::{Format, Print};
pub(super) use show::{Show, Showing};
