//! Cutting a text into terms, and leaving out most of those that it has had before.
//!
//! A term is a longest stretch of bytes that runs are made of, so a text's keys are those of its
//! terms. A log repeats nearly all of them, and finding that out is much faster than taking keys.

use super::edges::{Edges, PIECE, SHORTEST_TERM};

const SHORT: usize = size_of::<u128>();
const SLOT_BITS: u32 = 14;
const SLOTS: usize = 1 << SLOT_BITS;
/// More than the terms that can end in a piece.
const MOST_TERMS: usize = PIECE / SHORTEST_TERM;

/// Visits each distinct term that has keys at least once, and each distinct pair of bytes beyond
/// ASCII. The text is shorter than 4 GiB.
pub(super) fn distinct_terms(text: &[u8], mut visit: impl FnMut(&[u8])) {
    let (mut edges, mut recent) = (Edges::new(), Recent::new(text));
    let mut pairs = [0u128; 128];
    for start in (0..=text.len()).step_by(PIECE) {
        let piece = &text[start..text.len().min(start + PIECE)];
        for &(start, end) in recent.unseen(edges.terms(piece, start)) {
            visit(&text[start as usize..end as usize]);
        }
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
}

/// A term's start and end.
type Term = (u32, u32);

/// The last term for each hash. Terms are compared in full, so a collision only costs time.
struct Recent<'a> {
    text: &'a [u8],
    /// Padded with zeros, which no term holds.
    short: Box<[u128; SLOTS]>,
    long: Box<[Term; SLOTS]>,
    /// Terms are sorted into these without a branch: none of the tests could be predicted.
    unseen: [Term; MOST_TERMS],
    long_terms: [Term; MOST_TERMS],
}

impl<'a> Recent<'a> {
    fn new(text: &'a [u8]) -> Recent<'a> {
        let sized = "the vector has that length";
        Recent {
            text,
            short: vec![0; SLOTS].try_into().expect(sized),
            long: vec![(0, 0); SLOTS].try_into().expect(sized),
            unseen: [(0, 0); MOST_TERMS],
            long_terms: [(0, 0); MOST_TERMS],
        }
    }

    #[inline(never)]
    fn unseen(&mut self, terms: impl Iterator<Item = (usize, usize)>) -> &[Term] {
        /// The last is for long terms, which all become the same short one.
        static MASKS: [u128; SHORT + 2] = {
            let (mut masks, mut length) = ([0; SHORT + 2], 1);
            while length <= SHORT {
                masks[length] = u128::MAX >> (8 * (SHORT - length));
                length += 1;
            }
            masks
        };
        let (text, mut unseen, mut long) = (self.text, 0, 0);
        let sixteen = |start: usize| Some(u128::from_le_bytes(*text.get(start..)?.first_chunk()?));
        for (start, end) in terms {
            let is_long = end - start > SHORT;
            self.long_terms[long % MOST_TERMS] = (start as u32, end as u32);
            self.unseen[unseen % MOST_TERMS] = (start as u32, end as u32);
            long += usize::from(is_long);
            let Some(bytes) = sixteen(start) else {
                unseen += 1;
                continue;
            };
            let term = bytes & MASKS[(end - start).min(SHORT + 1)];
            let is_new = std::mem::replace(&mut self.short[slot(term)], term) != term;
            unseen += usize::from(is_new & !is_long);
        }
        for &term in &self.long_terms[..long] {
            let bytes = |(start, end): Term| &text[start as usize..end as usize];
            let [first, last] =
                [term.0 as usize, term.1 as usize - SHORT].map(|at| sixteen(at).unwrap_or(0));
            let digest = (first ^ last.rotate_left(13)).wrapping_add((term.1 - term.0).into());
            let earlier = std::mem::replace(&mut self.long[slot(digest)], term);
            self.unseen[unseen % MOST_TERMS] = term;
            unseen += usize::from(bytes(earlier) != bytes(term));
        }
        &self.unseen[..unseen]
    }
}

#[inline(always)]
fn slot(digest: u128) -> usize {
    let low = (digest as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let high = ((digest >> 64) as u64).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    (low.wrapping_add(high) >> (u64::BITS - SLOT_BITS)) as usize
}
