//! Karpinski, Rytter and Shinohara: one occurrence (Theorem 1) and all periods (Theorem 8).
//!
//! For each text variable X, PREF holds the lengths of the pattern's prefixes that end X, and SUFF
//! those of its suffixes that begin X. Each is O(log |P|) progressions, so O(m) for m pattern
//! variables. The pattern crosses the boundary of X Y if a length in PREF(X) and one in SUFF(Y) add
//! up to |P|. With n text variables that is O(n log |P|) equality tests and O(n log² |P|) runs of
//! Euclid's algorithm.
//!
//! Departures from the paper:
//! - Lemma 6, the equality test, has no proof there beyond a pointer to Plandowski's algorithm and
//!   binary search. Here [`Equality`] finds a first mismatch exactly, in O(log |T|) steps.
//! - Short variables are not written out for classical methods: the recurrence starts at bytes.
//! - The sequence is joined from the left, and the sets of its prefixes are not kept.

use super::Error;
use super::int::Int;
use super::limits::TableMemory;
use super::program::Program;
use super::progression::{Progression, push_compressed};
use super::recompression::Equality;
use crate::Natural;
use crate::collage::BYTE_TOKENS;

/// Rising, and compressed.
type Lengths<N> = Vec<Progression<N>>;

/// The algorithm PATTERN_MATCHING: the offset of some occurrence.
pub(super) fn find<N: Int>(
    text: &Program,
    pattern: &Program,
    mut memory: TableMemory,
) -> Result<Option<Natural>, Error> {
    let equality = Equality::<N>::new(&[text, pattern]);
    let phrases = Phrases::<N>::of(text);
    let whole = Span {
        start: N::from_natural(text.length()),
        length: N::from_natural(pattern.length()),
    };
    let mut prefixes = Overlaps::new(&equality, &phrases, &whole, false);
    let mut suffixes = Overlaps::new(&equality, &phrases, &whole, true);
    if whole.length == N::one() {
        let byte = prefixes.by_token.iter().position(|set| !set.is_empty());
        return Ok(byte.map(|byte| phrases.span(byte as u32).start.to_natural()));
    }
    let grammar = text.grammar();
    for (left, right) in grammar.rules() {
        let token = prefixes.by_token.len() as u32;
        if let Some(before) = solution(&whole.length, prefixes.of(left), suffixes.of(right)) {
            let boundary = phrases.span(token).start.plus(&phrases.span(left).length);
            return Ok(Some(boundary.minus(&before).to_natural()));
        }
        prefixes.push_rule(left, right);
        suffixes.push_rule(right, left);
        memory.take_progressions(prefixes.of(token).capacity() + suffixes.of(token).capacity())?;
    }
    let (mut boundary, mut open) = (N::zero(), Lengths::new());
    for &token in &grammar.sequence {
        if let Some(before) = solution(&whole.length, &open, suffixes.of(token)) {
            return Ok(Some(boundary.minus(&before).to_natural()));
        }
        open = prefixes.across(&open, token, &boundary);
        boundary.grow(&phrases.span(token).length);
    }
    Ok(None)
}

/// Theorem 8: with the text as its own pattern, PREF holds its borders.
pub(super) fn periods<N: Int>(text: &Program) -> Vec<Progression<N>> {
    let equality = Equality::<N>::new(&[text]);
    let phrases = Phrases::<N>::of(text);
    let whole = Span {
        start: N::zero(),
        length: N::from_natural(text.length()),
    };
    let mut prefixes = Overlaps::new(&equality, &phrases, &whole, false);
    for (left, right) in text.grammar().rules() {
        prefixes.push_rule(left, right);
    }
    let (mut boundary, mut borders) = (N::zero(), Lengths::new());
    for &token in &text.grammar().sequence {
        borders = prefixes.across(&borders, token, &boundary);
        boundary.grow(&phrases.span(token).length);
    }
    let mut periods = Vec::new();
    for set in borders.iter().rev() {
        push_compressed(
            &mut periods,
            set.taken_from(&whole.length).at_least(&N::one()),
        );
    }
    push_compressed(&mut periods, Progression::single(whole.length));
    periods
}

/// Lemma 4: a length in `prefixes` that one in `suffixes` makes up to `total`.
fn solution<N: Int>(total: &N, prefixes: &Lengths<N>, suffixes: &Lengths<N>) -> Option<N> {
    suffixes.iter().rev().find_map(|suffix| {
        let wanted = suffix.taken_from(total);
        let mut common = prefixes.iter().map(|prefix| prefix.intersection(&wanted));
        common.rfind(|set| !set.is_empty()).map(|set| set.last())
    })
}

/// A part of the string that [`Equality`] compares.
struct Span<N> {
    start: N,
    length: N,
}

/// Where each token's phrase first occurs in the text. A byte that does not occur has no length.
struct Phrases<N>(Vec<Span<N>>);

impl<N: Int> Phrases<N> {
    fn of(text: &Program) -> Self {
        let grammar = text.grammar();
        let unseen = |_| Span {
            start: N::zero(),
            length: N::zero(),
        };
        let mut spans: Vec<Span<N>> = (0..grammar.token_count()).map(unseen).collect();
        let (mut offset, mut pending) = (N::zero(), Vec::new());
        let mut sequence = grammar.sequence.iter().copied();
        while let Some(token) = pending.pop().or_else(|| sequence.next()) {
            let span = &mut spans[token as usize];
            if span.length.is_zero() {
                span.start = offset.clone();
                span.length = N::from_natural(text.length_of(token));
                if let Some((left, right)) = grammar.children(token) {
                    pending.extend([right, left]);
                    continue;
                }
            }
            offset.grow(&span.length);
        }
        Phrases(spans)
    }

    fn span(&self, token: u32) -> &Span<N> {
        &self.0[token as usize]
    }
}

/// The table PREF, or when `mirrored` the table SUFF, which is PREF of the reversed strings.
struct Overlaps<'a, N> {
    equality: &'a Equality<N>,
    phrases: &'a Phrases<N>,
    mirrored: bool,
    /// In reading order: counted from the end when `mirrored`.
    pattern: Span<N>,
    by_token: Vec<Lengths<N>>,
}

impl<'a, N: Int> Overlaps<'a, N> {
    fn new(
        equality: &'a Equality<N>,
        phrases: &'a Phrases<N>,
        pattern: &Span<N>,
        mirrored: bool,
    ) -> Self {
        let mut overlaps = Overlaps {
            equality,
            phrases,
            mirrored,
            pattern: Span {
                start: N::zero(),
                length: pattern.length.clone(),
            },
            by_token: vec![Lengths::new(); BYTE_TOKENS],
        };
        overlaps.pattern.start = overlaps.reading_start(pattern);
        for (byte, span) in phrases.0[..BYTE_TOKENS].iter().enumerate() {
            let start = overlaps.reading_start(span);
            if !span.length.is_zero() && overlaps.continues(&N::zero(), &start, &span.length) {
                overlaps.by_token[byte].push(Progression::single(N::one()));
            }
        }
        overlaps
    }

    fn reading_start(&self, span: &Span<N>) -> N {
        if self.mirrored {
            self.equality
                .length()
                .minus(&span.start)
                .minus(&span.length)
        } else {
            span.start.clone()
        }
    }

    fn of(&self, token: u32) -> &Lengths<N> {
        &self.by_token[token as usize]
    }

    /// Adds the set of the next rule, whose halves are given in reading order.
    fn push_rule(&mut self, near: u32, far: u32) {
        let start = self.reading_start(self.phrases.span(far));
        let set = self.across(self.of(near), far, &start);
        self.by_token.push(set);
    }

    /// The set for a string whose set is `before`, followed by `token`, which occurs at `start`.
    fn across(&self, before: &Lengths<N>, token: u32, start: &N) -> Lengths<N> {
        let length = &self.phrases.span(token).length;
        let mut set = self.of(token).clone();
        for lengths in before {
            push_compressed(
                &mut set,
                self.extendable(lengths, start, length).plus(length),
            );
        }
        set
    }

    /// Lemma 7: those of `lengths` after which the pattern goes on with W, found at `start`.
    fn extendable(&self, lengths: &Progression<N>, start: &N, length: &N) -> Progression<N> {
        let checked =
            |after: N| Progression::single_if(self.continues(&after, start, length), after);
        if !lengths.has_several() {
            return checked(lengths.first.clone());
        }
        let (pattern, period) = (&self.pattern, &lengths.step);
        let extent_of_period = |start: &N, length: &N| {
            period.plus(&self.agreeing(start, &start.plus(period), &length.minus(period)))
        };
        let in_pattern = extent_of_period(&pattern.start, &pattern.length);
        let last_period = pattern.start.plus(&lengths.last()).minus(period);
        let mut in_phrase = self.agreeing(&last_period, start, period.min(length));
        if in_phrase == *period {
            in_phrase = extent_of_period(start, length);
        }
        match in_pattern.checked_minus(&in_phrase) {
            // Cases A and C: W keeps the period, and fits wherever the pattern does too.
            Some(latest) if in_phrase == *length => lengths.at_most(&latest),
            // Case B: both leave the period, and must do so at the same place.
            Some(aligned) if lengths.contains(&aligned) => checked(aligned),
            _ => Progression::default(),
        }
    }

    /// Whether the `length` bytes at `start` follow the pattern's first `after` bytes.
    fn continues(&self, after: &N, start: &N, length: &N) -> bool {
        after.plus(length) <= self.pattern.length
            && self.agreeing(&self.pattern.start.plus(after), start, length) == *length
    }

    fn agreeing(&self, one: &N, other: &N, limit: &N) -> N {
        self.equality.agreeing(one, other, limit, self.mirrored)
    }
}
