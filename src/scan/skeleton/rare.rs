//! Finding the few values that can make a match, when nearly all cannot.
//!
//! Samples show in which states some slots are entered, and what follows them. A value is *harmless*
//! there if it leads to a state from which the rest of those lines does not match. The slots are then
//! restricted to their harmless states for a second scan, and the lines of all other values are checked
//! one by one. The samples only guide this: the result is right whatever they show.

use super::Loose;
use super::exact::Wanted;
use super::numbers::Numbers;
use crate::collage::Invalid;
use crate::columns::{Slot, Table, Values};
use crate::pattern::Verdict;
use crate::scan::machines::step::State;

/// More entries than these are left to the scan, which is then unsure of their lines.
const MOST_ENTRIES: usize = 48;
const MOST_SEQUELS: usize = 2;
/// A run that is still not back at the start after so many bytes is followed to the line's end.
const SHORT_SEQUEL: usize = 6;

/// A slot and a state in which it is entered.
pub(super) struct Entry {
    pub(super) byte: u8,
    pub(super) state: State,
    /// What follows it in some sampled lines.
    sequels: Vec<Vec<u8>>,
    /// The harmless states that its values lead to.
    pub(super) exits: Vec<u16>,
    /// For each state, whether it is a harmful one, once that has been asked.
    harmful: Vec<Option<bool>>,
}

/// Judges the values of one block.
pub(super) struct Judge<'a> {
    pub(super) loose: &'a mut Loose,
    pub(super) table: &'a Table<'a>,
    pub(super) wanted: &'a Wanted,
}

/// Tells the harmful values of one entry.
enum Test<'a> {
    /// For each entry of the slot's list.
    Listed(Vec<bool>),
    Numbers(Numbers<'a>),
}

impl<'a> Judge<'a> {
    /// Adds the slots of wanted columns in `line` whose values matter, unless they are among the first
    /// `judged` entries.
    pub(super) fn note(&mut self, line: &[u8], entries: &mut Vec<Entry>, judged: usize) {
        let (table, wanted, unsure) = (self.table, self.wanted, self.loose.unsure());
        self.loose
            .follow(table, wanted, 0, line, |at, state, is_open| {
                let (byte, sequel) = (line[at], &line[at + 1..]);
                let is_wanted = || table.slot(byte).is_some_and(|slot| wanted.has(slot.column));
                if !is_open || state >= unsure.into() || !is_wanted() {
                    return;
                }
                match (entries.iter()).position(|entry| (entry.byte, entry.state) == (byte, state))
                {
                    Some(place)
                        if place >= judged && entries[place].sequels.len() < MOST_SEQUELS =>
                    {
                        entries[place].sequels.push(sequel.to_vec());
                    }
                    None if entries.len() < MOST_ENTRIES => entries.push(Entry {
                        byte,
                        state,
                        sequels: vec![sequel.to_vec()],
                        exits: Vec::new(),
                        harmful: vec![None; unsure.into()],
                    }),
                    _ => {}
                }
            });
    }

    /// Appends the column and index of each value that is not harmless at one of `entries`. Gives up,
    /// with false, once `harmful` has `most`.
    pub(super) fn find(
        &mut self,
        entries: &mut [Entry],
        values: &mut Values,
        harmful: &mut Vec<(u8, u32)>,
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
                        let found = |place: usize| harmful.push((column, first + place as u32));
                        match test {
                            Test::Numbers(numbers) => {
                                numbers.find(self, (slot, entry), page, found)
                            }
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

    #[inline(always)]
    pub(super) fn is_harmful(&mut self, entry: &mut Entry, exit: State) -> bool {
        entry.harmful[exit as usize].unwrap_or_else(|| self.try_sequels(entry, exit))
    }

    #[cold]
    fn try_sequels(&mut self, entry: &mut Entry, exit: State) -> bool {
        let is_harmful = entry.sequels.iter().any(|sequel| {
            let (start, rest) = sequel.split_at(sequel.len().min(SHORT_SEQUEL));
            let mut after = |state, text| {
                self.loose
                    .follow(self.table, self.wanted, state, text, |_, _, _| {})
            };
            let middle = after(exit, start);
            let end = (middle != 0 || rest.is_empty()).then(|| after(middle, rest));
            end.is_some_and(|end| self.loose.machine().verdict(end) != Verdict::No)
        });
        entry.exits.extend((!is_harmful).then_some(exit as u16));
        *entry.harmful[exit as usize].insert(is_harmful)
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
