//! Random access to a grammar's text, in time that follows the grammar and not the text.

use super::{Grammar, Id, Natural, Number};

/// What a reader can know of a block's text without decoding it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Facts {
    pub(crate) bytes: Natural,
    pub(crate) newlines: Natural,
    /// Both are 0 for an empty text.
    pub(crate) first_byte: u8,
    pub(crate) last_byte: u8,
    pub(crate) has_nul: bool,
}

impl Facts {
    pub(crate) fn of_text(text: &[u8]) -> Facts {
        Facts {
            bytes: (text.len() as u64).into(),
            newlines: (memchr::memchr_iter(b'\n', text).count() as u64).into(),
            first_byte: text.first().copied().unwrap_or(0),
            last_byte: text.last().copied().unwrap_or(0),
            has_nul: memchr::memchr(0, text).is_some(),
        }
    }
}

/// The bytes of a run of tokens, one at a time.
pub(crate) struct Bytes<'a, T> {
    grammar: &'a Grammar<T>,
    /// Phrases still to spell before `rest`, the next one on top.
    pending: Vec<T>,
    rest: std::slice::Iter<'a, T>,
}

impl<T: Id> Iterator for Bytes<'_, T> {
    type Item = u8;

    #[inline]
    fn next(&mut self) -> Option<u8> {
        let mut token = self.pending.pop().or_else(|| self.rest.next().copied())?;
        while let Some((left, right)) = self.grammar.children(token) {
            self.pending.push(right);
            token = left;
        }
        Some(token.index() as u8)
    }
}

impl<T: Id> Grammar<T> {
    pub(crate) fn lengths(&self) -> Vec<T::Len> {
        let mut lengths = Vec::new();
        self.sum_bytes(|_| 1, &mut lengths);
        lengths
    }

    fn counts_of(&self, wanted: u8) -> Vec<T::Len> {
        let mut counts = Vec::new();
        self.sum_bytes(|byte| u32::from(byte == wanted), &mut counts);
        counts
    }

    pub(crate) fn facts(&self) -> Facts {
        let total = |sums: Vec<T::Len>| Self::total(&sums, &self.sequence).to_natural();
        let mut last = self.sequence.last().copied().unwrap_or_default();
        while let Some((_, right)) = self.children(last) {
            last = right;
        }
        Facts {
            bytes: total(self.lengths()),
            newlines: total(self.counts_of(b'\n')),
            first_byte: self.bytes_of(&self.sequence).next().unwrap_or(0),
            last_byte: last.index() as u8,
            has_nul: !total(self.counts_of(0)).is_zero(),
        }
    }

    pub(crate) fn bytes_of<'a>(&'a self, tokens: &'a [T]) -> Bytes<'a, T> {
        Bytes {
            grammar: self,
            pending: Vec::new(),
            rest: tokens.iter(),
        }
    }

    /// The offset just past the `count`-th newline: 0 for none, the text's length for too many.
    pub(crate) fn offset_after_newlines(&self, count: &Natural) -> Natural {
        let (lengths, newlines) = (self.lengths(), self.counts_of(b'\n'));
        let mut remaining = T::Len::saturating_from(count);
        let mut offset = T::Len::default();
        let mut pending = Vec::new();
        let mut rest = self.sequence.iter();
        while remaining.is_positive() {
            let Some(token) = pending.pop().or_else(|| rest.next().copied()) else {
                break;
            };
            match self.children(token) {
                Some((left, right)) if newlines[token.index()] >= remaining => {
                    pending.extend([right, left]);
                }
                _ => {
                    remaining = remaining.minus(&newlines[token.index()]);
                    offset = offset.plus(&lengths[token.index()]);
                }
            }
        }
        offset.to_natural()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn facts_and_line_starts_agree_with_the_text() {
        let mut grammar = Grammar::<u16>::default();
        let line = grammar.push_rule(b'a'.into(), b'\n'.into());
        let longer = grammar.push_rule(b'b'.into(), line);
        let both = grammar.push_rule(longer, line);
        grammar.sequence = vec![both, b'c'.into(), both, b'd'.into()];
        let text = b"ba\na\ncba\na\nd";
        assert_eq!(grammar.facts(), Facts::of_text(text));
        assert!(grammar.bytes_of(&grammar.sequence).eq(text.iter().copied()));
        for (count, offset) in [0, 3, 5, 9, 11, 12, 12].into_iter().enumerate() {
            let found = grammar.offset_after_newlines(&(count as u64).into());
            assert_eq!(found, offset.into());
        }
    }
}
