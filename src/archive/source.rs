//! Stored bytes from memory, a stream or an object store, with the lookahead that parsing needs.

use std::io::{self, BufRead, Read};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::Input;
use super::container::advice::will_need;
use super::container::catalog::Catalog;
use super::memory::buffer::{Pool, Shared};
use super::ranged::{InOrder, Remote};

const READ_SIZE: usize = 64 << 10;

/// Counts the stored bytes that are read of one input.
#[derive(Clone, Default)]
pub(crate) struct Meter(Arc<Dials>);

#[derive(Default)]
struct Dials {
    bytes: AtomicU64,
    is_waiting: AtomicBool,
}

impl Meter {
    pub(crate) fn add(&self, size: usize) {
        self.0.bytes.fetch_add(size as u64, Relaxed);
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.0.bytes.load(Relaxed)
    }

    /// Whether a stream is in a read, which its writer may hold up.
    pub(crate) fn is_waiting(&self) -> bool {
        self.0.is_waiting.load(Relaxed)
    }
}

impl Input {
    pub(crate) fn meter(&self) -> Meter {
        self.source.meter().clone()
    }
}

/// Stored bytes that can be read anywhere, and more than once.
#[derive(Clone)]
pub(super) enum Store {
    Memory(Shared, Meter),
    Remote(Arc<Remote>),
}

impl Store {
    pub(super) fn size(&self) -> u64 {
        match self {
            Store::Memory(bytes, _) => bytes.len() as u64,
            Store::Remote(remote) => remote.size,
        }
    }

    /// In memory this touches no byte, so whoever does must [`Store::count`] them.
    pub(super) fn read(&self, range: Range<u64>) -> io::Result<Shared> {
        match self {
            Store::Memory(bytes, _) => Ok(bytes.slice(range.start as usize..range.end as usize)),
            Store::Remote(remote) => remote.read(range),
        }
    }

    /// Says that `range` of a large file is about to be read, and what lies around it may not be.
    pub(super) fn announce(&self, range: Range<u64>) {
        /// A disk gives so much in about the time of a few seeks.
        const SMALL_FILE: usize = 2 << 20;
        if let Store::Memory(bytes, _) = self
            && bytes.len() > SMALL_FILE
        {
            will_need(&bytes[range.start as usize..range.end as usize]);
        }
    }

    pub(super) fn count(&self, size: usize) {
        if let Store::Memory(_, meter) = self {
            meter.add(size);
        }
    }

    pub(super) fn source_from(&self, offset: u64) -> Source {
        match self {
            Store::Memory(bytes, _) => Source::whole(bytes.slice(offset as usize..bytes.len())),
            Store::Remote(remote) => Source::remote(Arc::clone(remote), offset),
        }
    }
}

pub(super) struct Source {
    kind: Kind,
    /// What the stream reads, if that is an object in a store.
    remote: Option<Arc<Remote>>,
    consumed: Meter,
    catalog: OnceLock<Option<Catalog>>,
}

enum Kind {
    Whole { bytes: Shared, position: usize },
    Stream(Stream),
}

struct Stream {
    reader: Box<dyn Read + Send>,
    /// Read and not yet consumed from `start` on.
    ahead: Vec<u8>,
    start: usize,
    position: u64,
    /// A terminal would block again if it were read after its end.
    ended: bool,
    pool: Pool,
}

impl Stream {
    fn read_once(&mut self, into: &mut [u8], meter: &Meter) -> io::Result<usize> {
        while !self.ended && !into.is_empty() {
            meter.0.is_waiting.store(true, Relaxed);
            let read = self.reader.read(into);
            meter.0.is_waiting.store(false, Relaxed);
            match read {
                Ok(0) => self.ended = true,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                other => return other,
            }
        }
        Ok(0)
    }

    fn look_ahead(&mut self, wanted: usize, meter: &Meter) -> io::Result<&[u8]> {
        while self.ahead.len() - self.start < wanted && !self.ended {
            let mut ahead = std::mem::take(&mut self.ahead);
            ahead.drain(..std::mem::take(&mut self.start));
            let held = ahead.len();
            ahead.resize(held + READ_SIZE, 0);
            let read = self.read_once(&mut ahead[held..], meter);
            ahead.truncate(held + read.as_ref().map_or(0, |&count| count));
            self.ahead = ahead;
            read?;
        }
        Ok(&self.ahead[self.start..])
    }
}

impl Source {
    fn new(kind: Kind) -> Source {
        Source {
            kind,
            remote: None,
            consumed: Meter::default(),
            catalog: OnceLock::new(),
        }
    }

    pub(super) fn whole(bytes: Shared) -> Source {
        Source::new(Kind::Whole { bytes, position: 0 })
    }

    pub(super) fn remote(remote: Arc<Remote>, offset: u64) -> Source {
        Source {
            remote: Some(Arc::clone(&remote)),
            ..Source::stream(InOrder::new(remote, offset))
        }
    }

    pub(super) fn stream(reader: impl Read + Send + 'static) -> Source {
        Source::new(Kind::Stream(Stream {
            reader: Box::new(reader),
            ahead: Vec::new(),
            start: 0,
            position: 0,
            ended: false,
            pool: Pool::default(),
        }))
    }

    pub(super) fn meter(&self) -> &Meter {
        self.remote
            .as_ref()
            .map_or(&self.consumed, |remote| &remote.meter)
    }

    /// `None` for a pipe and the like.
    pub(super) fn store(&self) -> Option<Store> {
        let memory = || Some(Store::Memory(self.all()?.clone(), self.consumed.clone()));
        self.remote.clone().map(Store::Remote).or_else(memory)
    }

    pub(super) fn size(&self) -> Option<u64> {
        self.store().map(|store| store.size())
    }

    /// Whether it is read as it comes, so that a read may wait for ever.
    pub(super) fn is_live(&self) -> bool {
        self.size().is_none()
    }

    /// Of an archive. It is read once.
    pub(super) fn catalog(&self) -> io::Result<Option<Catalog>> {
        if let Some(known) = self.catalog.get() {
            return Ok(known.clone());
        }
        let catalog = self.store().map_or(Ok(None), Catalog::read)?;
        Ok(self.catalog.get_or_init(|| catalog).clone())
    }

    pub(super) fn knows_catalog(&self) -> bool {
        self.catalog.get().is_some()
    }

    pub(super) fn set_catalog(&mut self, catalog: Catalog) {
        self.catalog = Some(catalog).into();
    }

    /// `other` must have the same bytes.
    pub(super) fn share_with(&mut self, other: &Source) {
        (self.consumed, self.catalog) = (other.consumed.clone(), other.catalog.clone());
    }

    /// Every byte, consumed or not, unless this is a stream.
    pub(super) fn all(&self) -> Option<&Shared> {
        match &self.kind {
            Kind::Whole { bytes, .. } => Some(bytes),
            Kind::Stream(_) => None,
        }
    }

    pub(super) fn position(&self) -> u64 {
        match &self.kind {
            Kind::Whole { position, .. } => *position as u64,
            Kind::Stream(stream) => stream.position,
        }
    }

    /// All the bytes that have arrived: at least `wanted`, unless the input ends first.
    pub(super) fn peek(&mut self, wanted: usize) -> io::Result<&[u8]> {
        match &mut self.kind {
            Kind::Whole { bytes, position } => Ok(&bytes[*position..]),
            Kind::Stream(stream) => stream.look_ahead(wanted, &self.consumed),
        }
    }

    /// Consumes `length` bytes, or all that are left. Memory grows only as bytes arrive.
    pub(super) fn next_bytes(&mut self, length: u64) -> io::Result<Shared> {
        match &mut self.kind {
            Kind::Whole { bytes, position } => {
                let start = *position;
                *position += length.min((bytes.len() - start) as u64) as usize;
                self.consumed.add(*position - start);
                Ok(bytes.slice(start..*position))
            }
            Kind::Stream(stream) => {
                let mut buffer = stream.pool.take();
                buffer.clear();
                self.take(length).read_to_end(&mut buffer)?;
                Ok(Shared::new(buffer))
            }
        }
    }

    /// Goes back over `consumed`, which are the last bytes that were consumed.
    pub(super) fn unread(&mut self, consumed: &[u8]) {
        match &mut self.kind {
            Kind::Whole { position, .. } => *position -= consumed.len(),
            Kind::Stream(stream) => {
                let behind = ..std::mem::take(&mut stream.start);
                stream.ahead.splice(behind, consumed.iter().copied());
                stream.position -= consumed.len() as u64;
            }
        }
    }
}

impl Read for Source {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if let Kind::Stream(stream) = &mut self.kind
            && stream.start == stream.ahead.len()
            && into.len() >= READ_SIZE
        {
            let count = stream.read_once(into, &self.consumed)?;
            stream.position += count as u64;
            self.consumed.add(count);
            return Ok(count);
        }
        let count = self.fill_buf()?.read(into)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Source {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(1)
    }

    fn consume(&mut self, count: usize) {
        self.consumed.add(count);
        match &mut self.kind {
            Kind::Whole { position, .. } => *position += count,
            Kind::Stream(stream) => {
                stream.start += count;
                stream.position += count as u64;
            }
        }
    }
}
