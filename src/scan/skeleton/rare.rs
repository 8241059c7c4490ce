//! Finding the few values that can make a match, when nearly all cannot.
//!
//! Samples show in which states some slots are entered, and what follows them. A value is *harmless*
//! there if it leads to a state from which the rest of those lines does not match. The slots are then
//! narrowed to their harmless states for a second scan, and the lines of all other values are checked
//! one by one. The samples only guide this: the result is right whatever they show.

use rustc_hash::FxHashMap;

use super::Loose;
use super::exact::Wanted;
use crate::collage::Invalid;
use crate::columns::{Slot, Table, Values};
use crate::pattern::Verdict;
use crate::scan::machine::Machine;
use crate::scan::step::State;

/// More entries than these are left to the scan, which is then unsure of their lines.
const MOST_ENTRIES: usize = 48;
const MOST_SEQUELS: usize = 3;
const HIGH_PARTS: usize = 1 << 10;

/// A slot and a state in which it is entered.
pub(super) struct Entry<'s> {
    pub(super) byte: u8,
    pub(super) state: State,
    /// What follows it in some sampled lines.
    sequels: Vec<&'s [u8]>,
    /// The harmless states that its values lead to.
    pub(super) exits: Vec<u16>,
    /// For each state, whether it is a harmful one, once that has been asked.
    harmful: Vec<Option<bool>>,
}

/// The slots of `wanted` columns in `samples` whose values matter.
pub(super) fn entries<'s>(
    loose: &mut Loose,
    table: &Table<'_>,
    wanted: &Wanted,
    samples: &'s [Vec<u8>],
) -> Vec<Entry<'s>> {
    let (mut entries, unsure) = (Vec::<Entry<'s>>::new(), State::from(loose.unsure()));
    for line in samples {
        loose.follow(table, wanted, 0, line, |at, state, is_open| {
            let (byte, sequel) = (line[at], &line[at + 1..]);
            if !is_open || state >= unsure {
                return;
            }
            let is_full = entries.len() == MOST_ENTRIES;
            match (entries.iter_mut()).find(|entry| (entry.byte, entry.state) == (byte, state)) {
                Some(entry) if entry.sequels.len() < MOST_SEQUELS => entry.sequels.push(sequel),
                None if !is_full => entries.push(Entry {
                    byte,
                    state,
                    sequels: vec![sequel],
                    exits: Vec::new(),
                    harmful: vec![None; unsure as usize],
                }),
                _ => {}
            }
        });
    }
    entries
}

/// Judges the values of one block.
pub(super) struct Judge<'a> {
    pub(super) loose: &'a mut Loose,
    pub(super) table: &'a Table<'a>,
    pub(super) wanted: &'a Wanted,
    pub(super) values: &'a mut Values,
}

impl Judge<'_> {
    fn is_harmful(&mut self, entry: &mut Entry<'_>, exit: State) -> bool {
        *entry.harmful[exit as usize].get_or_insert_with(|| {
            let is_harmful = entry.sequels.iter().any(|sequel| {
                let end = self
                    .loose
                    .follow(self.table, self.wanted, exit, sequel, |_, _, _| {});
                self.machine().verdict(end) != Verdict::No
            });
            entry.exits.extend((!is_harmful).then_some(exit as u16));
            is_harmful
        })
    }

    fn machine(&self) -> Machine<'_> {
        self.loose.machine()
    }

    /// Appends the column and index of each value that is not harmless at `entry`. Gives up, with
    /// false, once `harmful` has `most`.
    pub(super) fn find(
        &mut self,
        entry: &mut Entry<'_>,
        harmful: &mut Vec<(u8, u32)>,
        most: usize,
    ) -> Result<bool, Invalid> {
        let slot = self.table.slot(entry.byte).expect("entries are of slots");
        let Some(list) = slot.list else {
            return self.find_numbers(slot, entry, harmful, most);
        };
        let mut text = Vec::new();
        let mut is_harmful = |place: usize| {
            text.clear();
            slot.spell(place as u64, &mut text)?;
            let exit = self.machine().advance(entry.state, &text);
            Ok(self.is_harmful(entry, exit))
        };
        let places = 0..list.entries.len() / list.entry_size;
        let listed: Vec<bool> = places
            .map(&mut is_harmful)
            .collect::<Result<_, Invalid>>()?;
        if !listed.contains(&true) {
            return Ok(true);
        }
        self.values
            .for_each_page(self.table, slot.column, |first, page| {
                for (index, &value) in (first..).zip(page) {
                    if listed.get(value as usize) != Some(&false) {
                        harmful.push((slot.column, index));
                    }
                }
                harmful.len() < most
            })
    }

    fn find_numbers(
        &mut self,
        slot: &Slot<'_>,
        entry: &mut Entry<'_>,
        harmful: &mut Vec<(u8, u32)>,
        most: usize,
    ) -> Result<bool, Invalid> {
        let (template, addend) = (slot.template, slot.addend);
        // A row tells which low parts are harmful after some high parts.
        let (mut rows, mut row_starts) = (Vec::new(), FxHashMap::default());
        let mut recent = [None::<(u64, u32)>; HIGH_PARTS];
        let (table, mut values) = (self.table, std::mem::take(self.values));
        let outcome = values.for_each_page(table, slot.column, |first, page| {
            for (index, &value) in (first..).zip(page) {
                let number = value.wrapping_add(addend);
                let (high, low) = template.halves(number);
                let row = match &mut recent[high as usize % HIGH_PARTS] {
                    Some((known, row)) if *known == high => *row,
                    vacant => {
                        let [high_part, low_part] = template.split(number);
                        let (text, length) = template.spell_part(high_part);
                        let middle = self.machine().advance(entry.state, &text[..length]);
                        let row = *row_starts
                            .entry((middle, low_part.kind))
                            .or_insert_with(|| {
                                let (start, machine) = (rows.len() as u32, self.machine());
                                let step = |state, byte| machine.step(state, byte).state();
                                for exit in template.fold_low_parts(low_part.kind, middle, step) {
                                    rows.push(self.is_harmful(entry, exit));
                                }
                                start
                            });
                        vacant.insert((high, row)).1
                    }
                };
                if rows[row as usize + low as usize] {
                    harmful.push((slot.column, index));
                }
            }
            harmful.len() < most
        });
        *self.values = values;
        outcome
    }
}
