//! Writing the lists of a payload, each page in the layout that suits it.

use super::{GROUP, MAX_LAYERS, MORE_LAYERS, PAGE, PLACE_BITS, PLAIN_PAGE, RECALL_PAGE, WINDOW};

/// Whether a layout of `cost` bits saves enough over a simpler one to be worth slower decoding.
fn pays(cost: usize, simpler: usize) -> bool {
    cost + cost / 50 < simpler
}

/// Writes each value as its difference from the one before, modulo the range of ids.
pub(super) fn differences(values: &[u32], id_bits: u32, out: &mut Vec<u8>) {
    let mut previous = 0;
    for page in values.chunks(PAGE) {
        let step = |&value: &u32| {
            value.wrapping_sub(std::mem::replace(&mut previous, value)) & u32::MAX >> (32 - id_bits)
        };
        let steps: Vec<u32> = page.iter().map(step).collect();
        Layout::best_for(&steps).write(&steps, out);
    }
}

/// Writes lists of tokens, recalling those that were written a moment ago.
pub(super) struct TokenWriter {
    /// For each token, the number of its latest literal.
    latest: Vec<usize>,
    /// The number of the next literal. It leaps a window between pages.
    next: usize,
}

impl TokenWriter {
    pub(super) fn new(token_count: usize) -> TokenWriter {
        TokenWriter {
            latest: vec![0; token_count],
            next: 0,
        }
    }

    pub(super) fn tokens(&mut self, tokens: &[u32], out: &mut Vec<u8>) {
        for page in tokens.chunks(PAGE) {
            let (flags, literals, places) = self.recall(page);
            let (plain, literal) = (Layout::best_for(page), Layout::best_for(&literals));
            if pays(
                GROUP * flags.len() + literal.bits + places.len() * PLACE_BITS as usize,
                plain.bits,
            ) {
                out.push(RECALL_PAGE);
                out.extend(flags.iter().flat_map(|word| word.to_le_bytes()));
                literal.write(&literals, out);
                pack(&places, PLACE_BITS, out);
            } else {
                out.push(PLAIN_PAGE);
                plain.write(page, out);
            }
        }
    }

    /// Splits a page into its flags, its literals and the places of the other tokens.
    fn recall(&mut self, page: &[u32]) -> (Vec<u32>, Vec<u32>, Vec<u32>) {
        let (mut literals, mut places) = (vec![0; page.len()], vec![0; page.len()]);
        let (mut literal_count, mut place_count) = (0, 0);
        let mut flags = Vec::with_capacity(PAGE / GROUP);
        let mut next = self.next + WINDOW + 1;
        for group in page.chunks(GROUP) {
            let (mut word, first_place) = (0, place_count);
            for (lane, &token) in group.iter().enumerate() {
                // The window ends with the group, and each later lane may yet move it on.
                let latest = &mut self.latest[token as usize];
                let is_literal = *latest + WINDOW < next + (group.len() - 1 - lane);
                *latest = std::hint::select_unpredictable(is_literal, next, *latest);
                (literals[literal_count], places[place_count]) = (token, *latest as u32);
                word |= u32::from(is_literal) << lane;
                next += usize::from(is_literal);
                literal_count += usize::from(is_literal);
                place_count += usize::from(!is_literal);
            }
            for place in &mut places[first_place..place_count] {
                *place = place.wrapping_sub((next - WINDOW) as u32);
            }
            flags.push(word);
        }
        self.next = next;
        literals.truncate(literal_count);
        places.truncate(place_count);
        (flags, literals, places)
    }
}

/// How an array is split into layers.
struct Layout {
    /// From the lowest bits up.
    widths: Vec<u32>,
    bits: usize,
}

impl Layout {
    fn best_for(values: &[u32]) -> Layout {
        // `longer[n]` counts the values of more than `n` bits.
        let mut longer = [0; u32::BITS as usize + 1];
        for value in values.iter().filter_map(|value| value.checked_ilog2()) {
            longer[value as usize] += 1;
        }
        for bits in (0..u32::BITS as usize).rev() {
            longer[bits] += longer[bits + 1];
        }
        let width = longer.iter().take_while(|&&count| count > 0).count().max(1);
        Layout::best_from(0, values.len(), &longer[..width], MAX_LAYERS)
    }

    /// The best layers for the bits from `low` up of `count` values.
    fn best_from(low: usize, count: usize, longer: &[usize], layers: usize) -> Layout {
        let width = longer.len() - low;
        let single = Layout {
            widths: vec![width as u32],
            bits: 8 + count * width,
        };
        let split_at = |split: usize| {
            let mut layout = Layout::best_from(split, longer[split], longer, layers - 1);
            layout.widths.insert(0, (split - low) as u32);
            layout.bits += 8 + count * (split - low) + count.next_multiple_of(GROUP);
            layout
        };
        let splits = (low..longer.len()).filter(|&split| layers > 1 && longer[split] < count);
        let best = splits.map(split_at).min_by_key(|layout| layout.bits);
        best.filter(|layout| pays(layout.bits, single.bits))
            .unwrap_or(single)
    }

    fn write(&self, values: &[u32], out: &mut Vec<u8>) {
        let mut values = values.to_vec();
        for (layer, &width) in self.widths.iter().enumerate() {
            let is_last = layer + 1 == self.widths.len();
            out.push(width as u8 | if is_last { 0 } else { MORE_LAYERS });
            pack(&values, width, out);
            if !is_last {
                values.iter_mut().for_each(|value| *value >>= width);
                for group in values.chunks(GROUP) {
                    let word = group
                        .iter()
                        .rfold(0, |word, &high| word << 1 | u32::from(high != 0));
                    out.extend(word.to_le_bytes());
                }
                values.retain(|&high| high != 0);
            }
        }
    }
}

/// Appends the low `width` bits of each value, lowest bit first.
pub(super) fn pack(values: &[u32], width: u32, out: &mut Vec<u8>) {
    let (mut buffer, mut filled) = (0u64, 0);
    for &value in values {
        buffer |= (u64::from(value) & ((1 << width) - 1)) << filled;
        filled += width;
        if filled >= 32 {
            out.extend((buffer as u32).to_le_bytes());
            buffer >>= 32;
            filled -= 32;
        }
    }
    out.extend(&buffer.to_le_bytes()[..filled.div_ceil(8) as usize]);
}
