//! Numbers, ids and words that are stored once, however often they occur.

mod lanes;
mod words;

use std::sync::Arc;

pub(crate) use lanes::{LANE, Lanes};
pub(crate) use words::{Letters, Words, is_word_byte};

use super::bits::Reader;
use crate::collage::Invalid;

/// Stands for the size of an entry in a list that is coded. Its first byte is then its code.
pub(crate) const CODED: u8 = 0;
pub(crate) const LANES: u8 = 0;
pub(crate) const WORDS: u8 = 1;

/// A coded list costs nothing until it is asked for an entry.
#[derive(Debug, Clone)]
pub(crate) enum List<'a> {
    Plain(Entries<'a>),
    Lanes(Arc<Lanes<'a>>),
    Words(Arc<Words<'a>>),
}

/// Entries of one size, joined.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Entries<'a> {
    pub(crate) size: usize,
    pub(crate) bytes: &'a [u8],
}

#[inline(always)]
pub(super) fn number_of(entry: &[u8]) -> u64 {
    entry
        .iter()
        .rfold(0, |number, &byte| number << 8 | u64::from(byte))
}

fn false_size() -> Invalid {
    Invalid::new("a list has a false size")
}

#[cold]
fn missing_entry() -> Invalid {
    Invalid::new("a column names an entry that its list lacks")
}

impl<'a> List<'a> {
    /// `room` is the memory that the block's lists may still take when they are decoded.
    pub(crate) fn read(entry_size: u8, bytes: &'a [u8], room: &mut usize) -> Result<Self, Invalid> {
        let (mut reader, size) = (Reader(bytes), entry_size.into());
        match entry_size {
            CODED => match reader.byte()? {
                LANES => Ok(List::Lanes(Lanes::read(reader, room)?.into())),
                WORDS => Ok(List::Words(Words::read(reader)?.into())),
                _ => Err(Invalid::new("a list has an unknown code")),
            },
            _ if bytes.len().is_multiple_of(size) => Ok(List::Plain(Entries { size, bytes })),
            _ => Err(false_size()),
        }
    }

    /// `None` for words.
    pub(super) fn entry_size(&self) -> Option<usize> {
        match self {
            List::Plain(entries) => Some(entries.size),
            List::Lanes(lanes) => Some(lanes.entry_size),
            List::Words(_) => None,
        }
    }

    pub(crate) fn words(&self) -> Option<&Words<'a>> {
        match self {
            List::Words(words) => Some(words),
            _ => None,
        }
    }

    /// Of a list of numbers or ids.
    #[inline(always)]
    pub(crate) fn entries(&self) -> Result<Entries<'_>, Invalid> {
        match self {
            List::Plain(entries) => Ok(*entries),
            List::Lanes(lanes) => lanes.entries(),
            List::Words(_) => Err(missing_entry()),
        }
    }
}

impl<'a> Entries<'a> {
    /// Of a list of numbers.
    pub(crate) fn numbers(self) -> impl Iterator<Item = u64> {
        self.bytes.chunks_exact(self.size).map(number_of)
    }

    #[inline(always)]
    pub(super) fn get(self, place: u64) -> Result<&'a [u8], Invalid> {
        let entry = || {
            let start = usize::try_from(place).ok()?.checked_mul(self.size)?;
            self.bytes.get(start..)?.get(..self.size)
        };
        entry().ok_or_else(missing_entry)
    }
}
