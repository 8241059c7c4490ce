//! The kernels for AVX2.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::super::{GROUP, PAGE, WINDOW};
use super::{Flags, Kernels, bytes_at, values_at};

/// Holding one proves that the processor has the features that this file enables.
pub(super) struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<&'static dyn Kernels<u16>> {
        (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt"))
            .then_some(&Avx2(()))
    }
}

impl Kernels<u16> for Avx2 {
    fn unpack(&self, packed: &[u8], width: u32, out: &mut [[u16; GROUP]]) {
        // SAFETY: `self` proves the features.
        unsafe { unpack(packed, width as usize, out) }
    }

    fn raise(&self, flags: &Flags, high: &[u16], shift: u32, out: &mut [[u16; GROUP]]) {
        // SAFETY: `self` proves the features.
        unsafe { raise(flags, high, shift, out) }
    }

    fn recall(
        &self,
        flags: &Flags,
        literals: &[u16],
        places: &mut [u16],
        out: &mut [[u16; GROUP]],
    ) {
        // SAFETY: `self` proves the features.
        unsafe { recall(flags, literals, places, out) }
    }

    fn accumulate(&self, start: u16, values: &mut [[u16; GROUP]]) {
        // SAFETY: `self` proves the features.
        unsafe { accumulate(start, values) }
    }
}

#[inline(always)]
fn from_bytes(bytes: [u8; 16]) -> __m128i {
    // SAFETY: the sizes are equal, and any bits are a valid vector.
    unsafe { transmute(bytes) }
}

#[inline(always)]
fn from_values(values: [u16; 8]) -> __m128i {
    // SAFETY: the sizes are equal, and any bits are a valid vector.
    unsafe { transmute(values) }
}

#[inline(always)]
fn to_values(vector: __m128i) -> [u16; 8] {
    // SAFETY: the sizes are equal, and any bits are valid integers.
    unsafe { transmute(vector) }
}

#[inline(always)]
fn to_sixteen_values(vector: __m256i) -> [u16; 16] {
    // SAFETY: the sizes are equal, and any bits are valid integers.
    unsafe { transmute(vector) }
}

/// In a byte shuffle, gives zero.
const ZERO: u16 = 0x80;

/// For eight flags, the shuffle that deals successive values to the flagged lanes.
static DEAL: [[u16; 8]; 256] = {
    let mut table = [[ZERO << 8 | ZERO; 8]; 256];
    let mut entry = 0;
    while entry < 256 * 8 {
        let (flags, lane) = (entry / 8, entry % 8);
        if flags >> lane & 1 == 1 {
            let earlier = (flags & ((1usize << lane) - 1)).count_ones() as u16;
            table[flags][lane] = 0x0100 + 0x0202 * earlier;
        }
        entry += 1;
    }
    table
};

/// The values from `next` on in the flagged lanes, and zero in the others.
#[inline]
#[target_feature(enable = "avx2,popcnt")]
fn deal(flags: u8, values: &[u16], next: usize) -> __m128i {
    _mm_shuffle_epi8(
        from_values(*values_at(values, next)),
        from_values(DEAL[usize::from(flags)]),
    )
}

#[target_feature(enable = "avx2")]
fn unpack(packed: &[u8], width: usize, out: &mut [[u16; GROUP]]) {
    // Eight values take `width` bytes, and each lies within three. Lanes of 16 bits have no
    // variable shift, so both parts are multiplied into place.
    let lanes = |value: fn(u16, u16) -> u16| {
        let lane = |lane: usize| value((lane * width / 8) as u16, (lane * width % 8) as u16);
        _mm256_broadcastsi128_si256(from_values(std::array::from_fn(lane)))
    };
    let first_byte = lanes(|byte, _| ZERO << 8 | byte);
    let later_bytes = lanes(|byte, _| (byte + 2) << 8 | (byte + 1));
    let factor = lanes(|_, bit| 1 << (8 - bit));
    let mask = _mm256_set1_epi16(((1 << width) - 1) as i16);
    for (index, values) in out
        .as_flattened_mut()
        .as_chunks_mut()
        .0
        .iter_mut()
        .enumerate()
    {
        let start = 2 * width * index;
        let bytes = _mm256_setr_m128i(
            from_bytes(bytes_at(packed, start)),
            from_bytes(bytes_at(packed, start + width)),
        );
        let low = _mm256_mullo_epi16(_mm256_shuffle_epi8(bytes, first_byte), factor);
        let high = _mm256_mullo_epi16(_mm256_shuffle_epi8(bytes, later_bytes), factor);
        let both = _mm256_or_si256(_mm256_srli_epi16::<8>(low), high);
        *values = to_sixteen_values(_mm256_and_si256(both, mask));
    }
}

#[target_feature(enable = "avx2,popcnt")]
fn raise(flags: &Flags, high: &[u16], shift: u32, out: &mut [[u16; GROUP]]) {
    let shift = _mm_cvtsi32_si128(shift as i32);
    let mut used = 0;
    for (&flags, values) in flags
        .as_flattened()
        .iter()
        .zip(out.as_flattened_mut().as_chunks_mut().0)
    {
        let high = _mm_sll_epi16(deal(flags, high, used), shift);
        *values = to_values(_mm_or_si128(from_values(*values), high));
        used += flags.count_ones() as usize;
    }
}

/// The literal that each place names. Going eight at a time, past the end of a group's places, saves
/// more in branches than it wastes.
#[inline(always)]
fn look_up(flags: &Flags, literals: &[u16], places: &[u16], found: &mut [u16; PAGE]) {
    let (mut used, mut next) = (0, 0);
    for &word in flags {
        let new = u32::from_le_bytes(word).count_ones() as usize;
        used += new;
        let window = values_at::<_, WINDOW>(literals, used);
        let places = values_at::<_, GROUP>(places, next).as_chunks::<8>().0;
        let found = found[next..next + GROUP].as_chunks_mut::<8>().0;
        for (found, places) in found.iter_mut().zip(places).take((GROUP - new).div_ceil(8)) {
            for (found, &place) in found.iter_mut().zip(places) {
                *found = window[usize::from(place) % WINDOW];
            }
        }
        next += GROUP - new;
    }
}

#[target_feature(enable = "avx2,popcnt")]
fn recall(flags: &Flags, literals: &[u16], places: &[u16], out: &mut [[u16; GROUP]]) {
    let mut found = [0; PAGE];
    look_up(flags, literals, places, &mut found);
    let (mut used, mut recalled) = (WINDOW, 0);
    for (&flags, values) in flags
        .as_flattened()
        .iter()
        .zip(out.as_flattened_mut().as_chunks_mut().0)
    {
        *values = to_values(_mm_or_si128(
            deal(flags, literals, used),
            deal(!flags, &found, recalled),
        ));
        used += flags.count_ones() as usize;
        recalled += flags.count_zeros() as usize;
    }
}

#[target_feature(enable = "avx2")]
pub(super) fn accumulate(start: u16, values: &mut [[u16; GROUP]]) {
    let last_lane = _mm_set1_epi16(0x0f0e);
    let mut total = _mm_set1_epi16(start as i16);
    for values in values.as_flattened_mut().as_chunks_mut().0 {
        let mut sums = from_values(*values);
        sums = _mm_add_epi16(sums, _mm_slli_si128::<2>(sums));
        sums = _mm_add_epi16(sums, _mm_slli_si128::<4>(sums));
        sums = _mm_add_epi16(sums, _mm_slli_si128::<8>(sums));
        *values = to_values(_mm_add_epi16(sums, total));
        total = _mm_add_epi16(total, _mm_shuffle_epi8(sums, last_lane));
    }
}
