//! What a consumer is, and what it makes.

use std::ops::Range;

use crate::collage::Natural;
use crate::fields::Fields;
use crate::scan::{Fault, LineText, LongText, Selection, Spot};
use crate::search::blocks::Piece;
use crate::search::select::StencilLines;
use crate::search::sink::Printed;

/// A partial result ends with the line that takes it to this size, so that it is passed on while it
/// is still in the cache.
const FULL: usize = 256 << 10;

/// How much of a selected line a consumer reads. Many lines may come trimmed to that.
#[derive(Clone, Copy)]
pub(crate) enum Reads<'a> {
    Text,
    TextAndMatches,
    /// If it takes stencils.
    Fields(&'a Fields),
    Matches,
}

/// One thread's. It may keep whatever does not depend on the order of the pieces, such as a table.
pub(crate) trait Consumer {
    /// Takes selected lines into an empty `partial`, and says whether it has taken the last. If not,
    /// the next call goes on with the same selection. What it has taken before a fault still counts.
    fn consume(
        &mut self,
        piece: &Piece,
        selection: &mut dyn Selection,
        partial: &mut Partial,
    ) -> Result<bool, Fault>;

    fn reads(&self) -> Reads<'_> {
        Reads::Text
    }

    /// Takes all the lines at once, by their stencils. The `selection` has none left.
    fn consume_stencils(
        &mut self,
        _piece: &Piece,
        _stencils: &mut StencilLines<'_>,
        _selection: &mut dyn Selection,
        _partial: &mut Partial,
    ) -> Result<(), Fault> {
        unreachable!("only a consumer that says so is given stencils")
    }
}

/// What some consecutive selected lines of a piece have come to.
#[derive(Default)]
pub(crate) struct Partial {
    /// Lines of which only the number is left to pass on.
    pub(crate) counted: Natural,
    pub(crate) printed: Printed,
    /// Lines after those, which go to the sink one by one.
    pub(crate) lines: Batch,
    /// Lines around them that the driver will ask for.
    pub(crate) around: Option<Batch>,
}

/// Lines of one piece, in order.
#[derive(Default)]
pub(crate) struct Batch {
    bytes: Vec<u8>,
    lines: Vec<(Spot, Held)>,
}

enum Held {
    Bytes(Range<usize>),
    Long(Box<LongText>),
}

impl Partial {
    /// In bytes.
    pub(crate) fn size(&self) -> usize {
        self.printed.bytes.len() + self.lines.size()
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.size() >= FULL
    }

    /// Keeps its memory, unless a long line has made that large.
    pub(crate) fn clear(&mut self) {
        (self.counted, self.around) = (Natural::ZERO, None);
        (self.printed.lines, self.printed.matches) = (0, 0);
        self.lines.lines.clear();
        for bytes in [&mut self.printed.bytes, &mut self.lines.bytes] {
            bytes.clear();
            bytes.shrink_to(2 * FULL);
        }
    }
}

impl Batch {
    #[inline]
    pub(crate) fn push(&mut self, spot: Spot, text: &LineText<'_>) {
        let held = match *text {
            LineText::Long(text) => Held::Long(text.clone().into()),
            LineText::Bytes(text) => {
                self.bytes.extend_from_slice(text);
                Held::Bytes(self.bytes.len() - text.len()..self.bytes.len())
            }
        };
        self.lines.push((spot, held));
    }

    pub(crate) fn len(&self) -> usize {
        self.lines.len()
    }

    pub(crate) fn get(&self, place: usize) -> (&Spot, LineText<'_>) {
        match &self.lines[place] {
            (spot, Held::Bytes(range)) => (spot, LineText::Bytes(&self.bytes[range.clone()])),
            (spot, Held::Long(text)) => (spot, LineText::Long(text)),
        }
    }

    /// The place of the line after `index` terminators.
    pub(crate) fn find(&self, index: &Natural) -> Option<usize> {
        self.lines
            .binary_search_by(|line| line.0.index.cmp(index))
            .ok()
    }

    pub(super) fn reverse_from(&mut self, place: usize) {
        self.lines[place..].reverse();
    }

    /// A long line holds a copy of its grammar, and so counts as a full batch.
    pub(super) fn size(&self) -> usize {
        let ends_long = matches!(self.lines.last(), Some((_, Held::Long(_))));
        self.bytes.len() + size_of_val(self.lines.as_slice()) + FULL * usize::from(ends_long)
    }

    pub(super) fn is_full(&self) -> bool {
        self.size() >= FULL
    }
}
