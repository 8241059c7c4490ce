//! KMTSA's tables over the factors of the strings: Jump (Lemma 3), the occurrences across a
//! boundary with their short-cut pointers (Lemma 6), and Boyer-Moore's shift (Lemma 9).
//!
//! All that matters of a phrase is a [`Phrase`], and that of a rule follows from its halves' in a
//! few look-ups. For strings of m bytes together the tables have O(m) rows of O(m) entries.
//!
//! One departure: a row is built when it is first needed. Few are, so one long periodic string is
//! served although its whole tables would not fit.

mod factors;
mod rows;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use crate::scan::machines::step::State;
use crate::scan::machines::trie::{ROOT, Trie};
use factors::Family;
use rows::Direction::{Backward, Forward};
use rows::{Direction, NOWHERE, Row, Strings};

/// 128 MiB.
const MOST_ENTRIES: usize = 1 << 25;
/// All rows together have at most so many entries for each pair of places.
const ENTRIES_A_PAIR: usize = 12;

/// What a string means to the machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Phrase {
    /// The state after it: the paper's `lsp`.
    forward: State,
    /// The state of the reversed strings' machine after its reverse: the paper's `lps`.
    backward: State,
    /// Whether one of the strings occurs in it.
    pub(crate) holds_string: bool,
    /// Its length if it is a factor of a string, or 0.
    factor_length: u32,
    /// Its family in each direction, if it is a factor.
    families: [Family; 2],
}

/// A method gives `None` if it needs a row that the credit or the memory limit does not allow.
pub(crate) struct Tables {
    strings: Strings,
    /// For each [`Row`], one more than its index in `rows`, or 0.
    slots: Vec<u32>,
    rows: Vec<Box<[u32]>>,
    /// The work that new rows may take, in entries.
    pub(crate) credit: usize,
    room: usize,
    /// What a row costs.
    places: usize,
}

impl Tables {
    /// The paper's m, with a separator after each string.
    pub(crate) fn places(trie: &Trie) -> usize {
        trie.strings().iter().map(|string| string.len() + 1).sum()
    }

    pub(crate) fn fit_whole(places: usize) -> bool {
        places <= (MOST_ENTRIES / ENTRIES_A_PAIR).isqrt()
    }

    pub(crate) fn new(trie: &Arc<Trie>, credit: usize) -> Tables {
        let places = Tables::places(trie);
        Tables {
            strings: Strings::new(trie),
            slots: vec![0; Row::KINDS * 2 * (places + 1)],
            rows: Vec::new(),
            credit,
            room: MOST_ENTRIES,
            places,
        }
    }

    pub(crate) fn can_grow(&self) -> bool {
        self.credit >= self.places && self.room >= 2 * self.places
    }

    #[inline]
    fn entry(&mut self, row: Row, column: u32) -> Option<u32> {
        if self.slots[row.number()] == 0 {
            self.add(row)?;
        }
        Some(self.rows[self.slots[row.number()] as usize - 1][column as usize])
    }

    #[cold]
    fn add(&mut self, row: Row) -> Option<()> {
        let entries = self.can_grow().then(|| self.strings.build(row))?;
        self.credit -= self.places;
        self.room = self.room.saturating_sub(entries.len());
        self.rows.push(entries.into());
        self.slots[row.number()] = self.rows.len() as u32;
        Some(())
    }

    pub(crate) fn of_byte(&mut self, byte: u8) -> Option<Phrase> {
        let [forward, backward] = [Forward, Backward].map(|way| &self.strings.reading(way).trie);
        let state = forward.next(ROOT, byte);
        let phrase = Phrase {
            forward: state,
            backward: backward.next(ROOT, byte),
            holds_string: forward.has_output(state),
            factor_length: 0,
            families: [0; 2],
        };
        match self.strings.byte_places[usize::from(forward.bucket_of(byte))] {
            NOWHERE => Some(phrase),
            place => self.as_factor(phrase, place, 1),
        }
    }

    fn as_factor(&mut self, phrase: Phrase, start: u32, length: u32) -> Option<Phrase> {
        let end = self.strings.opposite((start + length) as usize);
        Some(Phrase {
            factor_length: length,
            families: [
                self.entry(Row::Families(Forward, start as usize), length)?,
                self.entry(Row::Families(Backward, end), length)?,
            ],
            ..phrase
        })
    }

    #[inline]
    pub(crate) fn join(&mut self, left: &Phrase, right: &Phrase) -> Option<Phrase> {
        let joined = Phrase {
            forward: (self.reach(Forward, left.forward, right)?).unwrap_or(right.forward),
            backward: (self.reach(Backward, right.backward, left)?).unwrap_or(left.backward),
            holds_string: left.holds_string
                || right.holds_string
                || self.count_across(left.forward, right)? > 0,
            factor_length: 0,
            families: [0; 2],
        };
        if left.factor_length == 0 || right.factor_length == 0 {
            return Some(joined);
        }
        let meeting = Row::Meeting(right.families[Forward as usize]);
        match self.entry(meeting, left.families[Backward as usize])? {
            NOWHERE => Some(joined),
            place => {
                let length = left.factor_length + right.factor_length;
                self.as_factor(joined, place - left.factor_length, length)
            }
        }
    }

    /// Lemma 3: the state after `phrase`, if it still reaches back before the phrase. Otherwise it
    /// is the phrase's own.
    #[inline]
    pub(crate) fn jump(&mut self, state: State, phrase: &Phrase) -> Option<Option<State>> {
        self.reach(Forward, state, phrase)
    }

    #[inline]
    fn reach(&mut self, way: Direction, state: State, phrase: &Phrase) -> Option<Option<State>> {
        if phrase.factor_length == 0 || state == ROOT {
            return Some(None);
        }
        let place = self.entry(Row::Reach(way, phrase.families[way as usize]), state)?;
        let states = &self.strings.reading(way).states;
        Some((place != NOWHERE).then(|| states[(place + phrase.factor_length) as usize]))
    }

    /// The size of `Occ*(state • phrase)`.
    #[inline]
    pub(crate) fn count_across(&mut self, state: State, phrase: &Phrase) -> Option<u32> {
        match state == ROOT || phrase.backward == ROOT {
            true => Some(0),
            false => self.entry(Row::Counts(phrase.backward), state),
        }
    }

    /// Lemma 6: that set, in constant time for each member. `found` gets how far into the phrase a
    /// string ends, and its index. It gets nothing if the result is `None`.
    pub(crate) fn list_across(
        &mut self,
        mut state: State,
        phrase: &Phrase,
        mut found: impl FnMut(usize, u32),
    ) -> Option<()> {
        while let split = self.entry(Row::Splits(phrase.backward), state)?
            && split != NOWHERE
        {
            let strings = self.strings.strings_across(split as usize);
            strings.for_each(|(end, string)| found(end, string));
            let forward = self.strings.reading(Forward);
            state = forward.trie.failure(forward.states[split as usize]);
        }
        Some(())
    }

    /// Whether more than the first `length` bytes of `phrase` may be the end of a string.
    #[inline]
    pub(crate) fn may_end_past(&self, phrase: &Phrase, length: usize) -> bool {
        (self.strings.reading(Backward).trie).is_deeper_than(phrase.backward, length)
    }

    /// Lemma 9, `rightmost_occ`: how many bytes after `phrase` a string can end at the soonest.
    #[inline]
    pub(crate) fn shift(&self, phrase: &Phrase) -> u32 {
        let begun_within = self.strings.state_shifts[phrase.forward as usize];
        match phrase.factor_length {
            0 => begun_within,
            _ => begun_within
                .min(self.strings.family_shifts[phrase.families[Backward as usize] as usize]),
        }
    }
}
