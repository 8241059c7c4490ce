//! The index that ends a frame, in bincode, and the way back to it from the end of a file.

use bincode::config::Config;
use bincode::de::Decoder;
use bincode::enc::Encoder;
use bincode::error::{DecodeError, EncodeError};
use bincode::{Decode, Encode};
use num_bigint::BigUint;

use crate::Natural;
use crate::archive::Place;
use crate::archive::container::layout::{FRAME_HEADER_SIZE, Head, KIND_END, MAX_NUMBER_BITS};
use crate::collage::Facts;

/// A longer text goes on in another frame, so that the index, and memory with it, stays bounded.
pub(in crate::archive) const MAX_FRAME_BLOCKS: usize = 1 << 18;
const MAX_INDEX_MEMORY: usize = 64 << 20;
const TRAILER_SIZE: usize = 4;

fn config() -> impl Config {
    bincode::config::standard().with_limit::<MAX_INDEX_MEMORY>()
}

#[derive(Debug, Default, PartialEq, Eq, Encode, Decode)]
pub(in crate::archive) struct Index {
    /// What wrote the frame, whichever codecs its blocks ended up with.
    pub(in crate::archive) method: u8,
    pub(in crate::archive) entries: Vec<Entry>,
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
        let bytes = Vec::<u8>::decode(decoder)?;
        if bytes.len() > MAX_NUMBER_BITS / 8 {
            return Err(DecodeError::LimitExceeded);
        }
        Ok(Count(Natural::from_big(BigUint::from_bytes_le(&bytes))))
    }
}

bincode::impl_borrow_decode!(Count);

impl Index {
    /// The end section of a frame that has `position` bytes so far.
    pub(in crate::archive) fn section(&self, position: u64) -> Vec<u8> {
        let fields = bincode::encode_to_vec(self, config()).expect("a vector takes any write");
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
        let (index, _) = bincode::decode_from_slice::<Index, _>(fields, config()).ok()?;
        let positions = index.entries.iter().map(|entry| entry.position);
        let rising = positions.chain([head.position]).is_sorted_by(|a, b| a < b);
        (rising && index.entries.len() <= MAX_FRAME_BLOCKS).then_some(index)
    }
}

/// Every frame's start and index, found from the end of `archive` without touching a block.
/// `None` unless intact indexes account for every byte.
pub(in crate::archive) fn frames(archive: &[u8]) -> Option<Vec<(usize, Index)>> {
    let mut frames = Vec::new();
    let mut rest = archive;
    while !rest.is_empty() {
        let section_size = u32::from_le_bytes(*rest.last_chunk()?) as usize;
        let (before, section) = rest.split_at(rest.len().checked_sub(section_size)?);
        let head = Head::parse(section).filter(|head| head.position >= FRAME_HEADER_SIZE as u64)?;
        let start = before.len().checked_sub(head.position.try_into().ok()?)?;
        frames.push((start, Index::parse(&head, &section[head.size..])?));
        rest = &before[..start];
    }
    frames.reverse();
    Some(frames)
}
