//! The index that ends a frame, in bincode, and the way back to it from the end of a file.

use std::fs::File;
use std::ops::{Deref, Range};
use std::os::unix::fs::FileExt;

use bincode::config::Config;
use bincode::de::Decoder;
use bincode::de::read::Reader;
use bincode::enc::Encoder;
use bincode::error::{DecodeError, EncodeError};
use bincode::{Decode, Encode};
use num_bigint::BigUint;

use crate::Natural;
use crate::archive::Place;
use crate::archive::container::layout::{
    FRAME_HEADER_SIZE, Head, KIND_END, MAX_HEAD_SIZE, MAX_NUMBER_BITS,
};
use crate::collage::Facts;

/// A longer text goes on in another frame, so that the index, and memory with it, stays bounded.
pub(in crate::archive) const MAX_FRAME_BLOCKS: usize = 1 << 18;
const MAX_INDEX_MEMORY: usize = 64 << 20;
const TRAILER_SIZE: usize = 4;
/// More zeros than this after an archive are passed over only by reading it from its start.
const MAX_PADDING: u64 = 64 << 10;

fn config() -> impl Config {
    bincode::config::standard().with_limit::<MAX_INDEX_MEMORY>()
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(in crate::archive) struct Index {
    /// What wrote the frame, whichever codecs its blocks ended up with.
    pub(in crate::archive) method: u8,
    pub(in crate::archive) entries: Vec<Entry>,
    /// The positions of the frame's summary sections, rising.
    pub(in crate::archive) summaries: Vec<u64>,
}

/// One block. Its text offset and first line are the sums over the entries before it.
#[derive(Debug, PartialEq, Eq, Encode, Decode)]
pub(in crate::archive) struct Entry {
    /// From the start of the frame to the block's head.
    pub(in crate::archive) position: u64,
    pub(in crate::archive) bytes: Count,
    pub(in crate::archive) newlines: Count,
    pub(in crate::archive) last_byte: u8,
    /// Ties the entry to the block's fields, and through their checksums to its content.
    fields_check: [u8; 4],
}

impl Entry {
    pub(in crate::archive) fn new(position: u64, facts: &Facts, fields_check: u32) -> Entry {
        Entry {
            position,
            bytes: Count(facts.bytes.clone()),
            newlines: Count(facts.newlines.clone()),
            last_byte: facts.last_byte,
            fields_check: fields_check.to_le_bytes(),
        }
    }

    pub(in crate::archive) fn fields_check(&self) -> u32 {
        u32::from_le_bytes(self.fields_check)
    }

    /// The end of the block, if it begins at `start`.
    pub(in crate::archive) fn end(&self, start: &Place) -> Place {
        start.plus(&Place {
            offset: self.bytes.0.clone(),
            newlines: self.newlines.0.clone(),
            starts_line: self.last_byte == b'\n',
        })
    }
}

/// A number of any size, stored as the vector of its little-endian bytes.
#[derive(Debug, PartialEq, Eq)]
pub(in crate::archive) struct Count(pub(in crate::archive) Natural);

impl Encode for Count {
    fn encode<E: Encoder>(&self, encoder: &mut E) -> Result<(), EncodeError> {
        let size = self.0.bits().div_ceil(8) as usize;
        self.0.to_big().to_bytes_le()[..size].encode(encoder)
    }
}

impl<Context> Decode<Context> for Count {
    fn decode<D: Decoder<Context = Context>>(decoder: &mut D) -> Result<Count, DecodeError> {
        let size = usize::decode(decoder)?;
        let mut word = [0; 8];
        if let Some(bytes) = word.get_mut(..size) {
            decoder.reader().read(bytes)?;
            return Ok(Count(u64::from_le_bytes(word).into()));
        } else if size > MAX_NUMBER_BITS / 8 {
            return Err(DecodeError::LimitExceeded);
        }
        let mut bytes = vec![0; size];
        decoder.reader().read(&mut bytes)?;
        Ok(Count(Natural::from_big(BigUint::from_bytes_le(&bytes))))
    }
}

bincode::impl_borrow_decode!(Count);

fn encoded(value: impl Encode) -> Vec<u8> {
    bincode::encode_to_vec(value, config()).expect("a vector takes any write")
}

impl Index {
    /// The end of the frame's text, counted from its start.
    pub(in crate::archive) fn text_end(&self) -> Place {
        (self.entries.iter()).fold(Place::default(), |place, entry| entry.end(&place))
    }

    /// The end section of a frame that has `position` bytes so far.
    pub(in crate::archive) fn section(&self, position: u64) -> Vec<u8> {
        let mut fields = encoded((self.method, &self.entries));
        if !self.summaries.is_empty() {
            fields.extend(encoded(&self.summaries));
        }
        let mut section = Head::encode(KIND_END, position, &fields, TRAILER_SIZE);
        section.extend(fields);
        section.extend(((section.len() + TRAILER_SIZE) as u32).to_le_bytes());
        section
    }

    /// The index in an end section, if it is intact. `content` follows `head`.
    pub(in crate::archive) fn parse(head: &Head, content: &[u8]) -> Option<Index> {
        let fields = head.fields(content)?;
        let trailer: [u8; TRAILER_SIZE] = content[fields.len()..].try_into().ok()?;
        let intact = head.kind == KIND_END
            && head.body_size == TRAILER_SIZE as u64
            && u32::from_le_bytes(trailer) as usize == head.size + content.len();
        if !intact {
            return None;
        }
        let ((method, entries), size) = bincode::decode_from_slice(fields, config()).ok()?;
        // They only speed a search up, so a list that makes no sense is no list.
        let (mut summaries, _): (Vec<u64>, _) =
            bincode::decode_from_slice(&fields[size..], config()).unwrap_or_default();
        if !summaries
            .iter()
            .chain([&head.position])
            .is_sorted_by(|a, b| a < b)
        {
            summaries.clear();
        }
        let index = Index {
            method,
            entries,
            summaries,
        };
        let positions = index.entries.iter().map(|entry| entry.position);
        let rising = positions.chain([head.position]).is_sorted_by(|a, b| a < b);
        (rising && index.entries.len() <= MAX_FRAME_BLOCKS).then_some(index)
    }
}

/// A frame, with offsets in the whole archive.
pub(in crate::archive) struct FoundFrame {
    pub(in crate::archive) start: u64,
    pub(in crate::archive) index_start: u64,
    pub(in crate::archive) end: u64,
    pub(in crate::archive) index: Index,
}

pub(in crate::archive) fn frame_before<B: Deref<Target = [u8]>>(
    end: u64,
    read: &mut impl FnMut(Range<u64>) -> Option<B>,
) -> Option<FoundFrame> {
    let trailer = read(end.checked_sub(TRAILER_SIZE as u64)?..end)?;
    let section_size = u32::from_le_bytes(*trailer.last_chunk()?);
    let index_start = end.checked_sub(section_size.into())?;
    // The head is read first, so that four damaged bytes cannot have gigabytes fetched.
    let head = Head::parse(&read(
        index_start..end.min(index_start + MAX_HEAD_SIZE as u64),
    )?)?;
    if head.kind != KIND_END || head.position < FRAME_HEADER_SIZE as u64 {
        return None;
    }
    Some(FoundFrame {
        start: index_start.checked_sub(head.position)?,
        index_start,
        end,
        index: Index::parse(&head, &read(index_start + head.size as u64..end)?)?,
    })
}

/// The last frame, which zeros may follow.
pub(in crate::archive) fn last_frame<B: Deref<Target = [u8]>>(
    size: u64,
    read: &mut impl FnMut(Range<u64>) -> Option<B>,
) -> Option<FoundFrame> {
    frame_before(size, read).or_else(|| {
        read(size.checked_sub(1)?..size).filter(|last| **last == [0])?;
        let start = size.saturating_sub(MAX_PADDING);
        let last = start + read(start..size)?.iter().rposition(|&byte| byte != 0)? as u64;
        // The trailer itself may end in zeros.
        (last + 1..size)
            .take(TRAILER_SIZE)
            .find_map(|end| frame_before(end, read))
    })
}

/// Whether a frame ends after `size` bytes of the file.
pub(in crate::archive) fn ends_with_frame(file: &File, size: u64) -> bool {
    let mut read = |range: Range<u64>| {
        let length = usize::try_from(range.end - range.start).ok();
        let mut bytes = vec![0; length.filter(|&length| length <= MAX_INDEX_MEMORY)?];
        file.read_exact_at(&mut bytes, range.start)
            .ok()
            .map(|()| bytes)
    };
    frame_before(size, &mut read).is_some()
}

/// Every frame's start and index. `None` unless intact indexes account for every byte.
pub(in crate::archive) fn frames(archive: &[u8]) -> Option<Vec<(usize, Index)>> {
    let read = &mut |range: Range<u64>| archive.get(range.start as usize..range.end as usize);
    let (mut frames, mut frame) = (Vec::new(), last_frame(archive.len() as u64, read)?);
    while frame.start > 0 {
        let earlier = frame_before(frame.start, read)?;
        frames.push((frame.start as usize, frame.index));
        frame = earlier;
    }
    frames.push((0, frame.index));
    frames.reverse();
    Some(frames)
}
