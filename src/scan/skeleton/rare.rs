//! Finding the few values that can make a match, when nearly all cannot.
//!
//! Samples show in which states some slots are entered, and what follows them. A value is *harmless*
//! there if it leads to a state from which the rest of those lines does not match. The slots are then
//! restricted to their harmless states for a second scan, and the lines of all other values are checked
//! one by one. The samples only guide this: the result is right whatever they show.

use std::ops::RangeInclusive;

use super::block::ValuePlace;
use super::judge::Judge;
use super::loose::Entry;
use super::numbers::Numbers;
use crate::collage::Invalid;
use crate::columns::{Slot, Values, Zone};

/// So many ranges may be tested in vain, and two more for each zone that is skipped.
const RANGE_TESTS: usize = 24;

/// Tells the harmful values of one entry.
struct Test<'e, 'a> {
    slot: &'a Slot<'a>,
    entry: &'e mut Entry,
    way: Way<'a>,
}

enum Way<'a> {
    /// For each entry of the slot's list whether it is harmful, and the places of those that are.
    Listed(Vec<bool>, Vec<u64>),
    Numbers(Box<Numbers<'a>>),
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
                tests.extend(self.test(slot_of(entry), entry)?);
            }
            if tests.is_empty() {
                continue;
            }
            let zones: Vec<Zone> = values.zones(table, column)?.collect();
            let (mut pending, mut credit) = (vec![zones.as_slice()], RANGE_TESTS);
            while let Some(zones @ [first, ..]) = pending.pop() {
                let last = &zones[zones.len() - 1];
                if credit > 0 {
                    let range = Zone::range_of(zones);
                    credit -= 1;
                    if tests.iter_mut().all(|test| self.rules_out(test, &range)) {
                        credit += 2 * zones.len();
                        continue;
                    } else if zones.len() > 1 {
                        let (earlier, later) = zones.split_at(zones.len() / 2);
                        pending.extend([later, earlier]);
                        continue;
                    }
                }
                let indexes = first.indexes.start..last.indexes.end;
                let is_done = values.for_each_page(table, column, indexes, |first, page| {
                    for test in &mut tests {
                        self.find_in_page(test, page, |place| {
                            let index = first + place as u32;
                            harmful.push(ValuePlace { column, index });
                        });
                    }
                    harmful.len() < most
                })?;
                if !is_done {
                    return Ok(false);
                }
            }
        }
        self.align_exits(entries);
        Ok(true)
    }

    /// `None` if no value can be harmful.
    fn test<'e>(
        &mut self,
        slot: &'a Slot<'a>,
        entry: &'e mut Entry,
    ) -> Result<Option<Test<'e, 'a>>, Invalid> {
        let Some(list) = &slot.list else {
            let way = Way::Numbers(Box::new(Numbers::new()));
            return Ok(Some(Test { slot, entry, way }));
        };
        let mut listed = Vec::new();
        if slot.spelling.is_number() {
            let numbers: Vec<u64> = list.entries()?.numbers().collect();
            listed.resize(numbers.len(), false);
            Numbers::for_distinct().find(self, slot, entry, &numbers, |place| listed[place] = true);
        } else {
            let mut exits = Vec::new();
            self.loose
                .list_exits(slot, entry.state, |exit| exits.push(exit))?;
            listed.extend(exits.into_iter().map(|exit| self.is_harmful(entry, exit)));
        }
        let places: Vec<u64> = (0..)
            .zip(&listed)
            .filter_map(|(place, &harms)| harms.then_some(place))
            .collect();
        Ok((!places.is_empty()).then_some(Test {
            slot,
            entry,
            way: Way::Listed(listed, places),
        }))
    }

    /// Whether all of `values` are sure to be harmless.
    fn rules_out(&mut self, test: &mut Test<'_, 'a>, values: &RangeInclusive<u64>) -> bool {
        match &test.way {
            Way::Listed(listed, places) => {
                let next = places.get(places.partition_point(|place| place < values.start()));
                *values.end() < next.copied().unwrap_or(listed.len() as u64)
            }
            Way::Numbers(_) => (self.loose.range_exits(test.slot, values, test.entry.state))
                .is_some_and(|exits| {
                    !exits
                        .into_iter()
                        .any(|exit| self.is_harmful(test.entry, exit))
                }),
        }
    }

    #[inline(always)]
    fn find_in_page(&mut self, test: &mut Test<'_, 'a>, page: &[u64], found: impl FnMut(usize)) {
        match &mut test.way {
            Way::Numbers(numbers) => numbers.find(self, test.slot, test.entry, page, found),
            Way::Listed(listed, _) => (0..page.len())
                .filter(|&place| listed.get(page[place] as usize) != Some(&false))
                .for_each(found),
        }
    }
}
