//! The class engine for skeletons: a slot acts as all the texts that its spelling allows.
//!
//! The pattern's automaton gets more states: some that stand for sets of its own, and one in which
//! the line is simply unsure. A slot is then one more token class, and the scan is the usual one.

mod blame;

use std::ops::RangeInclusive;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::limbs::{KnownRows, Rows};
use super::list_exits::{ListExits, stepper};
use super::spans;
use super::state_sets::{ANY, Kind, Set, StateSets};
use super::word_ends::{WordEnds, buckets_with};
use super::word_slots::WordSlot;
use crate::collage::{Grammar, Id, Invalid};
use crate::columns::{Slot, Spelling, Table};
use crate::pattern::{LineAutomaton, Verdict};
use crate::scan::engines::classes::{Class, Classes, Overflow};
use crate::scan::engines::scanner::Scanner;
use crate::scan::machines::machine::{LineRules, Machine};
use crate::scan::machines::step::{State, Step};

/// At most so many sets become states, since every class has a step for each.
const MOST_SETS: usize = 16;
/// So many with those that slots lead to from the start, when they are restricted, or as words.
const MOST_WITH_RESTRICTED: usize = 48;
const MOST_SPELLINGS: usize = 1 << 12;

pub(crate) struct Loose {
    sets: StateSets,
    /// The pattern's states, then the unsure one, then one for each of `kept`.
    automaton: LineAutomaton,
    rules: LineRules,
    kept: Vec<Set>,
    /// The class of each spelling, by the kinds of its places.
    spellings: FxHashMap<Box<[Kind]>, Class>,
    /// `None` once `automaton` has grown.
    scanner: Option<Scanner>,
    key: Vec<Kind>,
    rows: KnownRows,
    lists: ListExits,
    /// The byte buckets that are expected after a number, and after an id.
    sequels: [Arc<[bool]>; 2],
    /// `None` until a block has words.
    word_ends: Option<Arc<WordEnds>>,
    word_slots: Vec<WordSlot>,
}

/// A slot and a state in which it is entered.
pub(crate) struct Entry {
    pub(crate) byte: u8,
    pub(crate) state: State,
    /// What follows it in some sampled lines.
    pub(crate) sequels: Vec<Vec<u8>>,
    /// The harmless states that its values lead to.
    pub(crate) exits: Vec<u16>,
    /// For each state, whether it is a harmful one, once that has been asked.
    pub(crate) harmful: Vec<Option<bool>>,
}

impl Entry {
    /// For an automaton with so many `states`.
    pub(crate) fn new(byte: u8, state: State, sequel: &[u8], states: u16) -> Entry {
        Entry {
            byte,
            state,
            sequels: vec![sequel.to_vec()],
            exits: Vec::new(),
            harmful: vec![None; states.into()],
        }
    }
}

impl Loose {
    /// `None` unless `machine` runs an automaton of lines.
    pub(crate) fn new(machine: &Machine<'_>) -> Option<Loose> {
        let Machine::Lines(exact, rules) = machine else {
            return None;
        };
        let mut automaton = LineAutomaton::clone(exact);
        let unsure = automaton.verdict.len() as u16;
        automaton.verdict.push(Verdict::Maybe);
        automaton.next.extend((0..exact.stride).map(|_| unsure));
        Some(Loose {
            sets: StateSets::new(exact),
            automaton,
            rules: *rules,
            kept: Vec::new(),
            spellings: FxHashMap::default(),
            scanner: None,
            key: Vec::new(),
            rows: KnownRows::default(),
            lists: ListExits::default(),
            sequels: [
                buckets_with(exact, |byte| !byte.is_ascii_digit()).into(),
                buckets_with(exact, |byte| !byte.is_ascii_alphanumeric()).into(),
            ],
            word_ends: None,
            word_slots: Vec::new(),
        })
    }

    /// Finds the class of every slot and rule of a block.
    pub(crate) fn prepare<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        table: &Table<'_>,
        budget: u64,
    ) -> Result<(), Overflow> {
        self.word_slots.clear();
        if table.slots.iter().any(|slot| slot.spelling.is_word()) {
            // Numbers get the first room for their sets.
            self.slot_classes(table)?;
            self.read_words(table);
        }
        self.widen(table)?;
        self.classes().prepare(grammar, budget)
    }

    /// Finds the class of every slot of the block that it was prepared for.
    pub(crate) fn widen(&mut self, table: &Table<'_>) -> Result<(), Overflow> {
        let slot_classes = self.slot_classes(table)?;
        self.classes().stand_in(&slot_classes);
        Ok(())
    }

    /// Like [`Loose::prepare`], but the slot of each entry leads from its state only to its exits.
    pub(crate) fn restrict<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        table: &Table<'_>,
        entries: &mut [Entry],
        budget: u64,
    ) -> Result<(), Overflow> {
        let mut sets = Vec::new();
        for entry in entries.iter_mut() {
            // With no harmless value, every line that gets here is checked, and any state will do.
            entry.exits.extend(entry.exits.is_empty().then_some(0));
            let spelling = &table.slot(entry.byte).expect("it is a slot").spelling;
            let set = match spelling.is_word() {
                true => {
                    let mut exits = self.word_ends().with_twins(entry.exits.iter().copied());
                    self.sets.of(&mut exits)
                }
                false => self.sets.of(&mut entry.exits),
            };
            let expected = self.expected_after(spelling);
            self.keep(set, MOST_WITH_RESTRICTED, &expected);
            sets.push(set);
        }
        let mut slot_classes = self.slot_classes(table)?;
        for (entry, set) in entries.iter().zip(sets) {
            let (exit, class) = (
                self.state_of(set),
                &mut slot_classes[usize::from(entry.byte)],
            );
            let (steps, states) = self.classes().steps();
            let mut row =
                steps[usize::from(class.expect("it is a slot")) * states..][..states].to_vec();
            row[entry.state as usize] = Step(exit.into());
            *class = Some(self.classes().of_row(&row)?);
        }
        self.classes().stand_in(&slot_classes);
        self.classes().prepare(grammar, budget)
    }

    fn slot_classes(&mut self, table: &Table<'_>) -> Result<[Option<Class>; 256], Overflow> {
        let mut classes = [None; 256];
        if !self.find_classes(table, &mut classes) {
            self.learn(table)?;
            self.find_classes(table, &mut classes);
        }
        self.add_word_classes(&mut classes)?;
        Ok(classes)
    }

    fn expected_after(&mut self, spelling: &Spelling<'_>) -> Arc<[bool]> {
        match spelling.is_word() {
            true => self.word_ends().delimits.clone(),
            false => self.sequels[usize::from(!spelling.is_number())].clone(),
        }
    }

    fn word_ends(&mut self) -> Arc<WordEnds> {
        let new = || WordEnds::new(self.sets.automaton()).into();
        self.word_ends.get_or_insert_with(new).clone()
    }

    fn read_words(&mut self, table: &Table<'_>) {
        let ends = self.word_ends();
        for slot in table.slots.iter().filter(|slot| slot.spelling.is_word()) {
            let slot = WordSlot::new(slot, &ends, &mut self.sets, &mut self.lists);
            for &set in &slot.exits {
                self.keep(set, MOST_WITH_RESTRICTED, &ends.delimits);
            }
            self.word_slots.push(slot);
        }
    }

    fn add_word_classes(&mut self, classes: &mut [Option<Class>; 256]) -> Result<(), Overflow> {
        for place in 0..self.word_slots.len() {
            let WordSlot { byte, kinds, exits } = &self.word_slots[place];
            let of_kept = self
                .kept
                .iter()
                .map(|&set| self.sets.after_kinds(set, kinds));
            let after: Vec<Set> = exits.iter().copied().chain([ANY]).chain(of_kept).collect();
            let byte = usize::from(*byte);
            classes[byte] = Some(self.class_of(&after)?);
        }
        Ok(())
    }

    /// The class that leads from each state to its set of `after`.
    fn class_of(&mut self, after: &[Set]) -> Result<Class, Overflow> {
        let row: Vec<Step> = after
            .iter()
            .map(|&set| Step(self.state_of(set).into()))
            .collect();
        self.classes().of_row(&row)
    }

    fn set_key(&mut self, codes: &[u8]) {
        self.key.clear();
        (self.key).extend(codes.iter().map(|&code| self.sets.kind(code)));
    }

    /// Whether all are known.
    fn find_classes(&mut self, table: &Table<'_>, classes: &mut [Option<Class>; 256]) -> bool {
        self.scanner.is_some()
            && table.slots.iter().all(|slot| {
                self.set_key(slot.spelling.codes());
                let class = &mut classes[usize::from(slot.byte)];
                *class = self.spellings.get(&*self.key).copied();
                class.is_some()
            })
    }

    fn learn(&mut self, table: &Table<'_>) -> Result<(), Overflow> {
        if self.spellings.len() > MOST_SPELLINGS {
            self.spellings.clear();
        }
        let mut keys: Vec<(bool, Box<[Kind]>)> = Vec::new();
        for slot in &table.slots {
            self.set_key(slot.spelling.codes());
            keys.push((!slot.spelling.is_number(), self.key.as_slice().into()));
        }
        keys.sort_unstable();
        keys.dedup();
        // The first states are the most visited, so their sets are the first to be kept.
        for state in 0..self.sets.states() as Set {
            for (is_id, key) in &keys {
                let most = match state {
                    0 => (self.kept.len() + 1).clamp(MOST_SETS, MOST_WITH_RESTRICTED),
                    _ => MOST_SETS,
                };
                if self.kept.len() < most && !self.spellings.contains_key(key) {
                    let set = self.sets.after_kinds(state, key);
                    self.keep(set, most, &self.sequels[usize::from(*is_id)].clone());
                }
            }
        }
        if self.scanner.is_none() {
            let classes = Classes::new(&self.machine())?;
            self.scanner = Some(Scanner::Classes(Box::new(classes)));
            self.spellings.clear();
        }
        for (_, key) in keys {
            if self.spellings.contains_key(&key) {
                continue;
            }
            let from = (0..self.sets.states() as Set)
                .chain([ANY])
                .chain(self.kept.clone());
            let after: Vec<Set> = from.map(|set| self.sets.after_kinds(set, &key)).collect();
            let class = self.class_of(&after)?;
            self.spellings.insert(key, class);
        }
        Ok(())
    }

    /// The state that follows the pattern's own.
    pub(crate) fn unsure(&self) -> u16 {
        self.sets.states() as u16
    }

    fn state_of(&self, set: Set) -> u16 {
        let unsure = self.unsure();
        if set < unsure {
            return set;
        }
        let place = self.kept.iter().position(|&kept| kept == set);
        unsure + place.map_or(0, |place| place as u16 + 1)
    }

    /// Makes `set` a state, and the sets that bytes lead to from it, as far as there is room. A byte
    /// whose bucket is not `expected` right after it makes the line unsure.
    fn keep(&mut self, set: Set, most: usize, expected: &[bool]) {
        let mut expected = Some(expected);
        let mut done = self.kept.len();
        let add = |loose: &mut Loose, set: Set| {
            let is_new = set != ANY && loose.state_of(set) == loose.unsure();
            (loose.kept).extend((is_new && loose.kept.len() < most).then_some(set));
        };
        add(self, set);
        while let Some(&set) = self.kept.get(done) {
            self.automaton.verdict.push(self.sets.verdict(set));
            for class in 0..self.automaton.stride {
                let next = match expected.is_none_or(|expected| expected[class]) {
                    true => self.sets.after(set, &[class as u8], false),
                    false => ANY,
                };
                add(self, next);
                self.automaton.next.push(self.state_of(next));
            }
            (done, self.scanner, expected) = (done + 1, None, None);
        }
    }

    pub(crate) fn machine(&self) -> Machine<'_> {
        Machine::Lines(&self.automaton, self.rules)
    }

    /// Gives `visit` the state that each id or word of a slot's list leads to from one of the pattern's own.
    #[inline(always)]
    pub(super) fn list_exits(
        &mut self,
        slot: &Slot<'_>,
        state: State,
        visit: impl FnMut(State),
    ) -> Result<(), Invalid> {
        self.lists
            .for_each(self.sets.automaton(), slot, state, visit)
    }

    /// The states that a slot without a list leads to with any of these `values`, if they are quickly found.
    pub(super) fn range_exits(
        &self,
        slot: &Slot<'_>,
        values: &RangeInclusive<u64>,
        state: State,
    ) -> Option<Vec<State>> {
        let [least, most] =
            [values.start(), values.end()].map(|value| value.wrapping_add(slot.addend));
        spans::exits(
            &slot.spelling,
            least..=most,
            state,
            stepper(&self.automaton),
        )
        .map(Vec::from_iter)
    }

    #[inline]
    pub(super) fn rows(&mut self) -> Rows<'_> {
        Rows {
            automaton: &self.automaton,
            known: &mut self.rows,
        }
    }

    pub(crate) fn scanner(&mut self) -> &mut Scanner {
        self.scanner.as_mut().expect("it has been prepared")
    }

    fn classes(&mut self) -> &mut Classes {
        self.engine().0
    }

    pub(super) fn engine(&mut self) -> (&mut Classes, Rows<'_>) {
        let Some(Scanner::Classes(classes)) = &mut self.scanner else {
            unreachable!("it has been prepared")
        };
        let (automaton, known) = (&self.automaton, &mut self.rows);
        (classes, Rows { automaton, known })
    }

    /// Whether only slots can make it unsure.
    pub(crate) fn is_exact_on_text(&self) -> bool {
        !self.automaton.verdict[..self.sets.states()].contains(&Verdict::Maybe)
    }

    /// The state after a stretch of one line. Most bytes keep the start state, and are passed over
    /// without waiting for each other.
    pub(crate) fn advance(&self, mut state: State, text: &[u8]) -> State {
        let (step, mut bytes) = (stepper(&self.automaton), text.iter());
        loop {
            let next = match state {
                0 => bytes.find(|&&byte| step(0, byte) != 0),
                _ => bytes.next(),
            };
            let Some(&byte) = next else { return state };
            state = step(state, byte);
        }
    }
}
