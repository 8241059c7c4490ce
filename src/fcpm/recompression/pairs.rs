//! Pair compression: the alphabet is split in two, and every left letter that a right letter
//! follows becomes one letter with it. Such pairs cannot overlap.

use rustc_hash::FxHashMap;

use super::letters::Letters;
use super::rules::{Rules, Step, Writer};
use crate::fcpm::int::Int;

pub(super) struct Pairs<N> {
    pub(super) letters: Letters<N, (u32, u32)>,
    is_left: Vec<bool>,
}

impl<N: Int> Pairs<N> {
    /// Splits the alphabet so that about a quarter or more of the pattern's adjacent letters are
    /// pairs: each letter in turn takes the side that is best if the rest are placed at random.
    ///
    /// Of `ends`, which differ, the first goes left and the last right. Then no pair can lie half
    /// inside an occurrence.
    pub(super) fn new(weights: Vec<N>, pattern: &Rules<N>, ends: Option<(u32, u32)>) -> Self {
        let uses = pattern.uses();
        let mut counts = FxHashMap::<(u32, u32), N>::default();
        pattern.for_each_adjacent(|rule, left, right| {
            counts.entry((left, right)).or_default().grow(&uses[rule]);
        });
        let turn = |letter: u32| match ends {
            Some((first, last)) if letter == first || letter == last => 0,
            _ => letter + 1,
        };
        let mut adjacent: Vec<((u32, u32), N)> = counts.into_iter().collect();
        adjacent.sort_unstable_by_key(|&((left, right), _)| turn(left).max(turn(right)));

        // Twice the number of pairs that a letter can expect on each side.
        let mut as_left = vec![N::zero(); weights.len()];
        let mut as_right = as_left.clone();
        for &((left, right), ref count) in &adjacent {
            if turn(left) < turn(right) {
                as_left[left as usize].grow(count);
            } else {
                as_right[right as usize].grow(count);
            }
        }
        let mut is_left = vec![false; weights.len()];
        if let Some((first, _)) = ends {
            is_left[first as usize] = true;
        }
        let mut adjacent = adjacent.iter().peekable();
        for letter in (0..weights.len() as u32).filter(|&letter| turn(letter) != 0) {
            let index = letter as usize;
            let is_due = |((l, r), _): &&((u32, u32), N)| turn(*l).max(turn(*r)) <= turn(letter);
            while let Some(&((left, right), ref count)) = adjacent.next_if(is_due) {
                if left == letter && !is_left[right as usize] {
                    as_left[index].grow(&count.plus(count));
                } else if right == letter && is_left[left as usize] {
                    as_right[index].grow(&count.plus(count));
                }
            }
            is_left[index] = as_left[index] > as_right[index];
        }
        Pairs {
            letters: Letters::after(weights),
            is_left,
        }
    }
}

impl<N: Int> Step<N> for Pairs<N> {
    /// A letter, and the one that it is paired with.
    type Piece = (u32, Option<u32>);

    fn piece(letter: u32) -> Self::Piece {
        (letter, None)
    }

    fn join(&self, piece: &mut Self::Piece, next: &Self::Piece) -> bool {
        let pair = self.may_join_next(piece) && self.may_join_previous(next);
        if pair {
            piece.1 = Some(next.0);
        }
        pair
    }

    fn may_join_previous(&self, piece: &Self::Piece) -> bool {
        !self.is_left[piece.0 as usize]
    }

    fn may_join_next(&self, piece: &Self::Piece) -> bool {
        piece.1.is_none() && self.is_left[piece.0 as usize]
    }

    fn write(&mut self, (left, right): Self::Piece, out: &mut Writer<N>) {
        let Some(right) = right else {
            return self.letters.write_kept(left, out);
        };
        let weight = |old: &Letters<N, _>| old.old_weight(left).plus(old.old_weight(right));
        self.letters.write_replaced((left, right), weight, out);
    }
}
