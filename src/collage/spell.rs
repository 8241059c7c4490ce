//! Any range of a text too long for memory, slice by slice.
//!
//! A phrase that the current slice already holds is copied from there, so the cost is that of
//! copying memory plus at most one visit to each rule a slice.

use super::{AnyGrammar, BYTE_TOKENS, Grammar, Id, Natural, Number, with_grammar};

const SLICE_SIZE: usize = 1 << 20;

pub(crate) struct Speller {
    grammar: AnyGrammar,
    progress: Progress,
}

#[derive(Default)]
struct Progress {
    /// Phrases still to spell before the rest of the sequence, the next one on top.
    pending: Vec<u32>,
    sequence_done: usize,
    remaining: Natural,
    /// Each token's length, saturated.
    lengths: Vec<u32>,
    /// Where each token's phrase last began, counting all slices from 1.
    last_start: Vec<u64>,
    slice_start: u64,
    slice: Vec<u8>,
}

impl Speller {
    /// Spells the offsets from `start` up to `end`.
    pub(crate) fn new(grammar: AnyGrammar, start: &Natural, end: &Natural) -> Speller {
        let mut progress = Progress {
            remaining: end.saturating_sub(start),
            slice_start: 1,
            ..Progress::default()
        };
        with_grammar!(&grammar, g => progress.seek(g, start));
        Speller { grammar, progress }
    }

    /// Empty after the last.
    pub(crate) fn next_slice(&mut self) -> &[u8] {
        with_grammar!(&self.grammar, g => self.progress.fill_slice(g));
        self.slice()
    }

    pub(crate) fn slice(&self) -> &[u8] {
        &self.progress.slice
    }
}

impl Progress {
    #[inline]
    fn next_token<T: Id>(&mut self, grammar: &Grammar<T>) -> Option<T> {
        if let Some(token) = self.pending.pop() {
            return Some(T::from_index(token as usize));
        }
        let token = *grammar.sequence.get(self.sequence_done)?;
        self.sequence_done += 1;
        Some(token)
    }

    #[inline]
    fn descend<T: Id>(&mut self, (left, right): (T, T)) {
        self.pending
            .extend([right.index() as u32, left.index() as u32]);
    }

    fn seek<T: Id>(&mut self, grammar: &Grammar<T>, start: &Natural) {
        let lengths = grammar.lengths();
        let mut skip = T::Len::saturating_from(start);
        while skip.is_positive()
            && let Some(token) = self.next_token(grammar)
        {
            match grammar.children(token) {
                Some(halves) if lengths[token.index()] > skip => self.descend(halves),
                _ => skip = skip.minus(&lengths[token.index()]),
            }
        }
        self.lengths = vec![1; BYTE_TOKENS];
        for (left, right) in grammar.rules() {
            let length = self.lengths[left.index()].saturating_add(self.lengths[right.index()]);
            self.lengths.push(length);
        }
        self.last_start = vec![0; grammar.token_count()];
    }

    fn fill_slice<T: Id>(&mut self, grammar: &Grammar<T>) {
        self.slice_start += self.slice.len() as u64;
        self.slice.clear();
        let remaining = usize::try_from(self.remaining.saturating_u64()).unwrap_or(usize::MAX);
        while self.slice.len() < remaining.min(SLICE_SIZE)
            && let Some(token) = self.next_token(grammar)
        {
            let Some(halves) = grammar.children(token) else {
                self.slice.push(token.index() as u8);
                continue;
            };
            let here = self.slice_start + self.slice.len() as u64;
            let last = std::mem::replace(&mut self.last_start[token.index()], here);
            // No phrase holds itself, so one that began in this slice has also ended in it.
            match last.checked_sub(self.slice_start).map(|from| from as usize) {
                Some(from) => {
                    let length = self.lengths[token.index()] as usize;
                    self.slice.extend_from_within(from..from + length);
                }
                None => self.descend(halves),
            }
        }
        self.slice.truncate(remaining);
        self.remaining = &self.remaining - &(self.slice.len() as u64).into();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_of_a_fibonacci_word_agree_with_the_word_across_slices() {
        let mut grammar = Grammar::<u32>::default();
        let (mut older, mut newer) = ((b'b'.into(), vec![b'b']), (b'a'.into(), vec![b'a']));
        while newer.1.len() < 3 * SLICE_SIZE {
            let word = [newer.1.as_slice(), &older.1].concat();
            let next = (grammar.push_rule(newer.0, older.0), word);
            older = std::mem::replace(&mut newer, next);
        }
        grammar.sequence = vec![newer.0, b'!'.into(), older.0];
        let text = [newer.1, vec![b'!'], older.1].concat();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20 {
            let start = random.usize(..text.len());
            let end = random.usize(start..=text.len());
            let (from, to) = ((start as u64).into(), (end as u64).into());
            let mut speller = Speller::new(AnyGrammar::Wide(grammar.clone()), &from, &to);
            let mut spelled = Vec::new();
            while let slice @ [_, ..] = speller.next_slice() {
                spelled.extend_from_slice(slice);
            }
            assert!(spelled == text[start..end], "{start}..{end}");
        }
    }
}
