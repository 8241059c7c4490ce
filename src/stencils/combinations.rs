//! Numbers the distinct combinations of a plan, a period and values, so that each is spelled once.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

#[derive(Clone, Copy)]
struct Head {
    plan: u32,
    period: u32,
    /// Of its values.
    start: u32,
    length: u32,
}

#[derive(Default)]
pub(crate) struct Combinations {
    heads: Vec<Head>,
    values: Vec<u64>,
    numbers: HashTable<u32>,
    hasher: RandomState,
    /// For each plan, the combination that it last had.
    recent: Vec<u32>,
}

/// One line's, or one that several lines share.
#[derive(Clone, Copy)]
pub(crate) struct Combination<'a> {
    pub(crate) plan: u32,
    pub(crate) period: u32,
    pub(crate) values: &'a [u64],
}

impl Combination<'_> {
    #[inline(always)]
    fn is(self, other: Combination<'_>) -> bool {
        // A plan fixes how many values there are. They are too few for a call to memcmp to pay.
        (self.plan, self.period) == (other.plan, other.period)
            && self.values.iter().zip(other.values).all(|(a, b)| a == b)
    }

    #[inline(always)]
    fn hash(self, state: &RandomState) -> u64 {
        let mut hasher = state.build_hasher();
        hasher.write_u64(u64::from(self.plan) << 32 | u64::from(self.period));
        self.values
            .iter()
            .for_each(|&value| hasher.write_u64(value));
        hasher.finish()
    }
}

#[inline(always)]
fn combination<'a>(heads: &[Head], values: &'a [u64], number: u32) -> Combination<'a> {
    let head = heads[number as usize];
    Combination {
        plan: head.plan,
        period: head.period,
        values: &values[head.start as usize..][..head.length as usize],
    }
}

impl Combinations {
    pub(crate) fn new(plans: usize) -> Combinations {
        Combinations {
            recent: vec![u32::MAX; plans],
            ..Combinations::default()
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Combination<'_>> {
        (0..self.heads.len() as u32).map(|number| combination(&self.heads, &self.values, number))
    }

    /// A new one's number is the count of those before it.
    #[inline(always)]
    pub(crate) fn number(&mut self, wanted: Combination<'_>) -> usize {
        let known = |number: &u32| combination(&self.heads, &self.values, *number);
        let recent = &mut self.recent[wanted.plan as usize];
        if *recent != u32::MAX && known(recent).is(wanted) {
            return *recent as usize;
        }
        let rehash = |number: &u32| known(number).hash(&self.hasher);
        *recent = match (self.numbers).entry(
            wanted.hash(&self.hasher),
            |number| known(number).is(wanted),
            rehash,
        ) {
            Entry::Occupied(number) => *number.get(),
            Entry::Vacant(place) => {
                place.insert(self.heads.len() as u32);
                self.heads.push(Head {
                    plan: wanted.plan,
                    period: wanted.period,
                    start: self.values.len() as u32,
                    length: wanted.values.len() as u32,
                });
                self.values.extend_from_slice(wanted.values);
                self.heads.len() as u32 - 1
            }
        };
        *recent as usize
    }
}
