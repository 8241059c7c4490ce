//! Hashes of the text around values.

use std::ops::Range;

use crate::columns::bits::window;
use crate::lanes::{STRIDE, mask};

/// So many bytes on each side of a value count.
const REACH: usize = 48;
/// Less text than this between two values does not tell by itself where the second stands.
const TELLING: usize = 20;
/// Values with less between them are a row, whose first places are told apart.
const CLOSE: usize = 4;
const PLACES_IN_ROW: u64 = 8;
const LONGEST_WORDS: usize = 16;

#[inline(always)]
pub(super) fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0x243F_6A88_85A3_08D3) * u128::from(b ^ 0x9E37_79B9_7F4A_7C15);
    (product >> 64) as u64 ^ product as u64
}

/// Follows the values of a text from first to last.
pub(super) struct Surroundings<'t> {
    text: &'t [u8],
    /// A bit for each byte, after a word of ones.
    newlines: Vec<u8>,
    last_end: usize,
    /// The last telling text.
    landmark: u64,
    place_in_row: u64,
}

/// The text before a value, back to the last value or line end.
#[derive(Clone, Copy)]
pub(super) struct LeadIn {
    length: u8,
    is_in_row: bool,
}

impl<'t> Surroundings<'t> {
    #[inline(always)]
    pub(super) fn new(text: &'t [u8]) -> Surroundings<'t> {
        let mut newlines = Vec::with_capacity(text.len() / 8 + 16);
        newlines.extend(u64::MAX.to_le_bytes());
        for stride in text.chunks(STRIDE) {
            newlines.extend(mask(stride, |byte| byte == b'\n').to_le_bytes());
        }
        Surroundings {
            text,
            newlines,
            last_end: 0,
            landmark: 0,
            place_in_row: 0,
        }
    }

    /// A hash of the line on both sides of the next value, up to `limit`.
    #[inline(always)]
    pub(super) fn of(&mut self, value: Range<usize>, limit: usize) -> (u64, LeadIn) {
        let between = value.start - std::mem::replace(&mut self.last_end, value.end);
        let behind = window(&self.newlines, STRIDE + value.start - REACH) << (STRIDE - REACH);
        let in_line = (behind.leading_zeros() as usize).min(REACH);
        let ahead = window(&self.newlines, STRIDE + value.end).trailing_zeros() as usize;
        let length = in_line.min(between);
        let before = self.hash(value.start - length, length);
        let after = self.hash(value.end, ahead.min(REACH).min(limit - value.end));
        let is_telling = (length >= TELLING) | (in_line < between);
        let is_in_row = (length < CLOSE) & !is_telling;
        self.landmark = if is_telling { before } else { self.landmark };
        self.place_in_row = (self.place_in_row + 1).min(PLACES_IN_ROW) * u64::from(is_in_row);
        let hash = mix(
            before ^ self.landmark.rotate_left(1),
            after + self.place_in_row,
        );
        (
            hash,
            LeadIn {
                length: length as u8,
                is_in_row,
            },
        )
    }

    #[inline(always)]
    fn hash(&self, start: usize, length: usize) -> u64 {
        static KEPT: [[u8; REACH]; 2] = [[0xFF; REACH], [0; REACH]];
        let mut padded = [0; REACH];
        let bytes = self.text[start..].first_chunk().unwrap_or_else(|| {
            padded[..length].copy_from_slice(&self.text[start..][..length]);
            &padded
        });
        let kept = &KEPT.as_flattened()[REACH - length..][..REACH];
        let word = |at: usize| {
            let of = |bytes: &[u8]| u64::from_le_bytes(bytes.as_chunks().0[at]);
            of(bytes) & of(kept)
        };
        let pair = |at: usize| mix(word(at), word(at + 1)).rotate_left(8 * at as u32);
        (pair(0) ^ pair(2) ^ pair(4)) >> 1
    }
}

impl LeadIn {
    /// A hash of its last word, or two if that is short. It ends `text`. In a row, the site before counts too.
    pub(super) fn word(self, text: &[u8], site_before: Option<u32>) -> u64 {
        let before = &text[text.len() - LONGEST_WORDS.min(self.length.into())..];
        let word_start = |end: usize| {
            let last = before[..end].iter().rposition(u8::is_ascii_alphabetic);
            let end = last.map_or(0, |last| last + 1);
            let letters = before[..end].iter().rev();
            let length = letters
                .take_while(|byte| byte.is_ascii_alphabetic())
                .count();
            (end - length, length)
        };
        let (from, length) = word_start(before.len());
        let mut words = &before[if length < 4 { word_start(from).0 } else { from }..];
        // Neither a sign nor the blanks that align a number make another site.
        if words.ends_with(b" -") {
            words = &words[..words.len() - 1];
        }
        while words.ends_with(b"  ") {
            words = &words[..words.len() - 1];
        }
        let earlier = site_before
            .filter(|_| self.is_in_row)
            .map_or(0, |site| u64::from(site) + 1);
        words
            .iter()
            .fold(mix(earlier, 0), |hash, &byte| mix(hash, byte.into()))
    }
}
