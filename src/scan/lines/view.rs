//! What a search asks of one block, whether it is held as tokens or as text.

use super::line_text::LineText;
use crate::collage::{Invalid, Natural};
use crate::scan::machines::machine::LineRules;
use crate::scan::machines::step::State;

/// What the caller will ask for. What it will not, is never computed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Needs {
    pub(crate) rules: LineRules,
    /// The selected lines themselves, and not only their number.
    pub(crate) lines: bool,
    /// The search ends at so many selected lines, so a count that reaches this need not be exact.
    pub(crate) enough: u64,
    pub(crate) indexes: bool,
    pub(crate) offsets: bool,
}

/// Where a line is in its block. A field that is not among the [`Needs`] is 0.
#[derive(Debug, Clone, Default)]
pub(crate) struct Spot {
    /// The number of terminators before the line.
    pub(crate) index: Natural,
    pub(crate) offset: Natural,
}

/// The part of a block before its first terminator or after its last. Without a terminator, the
/// head is the whole block.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Edge {
    Head,
    Tail,
}

#[derive(Debug)]
pub(crate) enum Fault {
    /// The block's content contradicts its header.
    Invalid(Invalid),
    /// A line's text must be checked, and does not fit in memory.
    LineTooLong,
}

impl From<Invalid> for Fault {
    fn from(cause: Invalid) -> Fault {
        Fault::Invalid(cause)
    }
}

/// The effort that went into a block.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Work {
    pub(crate) tokens_visited: u64,
    pub(crate) bytes_expanded: u64,
    pub(crate) values_decoded: u64,
}

/// A block's *own* lines are those that both start and end in it.
pub(crate) trait BlockView {
    fn has_terminator(&self) -> bool;

    /// The number of terminators, if indexes are needed.
    fn terminators(&mut self) -> Result<Natural, Fault>;

    /// The number of own lines that are selected. It may stop counting at `enough`.
    fn count(&mut self, enough: Option<&Natural>) -> Result<Natural, Fault>;

    fn next_selected(&mut self) -> Result<Option<Spot>, Fault>;

    /// The line that `next_selected` last found.
    fn selected_text(&mut self) -> Result<LineText<'_>, Fault>;

    /// The offset and text of the own line with this index.
    fn line(&mut self, index: &Natural) -> Result<(Natural, LineText<'_>), Fault>;

    fn edge(&mut self, edge: Edge) -> Result<LineText<'_>, Fault>;

    /// Where the tail starts, if offsets are needed.
    fn tail_offset(&mut self) -> Result<Natural, Fault>;

    /// Runs this view's own scanner over an edge; `None` if it has none.
    fn advance(&mut self, edge: Edge, state: State) -> Option<State>;

    fn work(&self) -> Work;
}
