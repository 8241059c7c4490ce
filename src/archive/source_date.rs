//! The date of a text's source, from which its stamps that name no year take theirs.
//!
//! A file's modification time is lost when it is copied. So a block that has such stamps remembers
//! the date in its fields, as a gzip stream does in its header.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::SystemTime;

use super::container::layout::{BlockFields, Head, KIND_BLOCK};
use super::source::Source;
use super::{Format, Input};
use crate::time::{DAY, Time};

/// A program that writes gzip as its log grows dates the header when it begins. So a file that was
/// changed no longer than this after its header's time has the better date of the two.
const LONGEST_WRITING: i64 = 31 * DAY;

/// When a text was last changed. An archive remembers it only for stamps that name no year, so that
/// they keep their year wherever it is copied.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SourceDate {
    /// Nothing is remembered, and the archive depends on the bytes of the text alone.
    #[default]
    Unknown,
    /// Such as a file's modification time.
    At(SystemTime),
    /// For a pipe: the end of the day, in UTC, on which each block is written.
    Now,
}

impl SourceDate {
    pub(super) fn time(self) -> Option<Time> {
        let seconds = match self {
            SourceDate::Unknown => return None,
            SourceDate::At(time) => Time::from(time).unix_seconds(),
            SourceDate::Now => (Time::from(SystemTime::now()).unix_seconds() / DAY + 1) * DAY,
        };
        (seconds > 0).then_some(Time::from_unix(seconds, 0))
    }
}

/// The date of the gzip stream that is being read. Its clones share it.
#[derive(Clone)]
pub(super) struct GzipDates {
    modified: Option<Time>,
    /// 0 if the header has none.
    header: Arc<AtomicU32>,
}

impl GzipDates {
    /// Of a file that was `modified` then.
    pub(super) fn new(modified: Option<SystemTime>) -> GzipDates {
        GzipDates {
            modified: modified.map(Time::from),
            header: Arc::default(),
        }
    }

    /// A stream, or appended text, starts here. A failure to read is left to its reader.
    pub(super) fn enter(&self, source: &mut Source) {
        let seconds = match source.peek(1) {
            Ok([0x1F, ..]) => source
                .peek(8)
                .ok()
                .and_then(|header| header.get(4..)?.first_chunk()),
            _ => None,
        };
        self.header
            .store(seconds.map_or(0, |&it| u32::from_le_bytes(it)), Relaxed);
    }

    pub(super) fn current(&self) -> Option<Time> {
        let header = Some(i64::from(self.header.load(Relaxed))).filter(|&it| it > 0)?;
        let while_writing = header..=header + LONGEST_WRITING;
        let ended = self
            .modified
            .filter(|it| while_writing.contains(&it.unix_seconds()));
        ended.or(Some(Time::from_unix(header, 0)))
    }
}

/// Whether text of the second date may count as of the first. Streams that were appended every
/// minute would otherwise be as many chunks.
pub(super) fn are_near(first: Option<Time>, second: Option<Time>) -> bool {
    const HOUR: u64 = 3600;
    match first.zip(second) {
        Some((first, second)) => first.unix_seconds().abs_diff(second.unix_seconds()) <= HOUR,
        None => first == second,
    }
}

impl Input {
    /// When its text was last changed: what an archive or a gzip header remembers, or else its
    /// [modification time](Input::modified). Of joined archives, each has its own for its lines,
    /// and this is the latest.
    pub fn source_date(&mut self) -> Option<SystemTime> {
        let remembered = match self.format() {
            Format::Cslp => self.latest_date_of_blocks(),
            Format::Gzip => {
                let dates = GzipDates::new(self.modified());
                dates.enter(&mut self.source);
                dates.current()
            }
            _ => None,
        };
        remembered
            .and_then(Time::to_system_time)
            .or(self.modified())
    }

    fn latest_date_of_blocks(&mut self) -> Option<Time> {
        let Some(catalog) = self.catalog() else {
            return latest_date_in(self.source.peek(0).ok()?);
        };
        let blocks = catalog.blocks(0..catalog.len()).flatten().enumerate();
        // In a store, each header costs a request.
        let at_hand = blocks.filter(|(number, block)| {
            !catalog.is_remote() || block.summary().is_some() || number + 1 == catalog.len()
        });
        at_hand.filter_map(|(_, block)| block.source_date()).max()
    }
}

/// Of the blocks whose fields lie in `bytes`, which is as much of a stream as has come.
fn latest_date_in(mut bytes: &[u8]) -> Option<Time> {
    let dates = std::iter::from_fn(|| {
        bytes = &bytes[Head::find(bytes)?..];
        let head = Head::parse(bytes)?;
        bytes = &bytes[head.size..];
        let fields = head.fields(bytes).filter(|_| head.kind == KIND_BLOCK);
        Some(fields.and_then(BlockFields::parse))
    });
    dates.filter_map(|fields| fields?.source_date).max()
}
