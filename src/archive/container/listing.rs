//! Which pages an archive's catalog has, and keeping only a few of them in memory.
//!
//! A live log may have millions of frames. All their indexes are read once to count blocks, bytes and
//! lines, and those of a page again when it is needed.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, Weak};

use crate::archive::Place;
use crate::archive::container::backwards::{Backwards, IndexedFrame};
use crate::archive::container::page::Page;
use crate::archive::memory::buffer::Shared;
use crate::archive::source::Store;
use crate::threads::lock;

/// A page ends with the frame that takes it to so many blocks and frames together.
const PAGE_SIZE: usize = 4096;
/// The last so many pages are read only once. Nearly every archive has just one.
const KEPT_PAGES: usize = 4;
/// Of the others, so many stay after their use.
const RECENT_PAGES: usize = 2;

pub(in crate::archive) struct Listing {
    pub(super) store: Store,
    pages: Vec<Extent>,
    pub(super) blocks: usize,
    pub(super) end: Place,
    pub(super) has_summaries: bool,
    /// If not, it has only the last frames, and its places count from their start.
    pub(super) is_whole: bool,
    kept: Vec<Arc<Page>>,
    recent: Mutex<VecDeque<Arc<Page>>>,
    /// The block that was last opened, and how many close ones were before it.
    streak: Mutex<(usize, usize)>,
}

/// Where a page lies in the archive, among the blocks, and in the text.
struct Extent {
    stored: Range<u64>,
    blocks: Range<usize>,
    start: Place,
    page: Mutex<Weak<Page>>,
}

/// The frames of a page, from the last to the first.
#[derive(Default)]
struct Gathered {
    stored: Range<u64>,
    blocks: usize,
    /// The size of its text.
    text: Place,
    has_summaries: bool,
    frames: Vec<IndexedFrame>,
}

impl Gathered {
    /// Takes the frames of one page from `reader`, and drops them unless it `keeps` them.
    fn from(reader: &mut Backwards<'_>, keeps: bool) -> Gathered {
        let (mut page, end, mut frames) = (Gathered::default(), reader.unread.end, 0);
        while frames + page.blocks < PAGE_SIZE
            && let Some(frame) = reader.next()
        {
            let index = &frame.found.index;
            page.text = index.text_end().plus(&page.text);
            page.blocks += index.entries.len();
            page.has_summaries |= !index.summaries.is_empty();
            page.frames.extend(keeps.then_some(frame));
            frames += 1;
        }
        page.stored = reader.unread.end..end;
        page
    }
}

impl Listing {
    /// `None` unless intact indexes account for every byte.
    pub(super) fn read(store: Store) -> io::Result<Option<Listing>> {
        let listing = Listing::read_end(store, usize::MAX)?;
        Ok(listing.filter(|listing| listing.is_whole))
    }

    /// Of the last frames, as far as they are intact and fill no more than `most_pages`.
    pub(super) fn read_end(store: Store, most_pages: usize) -> io::Result<Option<Listing>> {
        let mut reader = Backwards::new(&store, 0..store.size());
        let mut gathered: Vec<Gathered> = Vec::new();
        while gathered.len() < most_pages && reader.failure.is_none() {
            match Gathered::from(&mut reader, gathered.len() < KEPT_PAGES) {
                page if page.stored.is_empty() => break,
                page => gathered.push(page),
            }
        }
        let (failure, is_whole) = (reader.failure.take(), reader.unread.is_empty());
        drop(reader);
        if failure.is_some() || gathered.is_empty() {
            return failure.map_or(Ok(None), Err);
        }
        let mut listing = Listing {
            is_whole,
            store,
            pages: Vec::new(),
            blocks: 0,
            end: Place::default(),
            has_summaries: false,
            kept: Vec::new(),
            recent: Mutex::default(),
            streak: Mutex::default(),
        };
        gathered
            .into_iter()
            .rev()
            .for_each(|page| listing.add(page));
        Ok(Some(listing))
    }

    fn add(&mut self, gathered: Gathered) {
        let start = self.end.clone();
        let page = (!gathered.frames.is_empty())
            .then(|| Arc::new(Page::new(&self.store, start.clone(), gathered.frames)));
        self.end = start.plus(&gathered.text);
        self.pages.push(Extent {
            stored: gathered.stored,
            blocks: self.blocks..self.blocks + gathered.blocks,
            start,
            page: Mutex::new(page.as_ref().map(Arc::downgrade).unwrap_or_default()),
        });
        self.blocks += gathered.blocks;
        self.has_summaries |= gathered.has_summaries;
        self.kept.extend(page);
    }

    /// The page of the block with this `number`, and its number there.
    pub(super) fn page_of(&self, number: usize) -> (Arc<Page>, usize) {
        let extent = &self.pages[self.pages.partition_point(|page| page.blocks.end <= number)];
        let mut known = lock(&extent.page);
        let page = known.upgrade().unwrap_or_else(|| {
            let page = Arc::new(self.read_again(extent));
            *known = Arc::downgrade(&page);
            let mut recent = lock(&self.recent);
            recent.truncate(RECENT_PAGES - 1);
            recent.push_front(Arc::clone(&page));
            page
        });
        (page, number - extent.blocks.start)
    }

    fn read_again(&self, extent: &Extent) -> Page {
        let gathered = Gathered::from(
            &mut Backwards::new(&self.store, extent.stored.clone()),
            true,
        );
        let start = extent.start.clone();
        match gathered.stored == extent.stored && gathered.blocks == extent.blocks.len() {
            true => Page::new(&self.store, start, gathered.frames),
            false => Page::lost(&self.store, start, extent.blocks.len()),
        }
    }

    /// The number of blocks whose starts `is_early` accepts, as it must the first so many.
    pub(super) fn count_early(&self, is_early: impl Fn(&Place) -> bool) -> usize {
        let begun = &self.pages[..self.pages.partition_point(|page| is_early(&page.start))];
        let Some(last) = begun.iter().rfind(|page| !page.blocks.is_empty()) else {
            return 0;
        };
        let (page, _) = self.page_of(last.blocks.start);
        last.blocks.start + page.blocks.partition_point(|block| is_early(&block.place))
    }

    /// A block in memory. Once blocks are read in a row, the system's own reading ahead is better.
    pub(super) fn block_bytes(&self, number: usize, stored: &Range<u64>) -> io::Result<Shared> {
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
        if length < LONG_STREAK {
            self.store.announce(stored.clone());
        }
        self.store.read(stored.clone())
    }
}
