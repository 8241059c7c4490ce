//! The kernels for AVX-512 with VBMI2, where a group is one vector.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::super::{GROUP, WINDOW};
use super::{Flags, Kernels, avx2, bytes_at, values_at};

/// Holding one proves that the processor has the features that this file enables, and AVX2.
pub(super) struct Avx512(());

impl Avx512 {
    pub(super) fn detect() -> Option<&'static dyn Kernels<u16>> {
        let supported = is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vbmi2")
            && avx2::Avx2::detect().is_some();
        supported.then_some(&Avx512(()))
    }
}

impl Kernels<u16> for Avx512 {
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
        // SAFETY: `self` proves AVX2.
        unsafe { avx2::accumulate(start, values) }
    }
}

#[inline(always)]
fn from_bytes(bytes: [u8; 64]) -> __m512i {
    // SAFETY: the sizes are equal, and any bits are a valid vector.
    unsafe { transmute(bytes) }
}

#[inline(always)]
fn from_values(values: [u16; GROUP]) -> __m512i {
    // SAFETY: the sizes are equal, and any bits are a valid vector.
    unsafe { transmute(values) }
}

#[inline(always)]
fn to_values(vector: __m512i) -> [u16; GROUP] {
    // SAFETY: the sizes are equal, and any bits are valid integers.
    unsafe { transmute(vector) }
}

#[target_feature(enable = "avx512bw,avx512vbmi2")]
fn unpack(packed: &[u8], width: usize, out: &mut [[u16; GROUP]]) {
    let first_bit = from_values(std::array::from_fn(|lane| (lane * width) as u16));
    let first_word = _mm512_srli_epi16::<4>(first_bit);
    let second_word = _mm512_add_epi16(first_word, _mm512_set1_epi16(1));
    let mask = _mm512_set1_epi16(((1 << width) - 1) as i16);
    for (index, group) in out.iter_mut().enumerate() {
        let words = from_bytes(bytes_at(packed, 4 * width * index));
        let low = _mm512_permutexvar_epi16(first_word, words);
        let high = _mm512_permutexvar_epi16(second_word, words);
        *group = to_values(_mm512_and_si512(
            _mm512_shrdv_epi16(low, high, first_bit),
            mask,
        ));
    }
}

#[target_feature(enable = "avx512bw,avx512vbmi2,popcnt")]
fn raise(flags: &Flags, high: &[u16], shift: u32, out: &mut [[u16; GROUP]]) {
    let shift = _mm512_set1_epi16(shift as i16);
    let mut used = 0;
    for (&word, group) in flags.iter().zip(out) {
        let word = u32::from_le_bytes(word);
        let high = _mm512_maskz_expand_epi16(word, from_values(*values_at(high, used)));
        *group = to_values(_mm512_or_si512(
            from_values(*group),
            _mm512_sllv_epi16(high, shift),
        ));
        used += word.count_ones() as usize;
    }
}

#[target_feature(enable = "avx512bw,avx512vbmi2,popcnt")]
fn recall(flags: &Flags, literals: &[u16], places: &[u16], out: &mut [[u16; GROUP]]) {
    let upper_half = _mm512_set1_epi16(WINDOW as i16 / 2);
    let (mut used, mut recalled) = (0, 0);
    for (&word, group) in flags.iter().zip(out) {
        let word = u32::from_le_bytes(word);
        let new = from_values(*values_at(literals, WINDOW + used));
        let places = from_values(*values_at(places, recalled));
        used += word.count_ones() as usize;
        recalled += word.count_zeros() as usize;
        let window = values_at::<u16, WINDOW>(literals, used).as_chunks().0;
        let quarter = |index: usize| from_values(window[index]);
        let old = _mm512_mask_blend_epi16(
            _mm512_test_epi16_mask(places, upper_half),
            _mm512_permutex2var_epi16(quarter(0), places, quarter(1)),
            _mm512_permutex2var_epi16(quarter(2), places, quarter(3)),
        );
        *group = to_values(_mm512_mask_expand_epi16(
            _mm512_maskz_expand_epi16(word, new),
            !word,
            old,
        ));
    }
}
