//! What a worker learns from one piece before its turn comes.

use std::ops::Range;

use crate::collage::Natural;
use crate::scan::{BlockView, Fault, LineText, Needs, Spot};
use crate::search::input::piece::Piece;

/// A worker expands at most about this much ahead of its turn.
const BATCH_BYTES: usize = 2 << 20;

/// Selected lines that are ready to print.
#[derive(Default)]
pub(in crate::search) struct Batch {
    bytes: Vec<u8>,
    lines: Vec<(Spot, Range<usize>)>,
}

impl Batch {
    pub(in crate::search) fn lines(&self) -> impl Iterator<Item = (&Spot, LineText<'_>)> {
        self.lines
            .iter()
            .map(|(spot, range)| (spot, LineText::Bytes(&self.bytes[range.clone()])))
    }

    pub(in crate::search) fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    /// Whether its memory is better reused than left waiting.
    pub(in crate::search) fn is_large(&self) -> bool {
        self.bytes.capacity() > BATCH_BYTES / 8
    }

    pub(in crate::search) fn clear(&mut self) {
        self.bytes.clear();
        self.lines.clear();
    }
}

pub(in crate::search) struct Findings {
    pub(in crate::search) piece: Piece,
    /// The selected own lines, when only their number is wanted.
    pub(in crate::search) count: Natural,
    pub(in crate::search) batch: Batch,
    /// The selected line after the batch. The view is still at it, and has the rest.
    pub(in crate::search) unfetched: Option<Spot>,
    /// Known once all lines are fetched.
    pub(in crate::search) terminators: Natural,
}

impl Findings {
    pub(in crate::search) fn none(piece: Piece) -> Findings {
        Findings {
            piece,
            count: Natural::ZERO,
            batch: Batch::default(),
            unfetched: None,
            terminators: Natural::ZERO,
        }
    }

    /// For a piece in which no line matches. If those are selected, they are only counted.
    pub(in crate::search) fn unmatched(piece: Piece, needs: Needs) -> Findings {
        let terminators = piece.facts().newlines.clone();
        let count = if needs.rules.invert {
            terminators.clone()
        } else {
            Natural::ZERO
        };
        Findings {
            count,
            terminators,
            ..Findings::none(piece)
        }
    }

    /// `enough` is the most lines that the whole search can use.
    pub(in crate::search) fn gather(
        piece: Piece,
        view: &mut dyn BlockView,
        needs: Needs,
        enough: Option<&Natural>,
        batch: Batch,
    ) -> Result<Findings, Fault> {
        let mut findings = Findings {
            batch,
            ..Findings::none(piece)
        };
        if findings.piece.overhang {
            return Ok(findings);
        }
        if !needs.lines {
            findings.count = view.count(enough)?;
            return Ok(findings);
        }
        let Batch { bytes, lines } = &mut findings.batch;
        while (lines.len() as u64) < needs.enough
            && let Some(spot) = view.next_selected()?
        {
            let has_room = bytes.len() + size_of_val(lines.as_slice()) < BATCH_BYTES;
            match if has_room {
                Some(view.selected_text()?)
            } else {
                None
            } {
                Some(LineText::Bytes(text)) if text.len() <= BATCH_BYTES => {
                    lines.push((spot, bytes.len()..bytes.len() + text.len()));
                    bytes.extend_from_slice(text);
                }
                _ => {
                    findings.unfetched = Some(spot);
                    return Ok(findings);
                }
            }
        }
        findings.terminators = view.terminators()?;
        Ok(findings)
    }
}
