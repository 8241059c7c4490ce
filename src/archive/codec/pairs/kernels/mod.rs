//! The loops that decode a page, and the choice among their versions.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;

use super::GROUP;
use crate::cpu::{self, Vectors};
pub(super) use portable::Portable;

/// One little-endian word for each group, with a bit for each of its values.
pub(super) type Flags = [[u8; 4]];

/// Kernels work on whole groups. Lanes past the end of a list get arbitrary values, and every
/// input buffer has at least as many values as the output.
pub(super) trait Kernels<T>: Sync {
    /// Reads values of `width` bits, as if zeros followed `packed`.
    fn unpack(&self, packed: &[u8], width: u32, out: &mut [[T; GROUP]]);

    /// Adds the next of `high`, shifted left, to each flagged value.
    fn raise(&self, flags: &Flags, high: &[T], shift: u32, out: &mut [[T; GROUP]]);

    /// Gives each flagged lane the next literal, and each other lane the literal at the next of
    /// `places` in the group's window. `literals` starts with one window of zeros. May overwrite
    /// `places`.
    fn recall(&self, flags: &Flags, literals: &[T], places: &mut [T], out: &mut [[T; GROUP]]);

    /// Replaces differences by their running sum from `start`, wrapping around.
    fn accumulate(&self, start: T, values: &mut [[T; GROUP]]);
}

/// The versions that this processor can run, the fastest first.
fn available() -> impl Iterator<Item = (Vectors, &'static dyn Kernels<u16>)> {
    let versions: [(Vectors, Option<&dyn Kernels<u16>>); _] = [
        #[cfg(target_arch = "x86_64")]
        (Vectors::Avx512, avx512::Avx512::detect()),
        #[cfg(target_arch = "x86_64")]
        (Vectors::Avx2, avx2::Avx2::detect()),
    ];
    versions
        .into_iter()
        .filter_map(|(kind, kernels)| Some((kind, kernels?)))
}

pub(super) fn fastest() -> &'static dyn Kernels<u16> {
    let allowed = available().find(|&(kind, _)| kind <= cpu::vectors());
    allowed.map_or(&Portable, |(_, kernels)| kernels)
}

/// The `N` bytes from `start` on, with zeros for those past the end.
#[inline(always)]
fn bytes_at<const N: usize>(bytes: &[u8], start: usize) -> [u8; N] {
    #[cold]
    fn padded<const N: usize>(bytes: &[u8], start: usize) -> [u8; N] {
        let (tail, mut all) = (bytes.get(start..).unwrap_or_default(), [0; N]);
        all[..tail.len()].copy_from_slice(tail);
        all
    }
    match bytes.get(start..start + N) {
        Some(whole) => whole.as_chunks().0[0],
        None => padded(bytes, start),
    }
}

/// The `N` values from `start` on.
#[inline(always)]
fn values_at<T, const N: usize>(values: &[T], start: usize) -> &[T; N] {
    &values[start..start + N].as_chunks().0[0]
}

#[cfg(test)]
mod tests {
    use super::super::WINDOW;
    use super::*;

    #[test]
    fn vector_kernels_agree_with_the_portable_ones() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (_, kernels) in available() {
            for case in 0..2000 {
                let groups = rng.usize(0..8);
                let mut values = |count| (0..count).map(|_| rng.u16(..)).collect::<Vec<_>>();
                let (before, inputs) = (values(groups * GROUP), values(groups * GROUP));
                let literals = values(WINDOW + groups * GROUP);
                let mut word =
                    |_| [0, u32::MAX, rng.u32(..), rng.u32(..)][rng.usize(..4)].to_le_bytes();
                let flags: Vec<[u8; 4]> = (0..groups).map(&mut word).collect();
                let packed: Vec<u8> = (0..rng.usize(..600)).map(|_| rng.u8(..)).collect();
                let run = |kernels: &dyn Kernels<u16>| {
                    let mut outs = [(); 4].map(|()| before.as_chunks().0.to_vec());
                    kernels.unpack(&packed, case % 17, &mut outs[0]);
                    kernels.raise(&flags, &inputs, case % 16, &mut outs[1]);
                    kernels.recall(&flags, &literals, &mut inputs.clone(), &mut outs[2]);
                    kernels.accumulate(literals[0], &mut outs[3]);
                    outs
                };
                assert_eq!(run(kernels), run(&Portable), "case {case}");
            }
        }
    }
}
