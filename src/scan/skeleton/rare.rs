//! Finding the few values that can make a match, when nearly all cannot.
//!
//! Samples show in which states some slots are entered, and what follows them. A value is *harmless*
//! there if it leads to a state from which the rest of those lines does not match. The slots are then
//! restricted to their harmless states for a second scan, and the lines of all other values are checked
//! one by one. The samples only guide this: the result is right whatever they show.

use super::block::ValuePlace;
use super::judge::Judge;
use super::loose::Entry;
use super::numbers::Numbers;
use crate::collage::Invalid;
use crate::columns::{Slot, Values};

/// Tells the harmful values of one entry.
enum Test<'a> {
    /// For each entry of the slot's list.
    Listed(Vec<bool>),
    Numbers(Numbers<'a>),
}

impl<'a> Judge<'a> {
    /// Appends each value that is not harmless at one of `entries`. Gives up,
    /// with false, once `harmful` has `most`.
    pub(crate) fn find(
        &mut self,
        entries: &mut [Entry],
        values: &mut Values,
        harmful: &mut Vec<ValuePlace>,
        most: usize,
    ) -> Result<bool, Invalid> {
        let table = self.table;
        let slot_of = |entry: &Entry| table.slot(entry.byte).expect("entries are of slots");
        entries.sort_by_key(|entry| slot_of(entry).column);
        for entries in entries.chunk_by_mut(|a, b| slot_of(a).column == slot_of(b).column) {
            let column = slot_of(&entries[0]).column;
            let mut tests = Vec::new();
            for entry in entries {
                let test = self.test(slot_of(entry), entry)?;
                if !matches!(&test, Test::Listed(listed) if !listed.contains(&true)) {
                    tests.push((slot_of(entry), entry, test));
                }
            }
            let is_done = tests.is_empty()
                || values.for_each_page(table, column, |first, page| {
                    for (slot, entry, test) in &mut tests {
                        let found = |place: usize| {
                            harmful.push(ValuePlace {
                                column,
                                index: first + place as u32,
                            })
                        };
                        match test {
                            Test::Numbers(numbers) => numbers.find(self, slot, entry, page, found),
                            Test::Listed(listed) => (0..page.len())
                                .filter(|&place| listed.get(page[place] as usize) != Some(&false))
                                .for_each(found),
                        }
                    }
                    harmful.len() < most
                })?;
            if !is_done {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn test(&mut self, slot: &Slot<'_>, entry: &mut Entry) -> Result<Test<'a>, Invalid> {
        let Some(list) = slot.list else {
            return Ok(Test::Numbers(Numbers::new()));
        };
        let exits = match slot.spelling.id_size() {
            Some(_) => self
                .loose
                .id_exits(&slot.spelling, list.entries, entry.state),
            None => {
                let mut text = Vec::new();
                let exit = |place: usize| {
                    text.clear();
                    slot.spell(place as u64, &mut text)?;
                    Ok(self.loose.advance(entry.state, &text))
                };
                let places = 0..list.entries.len() / list.entry_size;
                places.map(exit).collect::<Result<_, Invalid>>()?
            }
        };
        let listed = exits.into_iter().map(|exit| self.is_harmful(entry, exit));
        Ok(Test::Listed(listed.collect()))
    }
}
