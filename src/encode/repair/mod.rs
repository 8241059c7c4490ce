//! Re-Pair (Larsson and Moffat), made fast enough to be the default.
//!
//! Pairing costs tens of nanoseconds a symbol, so most of a log never reaches it: repeated lines,
//! fields and words become single symbols first, and each is spelled out only once. The steps are
//! described in `docs/format/pairs.md`.

mod chunks;
mod digits;
mod draft;
mod fold;
mod noise;
mod rounds;
mod runs;
mod select;
mod tables;

use rustc_hash::FxHashSet;
use twox_hash::XxHash3_64;

use crate::collage::Grammar;
use chunks::Grain;
use draft::Draft;
use rounds::Pairer;
pub(super) use select::sort_rules;

/// Positions and symbols are 32 bits wide, with room for marks.
pub(crate) const MAX_TEXT: usize = 1 << 30;
/// Up to this length a block is expected to have 16-bit ids, which are searched much faster.
const ORDINARY_BLOCK: usize = 16 << 20;
/// Beyond this length, repeats may lie further apart than a window spans.
const LONG_TEXT: usize = 8 << 20;
/// The symbols paired at once in an ordinary block, at up to 70 bytes of memory each.
const MIN_WINDOW: usize = 750_000;

/// A grammar, and the places in its sequence where a token is repeated.
#[derive(Debug, Default)]
pub(crate) struct Parse {
    pub(crate) grammar: Grammar<u32>,
    /// In the order of their positions.
    pub(crate) runs: Vec<Run>,
}

/// The token at `position` of the sequence stands for `count` copies of its phrase, at least two.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Run {
    pub(crate) position: u32,
    pub(crate) count: u32,
}

impl Run {
    /// The pair rules that it takes to spell the run by doubling.
    pub(crate) fn lowered_rules(&self) -> usize {
        (self.count.ilog2() + self.count.count_ones() - 1) as usize
    }
}

/// Keeps working memory from block to block. No result depends on an earlier one.
#[derive(Debug, Default)]
pub(crate) struct Parser {
    pairer: Pairer,
}

impl Parser {
    /// Returns `None` for noise, and for a text longer than the largest block. With `thorough` it takes
    /// more time and memory, and keeps every rule that is used twice.
    pub(crate) fn parse(&mut self, text: &[u8], thorough: bool) -> Option<Parse> {
        if text.len() > MAX_TEXT {
            return None;
        }
        let pieces = runs::pieces(text);
        let mut draft = match lines_repeat(text) {
            true => Draft::of_pieces(text, &pieces, Grain::Lines).refine(text, Grain::Fields),
            false => Draft::of_pieces(text, &pieces, Grain::Fields),
        };
        let distinct_bytes = draft.distinct_bytes();
        if noise::looks_random(text) && distinct_bytes > text.len() / 10 * 9 {
            return None;
        }
        if distinct_bytes > text.len() / 4 {
            // Refining such a text takes much memory, which the last block's tables can give.
            self.pairer = Pairer::default();
        }
        let window = MIN_WINDOW * if thorough { 2 } else { 1 }
            + text.len().saturating_sub(ORDINARY_BLOCK) / 8;
        if text.len() > LONG_TEXT {
            // While symbols are few, one window still spans the repeats that lie furthest apart.
            self.pairer.pair(&mut draft, window);
        }
        draft = draft.refine(text, Grain::Words).refine(text, Grain::Bytes);
        if draft.strings.len() > 4 * window {
            // Little repeats, so the draft itself is large. Make room for it.
            self.pairer = Pairer::default();
            Pairer::default().pair(&mut draft, window * 2 / 3);
        } else {
            self.pairer.pair(&mut draft, window);
        }
        // Pairs have been counted apart where two symbols had one phrase, or in different windows.
        // A second pass joins them, which is worth its time if little is left.
        if thorough || draft.strings.len() < text.len() / 24 {
            draft = draft.refine(text, Grain::Bytes);
            self.pairer.pair(&mut draft, window);
        }
        Some(select::select(
            fold::fold_strings(draft, &pieces),
            text.len(),
            thorough,
        ))
    }
}

/// Whether a third of the text, judged by its middle, lies in lines that have occurred before.
fn lines_repeat(text: &[u8]) -> bool {
    const SAMPLE: usize = 512 << 10;
    let start = text.len().saturating_sub(SAMPLE) / 2;
    let (sample, mut seen) = (
        &text[start..text.len().min(start + SAMPLE)],
        FxHashSet::default(),
    );
    let (mut line_start, mut repeated) = (0, 0);
    for end in memchr::memchr_iter(b'\n', sample) {
        let line = &sample[std::mem::replace(&mut line_start, end + 1)..end];
        repeated += if seen.insert(XxHash3_64::oneshot(line)) {
            0
        } else {
            line.len()
        };
    }
    repeated > sample.len() / 3
}
