//! Cutting text into chunks, and giving equal chunks one symbol.
//!
//! A cut depends only on the bytes beside it, so a repeat is cut alike wherever it occurs.

use std::ops::Range;

use super::digits::DigitGroups;
use super::draft::{Draft, Meaning};
use super::tables::{BATCH, ChunkTable};
use crate::lanes::{STRIDE, pack};

/// How finely text is cut.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Grain {
    /// At line ends. Without their numbers, most lines of a log repeat.
    Lines,
    /// At line ends, and at blanks except between letters: a log message's prose stays whole.
    Fields,
    /// Before every word.
    Words,
    /// Single bytes, and digits in threes.
    Bytes,
}

/// Turns spans of the text into symbols of one grain.
pub(super) struct Chunker<'t> {
    text: &'t [u8],
    grain: Grain,
    symbols: ChunkTable,
    /// Bounds memory: once this many chunks are known, new ones are spelled as bytes.
    capacity: usize,
    digits: DigitGroups,
    /// Chunks that have been cut but not looked up, and their hashes.
    batch: Vec<(Range<usize>, u32)>,
}

impl<'t> Chunker<'t> {
    pub(super) fn new(text: &'t [u8], grain: Grain) -> Chunker<'t> {
        Chunker {
            text,
            grain,
            symbols: ChunkTable::new(),
            batch: Vec::new(),
            digits: DigitGroups::default(),
            capacity: (text.len() / 20).max(1 << 16),
        }
    }

    /// Appends the symbols of `span` to the draft's last string.
    pub(super) fn spell(&mut self, span: Range<usize>, draft: &mut Draft) {
        match self.grain {
            Grain::Lines => self.cut(span, draft, |_, last, _| last == b'\n'),
            Grain::Fields => self.cut(span, draft, starts_field),
            Grain::Words => self.cut(span, draft, starts_word),
            Grain::Bytes => self.digits.spell(&self.text[span], draft),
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
                self.batch
                    .push((start..end, self.symbols.hash(self.text, start..end)));
                start = end;
                cuts &= cuts - 1;
            }
            if self.batch.len() >= BATCH {
                self.look_up(draft);
            }
        }
        // A field of one short word has been looked up already, and is mostly a number.
        if self.grain == Grain::Words && start == span.start && span.len() <= SHORT_WORD {
            let symbol = draft.define(Meaning::Chunk(span.start as u32, span.end as u32));
            return draft.strings.push(symbol);
        }
        self.batch.push((
            start..span.end,
            self.symbols.hash(self.text, start..span.end),
        ));
        self.look_up(draft);
    }

    fn look_up(&mut self, draft: &mut Draft) {
        self.symbols
            .read_ahead(self.batch.iter().map(|&(_, hash)| hash));
        for index in 0..self.batch.len() {
            let (span, hash) = self.batch[index].clone();
            self.intern(span, hash, draft);
        }
        self.batch.clear();
    }

    #[inline(always)]
    fn intern(&mut self, span: Range<usize>, hash: u32, draft: &mut Draft) {
        let text = self.text;
        let chunk = &text[span.clone()];
        let is_it = |symbol: u32| matches!(draft.meanings[symbol as usize], Meaning::Chunk(start, end) if text[start as usize..end as usize] == *chunk);
        let symbol = match self.symbols.find(hash, is_it) {
            Ok(symbol) => symbol,
            Err(vacancy) if self.symbols.len() < self.capacity && chunk.len() > 1 => {
                let symbol = draft.define(Meaning::Chunk(span.start as u32, span.end as u32));
                self.symbols.insert(vacancy, symbol);
                symbol
            }
            Err(_) => return draft.push_bytes(chunk),
        };
        draft.strings.push(symbol);
    }
}

const SHORT_WORD: usize = 16;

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
    pack(&flags)
}

#[inline(always)]
fn is_letter(byte: u8) -> bool {
    (byte | 0x20).wrapping_sub(b'a') < 26
}

#[inline(always)]
fn is_word_byte(byte: u8) -> bool {
    is_letter(byte) | (byte.wrapping_sub(b'0') < 10) | (byte >= 0x80)
}

#[inline(always)]
fn starts_field(before_last: u8, last: u8, next: u8) -> bool {
    let within_prose = is_letter(before_last) & is_letter(next);
    (last == b'\n') | ((last <= b' ') & (next > b' ') & !within_prose)
}

#[inline(always)]
fn starts_word(_: u8, last: u8, next: u8) -> bool {
    !is_word_byte(last) & is_word_byte(next)
}
