//! One column of docs/format/columns.md.

use super::columns::signed;
use super::payloads::{Bits, bits_to_write};
use super::{Reader, saw};

struct Bin {
    raw_bits: usize,
    anchor: usize,
    start: u64,
    weight: usize,
}

fn bins(reader: &mut Reader<'_>) -> Vec<Bin> {
    let (mut anchor, mut end) = (0, 0u64);
    (0..=reader.fixed(1))
        .map(|_| {
            let head = reader.fixed(1);
            if head >= 128 {
                (anchor, end) = (reader.fixed(1), 0);
            }
            let (raw_bits, start) = (head % 128, end.wrapping_add(signed(reader)));
            end = start.wrapping_add((1u128 << raw_bits) as u64);
            saw(
                true,
                ["anchor 0", "anchor 1", "anchor 2", "anchor 3 and up"][anchor.min(3)],
            );
            Bin {
                raw_bits,
                anchor,
                start,
                weight: reader.number(),
            }
        })
        .collect()
}

/// The bin and the rank of each state.
fn states(bins: &[Bin]) -> Vec<(usize, usize)> {
    let size: usize = bins.iter().map(|bin| bin.weight).sum();
    assert!(size.is_power_of_two() && size <= 1 << 12);
    let (step, mut owners) = ((size / 2 + size / 8 + 3) | 1, vec![0; size]);
    let dealt = (0..bins.len()).flat_map(|bin| vec![bin; bins[bin].weight]);
    for (k, bin) in dealt.enumerate() {
        owners[k * step % size] = bin;
    }
    let mut ranks: Vec<_> = bins.iter().map(|bin| bin.weight..).collect();
    owners
        .into_iter()
        .map(|bin| (bin, ranks[bin].next().unwrap()))
        .collect()
}

/// The values in a zone, and the low and the span of each.
fn ranges(reader: &mut Reader<'_>, count: usize) -> (usize, Vec<(u64, u64)>) {
    saw(true, "ranges");
    let [zone_bits, low_bits, span_bits] = [(); 3].map(|()| reader.fixed(1));
    let least = reader.number() as u64;
    let mut bits = Bits::new(reader);
    let zone = |_| {
        (
            least.wrapping_add(bits.field(low_bits) as u64),
            bits.field(span_bits) as u64,
        )
    };
    (
        1 << zone_bits,
        (0..count.div_ceil(1 << zone_bits)).map(zone).collect(),
    )
}

pub fn values(mut reader: Reader<'_>, count: usize) -> Vec<u64> {
    let bins = bins(&mut reader);
    let table = states(&bins);
    let l = bits_to_write(table.len()) - 1;
    let [page_bits, offset_bits, base_bits] = [(); 3].map(|()| reader.fixed(1));
    let (least_base, page_size) = (reader.number() as u64, 1 << (page_bits % 128));
    let ranges = (page_bits >= 128).then(|| ranges(&mut reader, count));
    let mut bits = Bits::new(&mut reader);
    let directory: Vec<_> = (0..count.div_ceil(page_size))
        .map(|_| {
            (
                bits.field(offset_bits),
                least_base.wrapping_add(bits.field(base_bits) as u64),
            )
        })
        .collect();
    saw(directory.len() > 1, "several pages");

    let mut values = Vec::new();
    for (offset, base) in directory {
        let mut rest = Reader(&reader.0[offset / 8..]);
        let mut bits = Bits::new(&mut rest);
        bits.field(offset % 8);
        let (mut states, mut page) = ([bits.field(l), bits.field(l)], Vec::<u64>::new());
        let (mut highest, mut last_copy) = (base, 1);
        for i in 0..page_size.min(count - values.len()) {
            let (bin, r) = table[states[i % 2]];
            let (bin, b) = (&bins[bin], l - (bits_to_write(r) - 1));
            states[i % 2] = (r << b) - table.len() + bits.field(b);
            let distance = bin.start.wrapping_add(bits.field(bin.raw_bits) as u64);
            let back = |places: usize| i.checked_sub(places).map_or(base, |place| page[place]);
            let value = match bin.anchor {
                0 => distance,
                1 => distance.wrapping_add(highest),
                2 => {
                    saw(distance == 0, "copying again");
                    last_copy = if distance == 0 {
                        last_copy
                    } else {
                        distance as usize
                    };
                    back(last_copy)
                }
                anchor => distance.wrapping_add(back(anchor - 2)),
            };
            highest = highest.max(value);
            page.push(value);
        }
        values.extend(page);
    }
    if let Some((zone_size, ranges)) = ranges {
        for (zone, (low, span)) in values.chunks(zone_size).zip(ranges) {
            assert!(
                zone.iter()
                    .all(|&value| value >= low && value - low <= span)
            );
        }
    }
    values
}
