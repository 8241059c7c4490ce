//! A whole block's text, as fast as memory can be copied.
//!
//! A rule is walked only at its first use. Every later use copies its phrase from there, as an
//! LZ77 decoder would.

use super::{AnyGrammar, BYTE_TOKENS, Grammar, Id, Invalid, with_grammar};

/// Copies move this many bytes at a time, and may write as many past the end of a phrase.
const STRIDE: usize = 32;
const OVERSHOOT: usize = 2 * STRIDE;
const UNSEEN: u32 = u32::MAX;

#[derive(Debug, Clone, Copy)]
struct Phrase {
    /// Where in the text it first occurred.
    start: u32,
    /// Saturates, which no phrase of an expandable text does.
    length: u32,
}

/// Holds the tables that expansion needs, so that one thread reuses them for every block.
#[derive(Debug, Default)]
pub(crate) struct Expander {
    phrases: Vec<Phrase>,
    /// Tokens still to write, the next one on top.
    pending: Vec<u32>,
}

impl Expander {
    /// Replaces `text` with the grammar's text, which must be `length` bytes long and under 4 GiB.
    /// Passing the same `text` again, uncleared, saves filling it with zeros.
    pub(crate) fn expand(
        &mut self,
        grammar: &AnyGrammar,
        length: usize,
        text: &mut Vec<u8>,
    ) -> Result<(), Invalid> {
        if self.measure_within(grammar, length)? != length {
            return Err(false_length());
        }
        resize(text, length + OVERSHOOT)?;
        with_grammar!(grammar, grammar => self.write(grammar, text));
        text.truncate(length);
        Ok(())
    }

    /// Makes `buffer` `size` bytes long, with the grammar's text, which has at most `most` bytes,
    /// just before `end`. Returns where it starts. There must be room for [`OVERSHOOT`] after it.
    pub(crate) fn expand_before(
        &mut self,
        grammar: &AnyGrammar,
        (most, end, size): (usize, usize, usize),
        buffer: &mut Vec<u8>,
    ) -> Result<usize, Invalid> {
        let start = end - self.measure_within(grammar, most)?;
        resize(buffer, size)?;
        with_grammar!(grammar, grammar => self.write(grammar, &mut buffer[start..]));
        Ok(start)
    }

    fn measure_within(&mut self, grammar: &AnyGrammar, most: usize) -> Result<usize, Invalid> {
        if most >= UNSEEN as usize - OVERSHOOT {
            return Err(Invalid::new("the text is too long to expand in memory"));
        }
        let length = usize::try_from(with_grammar!(grammar, grammar => self.measure(grammar)));
        (length.ok().filter(|&length| length <= most)).ok_or_else(false_length)
    }

    /// Finds the length of every phrase, and returns that of the text.
    fn measure<T: Id>(&mut self, grammar: &Grammar<T>) -> u64 {
        let unseen = |length| Phrase {
            start: UNSEEN,
            length,
        };
        self.phrases.resize(grammar.token_count(), unseen(1));
        let phrases = self.phrases.as_mut_slice();
        phrases[..BYTE_TOKENS].fill(unseen(1));
        for (rule, (left, right)) in grammar.rules().enumerate() {
            let length = phrases[left.index()]
                .length
                .saturating_add(phrases[right.index()].length);
            phrases[BYTE_TOKENS + rule] = unseen(length);
        }
        let lengths = grammar
            .sequence
            .iter()
            .map(|token| phrases[token.index()].length);
        lengths.map(u64::from).sum()
    }

    fn write<T: Id>(&mut self, grammar: &Grammar<T>, text: &mut [u8]) {
        let phrases = self.phrases.as_mut_slice();
        let mut end = 0;
        for &token in &grammar.sequence {
            let mut token = token;
            loop {
                let phrase = &mut phrases[token.index()];
                if phrase.start != UNSEEN {
                    copy(text, phrase.start as usize, end, phrase.length as usize);
                    end += phrase.length as usize;
                } else {
                    phrase.start = end as u32;
                    if let Some((left, right)) = grammar.children(token) {
                        self.pending.push(right.index() as u32);
                        token = left;
                        continue;
                    }
                    text[end] = token.index() as u8;
                    end += 1;
                }
                match self.pending.pop() {
                    Some(next) => token = T::from_index(next as usize),
                    None => break,
                }
            }
        }
    }
}

fn false_length() -> Invalid {
    Invalid::new("the text does not have its stated length")
}

fn resize(text: &mut Vec<u8>, size: usize) -> Result<(), Invalid> {
    text.try_reserve_exact(size.saturating_sub(text.len()))
        .map_err(|_| Invalid::new("the text does not fit in memory"))?;
    text.resize(size, 0);
    Ok(())
}

/// Copies at least `length` bytes, of which the source's all lie before `to`.
#[inline(always)]
fn copy(text: &mut [u8], from: usize, to: usize, length: usize) {
    text.copy_within(from..from + STRIDE, to);
    if length > STRIDE {
        text.copy_within(from + STRIDE..from + length, to + STRIDE);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::collage::random;

    #[test]
    fn agrees_with_the_naive_expansion_and_refuses_a_false_length() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut expander, mut text) = (Expander::default(), Vec::new());
        for _ in 0..500 {
            let collage = random::collage(&mut rng, b"abc\n", 2000);
            let expected = random::naive_text(&collage);
            let grammar = AnyGrammar::Wide(collage.lower().unwrap());
            expander
                .expand(&grammar, expected.len(), &mut text)
                .unwrap();
            assert_eq!(text, expected);
            assert!(
                expander
                    .expand(&grammar, expected.len() + 1, &mut text)
                    .is_err()
            );
        }
    }

    #[test]
    fn a_huge_text_with_a_small_stated_length_is_refused() {
        let mut grammar = Grammar::<u16>::default();
        let huge = (0..100).fold(0, |token, _| grammar.push_rule(token, token));
        grammar.sequence = vec![huge, 0, 0];
        let grammar = AnyGrammar::Narrow(grammar);
        for length in [0, 1, 2, u32::MAX as usize] {
            assert!(
                Expander::default()
                    .expand(&grammar, length, &mut Vec::new())
                    .is_err()
            );
        }
    }
}
