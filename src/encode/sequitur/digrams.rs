//! Sequitur's index: where each pair of neighbouring symbols occurs.

use std::hash::{BuildHasher, RandomState};

use super::NO_LINK;

/// A table with linear probing. It keeps a digram's hash and leaves its symbols to the link.
/// Most digrams go again within a few bytes, so removal closes the gap and leaves no marker.
pub(super) struct Digrams {
    slots: Vec<Slot>,
    count: usize,
    /// Random, so that no text can be made to collide. The grammar does not depend on it.
    seed: u64,
}

#[derive(Clone, Copy)]
struct Slot {
    hash: u32,
    link: u32,
}

const VACANT: Slot = Slot {
    hash: 0,
    link: NO_LINK,
};

impl Digrams {
    pub(super) fn new() -> Digrams {
        Digrams {
            slots: vec![VACANT; 256],
            count: 0,
            seed: RandomState::new().hash_one(0),
        }
    }

    fn hash(&self, (left, right): (u32, u32)) -> u32 {
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let mixed = ((u64::from(left) << 32 | u64::from(right)) ^ self.seed).wrapping_mul(ODD);
        ((mixed ^ mixed >> 32).wrapping_mul(ODD) >> 32) as u32
    }

    /// The first slot for `hash` that is vacant or `wanted`.
    #[inline]
    fn probe(&self, hash: u32, wanted: impl Fn(Slot) -> bool) -> usize {
        let mask = self.slots.len() - 1;
        let mut index = hash as usize & mask;
        while self.slots[index].link != NO_LINK && !wanted(self.slots[index]) {
            index = (index + 1) & mask;
        }
        index
    }

    /// The link on record for `digram`, which is `link` if there was none. `starts_it` tells
    /// whether the digram is the one at a link.
    #[inline]
    pub(super) fn find_or_insert(
        &mut self,
        digram: (u32, u32),
        link: u32,
        starts_it: impl Fn(u32) -> bool,
    ) -> u32 {
        let hash = self.hash(digram);
        let index = self.probe(hash, |slot| slot.hash == hash && starts_it(slot.link));
        if self.slots[index].link != NO_LINK {
            return self.slots[index].link;
        }
        self.slots[index] = Slot { hash, link };
        self.count += 1;
        // A small table is kept sparse for speed, and a large one dense for memory.
        let eighths = if self.slots.len() < 1 << 20 { 2 } else { 6 };
        if self.count > self.slots.len() / 8 * eighths {
            self.grow();
        }
        link
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![VACANT; 2 * self.slots.len()];
        for slot in std::mem::replace(&mut self.slots, larger) {
            if slot.link != NO_LINK {
                let index = self.probe(slot.hash, |_| false);
                self.slots[index] = slot;
            }
        }
    }

    /// Removes `digram` if `link` is on record for it, and says whether it was.
    #[inline]
    pub(super) fn remove(&mut self, digram: (u32, u32), link: u32) -> bool {
        let mut gap = self.probe(self.hash(digram), |slot| slot.link == link);
        if self.slots[gap].link == NO_LINK {
            return false;
        }
        let mask = self.slots.len() - 1;
        let mut index = (gap + 1) & mask;
        while self.slots[index].link != NO_LINK {
            let from_home = index.wrapping_sub(self.slots[index].hash as usize) & mask;
            if from_home >= index.wrapping_sub(gap) & mask {
                self.slots[gap] = self.slots[index];
                gap = index;
            }
            index = (index + 1) & mask;
        }
        self.slots[gap] = VACANT;
        self.count -= 1;
        true
    }
}
