//! The new alphabet of one step: the letters that the pattern has after it, and their weights.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::rules::{Symbol, Writer};
use crate::fcpm::int::Int;

/// `K` names a replaced piece.
pub(super) struct Letters<N, K> {
    old_weights: Vec<N>,
    weights: Vec<N>,
    /// The new names of old letters that stay as they are.
    kept: Vec<Option<u32>>,
    replaced: FxHashMap<K, u32>,
    /// The pattern is done, so what has no letter yet becomes a gap.
    closed: bool,
}

impl<N: Int, K: Hash + Eq> Letters<N, K> {
    pub(super) fn after(old_weights: Vec<N>) -> Self {
        Letters {
            kept: vec![None; old_weights.len()],
            old_weights,
            weights: Vec::new(),
            replaced: FxHashMap::default(),
            closed: false,
        }
    }

    pub(super) fn close(&mut self) {
        self.closed = true;
    }

    pub(super) fn count(&self) -> usize {
        self.weights.len()
    }

    pub(super) fn into_weights(self) -> Vec<N> {
        self.weights
    }

    pub(super) fn old_weight(&self, letter: u32) -> &N {
        &self.old_weights[letter as usize]
    }

    /// Old and new names.
    pub(super) fn kept(&self) -> impl Iterator<Item = (usize, u32)> {
        let names = self.kept.iter().enumerate();
        names.filter_map(|(old, new)| Some((old, (*new)?)))
    }

    pub(super) fn replaced(&self) -> impl Iterator<Item = (&K, u32)> {
        self.replaced.iter().map(|(piece, &letter)| (piece, letter))
    }

    pub(super) fn add(&mut self, weight: N) -> u32 {
        self.weights.push(weight);
        self.weights.len() as u32 - 1
    }

    #[inline]
    pub(super) fn write_kept(&mut self, old: u32, out: &mut Writer<N>) {
        let letter = match self.kept[old as usize] {
            Some(letter) => letter,
            None if self.closed => return out.gap(self.old_weight(old)),
            None => {
                let letter = self.add(self.old_weight(old).clone());
                *self.kept[old as usize].insert(letter)
            }
        };
        out.symbol(Symbol::letter(letter));
    }

    #[inline]
    pub(super) fn write_replaced(
        &mut self,
        piece: K,
        weight: impl FnOnce(&Self) -> N,
        out: &mut Writer<N>,
    ) {
        let letter = match self.replaced.get(&piece) {
            Some(&letter) => letter,
            None if self.closed => return out.gap(&weight(self)),
            None => {
                let letter = self.add(weight(self));
                self.replaced.insert(piece, letter);
                letter
            }
        };
        out.symbol(Symbol::letter(letter));
    }
}
