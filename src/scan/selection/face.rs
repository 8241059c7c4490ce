//! What every selection offers, however its lines were found.

use std::convert::Infallible;
use std::ops::Range;

use crate::collage::Natural;
use crate::pattern::Matcher;
use crate::scan::lines::line_text::LineText;
use crate::scan::lines::needs::{Edge, Fault, Spot};
use crate::scan::machines::step::State;

/// The matches of a longer line are not listed, since they can take sixteen times its memory.
pub(crate) const LONGEST_WITH_SPANS: usize = 32 << 10;

/// Which of a block's *own* lines are selected: those that both start and end in it.
pub(crate) trait Selection {
    fn has_terminator(&self) -> bool;

    /// The number of terminators. Indexes must be among the needs.
    fn terminators(&mut self) -> Result<Natural, Fault>;

    /// The number of selected lines. It may stop counting at `enough`, unless that is `u64::MAX`.
    fn count(&mut self, enough: u64) -> Result<Natural, Fault>;

    fn next_selected(&mut self) -> Result<Option<Spot>, Fault>;

    /// The line that `next_selected` last found.
    fn selected_text(&mut self) -> Result<LineText<'_>, Fault>;

    /// The same, and its matches in `spans` unless it is longer than [`LONGEST_WITH_SPANS`].
    fn selected_matches(&mut self, spans: &mut Vec<Range<usize>>) -> Result<LineText<'_>, Fault>;

    /// The same, but the text may lack what lies between the matches.
    fn selected_matches_alone(
        &mut self,
        spans: &mut Vec<Range<usize>>,
    ) -> Result<LineText<'_>, Fault> {
        self.selected_matches(spans)
    }

    /// The offset and text of the own line with this index, selected or not.
    fn line(&mut self, index: &Natural) -> Result<(Natural, LineText<'_>), Fault>;

    fn edge(&mut self, edge: Edge) -> Result<LineText<'_>, Fault>;

    /// Where the tail starts, if offsets are needed.
    fn tail_offset(&mut self) -> Result<Natural, Fault>;

    /// Runs the scanner that found the lines over an edge; `None` if there is none.
    fn advance(&mut self, _: Edge, _: State) -> Option<State> {
        None
    }
}

/// [`Selection::selected_matches`], by running the matcher on the line.
#[inline]
pub(crate) fn find_spans<'t>(
    text: LineText<'t>,
    matcher: &mut Matcher<'_>,
    spans: &mut Vec<Range<usize>>,
) -> Result<LineText<'t>, Fault> {
    spans.clear();
    if let LineText::Bytes(bytes) = text
        && bytes.len() <= LONGEST_WITH_SPANS
    {
        let Ok(()) = matcher.matches(bytes, |span| {
            spans.push(span);
            Ok::<(), Infallible>(())
        });
        matcher.check()?;
    }
    Ok(text)
}
