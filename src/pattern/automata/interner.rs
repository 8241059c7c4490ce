//! Numbers distinct slices in order of arrival, without an allocation for each.

use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;

const VACANT: u32 = u32::MAX;
const FIRST_SLOTS: usize = 64;

pub(crate) struct Interner<T> {
    items: Vec<T>,
    /// Slice `id` is `items[bounds[id]..bounds[id + 1]]`.
    bounds: Vec<usize>,
    /// An open-addressed table of ids, at most half full.
    slots: Vec<u32>,
}

impl<T: Copy + Eq + Hash> Interner<T> {
    pub(crate) fn new() -> Interner<T> {
        Interner {
            items: Vec::new(),
            bounds: vec![0],
            slots: vec![VACANT; FIRST_SLOTS],
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub(crate) fn memory(&self) -> usize {
        size_of_val(&self.items[..]) + size_of_val(&self.bounds[..]) + size_of_val(&self.slots[..])
    }

    pub(crate) fn clear(&mut self) {
        self.items.clear();
        self.bounds.truncate(1);
        self.slots.truncate(FIRST_SLOTS);
        self.slots.fill(VACANT);
    }

    pub(crate) fn get(&self, id: usize) -> &[T] {
        &self.items[self.bounds[id]..self.bounds[id + 1]]
    }

    /// The id of `slice`, which is the former `len()` if it is new.
    #[inline]
    pub(crate) fn intern(&mut self, slice: &[T]) -> usize {
        let slot = self.slot(slice);
        if self.slots[slot] != VACANT {
            return self.slots[slot] as usize;
        }
        let id = self.len();
        self.slots[slot] = id as u32;
        self.items.extend_from_slice(slice);
        self.bounds.push(self.items.len());
        if 2 * self.len() > self.slots.len() {
            self.grow();
        }
        id
    }

    #[inline]
    fn slot(&self, slice: &[T]) -> usize {
        let mask = self.slots.len() - 1;
        let mut slot = FxBuildHasher.hash_one(slice) as usize & mask;
        while self.slots[slot] != VACANT && !self.get(self.slots[slot] as usize).iter().eq(slice) {
            slot = (slot + 1) & mask;
        }
        slot
    }

    fn grow(&mut self) {
        let slots = 4 * self.slots.len();
        self.slots.clear();
        self.slots.resize(slots, VACANT);
        for id in 0..self.len() {
            let slot = self.slot(self.get(id));
            self.slots[slot] = id as u32;
        }
    }
}
