//! LZ4: frames, skippable frames, and the legacy form, in any order.
//!
//! The crate's frame decoder takes a file that is cut between two blocks for a whole one, and does
//! not find the end of a legacy frame, and gives nothing for an empty block as for a frame's end. So
//! the boundaries are watched here.

use std::io::{self, BufRead, Read};

use lz4_flex::frame::FrameDecoder;

use super::decoding::{Fault, skip, skip_zeros};
use super::format::{LZ4_LEGACY_MAGIC, LZ4_MAGIC, Start};
use crate::archive::source::Source;

const MAX_HEADER_SIZE: usize = 19;
/// It stands where the size of a block is due.
const END_MARK: [u8; 4] = [0; 4];
const LEGACY_BLOCK_SIZE: usize = 8 << 20;
/// What a legacy block that does not compress may take. A larger size is the next magic number.
const LEGACY_STORED_SIZE: usize = LEGACY_BLOCK_SIZE + LEGACY_BLOCK_SIZE / 255 + 16;

pub(super) struct Frames {
    decoder: FrameDecoder<Watched>,
    at: At,
    /// A legacy block's text, and the part of it that is unread.
    legacy: (Vec<u8>, std::ops::Range<usize>),
    text_size: u64,
}

#[derive(Clone, Copy)]
enum At {
    Boundary,
    /// Its header is still to be read, and has this size.
    FrameHeader(usize),
    Frame,
    LegacyFrame,
}

/// Keeps what happened to the stored bytes apart from what the decoder makes of it.
struct Watched {
    source: Source,
    fault: Option<Fault>,
    /// The first bytes that the decoder has read since this was cleared, up to a block's size.
    first: Vec<u8>,
}

impl Read for Watched {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.fault = Some(match self.source.read(into) {
            Ok(0) if !into.is_empty() => Fault::Cut,
            Ok(size) => {
                let room = MAX_HEADER_SIZE + END_MARK.len() - self.first.len();
                self.first.extend_from_slice(&into[..size.min(room)]);
                return Ok(size);
            }
            Err(error) => Fault::System(error),
        });
        Err(io::ErrorKind::Other.into())
    }
}

fn decoder_of(source: Source) -> FrameDecoder<Watched> {
    FrameDecoder::new(Watched {
        source,
        fault: None,
        first: Vec::new(),
    })
}

impl Frames {
    pub(super) fn new(source: Source) -> Frames {
        Frames {
            decoder: decoder_of(source),
            at: At::Boundary,
            legacy: Default::default(),
            text_size: 0,
        }
    }

    /// `None` at the end of the input.
    fn open_frame(&mut self) -> Result<Option<At>, Fault> {
        let source = &mut self.decoder.get_mut().source;
        if !skip_zeros(source)? {
            return Ok(None);
        }
        if let Some(size) = source.skippable_size(0)? {
            return skip(source, size).map(|()| Some(At::Boundary));
        }
        match source.peek(4)?.get(..4) {
            Some(LZ4_MAGIC) => {
                // Two flags add the text's size and a dictionary's id.
                let flags = usize::from(source.byte(4)?.unwrap_or_default());
                let header_size = 7 + (flags & 8) + 4 * (flags & 1);
                // A decoder that is used again keeps buffers that suit only its last frame.
                self.decoder = decoder_of(std::mem::replace(source, Source::stream(io::empty())));
                Ok(Some(At::FrameHeader(header_size)))
            }
            Some(LZ4_LEGACY_MAGIC) => skip(source, 4).map(|()| Some(At::LegacyFrame)),
            Some(_) => Err(Fault::damage("what follows a frame is not a frame")),
            None => Err(Fault::Cut),
        }
    }

    fn read_legacy_block(&mut self) -> Result<At, Fault> {
        let source = &mut self.decoder.get_mut().source;
        let size = source.peek(4)?.first_chunk().copied();
        let size = size.map_or(0, u32::from_le_bytes) as usize;
        if size == 0 || size > LEGACY_STORED_SIZE {
            return Ok(At::Boundary);
        }
        let stored = source.peek(4 + size)?.get(4..4 + size).ok_or(Fault::Cut)?;
        let (text, unread) = &mut self.legacy;
        if text.is_empty() {
            *text = vec![0; LEGACY_BLOCK_SIZE];
        }
        *unread = 0..lz4_flex::block::decompress_into(stored, text).map_err(Fault::damage)?;
        source.consume(4 + size);
        Ok(At::LegacyFrame)
    }

    /// Gives 0 for an empty block, and at the frame's end.
    fn read_frame(&mut self, output: &mut [u8]) -> Result<usize, Fault> {
        let block_start = match std::mem::replace(&mut self.at, At::Frame) {
            At::FrameHeader(size) => size,
            _ => 0,
        };
        self.decoder.get_mut().first.clear();
        let read = self.decoder.read(output);
        let Watched { fault, first, .. } = self.decoder.get_mut();
        let size = read.map_err(|error| fault.take().unwrap_or_else(|| Fault::damage(error)))?;
        if size == 0 && (first.get(block_start..)).is_none_or(|it| it.starts_with(&END_MARK)) {
            self.at = At::Boundary;
        }
        Ok(size)
    }

    fn read_some(&mut self, output: &mut [u8]) -> Result<usize, Fault> {
        while self.legacy.1.is_empty() && !output.is_empty() {
            self.at = match self.at {
                At::Boundary => match self.open_frame()? {
                    Some(at) => at,
                    None => return Ok(0),
                },
                At::LegacyFrame => self.read_legacy_block()?,
                At::FrameHeader(_) | At::Frame => match self.read_frame(output)? {
                    0 => self.at,
                    size => return Ok(size),
                },
            };
        }
        let (text, unread) = &mut self.legacy;
        let size = (&text[unread.clone()]).read(output)?;
        unread.start += size;
        Ok(size)
    }
}

impl Read for Frames {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        let read = self.read_some(output);
        let size = read.map_err(|fault| fault.into_error("lz4 stream", Some(self.text_size)))?;
        self.text_size += size as u64;
        Ok(size)
    }
}
