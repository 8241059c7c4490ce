//! Block compression: every maximal run of a letter becomes one letter.
//!
//! A run at an end of the pattern also matches inside a longer run of the text. So for a pattern
//! a^l ... b^r, every run of at least l a's ends in an opening mark, every run of at least r b's
//! begins with a closing mark, and the pattern goes from one mark to the other.

use super::letters::Letters;
use super::rules::{Rules, Step, Symbol, Writer};
use crate::fcpm::int::Int;

/// Stands for a run at an end of the pattern.
struct Mark<N> {
    letter: u32,
    run: N,
    /// How many letters of a run the mark weighs.
    share: N,
    symbol: Symbol,
}

pub(super) struct Blocks<N> {
    pub(super) letters: Letters<N, (u32, N)>,
    /// The letters whose runs are replaced.
    chosen: Vec<bool>,
    opening: Option<Mark<N>>,
    closing: Option<Mark<N>>,
}

impl<N: Int> Blocks<N> {
    pub(super) fn new(weights: Vec<N>, chosen: Vec<bool>) -> Self {
        Blocks {
            letters: Letters::after(weights),
            chosen,
            opening: None,
            closing: None,
        }
    }

    /// The pattern is more than one run.
    pub(super) fn mark_ends(&mut self, pattern: &Rules<N>) {
        let (first, last) = pattern.end_letters();
        let mut mark = |letter: u32, at_end: bool| {
            self.chosen[letter as usize].then(|| {
                let run = pattern.end_run(letter, at_end);
                // One run can close an occurrence and open the next with the same letters. The
                // opening mark takes their weight, as offsets are measured up to it.
                let share = if at_end && first == last {
                    N::zero()
                } else {
                    run.clone()
                };
                let weight = self.letters.old_weight(letter).times(&share);
                Mark {
                    letter,
                    run,
                    share,
                    symbol: Symbol::letter(self.letters.add(weight)),
                }
            })
        };
        (self.opening, self.closing) = (mark(first, false), mark(last, true));
    }

    /// Removes what the pattern's own end runs wrote outside the marks.
    pub(super) fn trim_to_marks(&self, pattern: &mut Rules<N>) {
        let root = pattern.root();
        let is = |mark: &Mark<N>, symbol: &Symbol| mark.symbol == *symbol;
        let start = (self.opening.as_ref()).and_then(|mark| root.iter().position(|s| is(mark, s)));
        let last = (self.closing.as_ref()).and_then(|mark| root.iter().rposition(|s| is(mark, s)));
        pattern.keep_of_root(start.unwrap_or(0)..last.map_or(root.len(), |last| last + 1));
    }

    /// Each run that has a letter: its old letter, its length and its new letter.
    pub(super) fn runs(&self) -> impl Iterator<Item = (u32, &N, u32)> {
        (self.letters.replaced()).map(|((old, length), new)| (*old, length, new))
    }
}

impl<N: Int> Step<N> for Blocks<N> {
    /// A letter, and how often it repeats.
    type Piece = (u32, N);

    fn piece(letter: u32) -> (u32, N) {
        (letter, N::one())
    }

    fn join(&self, run: &mut (u32, N), next: &(u32, N)) -> bool {
        let same = run.0 == next.0 && self.may_join_next(run);
        if same {
            run.1.grow(&next.1);
        }
        same
    }

    fn may_join_previous(&self, run: &(u32, N)) -> bool {
        self.chosen[run.0 as usize]
    }

    fn may_join_next(&self, run: &(u32, N)) -> bool {
        self.may_join_previous(run)
    }

    fn write(&mut self, (letter, length): (u32, N), out: &mut Writer<N>) {
        if !self.chosen[letter as usize] {
            return self.letters.write_kept(letter, out);
        }
        let applies = |mark: &&Mark<N>| mark.letter == letter && mark.run <= length;
        let closing = self.closing.as_ref().filter(applies);
        let opening = self.opening.as_ref().filter(applies);
        let marks = closing.iter().chain(&opening);
        let rest = marks.fold(length.clone(), |rest, mark| rest.minus(&mark.share));
        if let Some(mark) = closing {
            out.symbol(mark.symbol);
        }
        if !rest.is_zero() {
            let weight = |letters: &Letters<N, _>| letters.old_weight(letter).times(&rest);
            self.letters.write_replaced((letter, length), weight, out);
        }
        if let Some(mark) = opening {
            out.symbol(mark.symbol);
        }
    }
}
