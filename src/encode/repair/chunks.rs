//! Cutting text into chunks, and giving equal chunks one symbol.
//!
//! A cut depends only on the bytes beside it, so a repeat is cut alike wherever it occurs.

use std::collections::hash_map::Entry;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::draft::{Draft, Meaning};

/// How finely text is cut.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Grain {
    /// At line ends and around numbers, which keeps the fixed part of a log message whole.
    Fields,
    /// Before every word.
    Words,
    Bytes,
}

/// Turns spans of the text into symbols of one grain.
pub(super) struct Chunker<'t> {
    text: &'t [u8],
    grain: Grain,
    symbols: FxHashMap<&'t [u8], u32>,
    /// Bounds memory: once this many chunks are known, new ones are spelled as bytes.
    capacity: usize,
}

impl<'t> Chunker<'t> {
    pub(super) fn new(text: &'t [u8], grain: Grain) -> Chunker<'t> {
        Chunker {
            text,
            grain,
            symbols: FxHashMap::default(),
            capacity: (text.len() / 20).max(1 << 16),
        }
    }

    /// Appends the symbols of `span` to the draft's last string.
    pub(super) fn spell(&mut self, span: Range<usize>, draft: &mut Draft) {
        match self.grain {
            Grain::Fields => self.cut(span, draft, starts_field),
            Grain::Words => self.cut(span, draft, starts_word),
            Grain::Bytes => draft.push_bytes(&self.text[span]),
        }
    }

    fn cut(&mut self, span: Range<usize>, draft: &mut Draft, is_cut: impl Fn(u8, u8, u8) -> bool) {
        let mut start = span.start;
        for base in (span.start + 2..span.end).step_by(STRIDE) {
            let mut cuts = cut_mask(&self.text[base - 2..], &is_cut);
            if span.end - base < STRIDE {
                cuts &= (1 << (span.end - base)) - 1;
            }
            while cuts != 0 {
                let end = base + cuts.trailing_zeros() as usize;
                self.intern(start..end, draft);
                start = end;
                cuts &= cuts - 1;
            }
        }
        self.intern(start..span.end, draft);
    }

    #[inline(always)]
    fn intern(&mut self, span: Range<usize>, draft: &mut Draft) {
        let chunk = &self.text[span.clone()];
        let has_room = self.symbols.len() < self.capacity;
        let symbol = match self.symbols.entry(chunk) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) if has_room && chunk.len() > 1 => {
                *new.insert(draft.define(Meaning::Chunk(span.start as u32, span.end as u32)))
            }
            Entry::Vacant(_) => return draft.push_bytes(chunk),
        };
        draft.strings.push(symbol);
    }
}

const STRIDE: usize = 64;

/// Bit `i` tells whether to cut before `text[i + 2]`. Shaped to compile to vector code.
#[inline(always)]
fn cut_mask(text: &[u8], is_cut: impl Fn(u8, u8, u8) -> bool) -> u64 {
    let mut padded = [0; STRIDE + 2];
    let window = text.first_chunk().unwrap_or_else(|| {
        padded[..text.len()].copy_from_slice(text);
        &padded
    });
    let mut flags = [0; STRIDE];
    for (at, flag) in flags.iter_mut().enumerate() {
        *flag = u8::from(is_cut(window[at], window[at + 1], window[at + 2]));
    }
    let pack = |eight| u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    let groups = flags.as_chunks().0.iter().rev();
    groups.fold(0, |mask, &eight| mask << 8 | pack(eight))
}

#[inline(always)]
fn is_digit(byte: u8) -> bool {
    byte.wrapping_sub(b'0') < 10
}

#[inline(always)]
fn is_word_byte(byte: u8) -> bool {
    is_digit(byte) | ((byte | 0x20).wrapping_sub(b'a') < 26) | (byte >= 0x80)
}

#[inline(always)]
fn starts_field(before_last: u8, last: u8, next: u8) -> bool {
    let separator = (last <= b' ') | (last == b'"') | (last == b',');
    (last == b'\n') | (separator & (is_digit(before_last) | is_digit(next)))
}

#[inline(always)]
fn starts_word(_: u8, last: u8, next: u8) -> bool {
    !is_word_byte(last) & is_word_byte(next)
}
