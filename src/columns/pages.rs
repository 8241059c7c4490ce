//! Decoding columns. Each page starts afresh, so one value costs a part of one page.

use std::ops::{Range, RangeInclusive};

use super::bins::{self, Bin, COPY, HIGHEST, MAX_PAGE_BITS, PREVIOUS, ZERO};
use super::bits::{self, Reader, WINDOW_BITS, cut_short, window};
use super::ranges::{HAS_RANGES, Ranges, Zone};
use super::{Column, Slot, Table};
use crate::collage::Invalid;
use crate::cpu::with_avx2;

/// A reader that goes on from value to value decodes at least so many at a time.
const FEWEST_DECODED: usize = 8;

/// One thread's decoders for the columns of a block. A column costs nothing until it is asked.
#[derive(Default)]
pub(crate) struct Values {
    decoders: Vec<Decoder>,
    /// How many have been decoded.
    pub(crate) decoded: u64,
}

/// What a state says. It is packed, to keep a table of them small.
#[derive(Clone, Copy)]
#[repr(align(8))]
struct State {
    next: u16,
    bin: u8,
    bits: u8,
    /// With the bin's raw bits. The next value's place then waits for one look-up, not two.
    all_bits: u8,
}

/// A bin, in the form that the loop needs.
#[derive(Clone, Copy, Default)]
struct Step {
    start: u64,
    /// Of the raw bits that are added to the value.
    mask: u64,
    /// All ones if the anchor is an earlier value.
    earlier: i8,
    /// How far back that is, and the mask of the raw bits that are added to this.
    back: u32,
    back_mask: u16,
    /// All ones if the anchor is the highest value.
    highest: i8,
    /// All ones if it is a copy, and if that goes as far back as the last.
    copy: i8,
    again: i8,
    bits: u8,
}

impl Step {
    fn of(bin: &Bin) -> Step {
        let mask = u64::MAX.checked_shr(64 - u32::from(bin.bits)).unwrap_or(0);
        let step = Step {
            earlier: -i8::from(bin.anchor >= COPY),
            highest: -i8::from(bin.anchor == HIGHEST),
            bits: bin.bits,
            ..Step::default()
        };
        match bin.anchor {
            COPY => Step {
                back: bin.start as u32,
                back_mask: mask as u16,
                copy: -1,
                again: -i8::from(bin.start == 0),
                ..step
            },
            anchor => Step {
                start: bin.start,
                mask,
                back: anchor.saturating_sub(COPY).into(),
                ..step
            },
        }
    }
}

#[derive(Default)]
pub(super) struct Decoder {
    is_open: bool,
    layout: Layout,
    bins: Vec<Bin>,
    steps: Vec<Step>,
    states: Vec<State>,
    /// The index in the column of the page's first value.
    first: usize,
    /// The page's base, then its values.
    page: Vec<u64>,
    /// How many of those values are decoded.
    filled: usize,
    /// Of the next value, in bits from the start of the coded column.
    position: usize,
    /// Even and odd values have a state each, so that two look-ups are under way at once.
    state: [u16; 2],
    highest: u64,
    /// How far back the last copy went.
    lag: usize,
}

#[derive(Default)]
struct Layout {
    page_bits: u32,
    state_bits: u32,
    least_base: u64,
    base_bits: u32,
    offset_bits: u32,
    /// In bits from the start of the coded column.
    directory: usize,
    pages: usize,
    ranges: Option<Ranges>,
    /// Some anchor is an earlier value, and not the one before.
    looks_back: bool,
    /// Some anchor is the highest value.
    rises: bool,
    /// One window does not hold every value's bits.
    is_wide: bool,
}

impl Values {
    /// Must be called before any other method on another block.
    pub(crate) fn forget(&mut self, table: &Table<'_>) {
        let columns = table.columns.len();
        if self.decoders.len() < columns {
            self.decoders.resize_with(columns, Decoder::default);
        }
        self.decoders[..columns]
            .iter_mut()
            .for_each(Decoder::forget);
    }

    /// The value of the next slot, for a caller who goes through all of a column's slots. `taken`
    /// counts the values that each column has given.
    #[inline(always)]
    pub(crate) fn next(
        &mut self,
        table: &Table<'_>,
        slot: &Slot<'_>,
        taken: &mut [u32; 256],
    ) -> Result<u64, Invalid> {
        self.of::<true>(table, slot, slot.take(taken))
    }

    /// Gives `visit` each page of some of a column's [zones](Values::zones) with the index of its first value,
    /// until it says false. Returns whether it never did.
    #[inline(always)]
    pub(crate) fn for_each_page(
        &mut self,
        table: &Table<'_>,
        column: u8,
        indexes: Range<usize>,
        mut visit: impl FnMut(u32, &[u64]) -> bool,
    ) -> Result<bool, Invalid> {
        let decoder = &mut self.decoders[usize::from(column)];
        decoder.for_each_page(
            &table.columns[usize::from(column)],
            indexes,
            |first, page| {
                self.decoded += page.len() as u64;
                visit(first, page)
            },
        )
    }

    /// Cuts a column into zones of whole pages, and tells what values each can have without decoding any.
    pub(crate) fn zones<'t>(
        &mut self,
        table: &Table<'t>,
        column: u8,
    ) -> Result<impl Iterator<Item = Zone> + use<'t>, Invalid> {
        let decoder = &mut self.decoders[usize::from(column)];
        let column = table.columns[usize::from(column)];
        if column.count > super::MAX_VALUES {
            return Err(super::too_many_values());
        }
        if !decoder.is_open && column.count > 0 {
            decoder.open(&column)?;
        }
        let ranges = decoder.layout.ranges;
        let size = ranges.map_or(super::MAX_VALUES, |ranges| 1 << ranges.zone_bits);
        Ok((0..column.count).step_by(size).map(move |first| Zone {
            indexes: first..column.count.min(first + size),
            values: ranges.map_or(0..=u64::MAX, |ranges| ranges.around(column.coded, first)),
        }))
    }

    /// The value of a slot whose column has given `taken` values before it.
    #[inline(always)]
    pub(crate) fn of<const WHOLE_PAGES: bool>(
        &mut self,
        table: &Table<'_>,
        slot: &Slot<'_>,
        taken: u32,
    ) -> Result<u64, Invalid> {
        let index = (taken as usize).wrapping_sub(slot.is_echo.into());
        let decoder = &mut self.decoders[usize::from(slot.column)];
        if index.wrapping_sub(decoder.first) >= decoder.filled {
            let column = &table.columns[usize::from(slot.column)];
            self.decoded += decoder.reach(column, index, WHOLE_PAGES)? as u64;
        }
        Ok(decoder.page[1 + index - decoder.first])
    }
}

impl Decoder {
    /// Must be called before it is used on another column.
    pub(super) fn forget(&mut self) {
        (self.is_open, self.filled) = (false, 0);
    }

    /// `indexes` are those of whole pages.
    #[inline(always)]
    pub(super) fn for_each_page(
        &mut self,
        column: &Column<'_>,
        Range {
            start: mut first,
            end,
        }: Range<usize>,
        mut visit: impl FnMut(u32, &[u64]) -> bool,
    ) -> Result<bool, Invalid> {
        if column.count > super::MAX_VALUES {
            return Err(super::too_many_values());
        }
        while first < end {
            self.reach(column, first, true)?;
            if !visit(first as u32, &self.page[1..=self.filled]) {
                return Ok(false);
            }
            first += self.filled;
        }
        Ok(true)
    }

    /// Decodes the value at `index`, and returns how many that took.
    #[inline(never)]
    fn reach(&mut self, column: &Column<'_>, index: usize, whole: bool) -> Result<usize, Invalid> {
        if index >= column.count {
            return Err(Invalid::new("a column has too few values for its slots"));
        }
        if !self.is_open {
            self.open(column)?;
        }
        let page = index >> self.layout.page_bits;
        if self.filled == 0 || self.first != page << self.layout.page_bits {
            self.turn_to(column.coded, page);
        }
        let length = (column.count - self.first).min(1 << self.layout.page_bits);
        let end = match whole {
            true => length,
            false => length.min((index - self.first + 1).next_multiple_of(FEWEST_DECODED)),
        };
        if self.page.len() <= length {
            self.page.resize(length + 1, 0);
        }
        let (coded, layout) = (column.coded, &self.layout);
        match (layout.is_wide, layout.looks_back, layout.rises) {
            (true, ..) => self.decode::<true, true, true>(coded, end),
            (_, true, true) => self.decode::<false, true, true>(coded, end),
            (_, true, false) => self.decode::<false, true, false>(coded, end),
            (_, false, true) => self.decode::<false, false, true>(coded, end),
            (_, false, false) => self.decode::<false, false, false>(coded, end),
        }
        if self.position > 8 * column.coded.len() {
            self.filled = 0;
            return Err(cut_short());
        }
        if let Some(ranges) = &self.layout.ranges
            && !are_within(
                &self.page[self.filled + 1..=end],
                ranges.around(coded, index),
            )
        {
            self.filled = 0;
            return Err(Invalid::new("a value lies outside the range of its pages"));
        }
        Ok(end - std::mem::replace(&mut self.filled, end))
    }

    fn open(&mut self, column: &Column<'_>) -> Result<(), Invalid> {
        let mut reader = Reader(column.coded);
        let state_bits = bins::read(&mut reader, &mut self.bins)?;
        let mut byte = || reader.byte().map(u32::from);
        let (head, offset_bits, base_bits) = (byte()?, byte()?, byte()?);
        let page_bits = head & !u32::from(HAS_RANGES);
        if page_bits > MAX_PAGE_BITS || offset_bits > u32::BITS || base_bits > u64::BITS {
            return Err(Invalid::new("a column has pages of a false size"));
        }
        let least_base = reader.varint()?;
        let position = column.coded.len() - reader.0.len();
        let ranges = (head != page_bits).then(|| Ranges::read(&mut reader, position, column.count));
        let ranges = ranges.transpose()?;
        if ranges.is_some_and(|ranges| ranges.zone_bits < page_bits) {
            return Err(Invalid::new("a column has ranges of a false size"));
        }
        let entry_bits = u64::from(offset_bits + base_bits);
        let directory = 8 * (column.coded.len() - reader.0.len());
        let size = (column.count.div_ceil(1 << page_bits) as u64 * entry_bits).div_ceil(8);
        reader.bytes(size.try_into().map_err(|_| cut_short())?)?;
        let any = |test: &dyn Fn(&Bin) -> bool| self.bins.iter().any(test);
        self.layout = Layout {
            page_bits,
            state_bits,
            least_base,
            base_bits,
            offset_bits,
            directory,
            pages: 8 * (column.coded.len() - reader.0.len()),
            ranges,
            looks_back: any(&|bin| !matches!(bin.anchor, ZERO | HIGHEST | PREVIOUS)),
            rises: any(&|bin| bin.anchor == HIGHEST),
            is_wide: any(&|bin| state_bits + u32::from(bin.bits) > WINDOW_BITS),
        };
        self.steps.clear();
        self.steps.extend(self.bins.iter().map(Step::of));
        self.states.clear();
        self.states.reserve(1 << state_bits);
        let add_state = |bin, number: u32| {
            let bits = state_bits - (number | 1).ilog2();
            self.states.push(State {
                next: ((number << bits) - (1 << state_bits)) as u16,
                bin,
                bits: bits as u8,
                all_bits: bits as u8 + self.bins[usize::from(bin)].bits,
            });
        };
        with_avx2(
            #[inline(always)]
            || bins::for_each_state(&self.bins, state_bits, add_state),
        );
        self.is_open = true;
        Ok(())
    }

    fn turn_to(&mut self, coded: &[u8], page: usize) {
        let layout = &self.layout;
        let entry = layout.directory + page * (layout.offset_bits + layout.base_bits) as usize;
        let start = layout.pages + bits::read(coded, entry, layout.offset_bits) as usize;
        let base = bits::read(coded, entry + layout.offset_bits as usize, layout.base_bits);
        let state_bits = layout.state_bits as usize;
        let state = |at| bits::read(coded, at, layout.state_bits) as u16;
        self.state = [state(start), state(start + state_bits)];
        self.position = start + 2 * state_bits;
        self.highest = layout.least_base.wrapping_add(base);
        (self.first, self.filled, self.lag) = (page << layout.page_bits, 0, 1);
        self.page.resize(self.page.len().max(1), 0);
        self.page[0] = self.highest;
    }

    /// Decodes the page's values up to `end`, with a loop that does only what the layout needs.
    fn decode<const WIDE: bool, const LOOKS_BACK: bool, const RISES: bool>(
        &mut self,
        coded: &[u8],
        end: usize,
    ) {
        with_avx2(
            #[inline(always)]
            move || {
                let steps = self.steps.as_slice();
                let (states, page) = (self.states.as_slice(), &mut self.page[..=end]);
                let [mut state, mut other] = self.state.map(usize::from);
                let (mut position, mut highest) = (self.position, self.highest);
                let (mut value, mut lag) = (page[self.filled], self.lag);
                for at in self.filled + 1..page.len() {
                    let State {
                        next,
                        bin,
                        bits,
                        all_bits,
                    } = states[state];
                    let (step, word) = (&steps[usize::from(bin)], window(coded, position));
                    let low = word & ((1 << (bits % 64)) - 1);
                    state = std::mem::replace(&mut other, usize::from(next) + low as usize);
                    let raw = match WIDE && u32::from(all_bits) > WINDOW_BITS {
                        true => bits::read(coded, position + usize::from(bits), step.bits.into()),
                        false => word >> (bits % 64),
                    };
                    position += usize::from(all_bits);
                    if LOOKS_BACK {
                        let back = step.back as usize + usize::from(raw as u16 & step.back_mask);
                        let back = back | lag & step.again as usize;
                        lag = back & step.copy as usize | lag & !step.copy as usize;
                        value = page[at.saturating_sub(back)];
                    }
                    value &= step.earlier as u64;
                    if RISES {
                        value |= highest & i64::from(step.highest) as u64;
                    }
                    value = value.wrapping_add(step.start.wrapping_add(raw & step.mask));
                    highest = if RISES { highest.max(value) } else { highest };
                    page[at] = value;
                }
                (self.state, self.position) = ([state as u16, other as u16], position);
                (self.highest, self.lag) = (highest, lag);
            },
        );
    }
}

fn are_within(values: &[u64], range: RangeInclusive<u64>) -> bool {
    let (least, span) = (*range.start(), range.end() - range.start());
    with_avx2(
        #[inline(always)]
        || {
            values
                .iter()
                .fold(true, |all, value| all & (value.wrapping_sub(least) <= span))
        },
    )
}
