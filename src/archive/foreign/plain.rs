//! Text in memory or from a reader, cut into blocks at line ends.

use std::io::{self, Read};

use super::chunk::Chunk;
use crate::archive::memory::buffer::{Pool, Shared};
use crate::archive::source::Meter;
use crate::archive::source_date::{GzipDates, are_near};
use crate::archive::{Block, Error};
use crate::time::Time;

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
    dates: Option<GzipDates>,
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
            dates: None,
        }
    }

    /// For a reader that keeps `dates` up to date. A chunk ends where they change.
    pub(super) fn dated_by(self, dates: GzipDates) -> Chunks {
        Chunks {
            dates: Some(dates),
            ..self
        }
    }

    fn date(&self) -> Option<Time> {
        self.dates.as_ref()?.current()
    }

    /// For a reader that goes on with other text after an error, or else ends by itself.
    pub(super) fn past_errors(self) -> Chunks {
        Chunks {
            ends_at_error: false,
            ..self
        }
    }

    fn read_chunk(&mut self) -> Option<Chunk> {
        let mut reader = self.reader.take()?;
        let mut buffer = self.pool.take();
        if buffer.is_empty() {
            *buffer = vec![0; STREAM_CHUNK_SIZE];
        }
        let mut filled = self.carried.len();
        buffer[..filled].copy_from_slice(&self.carried);
        self.carried.clear();
        let mut date = self.date();
        loop {
            if filled == buffer.len() || (self.live && filled > 0) {
                self.reader = Some(reader);
                break;
            }
            match reader.read(&mut buffer[filled..]) {
                Ok(0) => break,
                Ok(count) if filled > 0 && !are_near(date, self.date()) => {
                    self.carried.extend(&buffer[filled..filled + count]);
                    self.reader = Some(reader);
                    break;
                }
                Ok(count) => {
                    date = if filled == 0 { self.date() } else { date };
                    filled += count;
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => {
                    self.error = Some(error);
                    self.reader = (!self.ends_at_error).then_some(reader);
                    break;
                }
            }
        }
        if filled == buffer.len() && !self.live {
            filled = through_last_line(&buffer);
            self.carried.extend(&buffer[filled..]);
        }
        let mut chunk = (filled > 0).then(|| Chunk::of(Shared::new(buffer).slice(0..filled)))?;
        chunk.source_date = date;
        Some(chunk)
    }
}

impl Iterator for Chunks {
    type Item = Result<Block, Error>;

    fn next(&mut self) -> Option<Result<Block, Error>> {
        if self.error.is_none()
            && let Some(chunk) = self.read_chunk()
        {
            return Some(Ok(Block::of_chunk(chunk)));
        }
        self.error.take().map(|error| Err(error.into()))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (0, self.reader.is_none().then_some(0))
    }
}
