//! The blocks and summaries of some neighbouring frames: as much of a catalog as is in memory at once.

use std::ops::Range;
use std::sync::OnceLock;

use crate::archive::Place;
use crate::archive::container::backwards::IndexedFrame;
use crate::archive::container::index::{Entry, FoundFrame};
use crate::archive::container::layout::Head;
use crate::archive::memory::buffer::Shared;
use crate::archive::source::Store;
use crate::archive::summary::Summary;
use crate::archive::summary::section::Section;
use crate::collage::Facts;

/// Its blocks and sections are numbered from 0.
pub(super) struct Page {
    store: Store,
    pub(super) blocks: Vec<Located>,
    pub(super) sections: Vec<Summaries>,
    end: Place,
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

impl Page {
    /// `frames` run from the last to the first, whose text begins at `start`.
    pub(super) fn new(store: &Store, start: Place, frames: Vec<IndexedFrame>) -> Page {
        let sizes = frames.iter().map(|frame| frame.found.index.entries.len());
        let mut page = Page {
            store: store.clone(),
            blocks: Vec::with_capacity(sizes.sum()),
            sections: Vec::new(),
            end: start,
        };
        frames.into_iter().rev().for_each(|frame| page.add(frame));
        page
    }

    /// Stands in for a page that can no longer be read. Each of its blocks proves damaged.
    pub(super) fn lost(store: &Store, start: Place, blocks: usize) -> Page {
        let block = |_| Located {
            entry: Entry::new(0, &Facts::of_text(b"\n"), 0),
            stored: 0..0,
            place: start.clone(),
            frame_first: 0,
            section: None,
        };
        Page {
            blocks: (0..blocks).map(block).collect(),
            ..Page::new(store, start, Vec::new())
        }
    }

    /// Where a block starts in the text, or for the number after the last, where the page ends.
    pub(super) fn place(&self, block: usize) -> &Place {
        self.blocks
            .get(block)
            .map_or(&self.end, |block| &block.place)
    }

    fn add(&mut self, frame: IndexedFrame) {
        let IndexedFrame {
            found: frame,
            last_summaries,
        } = frame;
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
