//! Fitting bins to a column: counting its distances in fine cells, and joining cells into bins.

use crate::columns::bins::{Anchor, Bin, COPY, MAX_BINS, PREVIOUS, ZERO};
use crate::columns::bits::width;

/// How far back an anchor may lie.
pub(super) const MOST_BACK: usize = 8;
const ANCHORS: usize = PREVIOUS as usize + MOST_BACK;
/// Distances of up to so many bits have a cell each. Larger ones share one by their leading bits.
const EXACT_BITS: u32 = 10;
const LEADING_BITS: u32 = 5;
const SIDE_BITS: u32 = 12;
const MIDDLE: u32 = 1 << SIDE_BITS;

/// What storing a bin costs.
const BIN_BITS: f32 = 32.0;

/// A value, as a distance from an anchor.
#[derive(Debug, Clone, Copy)]
pub(super) struct Relative {
    pub(super) anchor: Anchor,
    pub(super) distance: i64,
}

impl Relative {
    /// Cells rise with the anchor, and then with the distance.
    #[inline(always)]
    pub(super) fn cell(self) -> u32 {
        let negative = self.distance >> 63;
        let size = (self.distance ^ negative) as u64;
        let shift = width(size >> EXACT_BITS);
        let leading = (size >> (shift + EXACT_BITS - LEADING_BITS - 1)) as u32;
        let rounded = (1 << EXACT_BITS) + (shift << LEADING_BITS) + leading - (2 << LEADING_BITS);
        let side = if shift == 0 { size as u32 } else { rounded };
        (u32::from(self.anchor) << (SIDE_BITS + 1))
            + ((MIDDLE + side) ^ negative as u32) % (2 * MIDDLE)
    }
}

#[derive(Clone, Copy, Default)]
struct Cell {
    count: u32,
    bin: u32,
    least: i64,
    most: i64,
}

/// Counts of distances. It is large, and so is cleared cell by cell.
pub(super) struct Histogram {
    cells: Vec<Cell>,
    used: Vec<u32>,
    total: u32,
    /// The sums of the counts of the first so many used cells.
    sums: Vec<u32>,
}

/// Neighbouring used cells that make one bin.
#[derive(Clone, Copy)]
struct Range {
    start: usize,
    end: usize,
}

/// Close enough for weighing costs, and the same on every machine.
fn log2(value: u32) -> f32 {
    let exponent = value.ilog2();
    let fraction = value as f32 / (1u64 << exponent) as f32 - 1.0;
    exponent as f32 + fraction * (1.346 - 0.346 * fraction)
}

impl Histogram {
    pub(super) fn new() -> Histogram {
        Histogram {
            cells: vec![Cell::default(); ANCHORS << (SIDE_BITS + 1)],
            used: Vec::new(),
            total: 0,
            sums: Vec::new(),
        }
    }

    pub(super) fn count(&mut self, values: &[Relative]) {
        for cell in self.used.drain(..) {
            self.cells[cell as usize].count = 0;
        }
        for value in values {
            let cell = &mut self.cells[value.cell() as usize];
            if cell.count == 0 {
                (cell.least, cell.most) = (value.distance, value.distance);
                self.used.push(value.cell());
            }
            cell.count += 1;
            cell.least = cell.least.min(value.distance);
            cell.most = cell.most.max(value.distance);
        }
        self.used.sort_unstable();
        self.total = values.len() as u32;
        self.sums.clear();
        self.sums.push(0);
        self.sums.extend(self.used.iter().scan(0, |sum, &cell| {
            *sum += self.cells[cell as usize].count;
            Some(*sum)
        }));
    }

    fn bin(&self, Range { start, end }: Range) -> (Bin, u32) {
        let cell = |place: usize| &self.cells[self.used[place] as usize];
        let (least, most) = (cell(start).least, cell(end - 1).most);
        let bin = Bin {
            anchor: (self.used[start] >> (SIDE_BITS + 1)) as Anchor,
            start: least as u64,
            bits: width(most.abs_diff(least)) as u8,
            weight: 0,
        };
        (bin, self.sums[end] - self.sums[start])
    }

    /// Appends the best bins for `range` among those that halving it gives, and returns their bits.
    fn split(&self, range: Range, (bin_cost, states): (f32, u32), bins: &mut Vec<Range>) -> f32 {
        let (first, last) = (self.used[range.start], self.used[range.end - 1]);
        let (bin, count) = self.bin(range);
        // A bin gets at least one state, at the cost of the others.
        let unearned = (self.total as f32 / states as f32 - count as f32).max(0.0);
        let each = f32::from(bin.bits) + log2(self.total) - log2(count);
        let whole = match (first ^ last) >> (SIDE_BITS + 1) {
            // A copy that goes as far back as the last needs a bin of its own.
            0 if bin.anchor == COPY && bin.start == 0 && bin.bits > 0 => f32::INFINITY,
            0 => count as f32 * each + bin_cost + 1.44 * unearned,
            _ => f32::INFINITY,
        };
        let before = bins.len();
        if first != last && (count > 3 || whole.is_infinite() || bin.bits > 16) {
            let bit = (first ^ last).ilog2();
            let cells = &self.used[range.start..range.end];
            let middle = range.start + cells.partition_point(|cell| cell >> bit == first >> bit);
            let halves = self.split(
                Range {
                    end: middle,
                    ..range
                },
                (bin_cost, states),
                bins,
            ) + self.split(
                Range {
                    start: middle,
                    ..range
                },
                (bin_cost, states),
                bins,
            );
            if halves < whole {
                return halves;
            }
        }
        bins.truncate(before);
        bins.push(range);
        whole
    }

    fn ranges(&self, mut bin_cost: f32, states: u32) -> (Vec<Range>, f32) {
        let all = Range {
            start: 0,
            end: self.used.len(),
        };
        loop {
            let mut ranges = Vec::new();
            let bits = self.split(all, (bin_cost, states), &mut ranges);
            if ranges.len() <= MAX_BINS.min(states as usize) {
                return (ranges, bits);
            }
            bin_cost *= 2.0;
        }
    }

    /// About how many bits the counted values take.
    pub(super) fn cost(&self) -> f32 {
        self.ranges(BIN_BITS * 0.75, 1 << 10).1
    }

    /// The bins for the counted values, and the bits of a state, which are at most `state_bits`.
    pub(super) fn bins(&mut self, state_bits: u32, dense: bool) -> (Vec<Bin>, u32) {
        let ranges = self.ranges(BIN_BITS, 1 << state_bits).0;
        // A search builds a table of the states for each column that it touches.
        let state_bits = match ranges.len() {
            1 => 0,
            _ if dense => state_bits,
            bins => state_bits.min(width(bins as u64).max(5) + 2),
        };
        let (mut bins, counts): (Vec<Bin>, Vec<u32>) =
            ranges.iter().map(|&range| self.bin(range)).unzip();
        for (bin, range) in ranges.iter().enumerate() {
            for &cell in &self.used[range.start..range.end] {
                self.cells[cell as usize].bin = bin as u32;
            }
        }
        for (bin, weight) in bins.iter_mut().zip(weights(&counts, 1 << state_bits)) {
            bin.weight = weight as u16;
        }
        (bins, state_bits)
    }

    /// The place among [`Histogram::bins`] of a value that was counted.
    #[inline(always)]
    pub(super) fn bin_of(&self, value: Relative) -> usize {
        self.cells[value.cell() as usize].bin as usize
    }
}

/// Shares `states` out by `counts`, at least one to each.
fn weights(counts: &[u32], states: u32) -> Vec<u32> {
    let total: u64 = counts.iter().copied().map(u64::from).sum();
    let share = |&count: &u32| ((u64::from(count) * u64::from(states) / total) as u32).max(1);
    let mut weights: Vec<u32> = counts.iter().map(share).collect();
    let mut sum: u32 = weights.iter().sum();
    while sum != states {
        // The worth of one state more, or of the last one.
        let half = if sum < states { 0.5 } else { -0.5 };
        let worth = |&bin: &usize| counts[bin] as f32 / (weights[bin] as f32 + half) * half;
        let movable = (0..counts.len()).filter(|&bin| sum < states || weights[bin] > 1);
        let bin = movable.max_by(|a, b| worth(a).total_cmp(&worth(b)));
        let weight = &mut weights[bin.expect("there are no more bins than states")];
        (*weight, sum) = if sum < states {
            (*weight + 1, sum + 1)
        } else {
            (*weight - 1, sum - 1)
        };
    }
    weights
}

/// Distances from zero are counted from `least`, so that their cells are fine where the values lie.
pub(super) fn count_from(least: u64, bins: &mut [Bin]) {
    for bin in bins.iter_mut().filter(|bin| bin.anchor == ZERO) {
        bin.start = bin.start.wrapping_add(least);
    }
}
