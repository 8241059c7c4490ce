//! The inner loops of a scan. Each vector kernel has a portable twin and is tested against it.

mod lanes;
mod sweep;

pub(crate) use lanes::{LargeTable, NARROW, SWEEP_TOKENS, SmallTable, StepTable, classify};
pub(crate) use sweep::{Marked, Sweeper};

use crate::scan::machines::step::Step;

/// The steps as plain words, which hash in one go.
pub(crate) fn words(steps: &[Step]) -> &[u32] {
    // SAFETY: `Step` is a transparent wrapper of `u32`.
    unsafe { std::slice::from_raw_parts(steps.as_ptr().cast(), steps.len()) }
}
