//! The kernel that finds where the terms of a text start and end, 64 bytes at a time.

use super::keys::is_term_byte;

/// Only a pair of bytes beyond ASCII has a key and is shorter.
pub(super) const SHORTEST_TERM: usize = 4;
const WORD: usize = u64::BITS as usize;
/// The edges of so much text are listed at a time, so that the list stays in the first-level cache.
pub(super) const PIECE: usize = 64 * WORD;
/// Writing this many edges, some of them in vain, spares a branch that is hard to predict.
const AT_ONCE: usize = 14;

/// The terms of a text that is shorter than 4 GiB, a piece at a time.
pub(super) struct Edges {
    /// In turn, the byte with which a term becomes long enough, and its end.
    list: [u32; PIECE],
    count: usize,
    last_mask: u64,
    in_term: bool,
    has_avx2: bool,
}

impl Edges {
    pub(super) fn new() -> Edges {
        Edges {
            has_avx2: avx2::is_usable(),
            ..Edges::portable()
        }
    }

    pub(super) fn portable() -> Edges {
        Edges {
            list: [0; PIECE],
            count: 0,
            last_mask: 0,
            in_term: false,
            has_avx2: false,
        }
    }

    /// The start and the end of each term that ends in `piece`, which lies at `start`. Only the last
    /// piece is shorter than [`PIECE`], and it may be empty.
    pub(super) fn terms(
        &mut self,
        piece: &[u8],
        start: usize,
    ) -> impl Iterator<Item = (usize, usize)> {
        (self.list[0], self.count) = (self.list[self.count.saturating_sub(1)], self.count % 2);
        let (words, rest) = piece.as_chunks();
        match self.has_avx2 {
            // SAFETY: the processor has what the kernel needs.
            #[cfg(target_arch = "x86_64")]
            true => unsafe { avx2::add(self, words, start) },
            _ => self.add(words, start, portable_mask),
        }
        if piece.len() < PIECE {
            let mut padded = [0; WORD];
            padded[..rest.len()].copy_from_slice(rest);
            self.add(&[padded], start + piece.len() - rest.len(), portable_mask);
        }
        let (terms, _open) = self.list[..self.count].as_chunks();
        let term = |&[long_enough, end]: &[u32; 2]| {
            (long_enough as usize + 1 - SHORTEST_TERM, end as usize)
        };
        terms.iter().map(term)
    }

    #[inline(always)]
    fn add(&mut self, words: &[[u8; WORD]], start: usize, mask_of: impl Fn(&[u8; WORD]) -> u64) {
        let (mut count, mut last_mask, mut in_term) = (self.count, self.last_mask, self.in_term);
        for (word, start) in words.iter().zip((start as u32..).step_by(WORD)) {
            let mask = mask_of(word);
            let earlier = |by: usize| mask << by | last_mask >> (WORD - by);
            let long = (1..SHORTEST_TERM).fold(mask, |long, by| long & earlier(by));
            let mut edges = long ^ (long << 1 | u64::from(in_term));
            (last_mask, in_term) = (mask, long >> (WORD - 1) != 0);
            let mut at = count;
            count += edges.count_ones() as usize;
            loop {
                for slot in &mut self.list[at..at + AT_ONCE] {
                    // Left to itself, the compiler makes slow vector code of this.
                    *std::hint::black_box(slot) = start + edges.trailing_zeros();
                    edges &= edges.wrapping_sub(1);
                }
                at += AT_ONCE;
                if at >= count {
                    break;
                }
            }
        }
        (self.count, self.last_mask, self.in_term) = (count, last_mask, in_term);
    }
}

#[inline(always)]
fn portable_mask(word: &[u8; WORD]) -> u64 {
    /// Multiplying by it gathers the lowest bits of eight bytes in the top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let mut flags = [0; WORD];
    for (flag, &byte) in flags.iter_mut().zip(word) {
        *flag = u8::from(is_term_byte(byte));
    }
    // Without this the two loops are merged into one that does not vectorise.
    let (eights, _) = std::hint::black_box(&flags).as_chunks();
    eights.iter().rev().fold(0, |mask, &eight| {
        mask << 8 | u64::from_le_bytes(eight).wrapping_mul(GATHER) >> 56
    })
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::{Edges, WORD, is_term_byte};
    use crate::cpu::{Vectors, vectors};

    pub(super) fn is_usable() -> bool {
        vectors() >= Vectors::Avx2
            && is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("popcnt")
    }

    #[target_feature(enable = "avx2,bmi1,popcnt")]
    pub(super) fn add(edges: &mut Edges, words: &[[u8; WORD]], start: usize) {
        // For each low half of an ASCII byte, the high halves with which it is in no term.
        const OUTSIDE: [u8; 32] = {
            let (mut table, mut byte) = ([0; 32], 0);
            while byte < 0x80 {
                table[byte % 16] |= (!is_term_byte(byte as u8) as u8) << (byte / 16);
                table[16 + byte % 16] = table[byte % 16];
                byte += 1;
            }
            table
        };
        // SAFETY: the load reads the 32 bytes of the array.
        let load = |bytes: &[u8; 32]| unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) };
        let (outside, bits) = (
            load(&OUTSIDE),
            _mm256_set1_epi64x(0x8040_2010_0804_0201u64 as i64),
        );
        let half_mask = |half: &[u8; 32]| {
            let bytes = load(half);
            let high = _mm256_and_si256(_mm256_srli_epi16(bytes, 4), _mm256_set1_epi8(0x0F));
            // A byte beyond ASCII looks up zero.
            let row = _mm256_shuffle_epi8(outside, bytes);
            let is_outside = _mm256_and_si256(row, _mm256_shuffle_epi8(bits, high));
            let is_inside = _mm256_cmpeq_epi8(is_outside, _mm256_setzero_si256());
            u64::from(_mm256_movemask_epi8(is_inside) as u32)
        };
        edges.add(words, start, |word| {
            let (halves, _) = word.as_chunks();
            half_mask(&halves[0]) | half_mask(&halves[1]) << 32
        });
    }
}

#[cfg(not(target_arch = "x86_64"))]
mod avx2 {
    pub(super) fn is_usable() -> bool {
        false
    }
}
