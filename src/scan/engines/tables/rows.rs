//! What each row of the tables holds, and how it follows from the strings in linear time.
//!
//! The strings are joined into one text with a separator between them, the paper's `P`. A *place*
//! is a position between two of its symbols. A place within a string *splits* it into a prefix,
//! which is a state of the forward machine, and a suffix, which is a state of the backward one.

use std::ops::Range;
use std::sync::Arc;

use super::factors::{Factors, Family};
use crate::scan::machines::step::State;
use crate::scan::machines::trie::{ROOT, Trie};

/// An entry that has no place.
pub(super) const NOWHERE: u32 = u32::MAX;

#[derive(Debug, Clone, Copy)]
pub(super) enum Direction {
    Forward,
    Backward,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Row {
    /// By length, the family of the factor that is read from this place.
    Families(Direction, usize),
    /// By state, where a factor of this family follows the longest suffix of the state that it can.
    Reach(Direction, Family),
    /// By backward family, a place where such a factor ends and one of this forward family starts.
    Meeting(Family),
    /// By forward state, the number of strings that cross from it into this backward state.
    Counts(State),
    /// By forward state, the split of the first of those: the paper's pointer `p_x`.
    Splits(State),
}

impl Row {
    pub(super) const KINDS: usize = 7;

    /// Below [`Row::KINDS`] times twice the number of places.
    #[inline]
    pub(super) fn number(self) -> usize {
        let (kind, index) = match self {
            Row::Families(direction, place) => (direction as usize, place),
            Row::Reach(direction, family) => (2 + direction as usize, family as usize),
            Row::Meeting(family) => (4, family as usize),
            Row::Counts(state) => (5, state as usize),
            Row::Splits(state) => (6, state as usize),
        };
        index * Row::KINDS + kind
    }
}

/// The text as it is read in one direction, with places counted from where the reading starts.
pub(super) struct Reading {
    pub(super) trie: Arc<Trie>,
    /// For each place, the state of the part of its string that comes before.
    pub(super) states: Vec<State>,
    factors: Factors,
}

impl Reading {
    fn new(trie: Arc<Trie>, text: &[Option<u8>]) -> Reading {
        let mut states = vec![ROOT];
        for (symbol, place) in text.iter().zip(0..) {
            states.push(symbol.map_or(ROOT, |byte| trie.next(states[place], byte)));
        }
        Reading {
            factors: Factors::new(text),
            trie,
            states,
        }
    }

    /// Combines each state's entry with that of its failure, which by then has all of its own.
    fn inherit(&self, mut row: Vec<u32>, combine: impl Fn(u32, u32) -> u32) -> Vec<u32> {
        for state in 1..row.len() {
            row[state] = combine(row[state], row[self.trie.failure(state as State) as usize]);
        }
        row
    }

    /// By state, the last of `places` that has its longest suffix before it.
    fn by_longest_suffix(&self, places: impl Iterator<Item = usize>) -> Vec<u32> {
        let mut row = vec![NOWHERE; self.trie.state_count()];
        for place in places.filter(|&place| self.states[place] != ROOT) {
            row[self.states[place] as usize] = place as u32;
        }
        self.inherit(
            row,
            |own, inherited| if own == NOWHERE { inherited } else { own },
        )
    }
}

/// All that is linear in the strings.
pub(super) struct Strings {
    readings: [Reading; 2],
    /// For each bucket of bytes, a place before one.
    pub(super) byte_places: [u32; 256],
    /// For each place, its string.
    owners: Vec<u32>,
    spans: Vec<Range<usize>>,
    /// For each string, the longest other that is its prefix: the paper's pointer `p_y`.
    prefixes: Vec<Option<u32>>,
    /// How soon a string can end after a forward state, and after a factor of a backward family.
    pub(super) state_shifts: Vec<u32>,
    pub(super) family_shifts: Vec<u32>,
}

impl Strings {
    pub(super) fn new(trie: &Arc<Trie>) -> Strings {
        let (mut text, mut owners, mut spans) = (Vec::new(), Vec::new(), Vec::new());
        let (mut byte_places, mut prefixes) = ([NOWHERE; 256], Vec::<Option<u32>>::new());
        for (string, index) in trie.strings().iter().zip(0u32..) {
            spans.push(text.len()..text.len() + string.len());
            for &byte in string {
                byte_places[usize::from(trie.bucket_of(byte))] = text.len() as u32;
                text.push(Some(byte));
            }
            text.push(None);
            owners.resize(text.len(), index);
            // The strings are sorted, so a prefix of this one is also one of the one before.
            let mut earlier =
                std::iter::successors(index.checked_sub(1), |&other| prefixes[other as usize]);
            let prefix = earlier.find(|&other| string.starts_with(&trie.strings()[other as usize]));
            prefixes.push(prefix);
        }
        let forward = Reading::new(trie.clone(), &text);
        text.reverse();
        let backward = Reading::new(Arc::new(trie.mirrored()), &text);

        let to_end = |span: &Range<usize>| {
            let end = span.end;
            span.clone().map(move |place| (place, (end - place) as u32))
        };
        let mut state_shifts = vec![u32::MAX; trie.state_count()];
        for (place, shift) in spans.iter().flat_map(to_end) {
            let least = &mut state_shifts[forward.states[place] as usize];
            *least = shift.min(*least);
        }
        let mirrored = spans
            .iter()
            .flat_map(to_end)
            .map(|(place, shift)| (text.len() - place, shift));
        Strings {
            state_shifts: forward.inherit(state_shifts, u32::min),
            family_shifts: backward.factors.least(mirrored),
            readings: [forward, backward],
            byte_places,
            owners,
            spans,
            prefixes,
        }
    }

    #[inline]
    pub(super) fn reading(&self, direction: Direction) -> &Reading {
        &self.readings[direction as usize]
    }

    /// The same place, counted in the other direction.
    #[inline]
    pub(super) fn opposite(&self, place: usize) -> usize {
        self.owners.len() - place
    }

    pub(super) fn build(&self, row: Row) -> Vec<u32> {
        let [forward, backward] = &self.readings;
        match row {
            Row::Families(direction, place) => {
                (self.reading(direction).factors).by_length(place, forward.trie.longest_string())
            }
            Row::Reach(direction, family) => {
                let reading = self.reading(direction);
                reading.by_longest_suffix(reading.factors.places(family))
            }
            Row::Meeting(family) => {
                let places = forward.factors.places(family);
                (backward.factors).least(places.map(|place| (self.opposite(place), place as u32)))
            }
            Row::Counts(state) => {
                let mut counts = vec![0; forward.trie.state_count()];
                for place in self.splits_before(state) {
                    counts[forward.states[place] as usize] += 1;
                }
                forward.inherit(counts, |own, inherited| own + inherited)
            }
            Row::Splits(state) => forward.by_longest_suffix(self.splits_before(state)),
        }
    }

    /// The splits whose suffix begins the backward state `state`, rising.
    fn splits_before(&self, mut state: State) -> impl Iterator<Item = usize> {
        let [forward, backward] = &self.readings;
        let mut begins = vec![false; backward.trie.state_count()];
        while state != ROOT {
            begins[state as usize] = true;
            state = backward.trie.failure(state);
        }
        (0..self.owners.len()).filter(move |&place| {
            begins[backward.states[self.opposite(place)] as usize] && forward.states[place] != ROOT
        })
    }

    /// The split's string and its prefixes that reach past the split, each with how far it does.
    pub(super) fn strings_across(&self, split: usize) -> impl Iterator<Item = (usize, u32)> {
        let string = self.owners[split];
        let before = split - self.spans[string as usize].start;
        std::iter::successors(Some(string), |&string| self.prefixes[string as usize])
            .map(move |string| {
                (
                    self.spans[string as usize].len().saturating_sub(before),
                    string,
                )
            })
            .take_while(|&(past, _)| past > 0)
    }
}
