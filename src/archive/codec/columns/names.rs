//! How the dense codes name a token that is known: by its first byte, and by how long ago it was named.

use super::range::{Coder, Odds};
use crate::collage::BYTE_TOKENS;
use crate::columns::bits::width;

/// A token's first byte, and its place from the end of that byte's list. 0 is the byte alone.
#[derive(Clone, Copy, Default)]
pub(super) struct Name {
    pub(super) first: u8,
    pub(super) age: u32,
}

pub(super) trait Names {
    /// Codes the name of a token that follows the byte `before`.
    fn name(&mut self, coder: &mut impl Coder, before: u8, name: Name) -> Name;

    fn define(&mut self, first: u8, token: u32);

    /// The rule with this name, which is now the youngest. `None` if there is none.
    fn mention(&mut self, name: Name) -> Option<u32>;
}

/// Of the first dense code, which is only read: a list has a token once for each mention.
pub(super) struct Mentions {
    /// By the byte before.
    first_byte: Vec<[Odds; 256]>,
    /// By the first byte.
    age_bits: Vec<[Odds; 32]>,
    lists: Vec<Vec<u32>>,
}

impl Mentions {
    pub(super) fn new() -> Mentions {
        Mentions {
            first_byte: vec![[Odds::default(); 256]; 256],
            age_bits: vec![Default::default(); 256],
            lists: vec![Vec::new(); 256],
        }
    }
}

impl Names for Mentions {
    #[inline(always)]
    fn name(&mut self, coder: &mut impl Coder, before: u8, _: Name) -> Name {
        let first = coder.tree(&mut self.first_byte[usize::from(before)], 0);
        let age = match coder.tree(&mut self.age_bits[first], 0) as u32 {
            0 => 0,
            bits => 1 << (bits - 1) | coder.raw(bits - 1, 0),
        };
        Name {
            first: first as u8,
            age,
        }
    }

    fn define(&mut self, first: u8, token: u32) {
        self.lists[usize::from(first)].push(token);
    }

    #[inline(always)]
    fn mention(&mut self, name: Name) -> Option<u32> {
        let list = &mut self.lists[usize::from(name.first)];
        let token = list[list.len().checked_sub(name.age as usize)?];
        list.push(token);
        Some(token)
    }
}

/// Odds for each node of a tree, for contexts that get theirs when they are first met.
struct Trees<const N: usize> {
    places: [u16; 256],
    trees: Vec<[Odds; N]>,
}

impl<const N: usize> Trees<N> {
    fn new() -> Self {
        Trees {
            places: [0; 256],
            trees: Vec::new(),
        }
    }

    #[inline(always)]
    fn of(&mut self, context: u8) -> &mut [Odds; N] {
        let place = &mut self.places[usize::from(context)];
        if *place == 0 {
            self.trees.push([Odds::default(); N]);
            *place = self.trees.len() as u16;
        }
        &mut self.trees[usize::from(*place) - 1]
    }
}

/// Of the second: a list has each token once, and odds that have seen little lean on more general ones.
pub(super) struct Ranks {
    any_byte: [Odds; 256],
    /// By the byte before.
    first_byte: Trees<256>,
    /// By the bits of the list's length, and by the first byte.
    any_age: [[Odds; 32]; 32],
    age_bits: Trees<32>,
    lists: Vec<Vec<u32>>,
    /// For each token, its place in its list.
    places: Vec<u32>,
}

impl Ranks {
    pub(super) fn new(tokens: usize) -> Ranks {
        Ranks {
            any_byte: [Odds::default(); 256],
            first_byte: Trees::new(),
            any_age: Default::default(),
            age_bits: Trees::new(),
            lists: vec![Vec::new(); BYTE_TOKENS],
            places: vec![0; tokens],
        }
    }

    /// Of a rule that has been defined.
    pub(super) fn age(&self, first: u8, token: u32) -> u32 {
        self.lists[usize::from(first)].len() as u32 - self.places[token as usize]
    }
}

impl Names for Ranks {
    #[inline(always)]
    fn name(&mut self, coder: &mut impl Coder, before: u8, name: Name) -> Name {
        let odds = [self.first_byte.of(before), &mut self.any_byte];
        let first = coder.leaning_tree(odds, 255, name.first.into()) as u8;
        let length = self.lists[usize::from(first)].len() as u32;
        let most = width(length.into()) as usize;
        let odds = [self.age_bits.of(first), &mut self.any_age[most % 32]];
        let age = match coder.leaning_tree(odds, most, width(name.age.into()) as usize) {
            0 => 0,
            bits => {
                let least = 1 << (bits - 1);
                least + coder.uniform(least.min(length + 1 - least), name.age.wrapping_sub(least))
            }
        };
        Name { first, age }
    }

    fn define(&mut self, first: u8, token: u32) {
        let list = &mut self.lists[usize::from(first)];
        self.places[token as usize] = list.len() as u32;
        list.push(token);
    }

    #[inline(always)]
    fn mention(&mut self, name: Name) -> Option<u32> {
        let list = &mut self.lists[usize::from(name.first)];
        let (end, mut age) = (list.len(), name.age as usize);
        let token = list[end.checked_sub(age)?];
        // It takes the place of the youngest, and each token that makes room becomes twice as old.
        while age > 1 {
            let younger = age / 2;
            list[end - age] = list[end - younger];
            self.places[list[end - age] as usize] = (end - age) as u32;
            age = younger;
        }
        (list[end - 1], self.places[token as usize]) = (token, end as u32 - 1);
        Some(token)
    }
}
