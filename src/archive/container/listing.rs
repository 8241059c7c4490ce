//! Reading the indexes and summaries of all frames, from the end of an archive and from no block.

use std::io;
use std::ops::Range;
use std::sync::{Mutex, OnceLock};

use crate::archive::Place;
use crate::archive::container::index::{Entry, FoundFrame, frames_from_end};
use crate::archive::container::layout::{FRAME_HEADER_SIZE, Head, MAGIC, VERSION};
use crate::archive::memory::buffer::Shared;
use crate::archive::source::Store;
use crate::archive::summary::Summary;
use crate::archive::summary::section::Section;
use crate::threads::lock;

/// The least and the most of an archive that is read on the guess that it is an index or summaries.
const GUESSES: Range<u64> = 4 << 10..4 << 20;

pub(in crate::archive) struct Listing {
    pub(super) store: Store,
    pub(super) blocks: Vec<Located>,
    pub(super) sections: Vec<Summaries>,
    pub(super) end: Place,
    /// The block that was last opened, and how many close ones were before it.
    streak: Mutex<(usize, usize)>,
}

pub(super) struct Located {
    pub(super) entry: Entry,
    /// From its head up to the next section that the index knows.
    pub(super) stored: Range<u64>,
    pub(super) place: Place,
    /// The number of its frame's first block.
    pub(super) frame_first: usize,
    /// The number of the first summary section after it in its frame.
    pub(super) section: Option<usize>,
}

/// A summary section that an index lists.
pub(super) struct Summaries {
    stored: Range<u64>,
    /// The blocks between it and the one before. It has the summaries of the last of them.
    blocks: Range<usize>,
    /// Its bytes, if they came with the index.
    fetched: Option<Shared>,
    /// Empty if it cannot be read.
    parsed: OnceLock<Vec<Summary>>,
}

impl Summaries {
    pub(super) fn is_at_hand(&self) -> bool {
        self.fetched.is_some() || self.parsed.get().is_some()
    }
}

/// Reads backwards through an archive, in as few requests or seeks as it can guess its way to.
struct Backwards<'a> {
    store: &'a Store,
    /// The bytes last fetched, and their offset.
    window: Option<(Shared, u64)>,
    guess: u64,
    failure: Option<io::Error>,
}

impl Backwards<'_> {
    fn at_hand(&self, range: &Range<u64>) -> Option<Shared> {
        let (bytes, start) = self.window.as_ref()?;
        let within = range.start.checked_sub(*start)? as usize..(range.end - start) as usize;
        (within.end <= bytes.len()).then(|| bytes.slice(within))
    }

    fn read(&mut self, range: Range<u64>) -> Option<Shared> {
        self.store.count((range.end - range.start) as usize);
        if self.at_hand(&range).is_none() {
            let wanted = range.start.saturating_sub(self.guess)..range.end;
            self.store.announce(wanted.clone());
            match self.store.read(wanted.clone()) {
                Ok(bytes) => self.window = Some((bytes, wanted.start)),
                Err(error) => self.failure = Some(error),
            }
        }
        self.at_hand(&range)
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

impl Listing {
    pub(super) fn read(store: Store) -> io::Result<Option<Listing>> {
        let mut reader = Backwards {
            store: &store,
            window: None,
            guess: (store.size() / 128).clamp(GUESSES.start, GUESSES.end / 4),
            failure: None,
        };
        let Some(frames) = read_frames(&mut reader) else {
            return reader.failure.map_or(Ok(None), Err);
        };
        let mut listing = Listing {
            blocks: Vec::with_capacity(
                frames
                    .iter()
                    .map(|(frame, _)| frame.index.entries.len())
                    .sum(),
            ),
            store,
            sections: Vec::new(),
            end: Place::default(),
            streak: Mutex::default(),
        };
        for (frame, window) in frames.into_iter().rev() {
            listing.add(frame, window);
        }
        Ok(Some(listing))
    }

    /// `last_summaries` are the bytes of the frame's last summary section, if they are at hand.
    fn add(&mut self, frame: FoundFrame, last_summaries: Option<Shared>) {
        let FoundFrame { start, index, .. } = frame;
        let (frame_first, first_section) = (self.blocks.len(), self.sections.len());
        let mut summaries = index
            .summaries
            .iter()
            .map(|position| start + position)
            .peekable();
        let mut entries = index.entries.into_iter().peekable();
        let mut unsummarised = frame_first;
        while let Some(entry) = entries.next() {
            let next = entries
                .peek()
                .map_or(frame.index_start, |next| start + next.position);
            let mut stored = start + entry.position..next;
            let number = self.blocks.len();
            while let Some(position) = summaries.next_if(|&position| position < next) {
                if stored.contains(&position) && position > stored.start {
                    stored.end = position;
                    self.sections.push(Summaries {
                        stored: position..next,
                        blocks: std::mem::replace(&mut unsummarised, number + 1)..number + 1,
                        fetched: None,
                        parsed: OnceLock::new(),
                    });
                }
            }
            let end = entry.end(&self.end);
            self.blocks.push(Located {
                place: std::mem::replace(&mut self.end, end),
                entry,
                stored,
                frame_first,
                section: None,
            });
        }
        for (number, section) in self.sections.iter_mut().enumerate().skip(first_section) {
            let blocks = &mut self.blocks[section.blocks.clone()];
            blocks
                .iter_mut()
                .for_each(|block| block.section = Some(number));
            let is_last = section.stored.end == frame.index_start;
            let size = section.stored.end - section.stored.start;
            section.fetched = last_summaries
                .clone()
                .filter(|bytes| is_last && bytes.len() as u64 == size);
        }
    }

    /// A block in memory. Once blocks are read in a row, the system's own reading ahead is better.
    pub(super) fn block_bytes(&self, number: usize) -> io::Result<Shared> {
        const NEAR: usize = 3;
        const LONG_STREAK: usize = 6;
        let mut streak = lock(&self.streak);
        let length = if number.abs_diff(streak.0) <= NEAR {
            streak.1 + 1
        } else {
            0
        };
        *streak = (number, length);
        drop(streak);
        let stored = &self.blocks[number].stored;
        if length < LONG_STREAK {
            self.store.announce(stored.clone());
        }
        self.store.read(stored.clone())
    }

    pub(super) fn summary(&self, block: usize) -> Option<&Summary> {
        let section = self.blocks[block].section?;
        let from_last = self.sections[section].blocks.end - 1 - block;
        self.summaries(section).iter().nth_back(from_last)
    }

    /// Summaries that are damaged, or that an object store fails to give, count as missing.
    pub(super) fn summaries(&self, section: usize) -> &[Summary] {
        let section = &self.sections[section];
        let parse = || {
            let fetch = || {
                self.store.announce(section.stored.clone());
                self.store.read(section.stored.clone()).ok()
            };
            let bytes = section.fetched.clone().or_else(fetch)?;
            let head = Head::parse(&bytes)?;
            let (content, _) = head.split(&bytes)?;
            self.store.count(head.size + head.fields_size as usize);
            let parsed = Section::parse(&head, &bytes.slice(head.size..head.size + content.len()))?;
            let entries = self.blocks[section.blocks.clone()]
                .iter()
                .map(|block| &block.entry);
            let blocks =
                entries.map(|entry| (entry.fields_check(), entry.bytes.0.saturating_u64()));
            parsed.belongs_to(blocks).then_some(parsed.summaries)
        };
        section.parsed.get_or_init(|| parse().unwrap_or_default())
    }
}

/// The frames from the last to the first, each with its last summary section if that came with it.
fn read_frames(reader: &mut Backwards<'_>) -> Option<Vec<(FoundFrame, Option<Shared>)>> {
    let mut frames = Vec::new();
    let size = reader.store.size();
    frames_from_end(size, reader, Backwards::read, |reader, frame| {
        let summaries = frame.index.summaries.last();
        let stored = summaries.map(|position| frame.start + position..frame.index_start);
        let fetched = stored.and_then(|stored| reader.at_hand(&stored));
        reader.learn(&frame);
        let header = reader.read(frame.start..frame.start + FRAME_HEADER_SIZE as u64)?;
        let first = frame
            .index
            .entries
            .first()
            .map(|entry| frame.start + entry.position);
        let is_known = header.strip_prefix(MAGIC) == Some(&[VERSION])
            && first.unwrap_or(frame.index_start) == frame.start + FRAME_HEADER_SIZE as u64;
        is_known.then(|| frames.push((frame, fetched)))
    })?;
    Some(frames)
}
