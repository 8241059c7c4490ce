//! The sets of states that an automaton can be in when it does not know some bytes, made as they
//! are met.

use rustc_hash::FxHashMap;

use crate::columns::Place;
use crate::pattern::{LineAutomaton, Verdict};

/// A set of states. Each state's own number is the set of it alone.
pub(super) type Set = u16;
/// Stands for any set that is not worth following: its line is unsure.
pub(super) const ANY: Set = Set::MAX;
/// What a place of a template is to the automaton. Places that it cannot tell apart are one kind.
pub(super) type Kind = u8;

const MOST_SETS: usize = 1 << 13;

pub(super) struct StateSets {
    automaton: LineAutomaton,
    /// The members of each set past the single states.
    members: Vec<Box<[u16]>>,
    places: FxHashMap<Box<[u16]>, Set>,
    /// For each kind, its byte classes, and whether it may also be nothing.
    kinds: Vec<(Vec<u8>, bool)>,
    kind_of_code: [Option<Kind>; 256],
    moves: FxHashMap<(Set, Kind), Set>,
    /// A state that nothing leaves, and in which the line matches.
    matched: Option<u16>,
    scratch: Vec<u16>,
}

impl StateSets {
    pub(super) fn new(automaton: &LineAutomaton) -> StateSets {
        let mut rows = automaton.next.chunks(automaton.stride).zip(0..);
        let is_matched = |(row, state): &(&[u16], u16)| {
            automaton.verdict[usize::from(*state)] != Verdict::No
                && row.iter().all(|next| next == state)
        };
        StateSets {
            automaton: automaton.clone(),
            members: Vec::new(),
            places: FxHashMap::default(),
            kinds: Vec::new(),
            kind_of_code: [None; 256],
            moves: FxHashMap::default(),
            matched: rows.find(is_matched).map(|(_, state)| state),
            scratch: Vec::new(),
        }
    }

    pub(super) fn states(&self) -> usize {
        self.automaton.verdict.len()
    }

    #[inline]
    pub(super) fn kind(&mut self, code: u8) -> Kind {
        match self.kind_of_code[usize::from(code)] {
            Some(kind) => kind,
            None => self.new_kind(code),
        }
    }

    #[cold]
    fn new_kind(&mut self, code: u8) -> Kind {
        let place = Place::of_code(code).expect("templates are valid");
        let class = |byte: u8| self.automaton.byte_class[usize::from(byte)];
        let mut classes: Vec<u8> = place.bytes().map(class).collect();
        classes.sort_unstable();
        classes.dedup();
        let kind = (
            classes,
            matches!(place, Place::Optional { .. } | Place::Hidden),
        );
        let known = self.kinds.iter().position(|known| *known == kind);
        self.kinds.extend(known.is_none().then_some(kind));
        *self.kind_of_code[usize::from(code)].insert(known.unwrap_or(self.kinds.len() - 1) as Kind)
    }

    /// The set after any text of these kinds.
    pub(super) fn after_kinds(&mut self, mut set: Set, kinds: &[Kind]) -> Set {
        for &kind in kinds {
            let (classes, may_be_nothing) = &self.kinds[usize::from(kind)];
            set = match **classes {
                _ if set == ANY => break,
                [class] if !may_be_nothing && usize::from(set) < self.states() => {
                    self.next(set, class)
                }
                _ => match self.moves.get(&(set, kind)) {
                    Some(&next) => next,
                    None => {
                        let (classes, may_be_nothing) = (classes.clone(), *may_be_nothing);
                        let next = self.after(set, &classes, may_be_nothing);
                        *self.moves.entry((set, kind)).or_insert(next)
                    }
                },
            };
        }
        set
    }

    fn next(&self, state: u16, class: u8) -> u16 {
        self.automaton.next[usize::from(state) * self.automaton.stride + usize::from(class)]
    }

    fn members<'s>(&'s self, set: &'s Set) -> &'s [u16] {
        match usize::from(*set).checked_sub(self.states()) {
            None => std::slice::from_ref(set),
            Some(place) => &self.members[place],
        }
    }

    /// The set after a byte of any of `classes`.
    pub(super) fn after(&mut self, set: Set, classes: &[u8], or_nothing: bool) -> Set {
        let mut next = std::mem::take(&mut self.scratch);
        next.clear();
        for &state in self.members(&set) {
            next.extend(classes.iter().map(|&class| self.next(state, class)));
            next.extend(or_nothing.then_some(state));
        }
        let set = self.of(&mut next);
        self.scratch = next;
        set
    }

    /// The set of `next`, which is not empty.
    pub(super) fn of(&mut self, next: &mut Vec<u16>) -> Set {
        next.sort_unstable();
        next.dedup();
        match (&**next, self.places.get(&**next)) {
            (&[state], _) | (_, Some(&state)) => state,
            // Such a line stays unsure unless it matches again later.
            _ if self.matched.is_some_and(|matched| next.contains(&matched)) => ANY,
            _ if self.members.len() == MOST_SETS => ANY,
            _ => {
                let set = (self.states() + self.members.len()) as Set;
                self.members.push(next.as_slice().into());
                self.places.insert(next.as_slice().into(), set);
                set
            }
        }
    }

    pub(super) fn verdict(&self, set: Set) -> Verdict {
        let members = self.members(&set).iter();
        let verdicts = members.map(|&state| self.automaton.verdict[usize::from(state)]);
        let join = |a, b| if a == b { a } else { Verdict::Maybe };
        verdicts.reduce(join).unwrap_or(Verdict::Maybe)
    }
}
