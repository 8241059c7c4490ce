//! The inner loops of a scan. Each vector kernel has a portable twin and is tested against it.

mod lanes;
mod sweep;

pub(super) use lanes::{LargeTable, NARROW, RUN_TOKENS, SmallTable, StepTable, classify};
pub(super) use sweep::{Marked, Sweeper};

use super::step::Step;

/// The steps as plain words, which hash in one go.
pub(super) fn words(steps: &[Step]) -> &[u32] {
    // SAFETY: `Step` is a transparent wrapper of `u32`.
    unsafe { std::slice::from_raw_parts(steps.as_ptr().cast(), steps.len()) }
}
