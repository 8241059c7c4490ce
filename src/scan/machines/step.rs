//! What reading one phrase does: KMTSA's Jump and a summary of its Output, in one word.

/// A state of a [`crate::scan::Machine`].
pub(crate) type State = u32;

/// The state after a phrase, and flags for the lines that ended in it.
///
/// The *head* line is the one that ends at the phrase's first terminator, so its fate depends on
/// the state before. *Inner* lines lie between two terminators of the phrase and do not.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub(crate) struct Step(pub(crate) u32);

impl Step {
    pub(crate) const MAX_STATES: usize = 1 << 27;
    pub(crate) const HEAD_SELECTED: u32 = 1 << 27;
    /// The machine cannot tell, so the line's text must be checked.
    pub(crate) const HEAD_UNSURE: u32 = 1 << 28;
    pub(crate) const INNER_SELECTED: u32 = Step::HEAD_SELECTED << 2;
    pub(crate) const INNER_UNSURE: u32 = Step::HEAD_UNSURE << 2;
    pub(crate) const TERMINATOR: u32 = 1 << 31;
    /// When occurrences are the goal: one ends in the phrase.
    pub(crate) const OCCURRENCE: u32 = Step::INNER_SELECTED;

    pub(crate) const HEAD: u32 = Step::HEAD_SELECTED | Step::HEAD_UNSURE;
    pub(crate) const INNER: u32 = Step::INNER_SELECTED | Step::INNER_UNSURE;
    pub(crate) const UNSURE: u32 = Step::HEAD_UNSURE | Step::INNER_UNSURE;
    const FLAGS: u32 = Step::HEAD | Step::INNER | Step::TERMINATOR;

    #[inline(always)]
    pub(crate) fn state(self) -> State {
        self.0 & !Step::FLAGS
    }

    #[inline(always)]
    pub(crate) fn has(self, flags: u32) -> bool {
        self.0 & flags != 0
    }

    /// The step over this phrase and then another, which was entered in this step's state.
    #[inline(always)]
    pub(crate) fn then(self, next: Step) -> Step {
        let heads_turned_inner = (next.0 & Step::HEAD) << 2;
        let after_terminator = (self.0 & Step::FLAGS) | (next.0 & !Step::HEAD) | heads_turned_inner;
        let same_line = next.0 | (self.0 & Step::INNER);
        Step(if self.has(Step::TERMINATOR) {
            after_terminator
        } else {
            same_line
        })
    }
}
