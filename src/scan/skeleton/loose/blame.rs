//! Following sampled lines of a skeleton, to find the columns that leave them unsure.

use super::Loose;
use crate::columns::{Slot, Table};
use crate::pattern::Verdict;
use crate::scan::engines::scanner::Scanner;
use crate::scan::machines::step::State;
use crate::scan::skeleton::list_exits::stepper;
use crate::scan::skeleton::state_sets::{ANY, Set};
use crate::scan::skeleton::wanted::Wanted;

impl Loose {
    /// The state after a `line` of the skeleton, or the unsure one as soon as it is reached. Slots of
    /// `wanted` columns are read as one of their texts. `meet` gets the place of each slot, the state
    /// before it, and whether its text decides the state after it.
    pub(crate) fn follow(
        &mut self,
        table: &Table<'_>,
        wanted: &Wanted,
        mut state: State,
        line: &[u8],
        mut meet: impl FnMut(usize, State, bool),
    ) -> State {
        let (unsure, mut text, mut done) =
            (State::from(self.unsure()), std::mem::take(&mut self.key), 0);
        let Some(Scanner::Classes(classes)) = &self.scanner else {
            unreachable!("it has been prepared")
        };
        for (at, slot) in table.slots_in(line) {
            (state, done) = (self.advance(state, &line[done..at]), at + 1);
            if state == unsure {
                break;
            }
            let loosely = classes.jump(state, slot.byte.into()).state();
            meet(at, state, loosely >= unsure);
            if loosely >= unsure && wanted.has(slot.column) {
                text.clear();
                slot.spelling.spell_any(&mut text);
                state = self.advance(state, &text);
            } else {
                state = loosely;
            }
        }
        let end = self.advance(state, &line[done..]);
        self.key = text;
        end
    }

    /// Adds the columns whose slots could make a match together, as the parts of an id do. This follows
    /// all sets, not only those that are states.
    fn blame_together(&mut self, table: &Table<'_>, line: &[u8], wanted: &mut Wanted) {
        let (mut set, mut suspects, mut done) = (0, Wanted::default(), 0);
        let ends = table.slots_in(line).map(|(at, slot)| (at, Some(slot)));
        for (at, slot) in ends.chain([(line.len(), None)]) {
            let mut text = &line[done..at];
            while set >= self.unsure()
                && set != ANY
                && let Some(&byte) = text.split_off_first()
            {
                set = self.sets.after_byte(set, byte);
            }
            if set == ANY {
                wanted.absorb(suspects);
                return;
            } else if set < self.unsure() {
                (set, suspects) = (self.advance(set.into(), text) as Set, Wanted::default());
            }
            // Words have classes of their own, which know their lists.
            let Some(slot) = slot.filter(|slot| !slot.spelling.is_word()) else {
                return;
            };
            self.set_key(slot.spelling.codes());
            (set, done) = (self.sets.after_kinds(set, &self.key), at + 1);
            if set >= self.unsure() {
                suspects.add(slot.column);
            }
        }
    }

    /// Whether a slot that is entered in `state` may complete a match, alone or with a blank after it.
    pub(crate) fn may_match_alone(&mut self, slot: &Slot<'_>, state: State) -> bool {
        let end = self.classes().jump(state, slot.byte.into()).state();
        let end = stepper(&self.automaton)(end, b' ');
        end >= self.unsure().into() && self.automaton.verdict[end as usize] == Verdict::Maybe
    }

    /// If a match can lie within a value of a `wanted` column, it can in those that no sample has
    /// shown. This adds them.
    pub(crate) fn blame_alike(&mut self, table: &Table<'_>, wanted: &mut Wanted) {
        let (between_words, mut alike, mut is_shown) =
            (self.advance(0, b" "), Wanted::default(), false);
        for slot in table
            .slots
            .iter()
            .filter(|slot| self.may_match_alone(slot, between_words))
        {
            alike.add(slot.column);
            is_shown |= wanted.has(slot.column);
        }
        wanted.absorb(if is_shown { alike } else { Wanted::default() });
    }

    /// Adds the columns that leave a `line` of the skeleton unsure to `wanted`: those of the slots since
    /// the state was last known, again and again.
    pub(crate) fn blame(&mut self, table: &Table<'_>, line: &[u8], wanted: &mut Wanted) {
        self.blame_together(table, line, wanted);
        let unsure = State::from(self.unsure());
        loop {
            let mut suspects = Wanted::default();
            let end = self.follow(table, wanted, 0, line, |at, state, is_open| {
                if state < unsure {
                    suspects = Wanted::default();
                }
                let slot = table.slot(line[at]).filter(|_| is_open);
                slot.inspect(|slot| suspects.add(slot.column));
            });
            if end < unsure
                || self.machine().verdict(end) != Verdict::Maybe
                || !wanted.absorb(suspects)
            {
                return;
            }
        }
    }
}
