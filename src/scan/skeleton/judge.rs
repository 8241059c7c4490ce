//! Whether a state is harmful after a slot: what follows it in some sampled lines can then match.

use super::loose::{Entry, Loose};
use super::wanted::Wanted;
use crate::columns::Table;
use crate::pattern::Verdict;
use crate::scan::machines::step::State;

/// More entries than these are left to the scan, which is then unsure of their lines.
const MOST_ENTRIES: usize = 48;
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
