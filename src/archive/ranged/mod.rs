//! Inputs that are read by ranges, such as objects in a store, where each read is a slow request.

mod ahead;
mod seekable;

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

pub(crate) use ahead::fetch_ahead;
pub(super) use ahead::{IN_FLIGHT, Request};
pub use seekable::SeekableText;

use super::container::listing::Listing;
use super::memory::buffer::Shared;
use super::source::{Meter, Source};
use super::{Error, Format, Input};

/// The first read, which tells the format.
const OPENING_SIZE: u64 = 4 << 10;
/// Larger requests gain little, and take memory.
const LARGEST_REQUEST: u64 = 4 << 20;
/// The pauses before a read that has failed is tried again.
const PAUSES: [Duration; 3] = [
    Duration::ZERO,
    Duration::from_millis(20),
    Duration::from_millis(200),
];

/// Bytes that can be read at any offset, from several threads at once.
///
/// They must not change while they are read. A source that can tell that they have, by an entity
/// tag for example, should fail with [`ErrorKind::InvalidData`].
pub trait ReadAt: Send + Sync {
    /// How many bytes there are. It is asked once.
    fn size(&self) -> io::Result<u64>;

    /// Reads the bytes from `offset` on into `into`, and returns their number. No read goes past
    /// [`ReadAt::size`].
    ///
    /// After a short read the rest is asked for. A read that gives nothing or fails is tried three
    /// times more, unless its kind is [`NotFound`](ErrorKind::NotFound),
    /// [`PermissionDenied`](ErrorKind::PermissionDenied), [`InvalidInput`](ErrorKind::InvalidInput),
    /// [`InvalidData`](ErrorKind::InvalidData) or [`Unsupported`](ErrorKind::Unsupported). It then
    /// comes back as [`Error::Read`].
    fn read_at(&self, offset: u64, into: &mut [u8]) -> io::Result<usize>;
}

impl ReadAt for File {
    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> io::Result<usize> {
        FileExt::read_at(self, into, offset)
    }
}

/// A local file, as far as it reached when it was opened.
pub(super) struct FixedFile {
    file: Arc<File>,
    size: u64,
}

impl FixedFile {
    pub(super) fn new(file: Arc<File>, size: u64) -> FixedFile {
        FixedFile { file, size }
    }
}

impl ReadAt for FixedFile {
    fn size(&self) -> io::Result<u64> {
        Ok(self.size)
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> io::Result<usize> {
        const SHRANK: &str = "the file shrank while it was being read";
        match ReadAt::read_at(&self.file, offset, into)? {
            0 => Err(io::Error::new(ErrorKind::InvalidData, SHRANK)),
            count => Ok(count),
        }
    }
}

impl<R: ReadAt + ?Sized> ReadAt for Arc<R> {
    fn size(&self) -> io::Result<u64> {
        (**self).size()
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> io::Result<usize> {
        (**self).read_at(offset, into)
    }
}

impl Input {
    /// An input that is read by ranges. Of an archive, this reads the indexes. A search then reads
    /// the summaries and only the blocks that it needs, neighbours in one read and several reads at
    /// once. Any other format, and an archive whose index is damaged, is read from start to end.
    ///
    /// ```
    /// use std::io;
    /// use cslp::archive::{CompressOptions, Input, ReadAt, Span, compress};
    ///
    /// struct Object(Vec<u8>);
    ///
    /// impl ReadAt for Object {
    ///     fn size(&self) -> io::Result<u64> {
    ///         Ok(self.0.len() as u64)
    ///     }
    ///
    ///     fn read_at(&self, offset: u64, into: &mut [u8]) -> io::Result<usize> {
    ///         io::Read::read(&mut &self.0[offset as usize..], into)
    ///     }
    /// }
    ///
    /// let mut archive = Vec::new();
    /// compress("one\ntwo\n".as_bytes(), &mut archive, &CompressOptions::default())?;
    ///
    /// let mut line = Vec::new();
    /// Input::from_read_at(Object(archive))?.write_text(&Span::lines(2, None), &mut line)?;
    /// assert_eq!(line, b"two\n");
    /// # Ok::<(), cslp::archive::Error>(())
    /// ```
    pub fn from_read_at(source: impl ReadAt + 'static) -> Result<Input, Error> {
        let mut remote = Remote {
            size: source.size()?,
            source: Box::new(source),
            opening: Shared::new([]),
            meter: Meter::default(),
            listing: Mutex::default(),
        };
        remote.opening = remote.read(0..remote.size.min(OPENING_SIZE))?;
        let input = Input::new(Source::remote(Arc::new(remote), 0))?;
        if input.format() == Format::Cslp {
            input.source.catalog()?;
        }
        Ok(input)
    }
}

pub(super) struct Remote {
    source: Box<dyn ReadAt>,
    pub(super) size: u64,
    opening: Shared,
    pub(super) meter: Meter,
    /// Inputs over the same object share it, so that its indexes are fetched once.
    pub(super) listing: Mutex<Weak<Listing>>,
}

impl Remote {
    /// All of `range`, which lies within the size, or an error.
    pub(super) fn read(&self, range: Range<u64>) -> io::Result<Shared> {
        if range.end <= self.opening.len() as u64 {
            return Ok(self.opening.slice(range.start as usize..range.end as usize));
        }
        let mut bytes = Vec::new();
        let size = usize::try_from(range.end - range.start).unwrap_or(usize::MAX);
        bytes.try_reserve_exact(size)?;
        bytes.resize(size, 0);
        let mut filled = 0;
        while filled < size {
            filled += self.read_some(range.start + filled as u64, &mut bytes[filled..])?;
        }
        Ok(Shared::new(bytes))
    }

    fn read_some(&self, offset: u64, into: &mut [u8]) -> io::Result<usize> {
        use ErrorKind::{InvalidData, InvalidInput, NotFound, PermissionDenied, Unsupported};
        let mut pauses = PAUSES.into_iter();
        loop {
            let error = match self.source.read_at(offset, into) {
                Ok(0) => io::Error::other(format!(
                    "there is nothing to read at byte {offset} of {}; was it replaced?",
                    self.size
                )),
                Ok(count) if count > into.len() => {
                    io::Error::new(InvalidData, "a read gave more than was asked for")
                }
                Ok(count) => {
                    self.meter.add(count);
                    return Ok(count);
                }
                // Readers above would repeat it for ever.
                Err(error) if error.kind() == ErrorKind::Interrupted => io::Error::other(error),
                Err(error) => error,
            };
            let is_final = matches!(
                error.kind(),
                NotFound | PermissionDenied | InvalidInput | InvalidData | Unsupported
            );
            std::thread::sleep(pauses.next().filter(|_| !is_final).ok_or(error)?);
        }
    }
}

/// Reads from an offset to the end, in requests that grow as long as it is read on.
pub(super) struct InOrder {
    remote: Arc<Remote>,
    /// Where the next request starts.
    next: u64,
    request_size: u64,
    unread: io::Cursor<Shared>,
}

impl InOrder {
    pub(super) fn new(remote: Arc<Remote>, offset: u64) -> InOrder {
        InOrder {
            remote,
            next: offset,
            request_size: OPENING_SIZE,
            unread: io::Cursor::new(Shared::new([])),
        }
    }
}

impl Read for InOrder {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let is_spent = self.unread.position() == self.unread.get_ref().len() as u64;
        if is_spent && self.next < self.remote.size {
            let end = self
                .remote
                .size
                .min(self.next.saturating_add(self.request_size));
            self.unread = io::Cursor::new(self.remote.read(self.next..end)?);
            (self.next, self.request_size) = (end, LARGEST_REQUEST.min(self.request_size * 16));
        }
        self.unread.read(into)
    }
}
