//! Places where a block has something new to say, which is where a rare piece is likely.
//!
//! Even spacing by offset would not do: a run of zeros or of heartbeat lines may be nearly all of
//! a pattern.

use crate::collage::{Grammar, Id};

const MOST: usize = 32;
/// A sequence of so many tokens has enough boundaries without those of the rules.
const LONG_SEQUENCE: usize = 1 << 10;
/// Text without rules is looked at once in so many bytes.
const TEXT_STRIDE: usize = 256;

/// How much a text says, in about the units of a grammar's size.
pub(in crate::fcpm) fn novelty(text: &[u8]) -> u64 {
    novel_offsets(text).count() as u64
}

pub(super) fn of_text(text: &[u8]) -> Vec<u64> {
    let novel: Vec<u64> = novel_offsets(text).collect();
    spread(novel.len(), novel.into_iter())
}

/// Boundaries between tokens, and within the first use of each rule: every substring of the text
/// crosses one of those somewhere.
pub(super) fn of_grammar<T: Id>(grammar: &Grammar<T>, lengths: &[u32]) -> Vec<u64> {
    let opens_rules = grammar.sequence.len() < LONG_SEQUENCE;
    let mut unopened = vec![true; usize::from(opens_rules) * grammar.token_count()];
    let (mut sequence, mut pending, mut offset) = (grammar.sequence.iter(), Vec::new(), 0);
    let starts = std::iter::from_fn(|| {
        let mut token = pending.pop().or_else(|| sequence.next().copied())?;
        while unopened.get_mut(token.index()).is_some_and(std::mem::take)
            && let Some((left, right)) = grammar.children(token)
        {
            pending.push(right);
            token = left;
        }
        let end = offset + u64::from(lengths[token.index()]);
        Some(std::mem::replace(&mut offset, end))
    });
    let rules = usize::from(opens_rules) * grammar.rule_count();
    spread(grammar.sequence.len() + rules, starts)
}

/// The sampled offsets whose bytes no earlier one had.
fn novel_offsets(text: &[u8]) -> impl Iterator<Item = u64> {
    let mut unseen = vec![true; 1 << u16::BITS];
    let samples = text.array_windows().enumerate().step_by(TEXT_STRIDE);
    samples.filter_map(move |(offset, &bytes)| {
        let slot = u64::from_le_bytes(bytes).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 48;
        std::mem::take(&mut unseen[slot as usize]).then_some(offset as u64)
    })
}

/// Up to [`MOST`] of `offsets`, which are at most `count`.
fn spread(count: usize, offsets: impl Iterator<Item = u64>) -> Vec<u64> {
    offsets.step_by(count.div_ceil(MOST).max(1)).collect()
}
