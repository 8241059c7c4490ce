//! Stored bytes from memory or from a stream, with the lookahead that parsing needs.

use std::io::{self, BufRead, Read};

use super::memory::buffer::{Pool, Shared};

const READ_SIZE: usize = 64 << 10;

pub(super) enum Source {
    Whole { bytes: Shared, position: usize },
    Stream(Stream),
}

pub(super) struct Stream {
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
    fn read_once(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while !self.ended && !into.is_empty() {
            match self.reader.read(into) {
                Ok(0) => self.ended = true,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                other => return other,
            }
        }
        Ok(0)
    }

    fn look_ahead(&mut self, wanted: usize) -> io::Result<&[u8]> {
        while self.ahead.len() - self.start < wanted && !self.ended {
            let mut ahead = std::mem::take(&mut self.ahead);
            ahead.drain(..std::mem::take(&mut self.start));
            let held = ahead.len();
            ahead.resize(held + READ_SIZE, 0);
            let read = self.read_once(&mut ahead[held..]);
            ahead.truncate(held + read.as_ref().map_or(0, |&count| count));
            self.ahead = ahead;
            read?;
        }
        Ok(&self.ahead[self.start..])
    }
}

impl Source {
    pub(super) fn whole(bytes: Shared) -> Source {
        Source::Whole { bytes, position: 0 }
    }

    pub(super) fn stream(reader: impl Read + Send + 'static) -> Source {
        Source::Stream(Stream {
            reader: Box::new(reader),
            ahead: Vec::new(),
            start: 0,
            position: 0,
            ended: false,
            pool: Pool::default(),
        })
    }

    /// Every byte, consumed or not, unless this is a stream.
    pub(super) fn all(&self) -> Option<&Shared> {
        match self {
            Source::Whole { bytes, .. } => Some(bytes),
            Source::Stream(_) => None,
        }
    }

    pub(super) fn position(&self) -> u64 {
        match self {
            Source::Whole { position, .. } => *position as u64,
            Source::Stream(stream) => stream.position,
        }
    }

    /// All the bytes that have arrived: at least `wanted`, unless the input ends first.
    pub(super) fn peek(&mut self, wanted: usize) -> io::Result<&[u8]> {
        match self {
            Source::Whole { bytes, position } => Ok(&bytes[*position..]),
            Source::Stream(stream) => stream.look_ahead(wanted),
        }
    }

    /// Consumes `length` bytes, or all that are left. Memory grows only as bytes arrive.
    pub(super) fn next_bytes(&mut self, length: u64) -> io::Result<Shared> {
        match self {
            Source::Whole { bytes, position } => {
                let start = *position;
                *position += length.min((bytes.len() - start) as u64) as usize;
                Ok(bytes.slice(start..*position))
            }
            Source::Stream(stream) => {
                let mut buffer = stream.pool.take();
                buffer.clear();
                self.take(length).read_to_end(&mut buffer)?;
                Ok(Shared::new(buffer))
            }
        }
    }

    /// Goes back over `consumed`, which are the last bytes that were consumed.
    pub(super) fn unread(&mut self, consumed: &[u8]) {
        match self {
            Source::Whole { position, .. } => *position -= consumed.len(),
            Source::Stream(stream) => {
                let behind = ..std::mem::take(&mut stream.start);
                stream.ahead.splice(behind, consumed.iter().copied());
                stream.position -= consumed.len() as u64;
            }
        }
    }
}

impl Read for Source {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if let Source::Stream(stream) = self
            && stream.start == stream.ahead.len()
            && into.len() >= READ_SIZE
        {
            let count = stream.read_once(into)?;
            stream.position += count as u64;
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
        match self {
            Source::Whole { position, .. } => *position += count,
            Source::Stream(stream) => {
                stream.start += count;
                stream.position += count as u64;
            }
        }
    }
}
