//! From the text of a skeleton to the real text: all of a block's, or one line's.

use super::odometer::{Faces, NUMBER_ROOM, Odometer};
use super::{MAX_ID_PLACES, Slot, Table, Values, may_be_slot, too_many_values};
use crate::collage::{AnyGrammar, Expander, Grammar, Id, Invalid};
use crate::cpu::with_avx2;
use crate::lanes::{STRIDE, mask, ones};

/// The most that one stride of skeleton can write, with the overshoot of fixed-length copies.
const STRIDE_ROOM: usize = STRIDE * (MAX_ID_PLACES + 2);
/// More than that overshoot.
const MARGIN: usize = 2 * STRIDE;
/// What a block's buffer needs beyond its text.
pub(crate) const FILL_ROOM: usize = MARGIN + STRIDE_ROOM;

/// So many values of a block's lines are spelled before odometers are worth building.
const FEW_VALUES: usize = 500;

/// One thread's tables for filling values in.
#[derive(Default)]
pub(crate) struct Filler {
    pub(crate) values: Values,
    /// Of single lines, since it was last taken.
    pub(crate) bytes_spelled: u64,
    expander: Expander,
    /// By the byte of their slot.
    odometers: Vec<Odometer>,
    faces: Faces,
    /// The values of single lines since the block was begun, up to [`FEW_VALUES`].
    spelled: usize,
    /// For each list, the text of the entries that have been spelled, by the slot that spelled them.
    ids: Vec<Vec<u8>>,
    id: Vec<u8>,
}

pub(super) fn check_all_taken(table: &Table<'_>, taken: &[u32; 256]) -> Result<(), Invalid> {
    let mut columns = table.columns.iter().zip(taken);
    match columns.all(|(column, &taken)| column.count == taken as usize) {
        true => Ok(()),
        false => Err(Invalid::new("a column has too many values for its slots")),
    }
}

impl Filler {
    /// The most that writing one value touches.
    pub(crate) const VALUE_ROOM: usize = MAX_ID_PLACES + NUMBER_ROOM;

    /// Must be called before [`Filler::stretch`] on another block.
    pub(crate) fn forget(&mut self, table: &Table<'_>) {
        self.values.forget(table);
        self.spelled = 0;
    }

    /// Must be called before [`Filler::write`] on another block.
    pub(crate) fn prepare_for_many(&mut self) {
        self.spelled = FEW_VALUES;
        self.ids.resize_with(256, Vec::new);
        self.ids.iter_mut().for_each(Vec::clear);
        self.odometers.resize_with(256, Odometer::default);
        self.odometers.iter_mut().for_each(Odometer::forget);
        self.faces.trim();
    }

    /// Replaces `text` with the block's text, which must be `length` bytes long.
    pub(crate) fn block(
        &mut self,
        (skeleton, table): (&AnyGrammar, &Table<'_>),
        length: usize,
        text: &mut Vec<u8>,
    ) -> Result<(), Invalid> {
        let false_length = || Invalid::new("the text does not have its stated length");
        if length > super::MAX_TEXT {
            return Err(too_many_values());
        }
        // The skeleton lies at the end of the same buffer. No slot's text is empty, so the text
        // catches up with it only as it ends.
        let (source_end, size) = (length + MARGIN, length + FILL_ROOM);
        let start = (self.expander).expand_before(skeleton, (length, source_end, size), text)?;
        text[source_end..][..2 * STRIDE].fill(0);
        self.forget(table);
        self.prepare_for_many();

        let (mut taken, mut end) = ([0; 256], 0);
        with_avx2(
            #[inline(always)]
            || {
                for base in (start..source_end).step_by(STRIDE) {
                    if end + MARGIN > base {
                        return Err(false_length());
                    }
                    let stride = *text[base..].first_chunk().expect("it is padded");
                    let out = text[end..].first_chunk_mut().expect("it is padded");
                    end += self.stride(table, &stride, &mut taken, out)?;
                    end -= (base + STRIDE).saturating_sub(source_end);
                }
                Ok(())
            },
        )?;
        if end != length {
            return Err(false_length());
        }
        text.truncate(length);
        check_all_taken(table, &taken)
    }

    /// Fills the first half of `source` into `out`, and returns the bytes that it makes.
    #[inline(always)]
    fn stride(
        &mut self,
        table: &Table<'_>,
        source: &[u8; 2 * STRIDE],
        taken: &mut [u32; 256],
        out: &mut [u8; STRIDE_ROOM],
    ) -> Result<usize, Invalid> {
        out[..STRIDE].copy_from_slice(&source[..STRIDE]);
        // How far the text is ahead of the skeleton.
        let mut lead = 0;
        for at in ones(mask(source, may_be_slot)) {
            let Some(slot) = table.slot(source[at]) else {
                continue;
            };
            let value = self.values.next(table, slot, taken)?;
            let end = at + lead + self.write(slot, value, &mut out[at + lead..])?;
            out[end..end + STRIDE].copy_from_slice(&source[at + 1..at + 1 + STRIDE]);
            lead = end - at - 1;
        }
        Ok(STRIDE + lead)
    }

    /// Writes a value at the start of `out`, which must have room, and returns its length.
    #[inline(always)]
    pub(crate) fn write(
        &mut self,
        slot: &Slot<'_>,
        value: u64,
        out: &mut [u8],
    ) -> Result<usize, Invalid> {
        if slot.spelling.is_number() {
            return self.number(slot, value, out.first_chunk_mut().expect("an id would fit"));
        }
        let id = self.id(slot, value)?;
        out[..id.len()].copy_from_slice(id);
        Ok(id.len())
    }

    #[inline(always)]
    fn number(
        &mut self,
        slot: &Slot<'_>,
        value: u64,
        out: &mut [u8; NUMBER_ROOM],
    ) -> Result<usize, Invalid> {
        let odometer = &mut self.odometers[usize::from(slot.byte)];
        Ok(odometer.write((&slot.spelling, &mut self.faces), slot.number(value)?, out))
    }

    #[inline(always)]
    fn id(&mut self, slot: &Slot<'_>, value: u64) -> Result<&[u8], Invalid> {
        /// Ids and words are spelled into a ring of so many, by their place in the list.
        const KEPT: usize = 1 << 10;
        let size = size_of::<u64>() + 1 + slot.spelling.longest();
        let (ring, key) = (&mut self.ids[usize::from(slot.byte)], value.wrapping_add(1));
        let start = value as usize % KEPT * size;
        if ring.len() < start + size {
            ring.resize(start + size, 0);
        }
        let (kept_key, kept) = ring[start..start + size].split_at_mut(size_of::<u64>());
        let (length, text) = kept.split_at_mut(1);
        if key == 0 || *kept_key != key.to_le_bytes() {
            self.id.clear();
            slot.spell(value, &mut self.id)?;
            text[..self.id.len()].copy_from_slice(&self.id);
            length[0] = self.id.len() as u8;
            kept_key.copy_from_slice(&key.to_le_bytes());
        }
        Ok(&text[..length[0].into()])
    }

    /// Appends the text of a stretch of `skeleton`, before which each column has given `taken` values.
    pub(crate) fn stretch(
        &mut self,
        table: &Table<'_>,
        skeleton: &[u8],
        taken: &mut [u32; 256],
        out: &mut Vec<u8>,
    ) -> Result<(), Invalid> {
        let mut copied = 0;
        for (at, slot) in table.slots_in(skeleton) {
            let value = self.values.of::<false>(table, slot, slot.take(taken))?;
            out.extend_from_slice(&skeleton[copied..at]);
            if self.spelled < FEW_VALUES {
                slot.spell(value, out)?;
                self.spelled += 1;
                if self.spelled == FEW_VALUES {
                    self.prepare_for_many();
                }
            } else if !slot.spelling.is_number() {
                slot.spell(value, out)?;
            } else {
                let start = out.len();
                out.extend_from_slice(&[0; NUMBER_ROOM]);
                let room = out.last_chunk_mut().expect("just added");
                let length = self.number(slot, value, room)?;
                out.truncate(start + length);
            }
            copied = at + 1;
            if out.len() > super::MAX_TEXT {
                return Err(too_many_values());
            }
        }
        out.extend_from_slice(&skeleton[copied..]);
        Ok(())
    }

    /// The first `length` bytes of the block's text, or all of it.
    pub(crate) fn start<T: Id>(
        &mut self,
        (skeleton, table): (&Grammar<T>, &Table<'_>),
        length: usize,
    ) -> Result<Vec<u8>, Invalid> {
        let source: Vec<u8> = skeleton.bytes_of(&skeleton.sequence).take(length).collect();
        let mut text = Vec::new();
        self.forget(table);
        self.stretch(table, &source, &mut [0; 256], &mut text)?;
        text.truncate(length);
        Ok(text)
    }
}
