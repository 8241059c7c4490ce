//! The roster: where the members lie in an archive whose text is a tar stream.
//!
//! `scan` makes it while the text is compressed, `section` stores and finds it, and an `extent` reads
//! one member by it. docs/format/roster.md has its bytes.

mod extent;
mod records;
mod scan;
mod section;

use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub(super) use extent::ExcerptText;
use extent::Expansions;
pub(crate) use extent::{Excerpt, Extent, Seam};
pub(super) use records::{Names, Nature};
use records::{Point, Records};
pub(super) use scan::{Finished, Scanner};
pub(super) use section::{KIND_ROSTER, section};

use super::{Catalog, Error, Extraction, Input, Meter, Span};

/// With a longer block, which members share in memory, the tar stream is read in order.
const LONGEST_BLOCK: u64 = 256 << 20;

/// Of all the frames of an archive.
pub(super) struct Roster {
    /// No other in this process has it.
    id: u64,
    catalog: Catalog,
    /// Where each block starts, and where the text ends.
    starts: Vec<Point>,
    records: Records,
    expansions: Mutex<Expansions>,
    meter: Meter,
}

fn fault(cause: &str) -> Error {
    Error::damaged(
        format_args!("invalid archive: its list of members {cause}"),
        None,
    )
}

/// The roster of one frame.
struct Stored {
    records: Vec<u8>,
    /// The end of the frame's text, counted from its start.
    end: Point,
}

impl Input {
    /// `None` unless this is an archive that can be read anywhere, and each frame has a roster.
    pub(super) fn roster(&self) -> Result<Option<Roster>, Error> {
        static IDS: AtomicU64 = AtomicU64::new(0);
        let Some((catalog, frames)) = self.stored_rosters()? else {
            return Ok(None);
        };
        let starts = (0..=catalog.len()).map(|number| Point::of(&catalog.place(number)));
        let starts = Vec::from_iter(starts);
        let is_odd = |pair: &[Point]| !(1..=LONGEST_BLOCK).contains(&pair[1].since(pair[0]).offset);
        if starts.windows(2).any(is_odd) {
            return Ok(None);
        }
        let (mut records, mut start) = (Records::default(), Point::default());
        for frame in frames {
            let end = start.plus(frame.end);
            (records.add(&frame.records, start..end)).ok_or_else(|| fault("is malformed"))?;
            start = end;
        }
        Ok(Some(Roster {
            id: IDS.fetch_add(1, Relaxed),
            catalog,
            starts,
            records,
            expansions: Mutex::default(),
            meter: self.meter(),
        }))
    }

    fn stored_rosters(&self) -> Result<Option<(Catalog, Vec<Stored>)>, Error> {
        // A tar header has NULs, and a summary tells that without a look at the archive's end.
        let may_be_tar = |it: &Catalog| it.len() > 0 && it.block(0).facts().has_nul;
        let Some((catalog, store)) = self.catalog().filter(may_be_tar).zip(self.source.store())
        else {
            return Ok(None);
        };
        let (mut frames, mut size) = (Vec::new(), 0);
        for frame in section::frames_from_end(&store) {
            let Some(records) = section::read(&store, &frame)? else {
                return Ok(None);
            };
            size += records.len();
            if size > records::MOST_BYTES {
                return Ok(None);
            }
            let end = Point::of(&frame.index.text_end());
            frames.push(Stored { records, end });
            if frame.start == 0 {
                frames.reverse();
                return Ok(Some((catalog, frames)));
            }
        }
        Ok(None)
    }

    /// Compares any roster with the one that its text gives.
    pub(crate) fn audit_roster(&self, threads: Option<NonZeroUsize>) -> Result<(), Error> {
        let mut start = 0u64;
        for frame in self.stored_rosters()?.into_iter().flat_map(|it| it.1) {
            let end = start.saturating_add(frame.end.offset);
            let mut scanner = Scanner::new();
            let extraction = Extraction {
                threads,
                out: Some(&mut scanner),
                ..Extraction::default()
            };
            let again = self.again().expect("it can be read anywhere");
            again.extract(&Span::bytes(start, Some(end)), extraction)?;
            if scanner
                .finish()
                .is_none_or(|found| found.records != frame.records)
            {
                return Err(fault("disagrees with its text"));
            }
            start = end;
        }
        Ok(())
    }
}
