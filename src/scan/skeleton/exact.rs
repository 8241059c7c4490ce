//! What the passes share that run a machine over a skeleton with the real values of some columns.
//!
//! The events are the slots of those columns, and line ends if need be. All that lies between two
//! events is one step.

use crate::scan::engines::classes::Overflow;
use crate::scan::lines::needs::{Fault, Needs};
use crate::scan::machines::machine::LineRules;

/// What is asked of one block.
#[derive(Clone, Copy)]
pub(crate) struct Question {
    pub(crate) needs: Needs,
    pub(crate) starts_line: bool,
    /// Bounds the class engine's new products.
    pub(crate) budget: u64,
    /// A pass gives up once it has spelled more limbs and ids.
    pub(crate) most_limbs: u64,
    /// Aho-Corasick gives up if it would have to read more numbers.
    pub(crate) most_numbers: usize,
}

/// Why a pass has not found a block's lines.
pub(crate) enum Refusal {
    Overflow,
    ManyValues,
    Fault(Fault),
}

impl From<Overflow> for Refusal {
    fn from(_: Overflow) -> Refusal {
        Refusal::Overflow
    }
}

impl<F: Into<Fault>> From<F> for Refusal {
    fn from(fault: F) -> Refusal {
        Refusal::Fault(fault.into())
    }
}

/// A pass first tries a run in which line ends are no events, unless one has just failed.
#[derive(Default)]
pub(super) struct Attempts {
    to_leave_out: u8,
}

impl Attempts {
    /// The line ends that are events, in each attempt.
    pub(super) fn line_ends(
        &mut self,
        rules: LineRules,
        may_do_without: bool,
    ) -> impl Iterator<Item = Option<LineRules>> + use<> {
        let does_without = may_do_without && self.to_leave_out == 0;
        self.to_leave_out = self.to_leave_out.saturating_sub(1);
        (does_without.then_some(None).into_iter()).chain([Some(rules)])
    }

    pub(super) fn note_failure(&mut self) {
        self.to_leave_out = 8;
    }
}
