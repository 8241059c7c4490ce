//! Text in memory or from a reader, cut into blocks at line ends.

use std::io::{self, Read};

use crate::archive::memory::buffer::{Pool, Shared};
use crate::archive::source::Meter;
use crate::archive::{Block, Error};

/// Small enough to stay in cache between its decoder and its search.
const STREAM_CHUNK_SIZE: usize = 256 << 10;
const MEMORY_CHUNK_SIZE: usize = 1 << 20;

/// How much of a full `buffer` makes a block: up to its last line end, if it has one.
pub(in crate::archive) fn through_last_line(buffer: &[u8]) -> usize {
    memchr::memrchr(b'\n', buffer).map_or(buffer.len(), |newline| newline + 1)
}

/// The blocks of a text in memory.
pub(in crate::archive) struct Slices {
    rest: Shared,
    meter: Meter,
}

impl Slices {
    pub(in crate::archive) fn new(text: Shared, meter: Meter) -> Slices {
        Slices { rest: text, meter }
    }
}

impl Iterator for Slices {
    type Item = Result<Block, Error>;

    fn next(&mut self) -> Option<Result<Block, Error>> {
        let rest = &mut self.rest;
        let size = match rest.len() {
            0 => return None,
            size @ ..=MEMORY_CHUNK_SIZE => size,
            _ => through_last_line(&rest[..MEMORY_CHUNK_SIZE]),
        };
        self.meter.add(size);
        let chunk = rest.slice(0..size);
        *rest = rest.slice(size..rest.len());
        Some(Ok(Block::of_text(chunk)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let size = self.rest.len();
        (0, (size <= MEMORY_CHUNK_SIZE).then_some(size.min(1)))
    }
}

/// The blocks of a reader's text.
pub(in crate::archive) struct Chunks {
    /// `None` after its end.
    reader: Option<Box<dyn Read + Send>>,
    /// Whether a read may wait for a writer, so that what has arrived must be passed on.
    live: bool,
    ends_at_error: bool,
    /// The start of a line that the last chunk left.
    carried: Vec<u8>,
    /// It follows the text that was read before it.
    error: Option<io::Error>,
    pool: Pool,
}

impl Chunks {
    pub(in crate::archive) fn new(reader: Box<dyn Read + Send>, live: bool) -> Chunks {
        Chunks {
            reader: Some(reader),
            live,
            ends_at_error: true,
            carried: Vec::new(),
            error: None,
            pool: Pool::default(),
        }
    }

    /// For a reader that goes on with other text after an error, or else ends by itself.
    pub(super) fn past_errors(self) -> Chunks {
        Chunks {
            ends_at_error: false,
            ..self
        }
    }

    fn read_chunk(&mut self) -> Option<Shared> {
        let mut reader = self.reader.take()?;
        let mut buffer = self.pool.take();
        if buffer.is_empty() {
            *buffer = vec![0; STREAM_CHUNK_SIZE];
        }
        let mut filled = self.carried.len();
        buffer[..filled].copy_from_slice(&self.carried);
        self.carried.clear();
        loop {
            match reader.read(&mut buffer[filled..]) {
                Ok(0) => break,
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => {
                    self.error = Some(error);
                    self.reader = (!self.ends_at_error).then_some(reader);
                    break;
                }
            }
            if self.live || filled == buffer.len() {
                self.reader = Some(reader);
                break;
            }
        }
        if filled == buffer.len() && !self.live {
            filled = through_last_line(&buffer);
            self.carried.extend(&buffer[filled..]);
        }
        (filled > 0).then(|| Shared::new(buffer).slice(0..filled))
    }
}

impl Iterator for Chunks {
    type Item = Result<Block, Error>;

    fn next(&mut self) -> Option<Result<Block, Error>> {
        if self.error.is_none()
            && let Some(chunk) = self.read_chunk()
        {
            return Some(Ok(Block::of_text(chunk)));
        }
        self.error.take().map(|error| Err(error.into()))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (0, self.reader.is_none().then_some(0))
    }
}
