//! The least and the most value in each *zone* of a column, which is some pages in a row.

use std::ops::{Range, RangeInclusive};

use super::bins::MAX_PAGE_BITS;
use super::bits::{self, Reader, Writer, cut_short, push_varint, width};
use crate::collage::Invalid;

/// Set beside a column's page bits if it has ranges.
pub(crate) const HAS_RANGES: u8 = 0x80;
/// Testing a range costs as much as decoding a few hundred values.
const ZONE_BITS: RangeInclusive<u32> = 9..=12;
/// A zone's values should take so many times the bits of its range.
const BITS_PER_RANGE_BIT: f32 = 100.0;

pub(crate) struct Zone {
    pub(crate) indexes: Range<usize>,
    /// All of its values lie here.
    pub(crate) values: RangeInclusive<u64>,
}

impl Zone {
    /// That of all the values of some `zones`.
    pub(crate) fn range_of(zones: &[Zone]) -> RangeInclusive<u64> {
        let least = zones.iter().map(|zone| *zone.values.start()).min();
        let most = zones.iter().map(|zone| *zone.values.end()).max();
        least.unwrap_or(0)..=most.unwrap_or(0)
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Ranges {
    /// A zone has two to the power of so many values.
    pub(super) zone_bits: u32,
    least: u64,
    least_bits: u32,
    span_bits: u32,
    /// In bits from the start of the coded column.
    start: usize,
}

impl Ranges {
    /// The `reader` is at byte `position` of a column of `count` values.
    pub(super) fn read(
        reader: &mut Reader<'_>,
        position: usize,
        count: usize,
    ) -> Result<Ranges, Invalid> {
        let before = reader.0.len();
        let mut byte = || reader.byte().map(u32::from);
        let (zone_bits, least_bits, span_bits) = (byte()?, byte()?, byte()?);
        if zone_bits > MAX_PAGE_BITS || least_bits.max(span_bits) > u64::BITS {
            return Err(Invalid::new("a column has ranges of a false size"));
        }
        let ranges = Ranges {
            zone_bits,
            least: reader.varint()?,
            least_bits,
            span_bits,
            start: 8 * (position + before - reader.0.len()),
        };
        let size =
            (count.div_ceil(1 << zone_bits) as u64 * u64::from(least_bits + span_bits)).div_ceil(8);
        reader.bytes(size.try_into().map_err(|_| cut_short())?)?;
        Ok(ranges)
    }

    /// Of the zone with the value at `index`.
    #[inline]
    pub(super) fn around(&self, coded: &[u8], index: usize) -> RangeInclusive<u64> {
        let at =
            self.start + (index >> self.zone_bits) * (self.least_bits + self.span_bits) as usize;
        let least = self
            .least
            .wrapping_add(bits::read(coded, at, self.least_bits));
        let span = bits::read(coded, at + self.least_bits as usize, self.span_bits);
        least..=least.saturating_add(span)
    }

    /// Appends the ranges of `values`, whose pages take about `bits` in all, unless they would tell little.
    pub(crate) fn write(values: &[u64], page_bits: u32, bits: f32, out: &mut Vec<u8>) -> bool {
        let extremes = |values: &[u64]| {
            let widen = |(least, most): (u64, u64), &value| (least.min(value), most.max(value));
            values.iter().fold((u64::MAX, 0), widen)
        };
        let (least, most) = extremes(values);
        let range_bits = 2.0 * width(most - least) as f32;
        let wanted = BITS_PER_RANGE_BIT * range_bits * values.len() as f32 / bits;
        let zone_bits = width(wanted as u64)
            .clamp(*ZONE_BITS.start(), *ZONE_BITS.end())
            .max(page_bits);
        let zones: Vec<(u64, u64)> = values.chunks(1 << zone_bits).map(extremes).collect();
        let spans = zones.iter().map(|zone| zone.1 - zone.0);
        let narrow = spans.clone().filter(|&span| span < (most - least) / 4 * 3);
        if zones.len() < 4 || 4 * narrow.count() < zones.len() {
            return false;
        }
        let least_bits = width(zones.iter().fold(0, |all, zone| all | (zone.0 - least)));
        let span_bits = width(spans.fold(0, |all, span| all | span));
        out.extend([zone_bits, least_bits, span_bits].map(|bits| bits as u8));
        push_varint(least, out);
        let mut writer = Writer::default();
        for zone in zones {
            writer.push(zone.0 - least, least_bits);
            writer.push(zone.1 - zone.0, span_bits);
        }
        writer.finish(out);
        true
    }
}
