//! The two hash tables in which the encoder spends most of its time.
//!
//! Unlike general ones, they take keys in batches, so that cache misses overlap. Their hashes are
//! keyed at random, so that no text can be made to collide; no result depends on the key.

use std::hash::{BuildHasher, RandomState};
use std::hint::black_box;
use std::ops::Range;

/// How many keys have their slots read ahead of their use.
pub(super) const BATCH: usize = 64;

#[inline(always)]
fn spread(hash: u64) -> u32 {
    (hash.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
}

#[derive(Debug, Clone, Copy)]
struct Key([u64; 2]);

impl Default for Key {
    fn default() -> Key {
        Key([0, 1].map(|index: u8| RandomState::new().hash_one(index)))
    }
}

impl Key {
    #[inline(always)]
    fn mix(self, a: u64, b: u64) -> u64 {
        let product = u128::from(a ^ self.0[0]) * u128::from(b ^ self.0[1]);
        (product >> 64) as u64 ^ product as u64
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Entry {
    halves: (u32, u32),
    count: u32,
}

/// Counts pairs of symbols, and numbers them in the order of their first occurrence.
#[derive(Debug, Default)]
pub(super) struct PairTable {
    key: Key,
    /// Indexes into `entries`, or [`VACANT`].
    slots: Vec<u32>,
    entries: Vec<Entry>,
}

const VACANT: u32 = u32::MAX;

impl PairTable {
    /// Forgets all pairs, and makes room for this many occurrences.
    pub(super) fn counter(&mut self, occurrences: usize) -> Counter<'_> {
        self.slots.clear();
        self.slots.resize(2 * occurrences + 1, VACANT);
        if self.entries.len() <= occurrences {
            self.entries.resize(occurrences + 1, Entry::default());
        }
        Counter {
            key: self.key,
            slots: &mut self.slots,
            entries: &mut self.entries,
            distinct: 0,
        }
    }

    /// The pairs that the last counter saw, and their counts.
    pub(super) fn pairs(&self, distinct: usize) -> impl Iterator<Item = ((u32, u32), u32)> {
        self.entries[..distinct]
            .iter()
            .map(|entry| (entry.halves, entry.count))
    }
}

pub(super) struct Counter<'a> {
    key: Key,
    slots: &'a mut [u32],
    entries: &'a mut [Entry],
    distinct: u32,
}

impl Counter<'_> {
    /// Counts up to [`BATCH`] pairs, and returns their numbers.
    #[inline(always)]
    pub(super) fn count(&mut self, pairs: impl Iterator<Item = (u32, u32)>) -> [u32; BATCH] {
        let (mut halves, mut slots, mut length) = ([(0, 0); BATCH], [0; BATCH], 0);
        for ((pair, halves), slot) in pairs.zip(&mut halves).zip(&mut slots) {
            let hash = self.key.mix(u64::from(pair.0) << 32 | u64::from(pair.1), 0);
            *slot = ((u64::from(spread(hash)) * self.slots.len() as u64) >> 32) as u32;
            *halves = pair;
            length += 1;
        }
        let last = self.entries.len() as u32 - 1;
        black_box(slots[..length].iter().fold(0, |all, &slot| {
            all ^ self.entries[self.slots[slot as usize].min(last) as usize].count
        }));
        for (slot, &halves) in slots[..length].iter_mut().zip(&halves) {
            *slot = self.count_one(halves, *slot as usize);
        }
        slots
    }

    /// Whether a pair is new is too hard to predict, so only a collision branches.
    #[inline(always)]
    fn count_one(&mut self, halves: (u32, u32), mut slot: usize) -> u32 {
        self.entries[self.distinct as usize] = Entry { halves, count: 0 };
        loop {
            let number = self.slots[slot].min(self.distinct);
            let entry = &mut self.entries[number as usize];
            if (entry.halves.0 == halves.0) & (entry.halves.1 == halves.1) {
                entry.count += 1;
                self.slots[slot] = number;
                self.distinct += u32::from(number == self.distinct);
                return number;
            }
            slot = if slot + 1 == self.slots.len() {
                0
            } else {
                slot + 1
            };
        }
    }

    pub(super) fn distinct(self) -> usize {
        self.distinct as usize
    }
}

/// Finds the symbol of a span of text.
pub(super) struct ChunkTable {
    key: Key,
    /// A hash and a symbol, or zeros.
    slots: Vec<(u32, u32)>,
    length: usize,
}

/// Where a chunk that was not found belongs.
pub(super) struct Vacancy {
    hash: u32,
    slot: usize,
}

impl ChunkTable {
    pub(super) fn new() -> ChunkTable {
        ChunkTable {
            key: Key::default(),
            slots: vec![(0, 0); 64],
            length: 0,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.length
    }

    #[inline(always)]
    pub(super) fn hash(&self, text: &[u8], span: Range<usize>) -> u32 {
        let mix =
            |state: u64, bytes: u128| self.key.mix(state ^ bytes as u64, (bytes >> 64) as u64);
        let (blocks, rest) = text[span.clone()].as_chunks::<16>();
        let last = match text[span.end - rest.len()..].first_chunk() {
            Some(&more) => u128::from_le_bytes(more) & ((1 << (8 * rest.len())) - 1),
            None => rest
                .iter()
                .rfold(0, |bytes, &byte| bytes << 8 | u128::from(byte)),
        };
        let state = blocks
            .iter()
            .fold(0, |state, &block| mix(state, u128::from_le_bytes(block)));
        spread(mix(state, last | (rest.len() as u128) << 120))
    }

    #[inline(always)]
    pub(super) fn read_ahead(&self, hashes: impl Iterator<Item = u32>) {
        black_box(hashes.fold(0, |all, hash| {
            all ^ self.slots[hash as usize & (self.slots.len() - 1)].1
        }));
    }

    /// The symbol with this hash that `is_it` accepts.
    #[inline(always)]
    pub(super) fn find(&self, hash: u32, is_it: impl Fn(u32) -> bool) -> Result<u32, Vacancy> {
        let mut slot = hash as usize;
        loop {
            slot &= self.slots.len() - 1;
            match self.slots[slot] {
                (_, 0) => return Err(Vacancy { hash, slot }),
                (found, symbol) if found == hash && is_it(symbol) => return Ok(symbol),
                _ => slot += 1,
            }
        }
    }

    /// `symbol` is not zero.
    #[inline(always)]
    pub(super) fn insert(&mut self, Vacancy { hash, slot }: Vacancy, symbol: u32) {
        self.slots[slot] = (hash, symbol);
        self.length += 1;
        if 2 * self.length > self.slots.len() {
            self.grow();
        }
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![(0, 0); 4 * self.slots.len()];
        for (hash, symbol) in std::mem::replace(&mut self.slots, larger) {
            if symbol != 0
                && let Err(vacancy) = self.find(hash, |_| false)
            {
                self.slots[vacancy.slot] = (hash, symbol);
            }
        }
    }
}
