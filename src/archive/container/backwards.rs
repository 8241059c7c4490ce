//! Reading an archive's frames from the last to the first, by their indexes and from no block.

use std::io;
use std::ops::{Deref, Range};

use crate::archive::container::index::{FoundFrame, frame_before, last_frame};
use crate::archive::container::layout::{FRAME_HEADER_SIZE, MAGIC, VERSION};
use crate::archive::memory::buffer::Shared;
use crate::archive::source::Store;

/// The least and the most of an archive that is read on the guess that it is an index or summaries.
const GUESSES: Range<u64> = 4 << 10..4 << 20;

pub(super) struct IndexedFrame {
    pub(super) found: FoundFrame,
    /// The bytes of its last summary section, if they came with the index.
    pub(super) last_summaries: Option<Shared>,
}

/// Reads backwards through an archive, in as few requests or seeks as it can guess its way to. It
/// ends early at bytes that no intact index accounts for.
pub(super) struct Backwards<'a> {
    store: &'a Store,
    /// The bytes whose frames have not been given.
    pub(super) unread: Range<u64>,
    /// The store's bytes, if they are in memory.
    memory: Option<&'a [u8]>,
    /// The bytes last fetched, and where they lie.
    window: Option<Shared>,
    fetched: Range<u64>,
    /// Bytes that have been read, and not yet added to the store's count.
    uncounted: usize,
    guess: u64,
    pub(super) failure: Option<io::Error>,
}

/// Sharing the few bytes of each index would take a third of the time for a million frames.
enum Bytes<'a> {
    Borrowed(&'a [u8]),
    Fetched(Shared),
}

impl Deref for Bytes<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Bytes::Borrowed(bytes) => bytes,
            Bytes::Fetched(bytes) => bytes,
        }
    }
}

impl Drop for Backwards<'_> {
    fn drop(&mut self) {
        self.store.count(self.uncounted);
    }
}

impl<'a> Backwards<'a> {
    pub(super) fn new(store: &'a Store, frames: Range<u64>) -> Backwards<'a> {
        Backwards {
            store,
            guess: ((frames.end - frames.start) / 128).clamp(GUESSES.start, GUESSES.end / 4),
            unread: frames,
            memory: match store {
                Store::Memory(bytes, _) => Some(bytes),
                Store::Remote(_) => None,
            },
            window: None,
            fetched: 0..0,
            uncounted: 0,
            failure: None,
        }
    }

    /// Where `range` lies in the window, if it does.
    fn in_window(&self, range: &Range<u64>) -> Option<Range<usize>> {
        let is_inside = self.fetched.start <= range.start && range.end <= self.fetched.end;
        let within = |offset: u64| (offset - self.fetched.start) as usize;
        is_inside.then(|| within(range.start)..within(range.end))
    }

    fn at_hand(&self, range: &Range<u64>) -> Option<Shared> {
        Some(self.window.as_ref()?.slice(self.in_window(range)?))
    }

    fn read(&mut self, range: Range<u64>) -> Option<Bytes<'a>> {
        self.uncounted += (range.end - range.start) as usize;
        if self.in_window(&range).is_none() {
            let wanted = range.start.saturating_sub(self.guess)..range.end;
            self.store.announce(wanted.clone());
            let read = self.store.read(wanted.clone());
            let bytes = read.map_err(|error| self.failure = Some(error)).ok()?;
            (self.window, self.fetched) = (Some(bytes), wanted);
        }
        match self.memory {
            Some(all) => Some(Bytes::Borrowed(
                &all[range.start as usize..range.end as usize],
            )),
            None => self.at_hand(&range).map(Bytes::Fetched),
        }
    }

    /// The frame before will probably end as this one does. Small frames are taken many at a time.
    fn learn(&mut self, frame: &FoundFrame) {
        const SMALL_FRAME: u64 = 64 << 10;
        let last_block = frame.index.entries.last().map_or(0, |entry| entry.position);
        let summaries = frame
            .index
            .summaries
            .last()
            .filter(|&&position| position > last_block);
        let tail = summaries.map_or(frame.index_start, |position| frame.start + position);
        let guess = match frame.end - frame.start {
            size @ ..SMALL_FRAME => self.guess + size,
            _ => (frame.end - tail) / 4 * 5,
        };
        self.guess = guess.clamp(GUESSES.start, GUESSES.end);
    }
}

impl Iterator for Backwards<'_> {
    type Item = IndexedFrame;

    fn next(&mut self) -> Option<IndexedFrame> {
        let end = Some(self.unread.end).filter(|_| !self.unread.is_empty())?;
        let found = match end == self.store.size() {
            true => last_frame(end, &mut |range| self.read(range)),
            false => frame_before(end, &mut |range| self.read(range)),
        }?;
        let FoundFrame {
            start,
            index_start,
            ref index,
            ..
        } = found;
        let stored = index
            .summaries
            .last()
            .map(|position| start + position..index_start);
        let last_summaries = stored.and_then(|stored| self.at_hand(&stored));
        self.learn(&found);
        let header = self.read(start..start + FRAME_HEADER_SIZE as u64)?;
        let first = index.entries.first().map(|entry| start + entry.position);
        let is_known = header.strip_prefix(MAGIC) == Some(&[VERSION])
            && first.unwrap_or(index_start) == start + FRAME_HEADER_SIZE as u64;
        self.unread.end = is_known.then_some(start)?;
        Some(IndexedFrame {
            found,
            last_summaries,
        })
    }
}
