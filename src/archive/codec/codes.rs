//! A stream of dictionary codes that widen from 9 to 16 bits, as LZW and LZ78 blocks hold it.
//! docs/format/codes.md has the layout.

use std::ops::Range;

use crate::collage::Invalid;

/// The codes of each width, among `count`: 256 of 9 bits, 512 of 10, and so on.
fn runs(count: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
    (9..=16).map(move |width| {
        let start = (1 << (width - 1)) - 256;
        let end = if width < 16 {
            (1 << width) - 256
        } else {
            count
        };
        (width, start.min(count)..end.min(count))
    })
}

/// Appends the count and the codes. Code `i` must be below `256 + i`.
pub(super) fn write(codes: &[u16], out: &mut Vec<u8>) {
    out.extend((codes.len() as u32).to_le_bytes());
    for (width, run) in runs(codes.len()) {
        for group in codes[run].chunks(8) {
            let push = |bits: u128, &code: &u16| bits << width | u128::from(code);
            let bits = group.iter().rev().fold(0, push);
            out.extend(&bits.to_le_bytes()[..(group.len() * width).div_ceil(8)]);
        }
    }
}

/// Replaces `codes` with those at the start of `payload`, and returns what follows them.
pub(super) fn read<'a>(payload: &'a [u8], codes: &mut Vec<u16>) -> Result<&'a [u8], Invalid> {
    let cut_short = || Invalid::new("the block has fewer codes than it states");
    let (count, mut rest) = payload.split_first_chunk().ok_or_else(cut_short)?;
    let count = u32::from_le_bytes(*count) as usize;
    if count > rest.len() {
        return Err(cut_short());
    }
    codes.resize(count, 0);
    for (width, run) in runs(count) {
        let size = (run.len() as u64 * width as u64).div_ceil(8) as usize;
        let (packed, after) = rest.split_at_checked(size).ok_or_else(cut_short)?;
        unpack(packed, width, &mut codes[run]);
        rest = after;
    }
    Ok(rest)
}

/// Fills `codes` from `packed`, lowest bit first. `width` is 9 to 16, and `packed` is long enough.
pub(in crate::archive) fn unpack(packed: &[u8], width: usize, codes: &mut [u16]) {
    match width {
        9 => unpack_width::<9>(packed, codes),
        10 => unpack_width::<10>(packed, codes),
        11 => unpack_width::<11>(packed, codes),
        12 => unpack_width::<12>(packed, codes),
        13 => unpack_width::<13>(packed, codes),
        14 => unpack_width::<14>(packed, codes),
        15 => unpack_width::<15>(packed, codes),
        _ => unpack_width::<16>(packed, codes),
    }
}

/// Eight codes fill exactly `WIDTH` bytes, so every shift is a constant.
fn unpack_width<const WIDTH: usize>(packed: &[u8], codes: &mut [u16]) {
    let whole = (codes.len() / 8).min(packed.len() / WIDTH);
    let (groups, last) = codes.split_at_mut(whole * 8);
    let (packed, rest) = packed.split_at(whole * WIDTH);
    let packed_groups = packed.as_chunks::<WIDTH>().0;
    for (group, bytes) in groups.as_chunks_mut().0.iter_mut().zip(packed_groups) {
        unpack_group(bytes, group);
    }
    if !last.is_empty() {
        let mut group = [0; 8];
        let padded = std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0));
        unpack_group::<WIDTH>(&padded, &mut group);
        last.copy_from_slice(&group[..last.len()]);
    }
}

#[inline(always)]
fn unpack_group<const WIDTH: usize>(bytes: &[u8; WIDTH], codes: &mut [u16; 8]) {
    let word = |eight: Option<&[u8; 8]>| eight.map_or(0, |&eight| u64::from_le_bytes(eight));
    let low = word(bytes.first_chunk());
    let high = word(bytes.last_chunk()) >> (64 - 4 * WIDTH);
    let mask = u16::MAX >> (16 - WIDTH);
    for index in 0..4 {
        codes[index] = (low >> (index * WIDTH)) as u16 & mask;
        codes[4 + index] = (high >> (index * WIDTH)) as u16 & mask;
    }
}

/// Whether code `i` is below `bound + i` throughout. `bound + codes.len()` is at most 2^16.
pub(super) fn all_defined(codes: &[u16], bound: u16) -> bool {
    // No early exit, so that this compiles to vector code.
    let (defined, _) = codes.iter().fold((true, bound), |(defined, bound), &code| {
        (defined & (code < bound), bound.wrapping_add(1))
    });
    defined
}
