//! Whether a state is harmful after a slot: what follows it in some sampled lines can then match.

use super::loose::{Entry, Loose};
use super::wanted::Wanted;
use crate::columns::Table;
use crate::pattern::Verdict;
use crate::scan::machines::step::State;

/// More entries than these are left to the scan, which is then unsure of their lines.
const MOST_ENTRIES: usize = 200;
const MOST_SEQUELS: usize = 2;
/// A run that is still not back at the start after so many bytes is followed to the line's end.
const SHORT_SEQUEL: usize = 6;

/// Judges the values of one block.
pub(crate) struct Judge<'a> {
    pub(crate) loose: &'a mut Loose,
    pub(crate) table: &'a Table<'a>,
    pub(crate) wanted: &'a Wanted,
}

impl Judge<'_> {
    /// Adds the slots of wanted columns in `line` whose values matter, unless they are among the first
    /// `judged` entries.
    pub(crate) fn note(&mut self, line: &[u8], entries: &mut Vec<Entry>, judged: usize) {
        let (table, wanted, unsure) = (self.table, self.wanted, self.loose.unsure());
        let known = entries.len();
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
                    None if entries.len() < MOST_ENTRIES => {
                        entries.push(Entry::new(byte, state, sequel, unsure))
                    }
                    _ => {}
                }
            });
        // A match that can lie within any value has to be sought in slots that no sample shows, too.
        let between_words = self.loose.advance(0, b" ");
        let mut may_match = |entry: &Entry| {
            let slot = table
                .slot(entry.byte)
                .filter(|_| entry.state == between_words);
            slot.is_some_and(|slot| self.loose.may_match_alone(slot, between_words))
        };
        if entries[known..].iter().any(&mut may_match) {
            for slot in &table.slots {
                let is_it = |entry: &Entry| (entry.byte, entry.state) == (slot.byte, between_words);
                if self.loose.may_match_alone(slot, between_words) && !entries.iter().any(is_it) {
                    entries.push(Entry::new(slot.byte, between_words, b" ", unsure));
                }
            }
        }
    }

    /// Lets entries with the same state have the same exits, as far as those are harmless to each. Every
    /// distinct set of exits needs a state of the automaton.
    pub(crate) fn align_exits(&mut self, entries: &mut [Entry]) {
        entries.sort_by_key(|entry| entry.state);
        for entries in entries
            .chunk_by_mut(|a, b| a.state == b.state)
            .filter(|entries| entries.len() > 2)
        {
            let mut exits: Vec<u16> = entries
                .iter()
                .flat_map(|entry| entry.exits.clone())
                .collect();
            exits.sort_unstable();
            exits.dedup();
            for entry in entries {
                for &exit in &exits {
                    self.is_harmful(entry, exit.into());
                }
            }
        }
    }

    #[inline(always)]
    pub(crate) fn is_harmful(&mut self, entry: &mut Entry, exit: State) -> bool {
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
}
