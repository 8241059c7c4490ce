//! The sets of states that an automaton can be in when it does not know some bytes, made as they
//! are met.

use rustc_hash::FxHashMap;

use crate::columns::{Place, Spelling};
use crate::lanes::ones;
use crate::pattern::{LineAutomaton, Verdict};

/// A set of states. Each state's own number is the set of it alone.
pub(crate) type Set = u16;
/// Stands for any set that is not worth following: its line is unsure.
pub(crate) const ANY: Set = Set::MAX;
/// What a place of a spelling is to the automaton. Places that it cannot tell apart are one kind.
pub(crate) type Kind = u8;

const MOST_SETS: usize = 1 << 13;
/// With so many kinds, letters count as any byte. That leaves a kind for each code of a place.
const MOST_WITH_LETTERS: usize = 80;

pub(crate) struct StateSets {
    automaton: LineAutomaton,
    /// The members of each set past the single states.
    members: Vec<Box<[u16]>>,
    places: FxHashMap<Box<[u16]>, Set>,
    /// For each kind, its byte buckets, and whether it may also be nothing.
    kinds: Vec<(Vec<u8>, bool)>,
    kind_of_code: [Option<Kind>; 256],
    /// For each kind, where it leads from each set, as far as that has been asked.
    moves: Vec<Vec<Option<Set>>>,
    /// A state that nothing leaves, and in which the line matches.
    matched: Option<u16>,
    scratch: Vec<u16>,
    /// A bit for each state. All are clear between two calls.
    reached: Vec<u64>,
}

impl StateSets {
    pub(crate) fn new(automaton: &LineAutomaton) -> StateSets {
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
            moves: Vec::new(),
            matched: rows.find(is_matched).map(|(_, state)| state),
            scratch: Vec::new(),
            reached: vec![0; automaton.verdict.len().div_ceil(64)],
        }
    }

    pub(crate) fn automaton(&self) -> &LineAutomaton {
        &self.automaton
    }

    pub(crate) fn states(&self) -> usize {
        self.automaton.verdict.len()
    }

    #[inline]
    pub(crate) fn kind(&mut self, code: u8) -> Kind {
        match self.kind_of_code[usize::from(code)] {
            Some(kind) => kind,
            None => self.new_kind(code),
        }
    }

    #[cold]
    fn new_kind(&mut self, code: u8) -> Kind {
        let place = Place::of_code(code).expect("spellings are valid");
        let kind = self.kind_of(place.bytes(), place.may_write_nothing());
        *self.kind_of_code[usize::from(code)].insert(kind)
    }

    pub(super) fn kinds_of_word(&mut self, spelling: &Spelling<'_>) -> Vec<Kind> {
        let mut known = [None; 2];
        let kind = |place: Place| {
            let is_optional = place.may_write_nothing();
            *known[usize::from(is_optional)].get_or_insert_with(|| match self.kinds.len() {
                ..MOST_WITH_LETTERS => self.kind_of(place.bytes(), is_optional),
                _ => self.kind_of(0..=u8::MAX, is_optional),
            })
        };
        spelling.places().map(kind).collect()
    }

    fn kind_of(&mut self, bytes: impl Iterator<Item = u8>, may_be_nothing: bool) -> Kind {
        let bucket = |byte: u8| self.automaton.byte_bucket[usize::from(byte)];
        let mut buckets: Vec<u8> = bytes.map(bucket).collect();
        buckets.sort_unstable();
        buckets.dedup();
        let kind = (buckets, may_be_nothing);
        let known = self.kinds.iter().position(|known| *known == kind);
        self.kinds.extend(known.is_none().then_some(kind));
        self.moves.resize(self.kinds.len(), Vec::new());
        known.unwrap_or(self.kinds.len() - 1) as Kind
    }

    /// The set after a byte that ends no line.
    pub(crate) fn after_byte(&mut self, set: Set, byte: u8) -> Set {
        let bucket = self.automaton.byte_bucket[usize::from(byte)];
        match usize::from(set) < self.states() {
            true => self.next(set, bucket),
            false if set == ANY => ANY,
            false => self.after(set, &[bucket], false),
        }
    }

    /// The set after any text of these kinds.
    pub(crate) fn after_kinds(&mut self, mut set: Set, kinds: &[Kind]) -> Set {
        for &kind in kinds {
            set = match self.moves[usize::from(kind)].get(usize::from(set)) {
                Some(&Some(next)) => next,
                _ if set == ANY => break,
                _ => self.new_move(set, kind),
            };
        }
        set
    }

    #[inline(never)]
    fn new_move(&mut self, set: Set, kind: Kind) -> Set {
        let (buckets, may_be_nothing) = std::mem::take(&mut self.kinds[usize::from(kind)]);
        let next = self.after(set, &buckets, may_be_nothing);
        self.kinds[usize::from(kind)] = (buckets, may_be_nothing);
        let (sets, moves) = (
            self.states() + self.members.len(),
            &mut self.moves[usize::from(kind)],
        );
        moves.resize(sets, None);
        *moves[usize::from(set)].insert(next)
    }

    fn next(&self, state: u16, bucket: u8) -> u16 {
        self.automaton.next[usize::from(state) * self.automaton.stride + usize::from(bucket)]
    }

    fn members<'s>(&'s self, set: &'s Set) -> &'s [u16] {
        match usize::from(*set).checked_sub(self.states()) {
            None => std::slice::from_ref(set),
            Some(place) => &self.members[place],
        }
    }

    /// The set after a byte of any of `buckets`.
    pub(crate) fn after(&mut self, set: Set, buckets: &[u8], or_nothing: bool) -> Set {
        let mut reached = std::mem::take(&mut self.reached);
        let mut reach = |state: u16| reached[usize::from(state / 64)] |= 1 << (state % 64);
        for &state in self.members(&set) {
            buckets
                .iter()
                .for_each(|&bucket| reach(self.next(state, bucket)));
            if or_nothing {
                reach(state);
            }
        }
        let mut next = std::mem::take(&mut self.scratch);
        next.clear();
        for (word, bits) in reached.iter_mut().enumerate() {
            next.extend(ones(std::mem::take(bits)).map(|bit| (64 * word + bit) as u16));
        }
        self.reached = reached;
        let set = self.of(&mut next);
        self.scratch = next;
        set
    }

    /// The set of `next`, which is not empty.
    pub(crate) fn of(&mut self, next: &mut Vec<u16>) -> Set {
        next.sort_unstable();
        next.dedup();
        match **next {
            [state] => state,
            _ if let Some(&set) = self.places.get(&**next) => set,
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

    pub(crate) fn verdict(&self, set: Set) -> Verdict {
        let members = self.members(&set).iter();
        let verdicts = members.map(|&state| self.automaton.verdict[usize::from(state)]);
        let join = |a, b| if a == b { a } else { Verdict::Maybe };
        verdicts.reduce(join).unwrap_or(Verdict::Maybe)
    }
}
