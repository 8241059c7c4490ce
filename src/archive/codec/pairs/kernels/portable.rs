//! The kernels in plain Rust, for any processor and for wide ids.

use super::super::{GROUP, WINDOW};
use super::{Flags, Kernels, bytes_at, values_at};
use crate::collage::Id;

pub(in super::super) struct Portable;

impl<T: Id> Kernels<T> for Portable {
    fn unpack(&self, packed: &[u8], width: u32, out: &mut [[T; GROUP]]) {
        let mask = (1u64 << width) - 1;
        for (index, value) in out.as_flattened_mut().iter_mut().enumerate() {
            let bit = index * width as usize;
            let word = u64::from_le_bytes(bytes_at(packed, bit / 8));
            *value = T::from_index((word >> (bit % 8) & mask) as usize);
        }
    }

    fn raise(&self, flags: &Flags, high: &[T], shift: u32, out: &mut [[T; GROUP]]) {
        let mut high = high.iter();
        for (&word, group) in flags.iter().zip(out) {
            for (lane, high) in lanes(u32::from_le_bytes(word)).zip(&mut high) {
                group[lane] = T::from_index(group[lane].index() | high.index() << shift);
            }
        }
    }

    fn recall(&self, flags: &Flags, literals: &[T], places: &mut [T], out: &mut [[T; GROUP]]) {
        look_up(flags, literals, places);
        let (mut literals, mut recalled) = (literals[WINDOW..].iter(), places.iter());
        for (&word, group) in flags.iter().zip(out) {
            let word = u32::from_le_bytes(word);
            for (lane, &token) in lanes(word)
                .zip(&mut literals)
                .chain(lanes(!word).zip(&mut recalled))
            {
                group[lane] = token;
            }
        }
    }

    fn accumulate(&self, start: T, values: &mut [[T; GROUP]]) {
        let mut sum = start.index();
        for value in values.as_flattened_mut() {
            sum = sum.wrapping_add(value.index());
            *value = T::from_index(sum);
        }
    }
}

/// The set bits of `word`, lowest first.
#[inline(always)]
fn lanes(mut word: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (word != 0).then_some(word.trailing_zeros() as usize % GROUP);
        word &= word.wrapping_sub(1);
        lane
    })
}

/// Replaces each place by the literal that it names.
#[inline(always)]
fn look_up<T: Id>(flags: &Flags, literals: &[T], places: &mut [T]) {
    let (mut used, mut next) = (0, 0);
    for &word in flags {
        let new = u32::from_le_bytes(word).count_ones() as usize;
        used += new;
        let window = values_at::<T, WINDOW>(literals, used);
        for place in &mut places[next..next + GROUP - new] {
            *place = window[place.index() % WINDOW];
        }
        next += GROUP - new;
    }
}
