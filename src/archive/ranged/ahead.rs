//! Fetching blocks before they are needed: neighbours in one request, and several requests at once.

use std::collections::VecDeque;
use std::io;
use std::iter::Fuse;
use std::ops::Range;
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};

use super::{LARGEST_REQUEST, Remote};
use crate::archive::Block;
use crate::archive::container::catalog::Listed;
use crate::archive::memory::buffer::Shared;

pub(in crate::archive) const IN_FLIGHT: usize = 8;
/// So many bytes between two blocks arrive sooner than the answer to another request.
const LARGEST_GAP: u64 = 16 << 10;
const MOST_WAITING: usize = 1 << 14;

/// One read. Whoever first wants its bytes makes it, and the others wait for that.
pub(in crate::archive) struct Request {
    remote: Arc<Remote>,
    range: Range<u64>,
    outcome: OnceLock<Result<Shared, Arc<io::Error>>>,
}

impl Request {
    pub(in crate::archive) fn new(remote: Arc<Remote>, range: Range<u64>) -> Request {
        Request {
            remote,
            range,
            outcome: OnceLock::new(),
        }
    }

    fn outcome(&self) -> &Result<Shared, Arc<io::Error>> {
        let read = || self.remote.read(self.range.clone()).map_err(Arc::new);
        self.outcome.get_or_init(read)
    }

    /// `part` is in offsets of the whole input.
    pub(in crate::archive) fn bytes(&self, part: &Range<u64>) -> io::Result<Shared> {
        let within = |offset: u64| (offset - self.range.start) as usize;
        match self.outcome() {
            Ok(bytes) => Ok(bytes.slice(within(part.start)..within(part.end))),
            Err(error) => Err(io::Error::new(error.kind(), Arc::clone(error))),
        }
    }
}

/// Neighbouring blocks that one request is to fetch.
#[derive(Default)]
pub(super) struct Neighbours {
    blocks: Vec<Block>,
    range: Range<u64>,
}

impl Neighbours {
    /// Adds a block that no request has yet. False if it lies too far on, or before the others.
    pub(super) fn add(&mut self, block: &Block, most_bytes: u64) -> bool {
        let Some(range) = block.listed().and_then(Listed::unrequested) else {
            return true;
        };
        if self.blocks.is_empty() {
            self.range = range.start..range.start;
        } else if !(self.range.end..=self.range.end + LARGEST_GAP).contains(&range.start)
            || range.end - self.range.start > most_bytes
        {
            return false;
        }
        self.range.end = range.end;
        self.blocks.push(block.clone());
        true
    }

    /// Gives the blocks their request, and makes no read yet.
    pub(super) fn into_request(self) -> Option<Arc<Request>> {
        let mut listed = self.blocks.iter().filter_map(Block::listed).peekable();
        let request = Arc::new(Request::new(listed.peek()?.remote()?.clone(), self.range));
        listed.for_each(|block| block.assign(&request));
        Some(request)
    }
}

/// Gives `items` as they are, and fetches the blocks of those that are soon to come. `block_of`
/// tells which block of an item will be loaded. It never looks ahead in a file or a stream.
pub(crate) fn fetch_ahead<I: Iterator>(
    items: I,
    block_of: impl Fn(&I::Item) -> Option<&Block>,
) -> impl Iterator<Item = I::Item> {
    FetchAhead {
        items: items.fuse(),
        block_of,
        waiting: VecDeque::new(),
        given: 0,
        gathering: Neighbours::default(),
        gathered_from: 0,
        in_flight: VecDeque::new(),
    }
}

struct FetchAhead<I: Iterator, F> {
    items: Fuse<I>,
    block_of: F,
    waiting: VecDeque<I::Item>,
    /// The number of the first waiting item.
    given: usize,
    gathering: Neighbours,
    /// The number of the first item whose block may be in `gathering`.
    gathered_from: usize,
    /// Each thread, and the number of the item after the last that it fetches for.
    in_flight: VecDeque<(JoinHandle<()>, usize)>,
}

impl<I: Iterator, F: Fn(&I::Item) -> Option<&Block>> FetchAhead<I, F> {
    fn send(&mut self) {
        self.gathered_from = self.given + self.waiting.len();
        if let Some(request) = std::mem::take(&mut self.gathering).into_request() {
            let fetch = move || _ = request.outcome();
            // Without the thread, the read is made when its first block is loaded.
            if let Ok(thread) = thread::Builder::new().spawn(fetch) {
                self.in_flight.push_back((thread, self.gathered_from));
            }
        }
    }

    fn take_in(&mut self, item: I::Item) {
        if let Some(block) = (self.block_of)(&item)
            && !self.gathering.add(block, LARGEST_REQUEST)
        {
            self.send();
            self.gathering.add(block, LARGEST_REQUEST);
        }
        self.waiting.push_back(item);
    }
}

impl<I: Iterator, F: Fn(&I::Item) -> Option<&Block>> Iterator for FetchAhead<I, F> {
    type Item = I::Item;

    fn next(&mut self) -> Option<I::Item> {
        if self.waiting.is_empty() {
            let item = self.items.next()?;
            let listed = (self.block_of)(&item).and_then(Block::listed);
            if listed.and_then(Listed::remote).is_none() {
                return Some(item);
            }
            self.take_in(item);
        }
        while let Some((thread, _)) = self.in_flight.pop_front_if(|(_, end)| *end <= self.given) {
            // A panic in the source meets the thread that loads the block, which reads again.
            let _ = thread.join();
        }
        while self.in_flight.len() < IN_FLIGHT && self.waiting.len() < MOST_WAITING {
            match self.items.next() {
                Some(item) => self.take_in(item),
                None => {
                    self.send();
                    break;
                }
            }
        }
        if self.gathered_from <= self.given {
            self.send();
        }
        self.given += 1;
        self.waiting.pop_front()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let most = self.items.size_hint().1;
        (0, most.map(|most| most + self.waiting.len()))
    }
}

/// No read outlives the search that wanted it.
impl<I: Iterator, F> Drop for FetchAhead<I, F> {
    fn drop(&mut self) {
        for (thread, _) in self.in_flight.drain(..) {
            let _ = thread.join();
        }
    }
}
