//! Numbers distinct strings of bytes in the order in which they come.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

/// Keys are users' text, so the hash is seeded.
#[derive(Debug, Default)]
pub(crate) struct Keys {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    numbers: HashTable<u32>,
    hasher: RandomState,
}

#[inline]
fn key<'k>(bytes: &'k [u8], ends: &[usize], number: usize) -> &'k [u8] {
    &bytes[number.checked_sub(1).map_or(0, |before| ends[before])..ends[number]]
}

impl Keys {
    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    /// Of all keys together.
    pub(crate) fn size(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    pub(crate) fn get(&self, number: usize) -> &[u8] {
        key(&self.bytes, &self.ends, number)
    }

    pub(crate) fn find(&self, wanted: &[u8]) -> Option<usize> {
        let is_wanted = |&number: &u32| self.get(number as usize) == wanted;
        let number = self.numbers.find(self.hasher.hash_one(wanted), is_wanted)?;
        Some(*number as usize)
    }

    /// The number of `wanted`. A new key's is the count of keys before it.
    #[inline]
    pub(crate) fn number(&mut self, wanted: &[u8]) -> usize {
        let key = |&number: &u32| key(&self.bytes, &self.ends, number as usize);
        let hash = |key: &[u8]| self.hasher.hash_one(key);
        match (self.numbers).entry(
            hash(wanted),
            |known| key(known) == wanted,
            |known| hash(key(known)),
        ) {
            Entry::Occupied(known) => *known.get() as usize,
            Entry::Vacant(place) => {
                place.insert(self.ends.len() as u32);
                self.bytes.extend_from_slice(wanted);
                self.ends.push(self.bytes.len());
                self.ends.len() - 1
            }
        }
    }
}
