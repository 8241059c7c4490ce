//! Numbers the distinct combinations of a plan, a period and values, so that each is spelled once.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

const RECENT_BITS: u32 = 11;

/// A combination that was met lately, with all of its values if it has at most two.
#[derive(Clone, Copy)]
struct Recent {
    key: [u64; 3],
    number: u32,
}

#[derive(Clone, Copy)]
struct Head {
    plan: u32,
    period: u32,
    /// Of its values.
    start: u32,
    length: u32,
}

pub(crate) struct Combinations {
    heads: Vec<Head>,
    values: Vec<u64>,
    numbers: HashTable<u32>,
    hasher: RandomState,
    recent: Vec<Recent>,
}

/// One line's, or one that several lines share.
#[derive(Clone, Copy)]
pub(crate) struct Combination<'a> {
    pub(crate) plan: u32,
    pub(crate) period: u32,
    pub(crate) values: &'a [u64],
}

impl Combination<'_> {
    /// That of lines with no picks.
    #[inline(always)]
    pub(crate) fn alone(plan: u32, period: u32) -> Combination<'static> {
        let values = &[];
        Combination {
            plan,
            period,
            values,
        }
    }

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

impl Default for Combinations {
    fn default() -> Combinations {
        let (key, number) = ([u64::MAX; 3], 0);
        Combinations {
            heads: Vec::new(),
            values: Vec::new(),
            numbers: HashTable::new(),
            hasher: RandomState::default(),
            recent: vec![Recent { key, number }; 1 << RECENT_BITS],
        }
    }
}

impl Combinations {
    pub(crate) fn iter(&self) -> impl Iterator<Item = Combination<'_>> {
        (0..self.heads.len() as u32).map(|number| combination(&self.heads, &self.values, number))
    }

    /// A new one's number is the count of those before it.
    #[inline(always)]
    pub(crate) fn number(&mut self, wanted: Combination<'_>) -> usize {
        let values = match *wanted.values {
            [] => [0, 0],
            [only] => [only, 0],
            [first, second] => [first, second],
            _ => return self.look_up(wanted) as usize,
        };
        let key = [
            u64::from(wanted.plan) << 32 | u64::from(wanted.period),
            values[0],
            values[1],
        ];
        let spread = |word: usize, factor: u64| key[word].wrapping_mul(factor);
        let hash = spread(0, 0x9E37_79B9_7F4A_7C15)
            ^ spread(1, 0xC2B2_AE3D_27D4_EB4F)
            ^ spread(2, 0xD6E8_FEB8_6659_FD93);
        let place = (hash >> (u64::BITS - RECENT_BITS)) as usize;
        let known = self.recent[place].key;
        if (known[0] ^ key[0]) | (known[1] ^ key[1]) | (known[2] ^ key[2]) != 0 {
            let number = self.look_up(wanted);
            self.recent[place] = Recent { key, number };
        }
        self.recent[place].number as usize
    }

    #[inline(never)]
    fn look_up(&mut self, wanted: Combination<'_>) -> u32 {
        let known = |number: &u32| combination(&self.heads, &self.values, *number);
        let rehash = |number: &u32| known(number).hash(&self.hasher);
        match (self.numbers).entry(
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
        }
    }
}
