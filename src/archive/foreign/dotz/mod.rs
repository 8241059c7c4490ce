//! Unix `compress` files, read as LZW collage systems in bounded pieces and never expanded.
//!
//! After a header of three bytes come codes of 9 to 16 bits, lowest bit first. They are written in
//! groups of eight, and the rest of a group is skipped when the width changes or the dictionary is
//! reset. There is no end mark and no checksum, so some damage cannot be noticed.

mod segment;
#[cfg(test)]
mod tests;

use std::io::{self, ErrorKind, Read};

use crate::archive::codec::codes::unpack;
use crate::collage::{AnyGrammar, Facts};
use segment::Piece;

const MAGIC: [u8; 2] = [0x1f, 0x9d];
const HEADER_BYTES: usize = 3;
/// A header flag: code 256 resets the dictionary.
const BLOCK_MODE: u8 = 0x80;
const RESERVED_FLAGS: u8 = 0x60;
const WIDTH_MASK: u8 = 0x1f;
const RESET: u16 = 256;
const FIRST_WIDTH: usize = 9;
const READ_BYTES: usize = 64 << 10;
/// Codes taken at a time, in whole groups. Few enough that a piece stays near its bound.
const BATCH: usize = 256;

/// Yields the text as successive grammars. All that precedes damage comes before the error, and
/// nothing after it.
pub(crate) struct Reader<R> {
    source: Source<R>,
    /// `None` until the header is read.
    stream: Option<Stream>,
    /// Set when no more pieces follow, with the error that is still to be reported.
    end: Option<Option<io::Error>>,
}

impl<R: Read> Reader<R> {
    /// `input` starts at the magic number.
    pub(crate) fn new(input: R) -> Reader<R> {
        let source = Source {
            input,
            buffer: Vec::new(),
            start: 0,
            offset: 0,
            drained: false,
        };
        Reader {
            source,
            stream: None,
            end: None,
        }
    }

    /// Completes a piece, and says whether the stream goes on.
    fn fill_piece(&mut self) -> io::Result<bool> {
        let stream = match &mut self.stream {
            Some(stream) => stream,
            None => self.stream.insert(Stream::from_header(&mut self.source)?),
        };
        loop {
            // What a live pipe has sent is passed on before waiting for more.
            let would_wait = self.source.drained && self.source.bytes().len() < stream.width;
            if stream.piece.is_complete() || (would_wait && !stream.piece.is_empty()) {
                return Ok(true);
            }
            if !stream.read_batch(&mut self.source)? {
                return Ok(false);
            }
        }
    }
}

impl<R: Read> Iterator for Reader<R> {
    type Item = io::Result<(AnyGrammar, Facts)>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.end.is_none() {
            self.end = match self.fill_piece() {
                Ok(true) => None,
                Ok(false) => Some(None),
                Err(error) => Some(Some(error)),
            };
        }
        match self.stream.as_mut().and_then(|stream| stream.piece.take()) {
            Some((grammar, facts)) => Some(Ok((AnyGrammar::Narrow(grammar), facts))),
            None => self.end.as_mut()?.take().map(Err),
        }
    }
}

struct Source<R> {
    input: R,
    buffer: Vec<u8>,
    start: usize,
    /// The place in the file of `buffer[start]`.
    offset: u64,
    /// The last read gave less than it might have.
    drained: bool,
}

impl<R: Read> Source<R> {
    fn bytes(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    /// At least `wanted` bytes, unless the file ends first.
    fn fill(&mut self, wanted: usize) -> io::Result<&[u8]> {
        while self.bytes().len() < wanted {
            self.buffer.drain(..std::mem::take(&mut self.start));
            let held = self.buffer.len();
            self.buffer.resize(held + READ_BYTES, 0);
            let read = self.input.read(&mut self.buffer[held..]);
            self.buffer.truncate(held + *read.as_ref().unwrap_or(&0));
            match read {
                Ok(0) => break,
                Ok(count) => self.drained = count < READ_BYTES,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(self.bytes())
    }

    fn consume(&mut self, count: usize) {
        let count = count.min(self.bytes().len());
        self.start += count;
        self.offset += count as u64;
    }
}

/// The state of decoding. The source always stands at the start of a group.
struct Stream {
    block_mode: bool,
    max_width: usize,
    width: usize,
    /// Codes since the last reset.
    count: usize,
    piece: Piece,
}

impl Stream {
    fn from_header(source: &mut Source<impl Read>) -> io::Result<Stream> {
        let Some(&[first, second, flags]) = source.fill(HEADER_BYTES)?.first_chunk() else {
            return Err(cut_short());
        };
        source.consume(HEADER_BYTES);
        let max_width = usize::from(flags & WIDTH_MASK);
        if [first, second] != MAGIC || flags & RESERVED_FLAGS != 0 {
            return Err(damaged("the .Z header is not valid".into()));
        }
        if !(FIRST_WIDTH..=16).contains(&max_width) {
            let cause = format!("the .Z header asks for codes of {max_width} bits, not 9 to 16");
            return Err(damaged(cause));
        }
        let block_mode = flags & BLOCK_MODE != 0;
        let reserved = usize::from(block_mode);
        Ok(Stream {
            block_mode,
            max_width,
            width: FIRST_WIDTH,
            count: 0,
            piece: Piece::new(reserved as u16, (1 << max_width) - 256 - reserved),
        })
    }

    /// Code number `count` is below this plus `count`.
    fn first_free(&self) -> usize {
        256 + usize::from(self.block_mode)
    }

    /// The number of codes after which the dictionary has outgrown the present width.
    fn width_end(&self) -> usize {
        (1 << self.width) - self.first_free() + 1
    }

    /// Decodes some groups, and says whether the stream goes on.
    fn read_batch(&mut self, source: &mut Source<impl Read>) -> io::Result<bool> {
        if self.count == self.width_end() && self.widens(source)? {
            self.width += 1;
        }
        let offset = source.offset;
        let bytes = source.fill(self.width)?;
        let is_last = bytes.len() < self.width;
        let present = match is_last {
            true => bytes.len() * 8 / self.width,
            false => bytes.len() / self.width * 8,
        };
        let before_widening = self.width_end().checked_sub(self.count);
        let wanted = before_widening.filter(|&codes| codes > 0).unwrap_or(BATCH);
        let mut codes = [0; BATCH];
        let codes = &mut codes[..present.min(wanted).min(BATCH)];
        unpack(bytes, self.width, codes);

        let phrases = self.count_phrases(codes);
        self.piece.extend(&codes[..phrases]);
        self.count += phrases;
        let stopper = codes.get(phrases).copied();
        let is_reset = self.block_mode && stopper == Some(RESET);
        if let Some(code) = stopper.filter(|_| !is_reset) {
            let place = offset + (phrases * self.width / 8) as u64;
            return Err(bad_code(code, place));
        }
        let used = phrases + usize::from(is_reset);
        // Writers pad the last code to a byte, so a whole byte more is the start of a lost code.
        let in_padding = is_reset || (used > 0 && self.count == self.width_end());
        if is_last && !in_padding && bytes.len() * 8 - used * self.width >= 8 {
            return Err(cut_short());
        }
        source.consume(used.div_ceil(8) * self.width);
        if is_reset {
            (self.width, self.count) = (FIRST_WIDTH, 0);
            self.piece.reset_dictionary();
        }
        Ok(!is_last)
    }

    /// How many of `codes` stand for phrases, before the first reset or impossible code.
    fn count_phrases(&self, codes: &[u16]) -> usize {
        // With a full 9-bit dictionary, ncompress 4.2 writes its code 512 as 0, and spoils the next.
        let lowest = u16::from(self.width == FIRST_WIDTH && self.count >= self.width_end());
        let largest = u16::MAX >> (16 - self.max_width);
        let newest = (self.first_free() + self.count - 1).min(largest.into()) as u16;
        let stops = |code: u16, index: u16| {
            let newest = newest.saturating_add(index).min(largest);
            (code > newest) | (code < lowest) | (self.block_mode & (code == RESET))
        };
        // The first pass has no early exit, so that it compiles to vector code.
        let (any, _) = codes.iter().fold((false, 0), |(any, index), &code| {
            (any | stops(code, index), index + 1)
        });
        if !any {
            return codes.len();
        }
        let numbered = codes.iter().zip(0..);
        numbered
            .take_while(|&(&code, index)| !stops(code, index))
            .count()
    }

    /// Whether codes get wider, now that the dictionary has filled their range.
    ///
    /// With a limit of 9 bits, the original `compress` goes on in 10 bits and ncompress stays at
    /// 9. The tenth bit of every code is then zero, which tells the two apart.
    fn widens(&self, source: &mut Source<impl Read>) -> io::Result<bool> {
        const SAMPLE_BYTES: usize = 80;
        if self.width > FIRST_WIDTH || self.max_width > FIRST_WIDTH {
            return Ok(self.width < self.max_width);
        }
        let bytes = source.fill(SAMPLE_BYTES)?;
        let bytes = &bytes[..bytes.len().min(SAMPLE_BYTES)];
        let mut codes = vec![0; bytes.len() * 8 / 10];
        unpack(bytes, 10, &mut codes);
        let mut before_reset = codes.iter().take_while(|&&code| code != RESET);
        let ends_well = bytes.len() * 8 % 10 < 8;
        Ok(before_reset.all(|&code| code < 512) && (ends_well || codes.contains(&RESET)))
    }
}

fn bad_code(code: u16, place: u64) -> io::Error {
    damaged(match code {
        0 => format!(
            "the 9-bit .Z data is ambiguous at byte {place}, where `compress -b9` of ncompress 4.2 \
             loses a bit; the rest is lost"
        ),
        _ => format!(
            "the .Z data is damaged at byte {place}: code {code} is not defined; the rest is lost"
        ),
    })
}

fn damaged(cause: String) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, cause)
}

fn cut_short() -> io::Error {
    io::Error::new(ErrorKind::UnexpectedEof, "the .Z data is cut short")
}
