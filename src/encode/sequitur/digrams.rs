//! Sequitur's index: where each pair of neighbouring symbols occurs.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

pub(super) struct Digrams(FxHashMap<(u32, u32), u32>);

impl Digrams {
    pub(super) fn new() -> Digrams {
        Digrams(FxHashMap::default())
    }

    /// The link on record for `digram`, which is `link` if there was none.
    #[inline]
    pub(super) fn find_or_insert(&mut self, digram: (u32, u32), link: u32) -> u32 {
        *self.0.entry(digram).or_insert(link)
    }

    /// Removes `digram` if `link` is on record for it, and says whether it was.
    #[inline]
    pub(super) fn remove(&mut self, digram: (u32, u32), link: u32) -> bool {
        match self.0.entry(digram) {
            Entry::Occupied(entry) if *entry.get() == link => {
                entry.remove();
                true
            }
            _ => false,
        }
    }
}
