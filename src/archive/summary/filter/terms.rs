//! Cutting a text into terms, and leaving out most of those that it has had before.
//!
//! A term is a longest stretch of bytes that runs are made of, so a text's keys are those of its
//! terms. A log repeats nearly all of them, and finding that out is much faster than taking keys.

use super::keys::is_term_byte;

/// Only a pair of bytes beyond ASCII has a key and is shorter.
const SHORTEST: usize = 4;
const WORD: usize = u64::BITS as usize;
/// The edges of so much text are listed at a time, so that the list stays in the first-level cache.
const PIECE: usize = 64 * WORD;
const SHORT: usize = size_of::<u128>();
const SLOT_BITS: u32 = 13;
const SLOTS: usize = 1 << SLOT_BITS;

/// Visits each distinct term that has keys at least once, and each distinct pair of bytes beyond
/// ASCII.
pub(super) fn distinct_terms(text: &[u8], mut visit: impl FnMut(&[u8])) {
    let mut recent = Recent::new();
    let mut pairs = [0u128; 128];
    let mut edges = Edges {
        list: [0; PIECE + WORD],
        count: 0,
        last_mask: 0,
        in_term: false,
    };
    for (number, piece) in text.chunks(PIECE).enumerate() {
        let start = number * PIECE;
        edges.add(piece, start);
        let (terms, open) = edges.list[..edges.count].as_chunks();
        for &[long_enough, end] in terms {
            let start = long_enough + 1 - SHORTEST;
            if recent.is_new(text, start, end) {
                visit(&text[start..end]);
            }
        }
        (edges.list[0], edges.count) = (open.first().copied().unwrap_or(0), open.len());
        if !piece.is_ascii() {
            for pair in text[start.saturating_sub(1)..start + piece.len()].windows(2) {
                if pair[0] & pair[1] >= 0x80 {
                    let (seen, bit) = (&mut pairs[usize::from(pair[0] & 0x7F)], pair[1] & 0x7F);
                    if *seen >> bit & 1 == 0 {
                        *seen |= 1 << bit;
                        visit(pair);
                    }
                }
            }
        }
    }
    if edges.count > 0 {
        visit(&text[edges.list[0] + 1 - SHORTEST..]);
    }
}

/// In turn, the byte with which a term becomes long enough, and its end.
struct Edges {
    list: [usize; PIECE + WORD],
    count: usize,
    last_mask: u64,
    in_term: bool,
}

impl Edges {
    fn add(&mut self, piece: &[u8], start: usize) {
        let (words, rest) = piece.as_chunks();
        for (number, word) in words.iter().enumerate() {
            self.add_word(word, start + number * WORD);
        }
        if !rest.is_empty() {
            let mut padded = [0; WORD];
            padded[..rest.len()].copy_from_slice(rest);
            self.add_word(&padded, start + piece.len() - rest.len());
        }
    }

    #[inline(always)]
    fn add_word(&mut self, word: &[u8; WORD], start: usize) {
        let mask = term_mask(word);
        let earlier = |by: usize| mask << by | self.last_mask >> (WORD - by);
        let long = (1..SHORTEST).fold(mask, |long, by| long & earlier(by));
        let mut edges = long ^ (long << 1 | u64::from(self.in_term));
        (self.last_mask, self.in_term) = (mask, long >> (WORD - 1) != 0);
        // Writing a fixed number, some of them in vain, spares a branch that is hard to predict.
        const AT_ONCE: usize = 14;
        let mut at = self.count;
        self.count += edges.count_ones() as usize;
        while at < self.count {
            for slot in &mut self.list[at..at + AT_ONCE] {
                *slot = start + edges.trailing_zeros() as usize;
                edges &= edges.wrapping_sub(1);
            }
            at += AT_ONCE;
        }
    }
}

#[inline(always)]
fn term_mask(word: &[u8; WORD]) -> u64 {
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

/// The last term for each hash. Terms are compared in full, so a collision only costs time.
struct Recent<'a> {
    /// Padded with zeros, which no term holds.
    short: Box<[u128; SLOTS]>,
    long: Box<[&'a [u8]; SLOTS]>,
}

impl<'a> Recent<'a> {
    fn new() -> Recent<'a> {
        let sized = "the vector has that length";
        Recent {
            short: vec![0; SLOTS].try_into().expect(sized),
            long: vec![&[][..]; SLOTS].try_into().expect(sized),
        }
    }

    #[inline(always)]
    fn is_new(&mut self, text: &'a [u8], start: usize, end: usize) -> bool {
        static MASKS: [u128; SHORT + 1] = {
            let (mut masks, mut length) = ([0; SHORT + 1], 1);
            while length <= SHORT {
                masks[length] = u128::MAX >> (8 * (SHORT - length));
                length += 1;
            }
            masks
        };
        let Some(&first) = text[start..].first_chunk() else {
            return true;
        };
        let first = u128::from_le_bytes(first);
        if let Some(mask) = MASKS.get(end - start) {
            let term = first & mask;
            return std::mem::replace(&mut self.short[slot(term)], term) != term;
        }
        let term = &text[start..end];
        let last = term
            .last_chunk()
            .map_or(0, |&last| u128::from_le_bytes(last));
        let digest = (first ^ last.rotate_left(13)).wrapping_add(term.len() as u128);
        std::mem::replace(&mut self.long[slot(digest)], term) != term
    }
}

#[inline(always)]
fn slot(digest: u128) -> usize {
    let low = (digest as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let high = ((digest >> 64) as u64).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    (low.wrapping_add(high) >> (u64::BITS - SLOT_BITS)) as usize
}
