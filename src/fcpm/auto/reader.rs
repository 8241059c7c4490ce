//! Short reads at any offset of one block.

use super::allowance::Allowance;
use super::landmarks;
use crate::Natural;
use crate::collage::{AnyGrammar, BYTE_TOKENS, Grammar, Id, with_grammar};

/// A read adds up the lengths of half so many tokens to find its start.
const TOKENS_A_MARK: usize = 32;
/// Phrases up to this length are spelled once and copied from then on.
const SHORT: u32 = 256;
const MAX_SPELLED: usize = 4 << 20;
const UNSPELLED: u32 = u32::MAX;

/// The tables for reading a grammar whose text is shorter than 4 GiB.
#[derive(Default)]
pub(super) struct Reader {
    lengths: Vec<u32>,
    /// The offset of every [`TOKENS_A_MARK`]-th token of the sequence.
    marks: Vec<u64>,
    /// Where each token's phrase starts in `spelled`.
    starts: Vec<u32>,
    spelled: Vec<u8>,
    pending: Vec<u32>,
    buffer: Vec<u8>,
}

/// Rules and tokens.
pub(in crate::fcpm) fn grammar_size(grammar: &AnyGrammar) -> u64 {
    with_grammar!(grammar, g => g.rule_count() + g.sequence.len()) as u64
}

/// Whether `length` is right, as far as 32-bit lengths can tell.
pub(in crate::fcpm) fn may_have_length(grammar: &AnyGrammar, length: &Natural) -> bool {
    let most = u64::from(u32::MAX);
    Reader::default().prepare(grammar).min(most) == length.saturating_u64().min(most)
}

impl Reader {
    /// Turns to another grammar, and returns the length of its text.
    pub(super) fn prepare(&mut self, grammar: &AnyGrammar) -> u64 {
        with_grammar!(grammar, g => self.prepare_for(g))
    }

    fn prepare_for<T: Id>(&mut self, grammar: &Grammar<T>) -> u64 {
        self.lengths.resize(grammar.token_count(), 1);
        let lengths = self.lengths.as_mut_slice();
        for (token, (left, right)) in (BYTE_TOKENS..).zip(grammar.rules()) {
            lengths[token] = lengths[left.index()].saturating_add(lengths[right.index()]);
        }
        let mut offset = 0;
        self.marks.clear();
        for tokens in grammar.sequence.chunks(TOKENS_A_MARK) {
            self.marks.push(offset);
            offset += tokens
                .iter()
                .map(|token| u64::from(lengths[token.index()]))
                .sum::<u64>();
        }
        self.forget_phrases();
        offset
    }

    /// Those of the grammar that it is prepared for.
    pub(super) fn landmarks(&self, grammar: &AnyGrammar) -> Vec<u64> {
        with_grammar!(grammar, g => landmarks::of_grammar(g, &self.lengths))
    }

    fn forget_phrases(&mut self) {
        self.spelled.clear();
        self.spelled.extend(0..=u8::MAX);
        self.starts.clear();
        self.starts.extend(0..BYTE_TOKENS as u32);
        self.starts.resize(self.lengths.len(), UNSPELLED);
    }

    /// `length` bytes, at least one, that lie within the text. `None` if the allowance runs out.
    pub(super) fn read(
        &mut self,
        grammar: &AnyGrammar,
        offset: u64,
        length: usize,
        allowance: &mut Allowance,
    ) -> Option<&[u8]> {
        allowance.expand(length as u64)?;
        if self.spelled.len() > MAX_SPELLED {
            self.forget_phrases();
        }
        let steps = with_grammar!(grammar, g => self.fill(g, offset, length));
        allowance.spend(steps)?;
        self.buffer.get(..length)
    }

    /// Returns how many long rules it went through, which for a deep grammar is the real cost.
    fn fill<T: Id>(&mut self, grammar: &Grammar<T>, offset: u64, length: usize) -> u64 {
        let mark = self.marks.partition_point(|&start| start <= offset) - 1;
        let mut sequence = grammar.sequence[mark * TOKENS_A_MARK..].iter().copied();
        let (mut skip, mut steps) = (offset - self.marks[mark], 0);
        self.buffer.clear();
        self.pending.clear();
        while self.buffer.len() < length {
            let pending = self
                .pending
                .pop()
                .map(|token| T::from_index(token as usize));
            let Some(token) = pending.or_else(|| sequence.next()) else {
                break;
            };
            let size = self.lengths[token.index()];
            if u64::from(size) <= skip {
                skip -= u64::from(size);
            } else if size > SHORT
                && let Some((left, right)) = grammar.children(token)
            {
                self.pending
                    .extend([right.index() as u32, left.index() as u32]);
                steps += 1;
            } else {
                if self.starts[token.index()] == UNSPELLED {
                    self.spell(grammar, token);
                }
                let start = self.starts[token.index()] as usize;
                let phrase = &self.spelled[start + skip as usize..start + size as usize];
                self.buffer.extend_from_slice(phrase);
                skip = 0;
            }
        }
        steps
    }

    /// Appends a short phrase to `spelled`. Its length bounds the depth of the recursion.
    fn spell<T: Id>(&mut self, grammar: &Grammar<T>, token: T) {
        let start = self.starts[token.index()];
        match grammar.children(token) {
            None => self.spelled.push(token.index() as u8),
            Some((left, right)) if start == UNSPELLED => {
                self.starts[token.index()] = self.spelled.len() as u32;
                self.spell(grammar, left);
                self.spell(grammar, right);
            }
            Some(_) => {
                let end = start + self.lengths[token.index()];
                self.spelled
                    .extend_from_within(start as usize..end as usize);
            }
        }
    }
}
