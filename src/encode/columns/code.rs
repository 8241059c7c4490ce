//! Coding one column: trying some ways to tell a value from earlier ones, and writing the best.

use rustc_hash::FxHashMap;

use super::fit::{Histogram, MOST_BACK, Relative, count_from};
use super::lists::NewList;
use super::states::StateEncoder;
use crate::columns::bins::{self, Anchor, COPY, HIGHEST, PREVIOUS, ZERO};
use crate::columns::bits::{Writer, push_varint, width};
use crate::columns::ranges::{HAS_RANGES, Ranges};

/// Ways are tried on about so many values.
const SAMPLE: usize = 1024;
/// A page's entry and states take about 50 bits, so cheap values get pages of about so many bits.
const PAGE_COST: f32 = 600.0;

/// A way to choose each value's anchor.
#[derive(Debug, Clone, Copy)]
struct Way {
    anchor: Anchor,
    /// Take the closest of this many earlier values, if the anchor is the previous one.
    choices: usize,
    /// Copy a value from earlier in the page where that is shorter.
    copies: bool,
    /// A value above all before it is counted from the highest, as suits places in a list.
    rises: bool,
    /// Go on copying from as far back as the last copy, as suits records that come again.
    rows: bool,
}

/// So many values that come again make a row.
const ROW: usize = 4;

const fn way(anchor: Anchor, choices: usize, copies: bool, rises: bool) -> Way {
    Way {
        anchor,
        choices,
        copies,
        rises,
        rows: false,
    }
}

const fn with_rows(way: Way) -> Way {
    Way { rows: true, ..way }
}

/// The first two are decoded fastest.
const NUMBER_WAYS: [Way; 7] = [
    way(PREVIOUS, 1, false, false),
    way(ZERO, 1, false, false),
    way(PREVIOUS, 1, true, false),
    way(ZERO, 1, true, false),
    way(PREVIOUS, MOST_BACK, true, false),
    with_rows(way(PREVIOUS, 1, true, false)),
    with_rows(way(ZERO, 1, true, false)),
];
const PLACE_WAYS: [Way; 7] = [
    way(PREVIOUS, 1, false, false),
    way(HIGHEST, 1, false, true),
    way(HIGHEST, 1, true, true),
    way(ZERO, 1, true, true),
    way(PREVIOUS, 1, true, true),
    with_rows(way(HIGHEST, 1, true, true)),
    with_rows(way(ZERO, 1, true, true)),
];

const LONG_PAGE_BITS: u32 = 13;

#[derive(Clone, Copy)]
struct Paging {
    page_bits: u32,
    /// About how many bits the column takes, if it may have ranges.
    ranged_bits: Option<f32>,
}

pub(super) struct Coded {
    pub(super) bytes: Vec<u8>,
    /// If it holds places in a list of numbers.
    pub(super) list: Option<NewList>,
}

pub(super) struct Coder {
    histogram: Histogram,
    relatives: Vec<Relative>,
    /// Where in the page a value with this hash last stood.
    latest: Vec<u16>,
    /// Pages are long, and more ways are weighed on more values.
    dense: bool,
}

impl Coder {
    pub(super) fn new(dense: bool) -> Coder {
        Coder {
            histogram: Histogram::new(),
            relatives: Vec::new(),
            latest: vec![0; 1 << if dense { 16 } else { 12 }],
            dense,
        }
    }

    /// Codes `values`, which are not empty: numbers, or places in a list.
    pub(super) fn column(&mut self, values: &[u64], are_numbers: bool) -> Coded {
        let (way, bits) = self.best(
            values,
            if are_numbers {
                &NUMBER_WAYS
            } else {
                &PLACE_WAYS
            },
        );
        let size = width(values.iter().fold(0, |all, value| all | value)).div_ceil(8) as usize;
        let most_entries = (bits / (8 * size.max(1)) as f32 * 0.7) as usize;
        if are_numbers
            && bits > 3.0 * values.len() as f32
            && let Some((places, entries)) = listed(values, most_entries)
        {
            let (way, place_bits) = self.best(&places, &PLACE_WAYS);
            if place_bits + (8 * size * entries.len()) as f32 <= 0.95 * bits {
                let entries = entries
                    .iter()
                    .flat_map(|n| n.to_le_bytes().into_iter().take(size));
                return Coded {
                    bytes: self.write(&places, way, self.paging(places.len(), place_bits)),
                    list: Some(NewList {
                        entry_size: size as u8,
                        bytes: entries.collect(),
                    }),
                };
            }
        }
        Coded {
            bytes: self.write(values, way, self.paging(values.len(), bits)),
            list: None,
        }
    }

    /// Codes a lane of a list, which is always read whole.
    pub(super) fn lane(&mut self, values: &[u64]) -> Vec<u8> {
        let way = self.best(values, &NUMBER_WAYS).0;
        self.write(
            values,
            way,
            Paging {
                page_bits: LONG_PAGE_BITS,
                ranged_bits: None,
            },
        )
    }

    /// For `count` values that take about `bits`.
    fn paging(&self, count: usize, bits: f32) -> Paging {
        let wanted = PAGE_COST * count as f32 / bits;
        Paging {
            // A printed line decodes half a page of each column, so few get long ones.
            page_bits: match width(wanted as u64) {
                _ if self.dense => LONG_PAGE_BITS,
                bits @ ..13 => bits.clamp(6, 9),
                _ => 10,
            },
            ranged_bits: (!self.dense).then_some(bits),
        }
    }

    /// The best of `ways`, and about how many bits it takes.
    fn best(&mut self, values: &[u64], ways: &[Way]) -> (Way, f32) {
        let (page, sample) = if self.dense {
            (1 << 13, 32 * SAMPLE)
        } else {
            (256, SAMPLE)
        };
        let sample = sample.max(values.len() / 32);
        let step = page * values.len().div_ceil(sample);
        let least = values.iter().copied().min().unwrap_or(0);
        let mut best = (ways[0], f32::INFINITY);
        for (place, &way) in ways.iter().enumerate() {
            self.relatives.clear();
            for start in (0..values.len()).step_by(step) {
                let page = &values[start..values.len().min(start + page)];
                self.relate(page, page[0], way, least);
            }
            self.histogram.count(&self.relatives);
            let bits = self.histogram.cost() / self.relatives.len() as f32 * values.len() as f32;
            let handicap = if place < 2 || self.dense { 1.0 } else { 1.02 };
            if bits * handicap < best.1 {
                best = (way, bits);
            }
        }
        best
    }

    /// Appends the values of a page to `relatives`.
    fn relate(&mut self, page: &[u64], base: u64, way: Way, least: u64) {
        let (mut previous, mut highest, mut lag) = (base, base, 1);
        let (hash_shift, latest) = (64 - self.latest.len().ilog2(), &mut self.latest);
        let size = |relative: Relative| width(relative.distance.unsigned_abs());
        self.relatives
            .extend(page.iter().enumerate().map(|(at, &value)| {
                let from = |anchor, origin: u64| Relative {
                    anchor,
                    distance: value.wrapping_sub(origin) as i64,
                };
                let mut best = match way.anchor {
                    _ if way.rises && value > highest => from(HIGHEST, highest),
                    ZERO => from(ZERO, least),
                    HIGHEST => from(HIGHEST, highest),
                    _ => from(PREVIOUS, previous),
                };
                if way.choices > 1 && size(best) > 3 {
                    let mut least_size = size(best) - 2;
                    for back in 2..=way.choices.min(at) {
                        let other = from(COPY + back as u8, page[at - back]);
                        if size(other) < least_size {
                            (best, least_size) = (other, size(other));
                        }
                    }
                }
                if way.copies {
                    let mut last_seen = |key: u64| {
                        let hash = key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> hash_shift;
                        let earlier =
                            usize::from(std::mem::replace(&mut latest[hash as usize], at as u16));
                        Some(earlier).filter(|&earlier| earlier < at && page[earlier] == value)
                    };
                    let ahead = page.get(at..at + ROW).filter(|_| way.rows);
                    let row = ahead.and_then(|ahead| {
                        let earlier = last_seen(
                            ahead
                                .iter()
                                .fold(1, |key: u64, &value| key.rotate_left(21) ^ value),
                        )?;
                        (page[earlier..earlier + ROW] == *ahead).then_some(earlier)
                    });
                    let copy = |earlier: usize| Relative {
                        anchor: COPY,
                        distance: (at - earlier) as i64,
                    };
                    let is_shorter =
                        |&earlier: &usize| size(copy(earlier)) < size(best) || earlier + 1 == at;
                    let single = last_seen(value).filter(is_shorter);
                    if way.rows && page[at.saturating_sub(lag)] == value && at >= lag {
                        best = copy(at);
                    } else if let Some(earlier) = row.or(single) {
                        (best, lag) = (copy(earlier), at - earlier);
                    }
                }
                (previous, highest) = (value, highest.max(value));
                best
            }));
    }

    fn write(&mut self, values: &[u64], way: Way, paging: Paging) -> Vec<u8> {
        let page_bits = paging.page_bits;
        let least = values.iter().copied().min().unwrap_or(0);
        let pages = || values.chunks(1 << page_bits);
        let needs_base = way.anchor != ZERO || way.rises;
        let base_of = |page: &[u64]| if needs_base { page[0] } else { 0 };
        let bases: Vec<u64> = pages().map(base_of).collect();
        self.relatives.clear();
        for (page, &base) in pages().zip(&bases) {
            self.relate(page, base, way, least);
        }
        self.histogram.count(&self.relatives);
        let most_state_bits = if self.dense { 12 } else { 10 };
        let state_bits = width(values.len() as u64 / 8).clamp(5, most_state_bits);
        let (mut bins, state_bits) = self.histogram.bins(state_bits, self.dense);

        let mut coded = Writer::default();
        let mut encoder = StateEncoder::new(&bins, state_bits);
        let mut offsets = Vec::new();
        for page in self.relatives.chunks(1 << page_bits) {
            offsets.push(coded.position());
            encoder.page(page, |value| self.histogram.bin_of(value), &mut coded);
        }

        let mut out = Vec::new();
        count_from(least, &mut bins);
        bins::write(&bins, &mut out);
        let least_base = bases.iter().copied().min().unwrap_or(0);
        let base_bits = width(bases.iter().fold(0, |all, base| all | (base - least_base)));
        let offset_bits = width(offsets.last().copied().unwrap_or(0));
        let head = out.len();
        out.extend([page_bits, offset_bits, base_bits].map(|bits| bits as u8));
        push_varint(least_base, &mut out);
        if paging
            .ranged_bits
            .is_some_and(|bits| Ranges::write(values, page_bits, bits, &mut out))
        {
            out[head] |= HAS_RANGES;
        }
        let mut directory = Writer::default();
        for (offset, base) in offsets.into_iter().zip(bases) {
            directory.push(offset, offset_bits);
            directory.push(base - least_base, base_bits);
        }
        directory.finish(&mut out);
        coded.finish(&mut out);
        out
    }
}

/// Each value's place among the distinct ones, and those in order, unless they are too many.
fn listed(values: &[u64], most_entries: usize) -> Option<(Vec<u64>, Vec<u64>)> {
    let (mut known, mut entries) = (FxHashMap::default(), Vec::new());
    let mut places = Vec::with_capacity(values.len());
    for &value in values {
        places.push(*known.entry(value).or_insert_with(|| {
            entries.push(value);
            entries.len() as u64 - 1
        }));
        if entries.len() > most_entries {
            return None;
        }
    }
    Some((places, entries))
}
