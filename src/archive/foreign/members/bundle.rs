//! What the readers of tar archives, zip archives and rosters have in common.

use std::io::{self, Read};
use std::time::SystemTime;

use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};

use crate::archive::roster::Extent;

/// A member up to this size is read into memory, which costs less than streaming it.
pub(super) const SMALL_MEMBER: usize = 1 << 20;

/// A tar or zip archive. Reading it gives the bytes of the last entry.
pub(super) trait Bundle: Read + Send {
    /// Moves to the next regular file.
    fn next_entry(&mut self) -> io::Result<Option<Entry>>;

    /// Whether entries may follow the error that it has just given.
    fn goes_on(&self) -> bool {
        false
    }
}

pub(super) struct Entry {
    pub(super) name: Vec<u8>,
    pub(super) modified: Option<Stated>,
    /// `None` if only reading it tells.
    pub(super) size: Option<u64>,
    pub(super) content: Content,
}

pub(super) enum Content {
    /// From the bundle.
    Read,
    /// Plain text in an archive's blocks, which need not be read to be searched.
    Text(Extent),
}

/// When an entry was last changed.
#[derive(Clone, Copy)]
pub(super) enum Stated {
    Instant(SystemTime),
    /// A zip archive names no zone.
    Local(DateTime),
}

impl Stated {
    /// What settles the year of its stamps. For that, the end of the day in UTC will do.
    pub(super) fn source_date(self) -> Option<SystemTime> {
        match self {
            Stated::Instant(time) => Some(time),
            Stated::Local(time) => {
                let end = Offset::UTC.to_timestamp(time.date().at(23, 59, 59, 0));
                SystemTime::try_from(end.ok()?).ok()
            }
        }
    }

    /// As unzip would set it.
    pub(super) fn here(self) -> Option<SystemTime> {
        match self {
            Stated::Instant(time) => Some(time),
            Stated::Local(time) => {
                SystemTime::try_from(TimeZone::system().to_timestamp(time).ok()?).ok()
            }
        }
    }
}
