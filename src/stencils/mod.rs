//! Judging, reading and writing many lines at once: what a stencil says is worked out once, and each
//! of its lines then gives only the values that matter.
#![forbid(unsafe_code)]

mod combinations;
mod cursor;
mod distinct;
mod picker;
mod sample;
mod sketches;
mod stamps;
mod writer;
mod zones;

pub(crate) use combinations::{Combination, Combinations};
pub(crate) use distinct::Distinct;
pub(crate) use picker::Picker;
pub(crate) use sample::{Hole, Sample, Samples, Shows};
pub(crate) use sketches::Shown;
pub(crate) use stamps::{Periods, own_periods};
pub(crate) use writer::Writer;
pub(crate) use zones::Gate;

use crate::collage::Invalid;
use crate::columns::Table;

/// The lines of a block with columns, as stencils.
pub(crate) struct Stenciled<'a> {
    pub(crate) table: &'a Table<'a>,
    /// For each line its stencil. What precedes the first terminator and follows the last counts too.
    pub(crate) order: &'a [u32],
    distinct: &'a Distinct,
    /// The places of the slots in each stencil, one stencil after the other.
    slots: Vec<u32>,
    slot_ends: Vec<u32>,
}

impl<'a> Stenciled<'a> {
    pub(crate) fn new(table: &'a Table<'a>, distinct: &'a Distinct) -> Self {
        let (mut slots, mut slot_ends) = (Vec::new(), Vec::with_capacity(distinct.count() + 1));
        slot_ends.push(0);
        for text in (0..distinct.count()).map(|stencil| distinct.text(stencil)) {
            slots.extend(table.slots_in(text).map(|(at, _)| at as u32));
            slot_ends.push(slots.len() as u32);
        }
        Stenciled {
            table,
            order: distinct.order(),
            distinct,
            slots,
            slot_ends,
        }
    }

    pub(crate) fn stencil_count(&self) -> usize {
        self.distinct.count()
    }

    #[inline]
    pub(crate) fn text(&self, stencil: usize) -> &'a [u8] {
        self.distinct.text(stencil)
    }

    /// The places of a stencil's slots in its text.
    #[inline]
    fn slots(&self, stencil: usize) -> &[u32] {
        &self.slots[self.slot_ends[stencil] as usize..self.slot_ends[stencil + 1] as usize]
    }

    /// A stencil's slots, in order.
    pub(crate) fn slot_bytes(&self, stencil: usize) -> impl Iterator<Item = u8> {
        self.slots(stencil)
            .iter()
            .map(move |&at| self.text(stencil)[at as usize])
    }

    /// Which stencils the lines with these indexes have.
    pub(crate) fn used_by(&self, lines: &[u32]) -> Vec<bool> {
        let mut is_used = vec![false; self.stencil_count()];
        (lines.iter()).for_each(|&line| is_used[self.order[line as usize] as usize] = true);
        is_used
    }
}

/// Appends the text of a stretch of skeleton whose slots have these `values`, in order.
pub(crate) fn spell(
    table: &Table<'_>,
    skeleton: &[u8],
    values: &[u64],
    out: &mut Vec<u8>,
) -> Result<(), Invalid> {
    let mut done = 0;
    for ((at, slot), &value) in table.slots_in(skeleton).zip(values) {
        out.extend_from_slice(&skeleton[done..at]);
        slot.spell(value, out)?;
        done = at + 1;
    }
    out.extend_from_slice(&skeleton[done..]);
    Ok(())
}
