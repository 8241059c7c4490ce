//! Positions in a sequence: how many bytes, or how many terminators, come before a token.

use crate::collage::{Grammar, Id, Number};

/// Tokens between two stored running totals.
const STRIDE: usize = 32;

/// A sum over the bytes of each phrase, with running totals along the sequence.
#[derive(Default)]
pub(crate) struct Measure<T: Id> {
    per_token: Vec<T::Len>,
    /// The total before every `STRIDE`-th token, and last the grand total. Empty until built.
    running: Vec<T::Len>,
    /// The last answer of `before`, since the next question is usually close by.
    cursor: (usize, T::Len),
}

impl<T: Id> Measure<T> {
    pub(crate) fn forget(&mut self) {
        self.running.clear();
    }

    pub(crate) fn is_built(&self) -> bool {
        !self.running.is_empty()
    }

    pub(crate) fn build(&mut self, grammar: &Grammar<T>, weight: impl Fn(u8) -> u32) {
        let size = grammar.token_count().max(T::ALL);
        self.per_token.resize(size, T::Len::default());
        let per_token = &mut self.per_token[..size];
        assert!(per_token.len() >= T::ALL);
        grammar.sum_bytes_into(weight, per_token);
        self.cursor = (0, T::Len::default());
        self.running.clear();
        let mut total = T::Len::default();
        let (strides, rest) = grammar.sequence.as_chunks::<STRIDE>();
        let mut pass = |sum: T::Len| {
            let next = total.plus(&sum);
            self.running.push(std::mem::replace(&mut total, next));
        };
        for tokens in strides {
            pass(sum_stride(per_token, tokens));
        }
        if !rest.is_empty() {
            pass(Grammar::total(per_token, rest));
        }
        self.running.push(total);
    }

    pub(crate) fn total(&self) -> T::Len {
        self.running.last().cloned().unwrap_or_default()
    }

    /// 0 until the measure is built, so that callers need not ask whether it is wanted.
    #[inline]
    pub(crate) fn of(&self, token: T) -> T::Len {
        if self.is_built() {
            self.per_token[token.index()].clone()
        } else {
            T::Len::default()
        }
    }

    #[inline]
    pub(crate) fn of_all(&self, tokens: &[T]) -> T::Len {
        if self.is_built() {
            Grammar::total(&self.per_token, tokens)
        } else {
            T::Len::default()
        }
    }

    /// The total of `sequence[..index]`.
    pub(crate) fn before(&mut self, sequence: &[T], index: usize) -> T::Len {
        if !self.is_built() {
            return T::Len::default();
        }
        let stored = index / STRIDE * STRIDE;
        if !(stored..=index).contains(&self.cursor.0) {
            self.cursor = (stored, self.running[index / STRIDE].clone());
        }
        self.cursor = (
            index,
            self.cursor
                .1
                .plus(&self.of_all(&sequence[self.cursor.0..index])),
        );
        self.cursor.1.clone()
    }

    /// The token in which the total reaches `target`, from 1 to the grand total, and the total before it.
    pub(crate) fn locate(&self, sequence: &[T], target: &T::Len) -> (usize, T::Len) {
        let stored = self.running.partition_point(|total| total < target) - 1;
        let (mut index, mut before) = (stored * STRIDE, self.running[stored].clone());
        loop {
            let after = before.plus(&self.per_token[sequence[index].index()]);
            if after >= *target {
                return (index, before);
            }
            (index, before) = (index + 1, after);
        }
    }
}

/// The fixed length lets the loop be unrolled.
#[inline(always)]
fn sum_stride<T: Id>(per_token: &[T::Len], tokens: &[T; STRIDE]) -> T::Len {
    T::Len::sum(tokens.iter().map(|token| &per_token[token.index()]))
}
