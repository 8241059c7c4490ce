//! Exact comparison of any two parts of a compressed string, in O(log length) steps.
//!
//! Recompressing the string down to one letter parses equal parts alike, except for a few letters
//! a round at their edges. A comparison skips equal letters whole, and opens only the others.

use std::hash::Hash;

use super::blocks::Blocks;
use super::letters::Letters;
use super::pairs::Pairs;
use super::rules::Rules;
use crate::collage::BYTE_TOKENS;
use crate::fcpm::int::Int;
use crate::fcpm::program::Program;

#[derive(Clone, Copy)]
enum Parts {
    Byte,
    Pair(u32, u32),
    Run(u32),
}

/// The letters of all rounds, each after its parts.
pub(in crate::fcpm) struct Equality<N> {
    parts: Vec<Parts>,
    lengths: Vec<N>,
    root: u32,
}

/// The rest of the string from some position, as repeated letters with the next on top.
type Rest<N> = Vec<(u32, N)>;

impl<N: Int> Equality<N> {
    /// For the programs' texts one after another, which are not all empty.
    pub(in crate::fcpm) fn new(programs: &[&Program]) -> Self {
        let mut equality = Equality {
            parts: vec![Parts::Byte; BYTE_TOKENS],
            lengths: vec![N::one(); BYTE_TOKENS],
            root: 0,
        };
        let mut rules = Rules::<N>::of(programs);
        let mut weights = equality.lengths.clone();
        // For each letter of the current round, its place in `parts`.
        let mut names: Vec<u32> = (0..BYTE_TOKENS as u32).collect();
        loop {
            let (repeated, one_run) = rules.repeated_letters(names.len());
            if repeated.contains(&true) {
                let mut blocks = Blocks::new(weights, repeated);
                rules = rules.rewritten(&mut blocks);
                names = equality.record(&blocks.letters, &names, |this, (letter, count)| {
                    let letter = names[*letter as usize];
                    if *count == N::one() {
                        return letter;
                    }
                    this.add(Parts::Run(letter), this.length_of(letter).times(count))
                });
                weights = blocks.letters.into_weights();
            }
            if one_run {
                equality.root = names[rules.end_letters().0 as usize];
                return equality;
            }
            let mut pairs = Pairs::new(weights, &rules, None);
            rules = rules.rewritten(&mut pairs);
            names = equality.record(&pairs.letters, &names, |this, &(left, right)| {
                let (left, right) = (names[left as usize], names[right as usize]);
                let length = this.length_of(left).plus(this.length_of(right));
                this.add(Parts::Pair(left, right), length)
            });
            weights = pairs.letters.into_weights();
        }
    }

    /// The names of a step's new letters.
    fn record<K: Hash + Eq>(
        &mut self,
        letters: &Letters<N, K>,
        old_names: &[u32],
        define: impl Fn(&mut Self, &K) -> u32,
    ) -> Vec<u32> {
        let mut names = vec![0; letters.count()];
        for (old, new) in letters.kept() {
            names[new as usize] = old_names[old];
        }
        for (piece, new) in letters.replaced() {
            names[new as usize] = define(self, piece);
        }
        names
    }

    fn add(&mut self, parts: Parts, length: N) -> u32 {
        self.parts.push(parts);
        self.lengths.push(length);
        self.parts.len() as u32 - 1
    }

    fn length_of(&self, letter: u32) -> &N {
        &self.lengths[letter as usize]
    }

    pub(in crate::fcpm) fn length(&self) -> &N {
        self.length_of(self.root)
    }

    /// How many bytes, up to `limit`, agree from the two positions on. When `mirrored`, the string
    /// is read from its end, and positions count from there.
    pub(in crate::fcpm) fn agreeing(&self, one: &N, other: &N, limit: &N, mirrored: bool) -> N {
        if one == other || limit.is_zero() {
            return limit.clone();
        }
        let (mut one, mut other) = (self.rest(one, mirrored), self.rest(other, mirrored));
        let mut agreed = N::zero();
        while agreed < *limit
            && let (Some(a), Some(b)) = (one.last(), other.last())
        {
            if a.0 == b.0 {
                let count = (&a.1).min(&b.1).clone();
                agreed.grow(&self.length_of(a.0).times(&count));
                skip(&mut one, &count);
                skip(&mut other, &count);
                continue;
            }
            let later = if a.0 > b.0 { &mut one } else { &mut other };
            if !self.open(later, mirrored) {
                break;
            }
        }
        agreed.min(limit.clone())
    }

    fn rest(&self, position: &N, mirrored: bool) -> Rest<N> {
        let mut rest = Vec::with_capacity(64);
        rest.push((self.root, N::one()));
        let mut ahead = position.clone();
        while !ahead.is_zero()
            && let Some((letter, count)) = rest.last()
        {
            let length = self.length_of(*letter);
            if *length > ahead {
                self.open(&mut rest, mirrored);
            } else if *count == N::one() {
                ahead.shrink(length);
                rest.pop();
            } else {
                let whole = ahead.div_rem(length).0.min(count.clone());
                ahead.shrink(&length.times(&whole));
                skip(&mut rest, &whole);
            }
        }
        rest
    }

    /// Replaces the next letter by its parts, unless it is a byte.
    fn open(&self, rest: &mut Rest<N>, mirrored: bool) -> bool {
        let Some(&(letter, _)) = rest.last() else {
            return false;
        };
        match self.parts[letter as usize] {
            Parts::Byte => return false,
            Parts::Pair(left, right) => {
                skip(rest, &N::one());
                let (near, far) = if mirrored {
                    (right, left)
                } else {
                    (left, right)
                };
                rest.push((far, N::one()));
                rest.push((near, N::one()));
            }
            Parts::Run(part) => {
                skip(rest, &N::one());
                rest.push((part, self.length_of(letter).div_rem(self.length_of(part)).0));
            }
        }
        true
    }
}

/// Drops `count` repeats of the next letter, which has that many.
fn skip<N: Int>(rest: &mut Rest<N>, count: &N) {
    match rest.last_mut() {
        Some((_, repeats)) if *repeats > *count => repeats.shrink(count),
        _ => drop(rest.pop()),
    }
}
