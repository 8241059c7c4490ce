//! Text that is not in an archive, cut into blocks at line ends.

use std::io::{self, Read};

use crate::archive::memory::buffer::{Pool, Shared};
use crate::archive::source::Source;
use crate::archive::{Block, Error};

/// Small enough to stay in cache between its decoder and its search.
const STREAM_CHUNK_SIZE: usize = 256 << 10;
const MAPPED_CHUNK_SIZE: usize = 1 << 20;

/// How much of a full `buffer` makes a block: up to its last line end, if it has one.
pub(in crate::archive) fn through_last_line(buffer: &[u8]) -> usize {
    memchr::memrchr(b'\n', buffer).map_or(buffer.len(), |newline| newline + 1)
}

pub(in crate::archive) enum Chunks {
    Mapped(Shared),
    Read(Reading),
}

pub(in crate::archive) struct Reading {
    /// `None` after its end or its error.
    reader: Option<Box<dyn Read + Send>>,
    /// Whether a read may wait for a writer, so that what has arrived must be passed on.
    live: bool,
    /// The start of a line that the last chunk left.
    carried: Vec<u8>,
    /// It follows the text that was read before it.
    error: Option<io::Error>,
    pool: Pool,
}

impl Chunks {
    pub(in crate::archive) fn of_plain(source: Source) -> Chunks {
        match source.all() {
            Some(text) => Chunks::Mapped(text.clone()),
            None => Chunks::of_reader(Box::new(source), true),
        }
    }

    pub(in crate::archive) fn of_reader(reader: Box<dyn Read + Send>, live: bool) -> Chunks {
        Chunks::Read(Reading {
            reader: Some(reader),
            live,
            carried: Vec::new(),
            error: None,
            pool: Pool::default(),
        })
    }
}

impl Reading {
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
        let chunk = match self {
            Chunks::Mapped(rest) if rest.is_empty() => return None,
            Chunks::Mapped(rest) => {
                let size = match rest.len() > MAPPED_CHUNK_SIZE {
                    true => through_last_line(&rest[..MAPPED_CHUNK_SIZE]),
                    false => rest.len(),
                };
                let chunk = rest.slice(0..size);
                *rest = rest.slice(size..rest.len());
                chunk
            }
            Chunks::Read(reading) => match reading.read_chunk() {
                Some(chunk) => chunk,
                None => return reading.error.take().map(|error| Err(error.into())),
            },
        };
        Some(Ok(Block::of_text(chunk)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let most = match self {
            Chunks::Mapped(rest) => (rest.len() <= MAPPED_CHUNK_SIZE).then_some(rest.len().min(1)),
            Chunks::Read(reading) => reading.reader.is_none().then_some(0),
        };
        (0, most)
    }
}
