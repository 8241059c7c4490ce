//! The sets of states that a slot of words leads to.
//!
//! A word is first read as any letters of its alphabet. That settles most patterns, once the text after
//! it is read too. A pattern that could lie within one word has the slot's list read instead.

use super::list_exits::ListExits;
use super::state_sets::{ANY, Kind, Set, StateSets};
use super::word_ends::WordEnds;
use crate::columns::Slot;
use crate::pattern::Verdict;

/// A list is read from at most so many states, before it is known that its slot is entered in them.
const MOST_READINGS: usize = 4;

pub(super) struct WordSlot {
    pub(super) byte: u8,
    pub(super) kinds: Vec<Kind>,
    /// The set after it, from each of the pattern's states.
    pub(super) exits: Vec<Set>,
}

impl WordSlot {
    pub(super) fn new(
        slot: &Slot<'_>,
        ends: &WordEnds,
        sets: &mut StateSets,
        lists: &mut ListExits,
    ) -> WordSlot {
        let kinds = sets.kinds_of_word(&slot.spelling);
        let (mut exits, mut readings) = (vec![ANY; sets.states()], 0);
        for start in &ends.starts {
            let mut set = sets.after_kinds(start.state, &kinds);
            if start.is_resting && readings < MOST_READINGS && leaves_doubt(set, ends, sets) {
                let mut is_met = vec![false; sets.states()];
                let meet = |exit| is_met[exit as usize] = true;
                // A fault is met again, and reported, when a line is spelled.
                let is_read = lists
                    .for_each(sets.automaton(), slot, start.state.into(), meet)
                    .is_ok();
                let met = (0..)
                    .zip(is_met)
                    .filter_map(|(state, is_met)| is_met.then_some(state));
                let mut met = ends.with_twins(met);
                if is_read && !met.is_empty() {
                    set = sets.of(&mut met);
                }
                readings += 1;
            }
            exits[usize::from(start.state)] = set;
        }
        WordSlot {
            byte: slot.byte,
            kinds,
            exits,
        }
    }
}

/// Whether a word that ends in `set` may be all that a match needs.
fn leaves_doubt(set: Set, ends: &WordEnds, sets: &mut StateSets) -> bool {
    let mut delimiters = (0..=u8::MAX)
        .zip(ends.delimits.iter())
        .filter(|&(_, &delimits)| delimits);
    set == ANY
        || (usize::from(set) >= sets.states() && sets.verdict(set) == Verdict::Maybe)
        || delimiters.any(|(bucket, _)| sets.after(set, &[bucket], false) == ANY)
}
