//! Every block of an archive, known from the indexes and summaries, and read only when it is loaded.

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::thread;

use crate::Natural;
use crate::archive::block::Stored;
use crate::archive::container::index::Entry;
use crate::archive::container::layout::{
    BlockFields, FIRST_OPTIONAL_KIND, Head, KIND_BLOCK, MAX_PART_SIZE,
};
use crate::archive::container::listing::Listing;
use crate::archive::container::page::{Located, Page};
use crate::archive::memory::buffer::Shared;
use crate::archive::ranged::{IN_FLIGHT, Remote, Request};
use crate::archive::source::Store;
use crate::archive::summary::Summary;
use crate::archive::{Block, Blocks, Error, Format, Input, Loss, Place};
use crate::collage::Facts;
use crate::threads::lock;

#[derive(Clone)]
pub(crate) struct Catalog(Arc<Listing>);

impl Input {
    /// `None` unless this is an archive that can be read anywhere, and its indexes are intact.
    pub(crate) fn catalog(&self) -> Option<Catalog> {
        let is_archive = self.format() == Format::Cslp;
        is_archive.then(|| self.source.catalog().ok()?)?
    }

    /// Whether it is an archive whose indexes have yet to be read, all of them, for its catalog.
    pub(crate) fn lacks_catalog(&self) -> bool {
        self.format() == Format::Cslp && !self.source.knows_catalog()
    }

    /// The same archive with a catalog of its last frames, which is quick to read however many there
    /// are, and whatever has happened to the others. It may not be [whole](Catalog::is_whole).
    pub(crate) fn with_recent_catalog(&self) -> Option<Input> {
        let mut input = self.lacks_catalog().then(|| self.twin())??;
        let catalog = Catalog::read_end(input.source.store()?)?;
        input.source.set_catalog(catalog);
        Some(input)
    }

    /// The blocks, for a reader that may not load them all.
    pub(crate) fn listed_blocks(self) -> Blocks {
        match self.catalog() {
            Some(catalog) if catalog.has_filters() || catalog.is_remote() => {
                catalog.blocks(0..catalog.len())
            }
            _ => self.blocks(),
        }
    }
}

impl Catalog {
    /// `None` unless intact indexes account for every byte.
    pub(in crate::archive) fn read(store: Store) -> io::Result<Option<Catalog>> {
        let Store::Remote(remote) = store.clone() else {
            return Ok(Listing::read(store)?.map(Arc::new).map(Catalog));
        };
        let mut shared = lock(&remote.listing);
        let listing = match shared.upgrade() {
            Some(listing) => Some(listing),
            None => Listing::read(store)?.map(Arc::new),
        };
        *shared = listing.as_ref().map(Arc::downgrade).unwrap_or_default();
        Ok(listing.map(Catalog))
    }

    /// Of no more than the last few thousand blocks, in a time that does not grow with the archive.
    fn read_end(store: Store) -> Option<Catalog> {
        Some(Catalog(Arc::new(Listing::read_end(store, 1).ok()??)))
    }

    /// If not, it lists only the archive's last frames, and its places count from their start.
    pub(crate) fn is_whole(&self) -> bool {
        self.0.is_whole
    }

    pub(super) fn store(&self) -> &Store {
        &self.0.store
    }

    /// The number of blocks.
    pub(crate) fn len(&self) -> usize {
        self.0.blocks
    }

    /// The end of the text.
    pub(crate) fn end(&self) -> &Place {
        &self.0.end
    }

    /// Where a block starts in the text, or for the number after the last, where the text ends.
    pub(crate) fn place(&self, number: usize) -> Place {
        if number >= self.len() {
            return self.end().clone();
        }
        let (page, block) = self.0.page_of(number);
        page.place(block).clone()
    }

    /// The number of blocks whose starts `is_early` accepts, as it must the first so many.
    pub(in crate::archive) fn count_early(&self, is_early: impl Fn(&Place) -> bool) -> usize {
        self.0.count_early(is_early)
    }

    /// The number of the block that holds the text's byte at `offset`.
    pub(in crate::archive) fn block_at(&self, offset: &Natural) -> Option<usize> {
        let started = self.count_early(|place| place.offset <= *offset);
        started
            .checked_sub(1)
            .filter(|_| *offset < self.end().offset)
    }

    /// The bytes that these blocks take in the archive.
    pub(crate) fn stored_size(&self, numbers: Range<usize>) -> u64 {
        numbers
            .map(|number| self.listed(number).stored_size())
            .sum()
    }

    /// Whether any block may have a summary.
    pub(crate) fn has_filters(&self) -> bool {
        self.0.has_summaries
    }

    pub(crate) fn is_remote(&self) -> bool {
        matches!(self.0.store, Store::Remote(_))
    }

    pub(crate) fn filter_bytes(&self) -> u64 {
        let size = |number| Some(self.listed(number).summary()?.filter_size() as u64);
        (0..self.len()).filter_map(size).sum()
    }

    fn listed(&self, number: usize) -> Listed {
        let (page, on_page) = self.0.page_of(number);
        Listed {
            catalog: self.clone(),
            number,
            page,
            on_page,
            facts: OnceLock::new(),
            request: OnceLock::new(),
            stored: OnceLock::new(),
            is_counted: AtomicBool::new(false),
        }
    }

    pub(crate) fn block(&self, number: usize) -> Block {
        Block::of_listed(self.listed(number))
    }

    pub(crate) fn blocks(&self, numbers: Range<usize>) -> Blocks {
        let (catalog, Range { start, end }) = (self.clone(), numbers);
        Blocks::of((start..end).map(move |number| {
            let listed = catalog.listed(number);
            if catalog.is_remote() && (number == start || listed.on_page == 0) {
                listed.fetch_summaries(end - number);
            }
            Ok(Block::of_listed(listed))
        }))
    }
}

/// A block that the catalog lists.
pub(in crate::archive) struct Listed {
    catalog: Catalog,
    number: usize,
    page: Arc<Page>,
    on_page: usize,
    facts: OnceLock<Facts>,
    request: OnceLock<Arc<Request>>,
    stored: OnceLock<Result<Stored, Unreadable>>,
    is_counted: AtomicBool,
}

/// It is remembered, because facts that were made up for lack of the header must never be used.
enum Unreadable {
    Read(Arc<io::Error>),
    Damaged(String),
}

impl From<&str> for Unreadable {
    fn from(cause: &str) -> Unreadable {
        Unreadable::Damaged(cause.to_owned())
    }
}

impl Listed {
    fn located(&self) -> &Located {
        &self.page.blocks[self.on_page]
    }

    fn stored_size(&self) -> u64 {
        self.located().stored.end - self.located().stored.start
    }

    /// For messages, which must not give a place that counts from the middle of the text.
    fn true_place(&self, on_page: usize) -> Option<Place> {
        (self.catalog.is_whole()).then(|| self.page.place(on_page).clone())
    }

    pub(in crate::archive) fn entry(&self) -> &Entry {
        &self.located().entry
    }

    pub(in crate::archive) fn place(&self) -> &Place {
        &self.located().place
    }

    pub(in crate::archive) fn summary(&self) -> Option<&Summary> {
        self.page.summary(self.on_page)
    }

    /// Reads the summaries of so many blocks from this one on, as far as its page goes, several
    /// sections at once.
    fn fetch_summaries(&self, count: usize) {
        let blocks = self.page.blocks[self.on_page..].iter().take(count);
        let mut wanted: Vec<usize> = blocks.filter_map(|block| block.section).collect();
        wanted.dedup();
        wanted.retain(|&section| !self.page.sections[section].is_at_hand());
        let taken = AtomicUsize::new(0);
        let fetch = || {
            while let Some(&section) = wanted.get(taken.fetch_add(1, Relaxed)) {
                self.page.summaries(section);
            }
        };
        thread::scope(|scope| {
            for _ in 1..wanted.len().min(IN_FLIGHT) {
                // Those that do start read the rest.
                let _ = thread::Builder::new().spawn_scoped(scope, fetch);
            }
            fetch();
        });
    }

    /// Adds to the bytes read. An object store counts its own.
    pub(in crate::archive) fn count(&self, size: usize) {
        self.catalog.0.store.count(size);
    }

    /// Without a summary this reads the block's header.
    pub(in crate::archive) fn facts(&self) -> &Facts {
        self.facts.get_or_init(|| {
            let (first_byte, has_nul) = match self.summary() {
                Some(summary) => (summary.first_byte, summary.has_nul),
                None => self.opened().as_ref().map_or((0, false), |stored| {
                    (stored.facts().first_byte, stored.facts().has_nul)
                }),
            };
            let entry = self.entry();
            Facts {
                bytes: entry.bytes.0.clone(),
                newlines: entry.newlines.0.clone(),
                first_byte,
                last_byte: entry.last_byte,
                has_nul,
            }
        })
    }

    pub(in crate::archive) fn loss(&self) -> Loss {
        Loss {
            start: self.true_place(self.on_page),
            end: self.true_place(self.on_page + 1),
        }
    }

    pub(in crate::archive) fn remote(&self) -> Option<&Arc<Remote>> {
        match &self.catalog.0.store {
            Store::Remote(remote) => Some(remote),
            Store::Memory(..) => None,
        }
    }

    /// Where it lies in an object store, unless a request for it has been made.
    pub(in crate::archive) fn unrequested(&self) -> Option<Range<u64>> {
        let is_open = self.remote().is_some() && self.request.get().is_none();
        is_open.then(|| self.located().stored.clone())
    }

    pub(in crate::archive) fn assign(&self, request: &Arc<Request>) {
        self.request.get_or_init(|| Arc::clone(request));
    }

    /// Reads the block, and checks its header against the index.
    pub(in crate::archive) fn stored(&self) -> Result<&Stored, Error> {
        if !self.is_counted.swap(true, Relaxed) {
            self.count(self.stored_size() as usize);
        }
        self.opened()
            .as_ref()
            .map_err(|unreadable| match unreadable {
                Unreadable::Read(error) => Error::Read(io::Error::new(error.kind(), error.clone())),
                Unreadable::Damaged(cause) => Error::damaged(cause, Some(self.loss())),
            })
    }

    fn opened(&self) -> &Result<Stored, Unreadable> {
        self.stored.get_or_init(|| {
            let range = &self.located().stored;
            if range.end - range.start > 4 * MAX_PART_SIZE {
                return Err("invalid archive: its index states an impossible size".into());
            }
            let bytes = match self.remote() {
                Some(remote) => {
                    let alone = || Arc::new(Request::new(remote.clone(), range.clone()));
                    self.request.get_or_init(alone).bytes(range)
                }
                None => self.catalog.0.block_bytes(self.number, range),
            };
            self.open(&bytes.map_err(|error| Unreadable::Read(Arc::new(error)))?)
        })
    }

    /// `bytes` reach up to the next section that the index knows.
    fn open(&self, bytes: &Shared) -> Result<Stored, Unreadable> {
        const DISAGREE: &str = "invalid archive: its index and its blocks disagree";
        let head = Head::parse(bytes).ok_or("damaged archive: a section header is unreadable")?;
        let (content, mut rest) = head.split(bytes).ok_or(DISAGREE)?;
        let stored = head.fields(content);
        let stored = stored.ok_or("damaged block: its header's checksum does not match")?;
        let fields = BlockFields::parse(stored);
        let fields = fields.ok_or("invalid block: its header states impossible sizes")?;
        let frame_start = self.page.place(self.located().frame_first);
        if head.kind != KIND_BLOCK
            || Entry::new(head.position, &fields.facts, head.fields_check) != *self.entry()
            || frame_start.plus(&fields.place) != *self.place()
        {
            return Err(DISAGREE.into());
        }
        while let Some(other) = Head::parse(rest) {
            match other.kind {
                FIRST_OPTIONAL_KIND.. => rest = other.split(rest).map_or(&[], |(_, rest)| rest),
                ..=KIND_BLOCK => return Err(DISAGREE.into()),
                kind => {
                    return Err(format!("a section of kind {kind} needs a newer cslp")[..].into());
                }
            }
        }
        let body = bytes.slice(head.size + stored.len()..head.size + content.len());
        Ok(Stored::new(fields, self.true_place(self.on_page), body))
    }
}
