//! The records around a piece's hits, fetched by its worker so that it need not wait for its turn.
//!
//! They only spare the history a second load of the piece: a line that is not here is still found.

use std::borrow::Cow;

use super::partial::Batch;
use crate::pattern::Matcher;
use crate::scan::{Fault, LineText, Selection, Spot};
use crate::search::options::{Options, Records};
use crate::time::{STAMP_ENDS_WITHIN, TimeReader};

/// What the first line of a record has.
pub(crate) enum RecordStart<'p> {
    Stamp(TimeReader),
    Match(Box<Matcher<'p>>),
}

impl<'p> RecordStart<'p> {
    /// `None` unless the options ask for records.
    pub(crate) fn new(options: &'p Options) -> Option<RecordStart<'p>> {
        Some(match options.records.as_ref()? {
            Records::Stamped => RecordStart::Stamp(TimeReader::new(&options.time, None)),
            Records::StartingAt(start) => RecordStart::Match(Box::new(start.matcher())),
        })
    }

    #[inline]
    pub(crate) fn is_in(&mut self, text: &LineText<'_>) -> Result<bool, Fault> {
        match self {
            RecordStart::Stamp(reader) => Ok(reader.starts_record(&stamp_bytes(text))),
            RecordStart::Match(matcher) => text.is_match(matcher),
        }
    }
}

/// As much of a line as its stamp can lie in.
#[inline]
pub(crate) fn stamp_bytes<'t>(text: &LineText<'t>) -> Cow<'t, [u8]> {
    text.start(STAMP_ENDS_WITHIN)
}

/// The piece must have whole lines. `None` if the records are too much, or a line cannot be fetched.
pub(super) fn records_around(
    hits: &Batch,
    selection: &mut dyn Selection,
    start: &mut RecordStart<'_>,
) -> Option<Batch> {
    let (mut fetched, end) = (Batch::default(), selection.terminators().ok()?.to_u64()?);
    // Says whether the line starts a record.
    let mut fetch = |fetched: &mut Batch, index: u64| {
        let (offset, text) = selection.line(&index.into()).ok()?;
        fetched.push(
            Spot {
                index: index.into(),
                offset,
            },
            &text,
        );
        start.is_in(&text).ok().filter(|_| !fetched.is_full())
    };
    // The line after the last one fetched, which starts a record unless it ends the piece.
    let mut next = 0;
    for hit in 0..hits.len() {
        let hit = hits.get(hit).0.index.to_u64()?;
        if hit + 1 < next {
            continue;
        }
        let first_new = fetched.len();
        for index in (next..=hit).rev() {
            if fetch(&mut fetched, index)? {
                break;
            }
        }
        fetched.reverse_from(first_new);
        next = hit + 1;
        while next < end {
            next += 1;
            if fetch(&mut fetched, next - 1)? {
                break;
            }
        }
    }
    Some(fetched)
}
