//! The bytes of the container, as docs/format.md specifies them: frames, sections, block fields.

use num_bigint::BigUint;
use twox_hash::XxHash3_64;

use crate::Natural;
use crate::archive::Place;
use crate::collage::{Facts, limits};
use crate::time::Time;
pub(in crate::archive) use crate::varint::push_varint;
use crate::varint::{MAX_VARINT_SIZE, take_varint};

pub(in crate::archive) const MAGIC: &[u8; 5] = b"\x89CSLP";
pub(crate) const VERSION: u8 = 1;
pub(in crate::archive) const FRAME_HEADER_SIZE: usize = MAGIC.len() + 1;

const MARKER: [u8; 2] = [0xC5, 0xF7];
/// The marker, the kind, three varints and two checks.
pub(in crate::archive) const MAX_HEAD_SIZE: usize = MARKER.len() + 1 + 3 * MAX_VARINT_SIZE + 2 * 4;

pub(in crate::archive) const KIND_END: u8 = 0;
pub(in crate::archive) const KIND_BLOCK: u8 = 1;
/// A reader skips unknown kinds from this one on, and refuses those below.
pub(in crate::archive) const FIRST_OPTIONAL_KIND: u8 = 0x80;
pub(in crate::archive) const KIND_SUMMARIES: u8 = 0x81;

/// The most text in a block that has a text checksum.
pub(crate) const MAX_BLOCK_SIZE: usize = 2 << 30;
/// The most stored bytes in a section's fields, and in its body.
pub(in crate::archive) const MAX_PART_SIZE: u64 = u32::MAX as u64;
/// The longest number in block fields and in the index: the sum of any count of longest blocks.
pub(in crate::archive) const MAX_NUMBER_BITS: usize = limits::MAX_NUMBER_BITS as usize + 64;

const HAS_NUL: u8 = 1;
const HAS_TEXT_CHECKSUM: u8 = 2;
const MASKED: u8 = 4;
const STARTS_LINE: u8 = 8;
const DATED: u8 = 16;

pub(in crate::archive) fn checksum(bytes: &[u8]) -> u64 {
    XxHash3_64::oneshot(bytes)
}

pub(in crate::archive) fn short_check(bytes: &[u8]) -> u32 {
    checksum(bytes) as u32
}

/// Compares two checksums. A fuzzer cannot make them, so under it all are right.
pub(in crate::archive) fn agree<T: PartialEq>(stated: T, found: T) -> bool {
    cfg!(fuzzing) || stated == found
}

pub(in crate::archive) fn push_number(value: &Natural, out: &mut Vec<u8>) {
    if let Some(small) = value.to_u64() {
        return push_varint(small, out);
    }
    let digits = value.to_big().to_radix_le(0x80);
    let last = digits.len() - 1;
    out.extend(digits[..last].iter().map(|digit| digit | 0x80));
    out.push(digits[last]);
}

/// In whole seconds. Zero stands for none, as in gzip, and so for any date before 1970.
pub(in crate::archive) fn push_date(date: Option<Time>, out: &mut Vec<u8>) {
    push_varint(
        date.map_or(0, |date| date.unix_seconds().max(0) as u64),
        out,
    );
}

/// Reads values off the front of a slice. `None` means that they are cut or malformed.
pub(in crate::archive) struct Parser<'a>(pub(in crate::archive) &'a [u8]);

impl<'a> Parser<'a> {
    pub(in crate::archive) fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (first, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*first)
    }

    fn digits(&mut self, most: usize) -> Option<&'a [u8]> {
        let last = self.0.iter().take(most).position(|&byte| byte < 0x80)?;
        self.0.split_off(..=last)
    }

    pub(in crate::archive) fn varint(&mut self) -> Option<u64> {
        take_varint(&mut self.0)
    }

    pub(in crate::archive) fn number(&mut self) -> Option<Natural> {
        let digits = self.digits(MAX_NUMBER_BITS.div_ceil(7))?;
        if let Some(small) = Parser(digits).varint() {
            return Some(small.into());
        }
        let digits: Vec<u8> = digits.iter().map(|digit| digit & 0x7F).collect();
        BigUint::from_radix_le(&digits, 0x80).map(Natural::from_big)
    }

    pub(in crate::archive) fn date(&mut self) -> Option<Option<Time>> {
        let seconds = i64::try_from(self.varint()?).ok()?;
        Some((seconds > 0).then_some(Time::from_unix(seconds, 0)))
    }

    fn u64_if(&mut self, present: bool) -> Option<Option<u64>> {
        match present {
            true => self.array().map(|bytes| Some(u64::from_le_bytes(bytes))),
            false => Some(None),
        }
    }
}

/// The start of a section. It is short and checks itself, so it can be found again after damage.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(in crate::archive) struct Head {
    pub(in crate::archive) kind: u8,
    /// Its distance from the start of its frame.
    pub(in crate::archive) position: u64,
    pub(in crate::archive) fields_size: u64,
    pub(in crate::archive) body_size: u64,
    pub(in crate::archive) fields_check: u32,
    pub(in crate::archive) size: usize,
}

impl Head {
    pub(in crate::archive) fn encode(
        kind: u8,
        position: u64,
        fields: &[u8],
        body_size: usize,
    ) -> Vec<u8> {
        let mut head = Vec::from(MARKER);
        head.push(kind);
        for value in [position, fields.len() as u64, body_size as u64] {
            push_varint(value, &mut head);
        }
        head.extend(short_check(fields).to_le_bytes());
        head.extend(short_check(&head).to_le_bytes());
        head
    }

    /// The intact head that `bytes` start with.
    pub(in crate::archive) fn parse(bytes: &[u8]) -> Option<Head> {
        let mut parser = Parser(bytes.strip_prefix(&MARKER)?);
        let [kind] = parser.array()?;
        let (position, fields_size, body_size) =
            (parser.varint()?, parser.varint()?, parser.varint()?);
        let fields_check = u32::from_le_bytes(parser.array()?);
        let checked = &bytes[..bytes.len() - parser.0.len()];
        let intact = agree(u32::from_le_bytes(parser.array()?), short_check(checked));
        intact.then_some(Head {
            kind,
            position,
            fields_size,
            body_size,
            fields_check,
            size: checked.len() + 4,
        })
    }

    /// Where the first intact head in `bytes` starts.
    pub(in crate::archive) fn find(bytes: &[u8]) -> Option<usize> {
        memchr::memmem::find_iter(bytes, &MARKER).find(|&at| Head::parse(&bytes[at..]).is_some())
    }

    /// The fields at the start of the section's `content`, if they are intact.
    pub(in crate::archive) fn fields<'a>(&self, content: &'a [u8]) -> Option<&'a [u8]> {
        let fields = content.get(..usize::try_from(self.fields_size).ok()?)?;
        agree(self.fields_check, short_check(fields)).then_some(fields)
    }

    /// Of `bytes` that start with this head: the section's content, and what follows it.
    pub(in crate::archive) fn split<'a>(&self, bytes: &'a [u8]) -> Option<(&'a [u8], &'a [u8])> {
        bytes[self.size..].split_at_checked(self.content_size().try_into().ok()?)
    }

    /// The size of the fields and the body together.
    pub(in crate::archive) fn content_size(&self) -> u64 {
        self.fields_size.saturating_add(self.body_size)
    }
}

/// What a block section says of its payload.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(in crate::archive) struct BlockFields {
    pub(in crate::archive) codec: u8,
    pub(in crate::archive) facts: Facts,
    /// Counted from the start of the frame's text.
    pub(in crate::archive) place: Place,
    /// Of the body as it is stored, mask and all.
    pub(in crate::archive) body_checksum: u64,
    pub(in crate::archive) text_checksum: Option<u64>,
    pub(in crate::archive) mask: Option<u64>,
    /// Its stamps that name no year take theirs from this.
    pub(in crate::archive) source_date: Option<Time>,
}

impl BlockFields {
    pub(in crate::archive) fn encode(&self) -> Vec<u8> {
        let facts = &self.facts;
        let flags = (u8::from(facts.has_nul) * HAS_NUL)
            | (u8::from(self.text_checksum.is_some()) * HAS_TEXT_CHECKSUM)
            | (u8::from(self.mask.is_some()) * MASKED)
            | (u8::from(self.place.starts_line) * STARTS_LINE)
            | (u8::from(self.source_date.is_some()) * DATED);
        let mut out = vec![self.codec, flags, facts.first_byte, facts.last_byte];
        let place = &self.place;
        for number in [
            &facts.bytes,
            &facts.newlines,
            &place.offset,
            &place.newlines,
        ] {
            push_number(number, &mut out);
        }
        let words = [Some(self.body_checksum), self.text_checksum, self.mask];
        out.extend(words.into_iter().flatten().flat_map(u64::to_le_bytes));
        if self.source_date.is_some() {
            push_date(self.source_date, &mut out);
        }
        out
    }

    /// Ignores unknown flags and whatever follows the known fields: both are room for additions.
    pub(in crate::archive) fn parse(bytes: &[u8]) -> Option<BlockFields> {
        let mut parser = Parser(bytes);
        let [codec, flags, first_byte, last_byte] = parser.array()?;
        let fields = BlockFields {
            codec,
            facts: Facts {
                bytes: parser.number()?,
                newlines: parser.number()?,
                first_byte,
                last_byte,
                has_nul: flags & HAS_NUL != 0,
            },
            place: Place {
                offset: parser.number()?,
                newlines: parser.number()?,
                starts_line: flags & STARTS_LINE != 0,
            },
            body_checksum: u64::from_le_bytes(parser.array()?),
            text_checksum: parser.u64_if(flags & HAS_TEXT_CHECKSUM != 0)?,
            mask: parser.u64_if(flags & MASKED != 0)?,
            source_date: if flags & DATED != 0 {
                parser.date()?
            } else {
                None
            },
        };
        let facts = &fields.facts;
        let oversized = facts.bytes.saturating_u64() > MAX_BLOCK_SIZE as u64;
        let absurd = facts.newlines > facts.bytes || (oversized && fields.text_checksum.is_some());
        (!absurd).then_some(fields)
    }
}

/// Masks or unmasks a body.
pub(in crate::archive) fn apply_mask(mask: u64, body: &mut [u8]) {
    for word in body.chunks_mut(8) {
        for (byte, key) in word.iter_mut().zip(mask.to_le_bytes()) {
            *byte ^= key;
        }
    }
}

/// Masks a payload that holds a section head, as a stored archive does, so that a reader who is
/// looking for its way after damage can trust any head that it finds.
pub(in crate::archive) fn hide_heads(payload: &mut [u8]) -> Option<u64> {
    Head::find(payload)?;
    let mut mask = checksum(payload);
    loop {
        apply_mask(mask, payload);
        if Head::find(payload).is_none() {
            return Some(mask);
        }
        apply_mask(mask, payload);
        mask = checksum(&mask.to_le_bytes());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_round_trip_on_both_sides_of_every_digit_and_word() {
        for bits in 0..300u32 {
            let power = BigUint::from(1u8) << bits;
            for value in [&power - 1u8, power].map(Natural::from_big) {
                let mut bytes = Vec::new();
                push_number(&value, &mut bytes);
                assert_eq!(bytes.len() as u64, value.bits().div_ceil(7).max(1));
                assert_eq!(Parser(&bytes).varint(), value.to_u64());
                assert_eq!(Parser(&bytes[..bytes.len() - 1]).number(), None);
                assert_eq!(Parser(&bytes).number(), Some(value));
            }
        }
    }

    #[test]
    fn a_masked_payload_holds_no_head_and_comes_back() {
        let original = [b"text".as_slice(), &Head::encode(KIND_BLOCK, 6, b"", 0)].concat();
        assert_eq!(Head::find(&original), Some(4));
        let mut payload = original.clone();
        let mask = hide_heads(&mut payload).unwrap();
        assert_eq!(hide_heads(&mut payload), None);
        apply_mask(mask, &mut payload);
        assert_eq!(payload, original);
    }
}
