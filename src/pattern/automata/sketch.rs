//! What a pattern does on all the lines of one *sketch*: a text in which some bytes are *holes*, each
//! of which stands for any of a set of ASCII texts.
//!
//! Every way to fill the holes takes one *path* through the lazy automaton. The sets of states that
//! the paths are in make a second lazy automaton, which takes a hole in one step.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::automaton::Verdict;
use super::interner::Interner;
use super::lazy::{ANCHORED, DEAD, LazyDfa, MATCHED_BEFORE, ROW};
use super::nfa::Nfa;
use crate::pattern::Pattern;
use crate::pattern::syntax::unit;

/// A move is the offset of a set's row, with these flags.
const NEXT: u32 = (1 << 27) - 1;
/// On some path, and on every path, a match ends just before the byte or the hole.
const SOME_END: u32 = 1 << 27;
const ALL_END: u32 = 1 << 28;
/// On some path, one ends inside the hole.
const ENDS_INSIDE: u32 = 1 << 29;
/// No path goes on.
const OVER: u32 = 1 << 30;
const UNKNOWN: u32 = u32::MAX;

/// In a set, for the paths that have found a match, and for those that never will.
const WON: u32 = u32::MAX - 2;
const LOST: u32 = u32::MAX - 1;
/// Marks a set of paths that look for the longest match from one place, and so never just win.
const LONGEST: u32 = u32::MAX;

/// Past so many bytes of tables, or so many states in a set, nothing is known of any sketch.
const MOST_MEMORY: usize = 8 << 20;
const MOST_PATHS: usize = 256;
/// Ends a place in the description of a hole. One more if the place is optional.
const END_OF_PLACE: u8 = 0x80;

/// One character of a hole's texts.
#[derive(Clone, Copy)]
pub(crate) struct HolePlace {
    /// A bit for each character that it can be.
    pub(crate) characters: u128,
    pub(crate) is_optional: bool,
}

/// What moves a set, beside an ASCII character.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Event {
    Unit([u8; 4], u8),
    Hole(u32),
    /// Starts a match at any character of a hole but the first.
    StartInside(u32),
    StartAfter(u32),
    /// In one state, and whether for the longest match.
    Start(u32, bool),
    EndOfLine,
}

/// One thread's.
pub(crate) struct Sketcher<'p> {
    nfa: &'p Nfa,
    /// Perl's matches are the first in its order, which no automaton here shows.
    finds_longest: bool,
    dfa: LazyDfa<'p>,
    sets: Interner<u32>,
    rows: Vec<u32>,
    others: FxHashMap<(u32, Event), u32>,
    /// Each place of a hole as one character for each bucket. Equal holes share their moves.
    holes: Interner<u8>,
    hole_of: [Option<u32>; 256],
    /// Holes share the column that stays unknown.
    column: [u8; 256],
    may_begin: [bool; 256],
    /// The set in which a match starts after a hole or an ASCII character.
    starts: [u32; 256],
    is_spent: bool,
}

impl Pattern {
    /// Whether its automaton shows all that it matches.
    pub(crate) fn can_be_sketched(&self) -> bool {
        self.clauses.is_empty() && !self.options.crlf && !self.is_beyond_automata()
    }
}

impl<'p> Sketcher<'p> {
    /// The pattern must be one that can be sketched.
    pub(crate) fn new(pattern: &'p Pattern) -> Sketcher<'p> {
        let nfa = pattern.regular_nfa();
        let dfa = LazyDfa::with_capacity(nfa, usize::MAX);
        Sketcher {
            nfa,
            finds_longest: pattern.perl.is_none(),
            column: dfa.column,
            may_begin: dfa.may_begin,
            dfa,
            sets: Interner::new(),
            rows: Vec::new(),
            others: FxHashMap::default(),
            holes: Interner::new(),
            hole_of: [None; 256],
            starts: [UNKNOWN; 256],
            is_spent: false,
        }
    }

    /// From now on, no byte is a hole.
    pub(crate) fn forget_holes(&mut self) {
        self.starts = [UNKNOWN; 256];
        (self.hole_of, self.column, self.may_begin) =
            ([None; 256], self.dfa.column, self.dfa.may_begin);
    }

    /// At least one of the `places` must not be optional.
    pub(crate) fn add_hole(&mut self, byte: u8, places: impl Iterator<Item = HolePlace>) {
        let (mut hole, mut may_begin) = (Vec::new(), false);
        for place in places {
            let (mut characters, mut buckets) = (place.characters, 0u128);
            while characters != 0 {
                let character = characters.trailing_zeros() as usize;
                let bucket = 1 << self.dfa.column[character];
                hole.extend((buckets & bucket == 0).then_some(character as u8));
                may_begin |= self.dfa.may_begin[character];
                (characters, buckets) = (characters & (characters - 1), buckets | bucket);
            }
            hole.push(END_OF_PLACE + u8::from(place.is_optional));
        }
        let byte = usize::from(byte);
        self.starts[byte] = UNKNOWN;
        self.hole_of[byte] = Some(self.holes.intern(&hole) as u32);
        (self.column[byte], self.may_begin[byte]) = (self.dfa.column[0x80], may_begin);
    }

    /// Whether the lines of a sketch match.
    pub(crate) fn verdict(&mut self, sketch: &[u8]) -> Verdict {
        let start = self.dfa.start(&[], 0, 0);
        let (mut set, mut at) = (self.after(0, Event::Start(start, false)), 0);
        while at < sketch.len() && set & OVER == 0 {
            let length;
            (set, length) = self.step(set & NEXT, sketch, at);
            at += length;
        }
        match self.after(set & NEXT, Event::EndOfLine) & (SOME_END | ALL_END) {
            _ if self.is_spent => Verdict::Maybe,
            0 => Verdict::No,
            SOME_END => Verdict::Maybe,
            _ => Verdict::Yes,
        }
    }

    /// Appends the leftmost-longest matches that are not empty, as ranges of the sketch. False, with
    /// some of them appended, unless every one of its lines has just those.
    pub(crate) fn spans(&mut self, sketch: &[u8], spans: &mut Vec<Range<u32>>) -> bool {
        if !self.finds_longest {
            return false;
        }
        // Failures that read far would take quadratic time.
        let (mut at, mut steps) = (0, 4 * sketch.len() + 64);
        while let Some(skipped) =
            (sketch[at..].iter()).position(|&byte| self.may_begin[usize::from(byte)])
            && (at + skipped == 0 || !self.nfa.anchored)
        {
            at += skipped;
            let start = self.start(sketch, at);
            let (first, length) = self.step(start & NEXT, sketch, at);
            let Some(end) = self.longest(first, sketch, at + length, &mut steps) else {
                return false;
            };
            spans.extend(end.map(|end| at as u32..end as u32));
            if let (None, Some(hole)) = (end, self.hole_of[usize::from(sketch[at])]) {
                let inside = self.after(0, Event::StartInside(hole));
                if self.longest(inside, sketch, at + 1, &mut steps) != Some(None) {
                    return false;
                }
            }
            at = end.unwrap_or(at + length);
        }
        !self.is_spent
    }

    /// Where the longest match ends, if any does, given the move that has led to `at`. `None` if that
    /// depends on the holes, or takes too many `steps`.
    #[inline]
    fn longest(
        &mut self,
        mut last: u32,
        sketch: &[u8],
        mut at: usize,
        steps: &mut usize,
    ) -> Option<Option<usize>> {
        let mut end = (last & ENDS_INSIDE == 0).then_some(None);
        while last & OVER == 0 {
            *steps = steps.checked_sub(1)?;
            let length;
            (last, length) = match at < sketch.len() {
                true => self.step(last & NEXT, sketch, at),
                false => (self.after(last & NEXT, Event::EndOfLine), 0),
            };
            if last & (SOME_END | ENDS_INSIDE) != 0 {
                end = (last & (ALL_END | ENDS_INSIDE) == ALL_END).then_some(Some(at));
            }
            at += length;
        }
        end
    }

    #[inline]
    fn start(&mut self, sketch: &[u8], at: usize) -> u32 {
        let last = sketch[..at].last().map(|&byte| usize::from(byte));
        let Some(last) = last.filter(|&last| last < 0x80 || self.hole_of[last].is_some()) else {
            return self.start_slowly(sketch, at);
        };
        if self.starts[last] == UNKNOWN {
            self.starts[last] = self.start_slowly(sketch, at);
        }
        self.starts[last]
    }

    #[inline(never)]
    fn start_slowly(&mut self, sketch: &[u8], at: usize) -> u32 {
        let before = &sketch[at.saturating_sub(4)..at];
        let after_hole = before
            .iter()
            .rposition(|&byte| self.hole_of[usize::from(byte)].is_some());
        let before = &before[after_hole.map_or(0, |hole| hole + 1)..];
        let event = match after_hole.filter(|_| before.is_empty()) {
            Some(_) => Event::StartAfter(self.hole_of[usize::from(sketch[at - 1])].unwrap_or(0)),
            None => Event::Start(self.dfa.start(before, before.len(), ANCHORED), true),
        };
        self.after(0, event)
    }

    /// The move on the character or the hole at `at`, and its length.
    #[inline(always)]
    fn step(&mut self, set: u32, sketch: &[u8], at: usize) -> (u32, usize) {
        let byte = usize::from(sketch[at]);
        match (
            self.rows[set as usize + usize::from(self.column[byte])],
            self.hole_of[byte],
        ) {
            (UNKNOWN, Some(hole)) => (self.after(set, Event::Hole(hole)), 1),
            (UNKNOWN, None) => self.step_slowly(set, &sketch[at..]),
            (known, _) => (known, 1),
        }
    }

    #[inline(never)]
    fn step_slowly(&mut self, set: u32, rest: &[u8]) -> (u32, usize) {
        // A hole is no part of a character, whatever byte stands for it.
        let own = rest
            .iter()
            .take(4)
            .take_while(|&&byte| self.hole_of[usize::from(byte)].is_none());
        let (length, mut bytes) = (unit::decode(&rest[..own.count()], self.nfa.utf8).1, [0; 4]);
        bytes[..length].copy_from_slice(&rest[..length]);
        let next = self.after(set, Event::Unit(bytes, length as u8));
        if rest[0].is_ascii() {
            self.rows[set as usize + usize::from(self.column[usize::from(rest[0])])] = next;
        }
        (next, length)
    }

    #[inline]
    fn after(&mut self, set: u32, event: Event) -> u32 {
        match self.others.get(&(set, event)) {
            Some(&known) => known,
            None => self.learn(set, event),
        }
    }

    #[cold]
    fn learn(&mut self, set: u32, event: Event) -> u32 {
        let memory =
            self.dfa.memory() + self.sets.memory() + 4 * self.rows.len() + 24 * self.others.len();
        self.is_spent |= memory > MOST_MEMORY;
        if self.is_spent {
            return OVER;
        }
        let members = || self.sets.get(set as usize / self.dfa.stride).to_vec();
        let (mut paths, mut flags) = (Vec::new(), 0);
        match event {
            Event::Start(state, is_longest) => {
                paths.extend([state].into_iter().chain(is_longest.then_some(LONGEST)))
            }
            Event::Unit(bytes, length) => {
                flags = self.read(&members(), &bytes[..length.into()], &mut paths)
            }
            Event::Hole(hole) => (paths, flags) = self.cross(members(), hole),
            Event::StartInside(hole) => (paths, flags) = self.cross(Vec::new(), hole),
            Event::StartAfter(hole) => {
                let places = self.holes.get(hole as usize).to_vec();
                paths.push(LONGEST);
                for place in places.split_inclusive(|&byte| byte >= END_OF_PLACE).rev() {
                    self.start_after(place, &mut paths);
                    if place.ends_with(&[END_OF_PLACE]) {
                        break;
                    }
                }
            }
            Event::EndOfLine => {
                let members = members().into_iter().filter(|&state| state != LONGEST);
                let ends: Vec<bool> = members
                    .map(|state| state == WON || (state != LOST && self.dfa.matches_at_end(state)))
                    .collect();
                flags = end_flags(&ends);
            }
        }
        paths.sort_unstable();
        paths.dedup();
        self.is_spent |= paths.len() > MOST_PATHS;
        let is_over = paths.iter().all(|&state| state >= WON);
        let next = (self.sets.intern(&paths) * self.dfa.stride) as u32
            | flags
            | (u32::from(is_over) * OVER);
        self.rows.resize(self.sets.len() * self.dfa.stride, UNKNOWN);
        self.others.insert((set, event), next);
        next
    }

    /// Appends where `paths` go on one character, and says whether matches end before it.
    fn read(&mut self, paths: &[u32], character: &[u8], next_paths: &mut Vec<u32>) -> u32 {
        let (is_longest, mut ends) = (paths.contains(&LONGEST), Vec::new());
        for &state in paths {
            let next = if state < WON {
                self.dfa.step(state, character).0
            } else {
                0
            };
            ends.extend((state != LONGEST).then_some(next & MATCHED_BEFORE != 0));
            next_paths.push(match next {
                _ if state >= WON => state,
                _ if next & MATCHED_BEFORE != 0 && !is_longest => WON,
                _ if next & DEAD != 0 => LOST,
                _ => next & ROW,
            });
        }
        end_flags(&ends)
    }

    /// Where the paths go that enter a hole. If there are none, those that start inside it.
    fn cross(&mut self, mut entering: Vec<u32>, hole: u32) -> (Vec<u32>, u32) {
        let (places, starts_inside) = (self.holes.get(hole as usize).to_vec(), entering.is_empty());
        // Those that have read some of it, and those that start at its next character.
        let (mut inside, mut starting, mut flags) = (Vec::new(), vec![LONGEST], 0);
        for place in places.split_inclusive(|&byte| byte >= END_OF_PLACE) {
            let (end, characters) = place.split_last().expect("it has its end");
            let is_optional = *end > END_OF_PLACE;
            let mut next = if is_optional {
                inside.clone()
            } else {
                Vec::new()
            };
            for character in characters.chunks(1) {
                flags |= self.read(&entering, character, &mut next) & SOME_END;
                if self.read(&inside, character, &mut next) != 0 {
                    flags |= ENDS_INSIDE;
                }
                if starts_inside {
                    self.read(&starting, character, &mut next);
                }
            }
            if !is_optional {
                entering.clear();
                starting.truncate(1);
            }
            self.start_after(place, &mut starting);
            next.sort_unstable();
            next.dedup();
            self.is_spent |= next.len() > MOST_PATHS;
            if self.is_spent {
                break;
            }
            inside = next;
        }
        (inside, flags)
    }

    /// Adds the states in which a match starts after one of the characters of a place.
    fn start_after(&mut self, place: &[u8], paths: &mut Vec<u32>) {
        for character in place[..place.len() - 1].chunks(1) {
            let start = self.dfa.start(character, 1, ANCHORED);
            paths.extend((!paths.contains(&start)).then_some(start));
        }
    }
}

fn end_flags(ends: &[bool]) -> u32 {
    match (ends.contains(&true), ends.contains(&false)) {
        (false, _) => 0,
        (true, true) => SOME_END,
        (true, false) => SOME_END | ALL_END,
    }
}
