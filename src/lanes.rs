//! Many bytes at once, with the vector instructions that every processor of its kind has.

/// The bytes that one mask covers.
pub(crate) const STRIDE: usize = 64;

/// Bit `i` is `flags[i]`, which is 0 or 1.
#[inline(always)]
pub(crate) fn pack(flags: &[u8; STRIDE]) -> u64 {
    #[cfg(target_arch = "x86_64")]
    return flags
        .as_chunks::<16>()
        .0
        .iter()
        .rev()
        .fold(0, |mask, part| {
            use std::arch::x86_64::{_mm_loadu_si128, _mm_movemask_epi8, _mm_slli_epi64};
            // SAFETY: every x86-64 processor has SSE2, and the load reads the 16 bytes of `part`.
            let bits = unsafe {
                _mm_movemask_epi8(_mm_slli_epi64::<7>(_mm_loadu_si128(part.as_ptr().cast())))
            };
            mask << 16 | bits as u64
        });
    #[cfg(not(target_arch = "x86_64"))]
    flags.as_chunks().0.iter().rev().fold(0, |mask, &eight| {
        mask << 8 | u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56
    })
}

/// Bit `i` tells whether `text[i]` passes `test`, for the first 64 bytes or as many as there are.
#[inline(always)]
pub(crate) fn mask(text: &[u8], test: impl Fn(u8) -> bool) -> u64 {
    let Some(whole) = text.first_chunk::<STRIDE>() else {
        let bytes = text.iter().rev();
        return bytes.fold(0, |mask, &byte| mask << 1 | u64::from(test(byte)));
    };
    let mut flags = [0; STRIDE];
    for (flag, &byte) in flags.iter_mut().zip(whole) {
        *flag = u8::from(test(byte));
    }
    pack(&flags)
}

/// The places of the set bits, from the lowest.
#[inline(always)]
pub(crate) fn ones(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        place
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mask_lists_the_bytes_that_pass_at_every_length() {
        let mut rng = fastrand::Rng::with_seed(1);
        for length in 0..200 {
            let text: Vec<u8> = (0..length).map(|_| rng.u8(..)).collect();
            let passing = (0..length.min(STRIDE)).filter(|&at| text[at] > 99);
            assert!(ones(mask(&text, |byte| byte > 99)).eq(passing));
        }
    }
}
