//! A column's code. Each value is a bin, coded by tabled ANS (Duda), and some raw bits.
//!
//! A bin is a range of distances from an anchor. Counters, stamps, small sets and repeats are all
//! only other choices of bins, so one decoder serves them.

use super::bits::{Reader, push_signed, push_varint};
use crate::collage::Invalid;

pub(crate) const MAX_BINS: usize = 256;
pub(crate) const MAX_STATE_BITS: u32 = 12;
pub(crate) const MAX_PAGE_BITS: u32 = 16;

/// Where a bin's distances start.
pub(crate) type Anchor = u8;
pub(crate) const ZERO: Anchor = 0;
/// The highest value of the page so far.
pub(crate) const HIGHEST: Anchor = 1;
/// The distance counts values back, and the value there is repeated. A bin of the one distance 0 goes
/// as far back as the last copy did.
pub(crate) const COPY: Anchor = 2;
/// The value before. Each higher anchor lies one value further back.
pub(crate) const PREVIOUS: Anchor = 3;

const NEW_ANCHOR: u8 = 0x80;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Bin {
    pub(crate) anchor: Anchor,
    /// The least distance, wrapping around.
    pub(crate) start: u64,
    /// The raw bits that are added to it.
    pub(crate) bits: u8,
    /// Its share of the states.
    pub(crate) weight: u16,
}

impl Bin {
    fn end(&self) -> u64 {
        let size = 1u64.checked_shl(self.bits.into()).unwrap_or(0);
        self.start.wrapping_add(size)
    }
}

/// Writes bins whose weights add up to a power of two.
pub(crate) fn write(bins: &[Bin], out: &mut Vec<u8>) {
    out.push((bins.len() - 1) as u8);
    let (mut anchor, mut end) = (ZERO, 0);
    for bin in bins {
        if bin.anchor == anchor {
            out.push(bin.bits);
        } else {
            out.extend([bin.bits | NEW_ANCHOR, bin.anchor]);
            (anchor, end) = (bin.anchor, 0);
        }
        push_signed(bin.start.wrapping_sub(end), out);
        push_varint(bin.weight.into(), out);
        end = bin.end();
    }
}

/// Reads bins into `bins`, and returns the bits of a state.
pub(super) fn read(reader: &mut Reader<'_>, bins: &mut Vec<Bin>) -> Result<u32, Invalid> {
    let false_bins = || Invalid::new("a column has false bins");
    bins.clear();
    let (mut anchor, mut end, mut states) = (ZERO, 0u64, 0);
    for _ in 0..=reader.byte()? {
        let head = reader.byte()?;
        if head & NEW_ANCHOR != 0 {
            (anchor, end) = (reader.byte()?, 0);
        }
        let bin = Bin {
            anchor,
            start: end.wrapping_add(reader.signed()?),
            bits: head & !NEW_ANCHOR,
            weight: reader.varint()?.try_into().map_err(|_| false_bins())?,
        };
        let copies_back = match bin.start {
            0 => bin.bits == 0,
            start => start <= 1 << MAX_PAGE_BITS && u32::from(bin.bits) <= MAX_PAGE_BITS,
        };
        if bin.bits > 64 || bin.weight == 0 || (anchor == COPY && !copies_back) {
            return Err(false_bins());
        }
        (end, states) = (bin.end(), states + u32::from(bin.weight));
        bins.push(bin);
    }
    match states.is_power_of_two() && states <= 1 << MAX_STATE_BITS {
        true => Ok(states.ilog2()),
        false => Err(false_bins()),
    }
}

/// Calls `visit` for each state in turn with its bin, and with its number among that bin's states,
/// counted from the bin's weight.
#[inline(always)]
pub(crate) fn for_each_state(bins: &[Bin], state_bits: u32, mut visit: impl FnMut(u8, u32)) {
    let size = 1 << state_bits;
    let (mut owners, mut numbers) = ([0; 1 << MAX_STATE_BITS], [0; MAX_BINS]);
    let (step, mut state) = ((size / 2 + size / 8 + 3) | 1, 0);
    for (index, bin) in bins.iter().enumerate() {
        numbers[index] = u32::from(bin.weight);
        for _ in 0..bin.weight {
            owners[state] = index as u8;
            state = (state + step) & (size - 1);
        }
    }
    for &owner in &owners[..size] {
        visit(owner, numbers[usize::from(owner)]);
        numbers[usize::from(owner)] += 1;
    }
}
