//! The records around a piece's hits, fetched by its worker so that it need not wait for its turn.
//!
//! They only spare the history a second load of the piece: a line that is not here is still found.

use std::ops::Range;

use crate::collage::Natural;
use crate::scan::{BlockView, LineText};
use crate::search::output::records::Start;
use crate::search::schedule::findings::Findings;

/// With more to fetch, a worker waits for its turn and streams.
const MAX_BYTES: usize = 256 << 10;

struct FetchedLine {
    index: u64,
    offset: Natural,
    text: Range<usize>,
}

#[derive(Default)]
pub(in crate::search) struct Fetched {
    bytes: Vec<u8>,
    /// In order.
    lines: Vec<FetchedLine>,
}

impl Fetched {
    /// The piece must have whole lines, and all its hits must be in the batch. `None` if the records
    /// are too much, or a line cannot be fetched.
    pub(super) fn around_hits(
        findings: &Findings,
        view: &mut dyn BlockView,
        mut start: Start<'_>,
    ) -> Option<Fetched> {
        let (mut fetched, end) = (Fetched::default(), findings.terminators.to_u64()?);
        // The line after the last one fetched, which starts a record unless it ends the piece.
        let mut next = 0;
        for (hit, _) in findings.batch.lines() {
            let hit = hit.index.to_u64()?;
            if hit + 1 < next {
                continue;
            }
            let first_new = fetched.lines.len();
            for index in (next..=hit).rev() {
                if fetched.add(index, view, &mut start)? {
                    break;
                }
            }
            fetched.lines[first_new..].reverse();
            next = hit + 1;
            while next < end {
                next += 1;
                if fetched.add(next - 1, view, &mut start)? {
                    break;
                }
            }
        }
        Some(fetched)
    }

    /// Says whether the line starts a record.
    fn add(&mut self, index: u64, view: &mut dyn BlockView, start: &mut Start<'_>) -> Option<bool> {
        let (offset, LineText::Bytes(bytes)) = view.line(&index.into()).ok()? else {
            return None;
        };
        let text = self.bytes.len()..self.bytes.len() + bytes.len();
        if text.end + size_of_val(self.lines.as_slice()) > MAX_BYTES {
            return None;
        }
        self.bytes.extend_from_slice(bytes);
        self.lines.push(FetchedLine {
            index,
            offset,
            text,
        });
        start.is_in(&LineText::Bytes(bytes)).ok()
    }

    /// The offset and text of the line after `index` terminators.
    pub(in crate::search) fn line(&self, index: &Natural) -> Option<(&Natural, LineText<'_>)> {
        let place = self
            .lines
            .binary_search_by_key(&index.to_u64()?, |line| line.index)
            .ok()?;
        let FetchedLine { offset, text, .. } = &self.lines[place];
        Some((offset, LineText::Bytes(&self.bytes[text.clone()])))
    }
}
