//! Numbers, ids and words, kept beside a grammar in place of inside it.
//!
//! The *skeleton* is the text with one byte, a *slot*, where each such value stood. Slots are byte
//! values that the text does not use, so the skeleton is an ordinary grammar. A slot names the
//! *column* that holds its values in the order of the text, and their *spelling*.
//! docs/format/columns.md specifies it all.
#![forbid(unsafe_code)]

pub(crate) mod bins;
pub(crate) mod bits;
mod fill;
mod grammar;
pub(crate) mod lists;
mod memo;
mod odometer;
mod outline;
mod pages;
#[cfg(test)]
pub(crate) mod random;
pub(crate) mod ranges;
mod spelling;
mod tally;

pub(crate) use fill::{FILL_ROOM, Filler};
pub(crate) use grammar::{NO_PASSAGE, PassageRules, with_values};
pub(crate) use lists::List;
pub(crate) use memo::Memo;
pub(crate) use outline::{BATCH_ROOM, Item, Leaf, Outline};
pub(crate) use pages::Values;
pub(crate) use ranges::Zone;
pub(crate) use spelling::{
    HEX_PAIRS, LOW_NUMBERS, Limb, MAX_ID_PLACES, MAX_NUMBER_PLACES, Place, Spelling, WORD,
};
pub(crate) use tally::{Point, Tally};

use crate::collage::{Invalid, is_plain};
use crate::lanes::{STRIDE, mask};

/// The longest text of a block with columns, so that its text and its values always fit in memory.
pub(crate) const MAX_TEXT: usize = 128 << 20;
/// The most slots in the text of a block.
pub(crate) const MAX_VALUES: usize = MAX_TEXT / 4;

/// Whether a byte may serve as a slot. It never ends a line, and one comparison finds it.
#[inline(always)]
pub(crate) fn may_be_slot(byte: u8) -> bool {
    !is_plain(byte) & (byte != b'\n') & (byte != 0)
}

#[derive(Debug, Clone)]
pub(crate) struct Slot<'a> {
    pub(crate) byte: u8,
    pub(crate) column: u8,
    /// It shows the value that its column last gave, and takes no new one.
    pub(crate) is_echo: bool,
    /// If there is one, the column's values are places in it.
    pub(crate) list: Option<List<'a>>,
    /// Added to a number before it is spelled, wrapping around.
    pub(crate) addend: u64,
    pub(crate) spelling: Spelling<'a>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Column<'a> {
    pub(crate) count: usize,
    pub(crate) coded: &'a [u8],
}

/// All that a block holds beside its skeleton. Every slot's column exists, and its list suits it.
#[derive(Debug)]
pub(crate) struct Table<'a> {
    pub(crate) slots: Vec<Slot<'a>>,
    pub(crate) columns: Vec<Column<'a>>,
    /// For each byte, its place in `slots`, or a place beyond them.
    places: [u8; 256],
}

impl<'a> Table<'a> {
    pub(crate) fn new(slots: Vec<Slot<'a>>, columns: Vec<Column<'a>>) -> Result<Self, Invalid> {
        let mut places = [u8::MAX; 256];
        for (slot, place) in slots.iter().zip(0..=u8::MAX) {
            let earlier = std::mem::replace(&mut places[usize::from(slot.byte)], place);
            if earlier != u8::MAX || !may_be_slot(slot.byte) {
                return Err(Invalid::new("a slot has a byte that it may not have"));
            }
            if usize::from(slot.column) >= columns.len() {
                return Err(Invalid::new("a slot names a column that does not exist"));
            }
            let suits = match (
                slot.list.as_ref().map(List::entry_size),
                slot.spelling.id_size(),
            ) {
                (None, _) => slot.spelling.is_number(),
                (Some(None), _) => slot.spelling.is_word(),
                (Some(Some(size)), None) => slot.spelling.is_number() && size <= size_of::<u64>(),
                (Some(size), id_size) => size == id_size,
            };
            if !suits {
                return Err(Invalid::new("a slot's list does not suit its spelling"));
            }
        }
        Ok(Table {
            slots,
            columns,
            places,
        })
    }

    /// The slots in a stretch of skeleton, each with its place.
    #[inline(always)]
    pub(crate) fn slots_in<'s>(&'s self, skeleton: &'s [u8]) -> SlotsIn<'s, 'a> {
        SlotsIn {
            table: self,
            skeleton,
            end: 0,
            candidates: 0,
        }
    }

    #[inline(always)]
    pub(crate) fn slot(&self, byte: u8) -> Option<&Slot<'a>> {
        self.slots.get(usize::from(self.places[usize::from(byte)]))
    }

    /// The places of its columns, by how many values they have.
    pub(crate) fn longest_first(&self) -> Vec<u8> {
        let mut places: Vec<u8> = (0..=u8::MAX).take(self.columns.len()).collect();
        places.sort_unstable_by_key(|&place| {
            std::cmp::Reverse(self.columns[usize::from(place)].count)
        });
        places
    }
}

pub(crate) struct SlotsIn<'s, 'a> {
    table: &'s Table<'a>,
    skeleton: &'s [u8],
    /// Of the stride in which `candidates` are left.
    end: usize,
    candidates: u64,
}

impl<'s, 'a> Iterator for SlotsIn<'s, 'a> {
    type Item = (usize, &'s Slot<'a>);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let skeleton = self.skeleton;
        loop {
            while self.candidates == 0 {
                let base = Some(self.end).filter(|&base| base < skeleton.len())?;
                // A short end is tested as the end of a whole stride, which is quicker.
                let start = base.min(skeleton.len().saturating_sub(STRIDE));
                self.candidates = mask(&skeleton[start..], may_be_slot) >> (base - start);
                self.end += STRIDE;
            }
            let at = self.end - STRIDE + self.candidates.trailing_zeros() as usize;
            self.candidates &= self.candidates - 1;
            if let Some(slot) = self.table.slot(skeleton[at]) {
                return Some((at, slot));
            }
        }
    }
}

impl<'a> Slot<'a> {
    /// The number that a slot of numbers shows for a value of its column.
    #[inline(always)]
    pub(crate) fn number(&self, value: u64) -> Result<u64, Invalid> {
        let stored = match &self.list {
            None => value,
            Some(list) => lists::number_of(list.entries()?.get(value)?),
        };
        Ok(stored.wrapping_add(self.addend))
    }

    /// Counts it in `taken`, the values that each column has given, and returns its column's count
    /// before it.
    #[inline(always)]
    pub(crate) fn take(&self, taken: &mut [u32; 256]) -> u32 {
        let taken = &mut taken[usize::from(self.column)];
        std::mem::replace(taken, taken.wrapping_add(u32::from(!self.is_echo)))
    }

    /// Tells the limbs of this kind in this slot from all others, in 10 bits.
    #[inline(always)]
    pub(crate) fn tag(&self, kind: u8) -> u64 {
        u64::from(self.byte) << 2 | u64::from(kind)
    }

    /// The length of the id or the word that it shows for a value of its column.
    pub(crate) fn entry_length(&self, value: u64) -> Result<usize, Invalid> {
        match self.list.as_ref().and_then(List::words) {
            Some(words) => Ok(words.span(value)?.len()),
            None => Ok(self.spelling.longest()),
        }
    }

    /// Appends the text of a value of its column.
    pub(crate) fn spell(&self, value: u64, out: &mut Vec<u8>) -> Result<(), Invalid> {
        match &self.list {
            Some(List::Words(words)) => words.spell(value, out)?,
            Some(list) if !self.spelling.is_number() => {
                self.spelling.spell_id(list.entries()?.get(value)?, out)
            }
            _ => self.spelling.spell_number(self.number(value)?, out),
        }
        Ok(())
    }
}

fn too_many_values() -> Invalid {
    Invalid::new("the skeleton is longer than a block with columns may be")
}
