//! An input's text as a reader that can seek.

use std::collections::VecDeque;
use std::fmt;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};

use super::LARGEST_REQUEST;
use super::ahead::Neighbours;
use crate::archive::container::catalog::Catalog;
use crate::archive::memory::buffer::Pool;
use crate::archive::source::Store;
use crate::archive::text::unpack::{Text, Unpacker};
use crate::archive::{Block, Error, Format, Input, Span};

/// The text of an input, decoded on the caller's thread. Its errors wrap an [`Error`].
///
/// In an archive, and in plain text that is read by ranges, a seek goes straight to its place. Any
/// other input is read up to there, and from its start to go back. A stream can only go forward.
///
/// ```
/// use std::io::{Read, Seek, SeekFrom};
/// use cslp::archive::{CompressOptions, Input, compress};
///
/// let mut archive = Vec::new();
/// compress("0123456789".as_bytes(), &mut archive, &CompressOptions::default())?;
///
/// let mut text = Input::from_bytes(archive).into_seekable_text();
/// text.seek(SeekFrom::End(-3))?;
/// assert_eq!(std::io::read_to_string(text)?, "789");
/// # Ok::<(), cslp::archive::Error>(())
/// ```
pub struct SeekableText {
    /// Where the next read starts. A seek only sets it.
    position: u64,
    way: Way,
}

enum Way {
    Indexed(Box<Indexed>),
    InOrder(InOrder),
}

impl Input {
    /// The text as a reader that can seek.
    pub fn into_seekable_text(self) -> SeekableText {
        let way = match self.catalog() {
            Some(catalog) => Way::Indexed(Box::new(Indexed {
                catalog,
                unpacker: Unpacker::default(),
                pool: Pool::default(),
                current: None,
                coming: VecDeque::new(),
                next_number: 0,
                request_size: 0,
            })),
            None => Way::InOrder(InOrder {
                start: self.again().map(Box::new),
                text: Box::new(self.into_text()),
                position: 0,
                has_failed: false,
            }),
        };
        SeekableText { position: 0, way }
    }
}

impl fmt::Debug for SeekableText {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "SeekableText(at {})", self.position)
    }
}

impl SeekableText {
    /// False for a stream, which cannot go back.
    pub fn is_seekable(&self) -> bool {
        !matches!(&self.way, Way::InOrder(InOrder { start: None, .. }))
    }
}

impl Read for SeekableText {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = match &mut self.way {
            _ if into.is_empty() => 0,
            Way::Indexed(text) => text.read(self.position, into).map_err(io::Error::other)?,
            Way::InOrder(text) => text.read(self.position, into)?,
        };
        self.position = self
            .position
            .checked_add(count as u64)
            .ok_or_else(out_of_range)?;
        Ok(count)
    }
}

impl Seek for SeekableText {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let (base, distance) = match (to, &mut self.way) {
            (SeekFrom::Start(offset), _) => (Some(offset), 0),
            (SeekFrom::Current(distance), _) => (Some(self.position), distance),
            (SeekFrom::End(distance), Way::Indexed(text)) => {
                (text.catalog.end().offset.to_u64(), distance)
            }
            (SeekFrom::End(distance), Way::InOrder(text)) => (Some(text.size()?), distance),
        };
        let position = base.and_then(|base| base.checked_add_signed(distance));
        let position = position.ok_or_else(out_of_range)?;
        if position < self.position && !self.is_seekable() {
            return Err(cannot_go_back());
        }
        self.position = position;
        Ok(position)
    }
}

fn out_of_range() -> io::Error {
    io::Error::new(
        ErrorKind::InvalidInput,
        "an offset is negative or past 2^64",
    )
}

fn cannot_go_back() -> io::Error {
    io::Error::new(ErrorKind::NotSeekable, "a stream cannot be read again")
}

struct Indexed {
    catalog: Catalog,
    unpacker: Unpacker,
    pool: Pool,
    /// The text of the block before `next_number`, and the offset at which it has been left.
    current: Option<(Text, u64)>,
    /// The blocks from `next_number` on that share a request with an earlier one.
    coming: VecDeque<Block>,
    next_number: usize,
    /// It grows while blocks are read in order.
    request_size: u64,
}

impl Indexed {
    fn read(&mut self, position: u64, into: &mut [u8]) -> Result<usize, Error> {
        loop {
            // After an error nothing is current, so that the next read meets the error again.
            if let Some((mut text, start)) = self.current.take() {
                let unread = text.unread()?;
                let passed = usize::try_from(position.wrapping_sub(start)).unwrap_or(usize::MAX);
                match unread.get(passed..) {
                    Some(mut wanted @ [_, ..]) if position >= start => {
                        let count = wanted.read(into)?;
                        // Text that is whole in memory stays, for seeks back within the block.
                        let spent = if matches!(text, Text::Long(_)) {
                            passed + count
                        } else {
                            0
                        };
                        text.consume(spent);
                        self.current = Some((text, start + spent as u64));
                        return Ok(count);
                    }
                    _ => {}
                }
            }
            let Some(number) = self.catalog.block_at(&position.into()) else {
                return Ok(0);
            };
            self.current = Some(self.unpack(number, position)?);
        }
    }

    fn unpack(&mut self, number: usize, position: u64) -> Result<(Text, u64), Error> {
        /// The text of a longer block is spelled only from the position on.
        const LONGEST_KEPT: u64 = 256 << 20;
        if number != self.next_number {
            (self.coming, self.request_size) = Default::default();
        }
        if self.coming.is_empty() {
            let mut neighbours = Neighbours::default();
            for block in (number..self.catalog.len()).map(|number| self.catalog.block(number)) {
                let is_wanted = self.coming.is_empty() || self.catalog.is_remote();
                if !is_wanted || !neighbours.add(&block, self.request_size) {
                    break;
                }
                self.coming.push_back(block);
            }
            neighbours.into_request();
            self.request_size = (4 * self.request_size).clamp(256 << 10, LARGEST_REQUEST);
        }
        let block = self
            .coming
            .pop_front()
            .expect("a request has its first block");
        self.next_number = number + 1;
        let start = block
            .place()
            .map_or(0, |place| place.offset.saturating_u64());
        if block.text_size() <= LONGEST_KEPT {
            let text = self.unpacker.unpack(&block, &Span::ALL, &self.pool)?;
            if position == start || !matches!(text, Text::Long(_)) {
                return Ok((text, start));
            }
        }
        let rest = Span::bytes(position - start, None);
        Ok((self.unpacker.unpack(&block, &rest, &self.pool)?, position))
    }
}

struct InOrder {
    /// `None` for a stream.
    start: Option<Box<Input>>,
    text: Box<dyn Read + Send>,
    position: u64,
    /// The reader would go on after the text that is lost, at false offsets.
    has_failed: bool,
}

impl InOrder {
    fn read(&mut self, position: u64, into: &mut [u8]) -> io::Result<usize> {
        self.go_to(position)?;
        match self.position == position {
            true => self.read_on(into),
            false => Ok(0),
        }
    }

    fn read_on(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self
            .text
            .read(into)
            .inspect_err(|_| self.has_failed = true)?;
        self.position += count as u64;
        Ok(count)
    }

    /// Stops at the end of the text.
    fn go_to(&mut self, position: u64) -> io::Result<()> {
        let plain = self.plain().filter(|_| position != self.position);
        if self.has_failed || position < self.position || plain.is_some() {
            let (input, start) = match plain {
                Some(store) => {
                    let start = position.min(store.size());
                    (
                        Input::new(store.source_from(start))?.taken_as(Format::Plain),
                        start,
                    )
                }
                None => (
                    self.start
                        .as_deref()
                        .and_then(Input::again)
                        .ok_or_else(cannot_go_back)?,
                    0,
                ),
            };
            (self.text, self.position) = (Box::new(input.into_text()), start);
            self.has_failed = false;
        }
        let mut passed = Vec::new();
        while self.position < position {
            passed.resize((position - self.position).min(64 << 10) as usize, 0);
            if self.read_on(&mut passed)? == 0 {
                break;
            }
        }
        Ok(())
    }

    fn size(&mut self) -> io::Result<u64> {
        match self.plain() {
            Some(store) => Ok(store.size()),
            None if self.start.is_none() => Err(cannot_go_back()),
            None => self.go_to(u64::MAX).map(|()| self.position),
        }
    }

    /// The bytes, if they are the text and can be read anywhere.
    fn plain(&self) -> Option<Store> {
        let input = self
            .start
            .as_ref()
            .filter(|input| input.format() == Format::Plain);
        input?.source.store()
    }
}
