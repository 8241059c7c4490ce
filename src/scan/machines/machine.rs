//! The byte-level automaton that the token engines simulate.

use std::sync::Arc;

use super::step::{State, Step};
use super::trie::{self, Trie};
use crate::pattern::{LineAutomaton, Literals, Verdict};

/// Where lines end, and which of them are wanted.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LineRules {
    pub(crate) terminator: u8,
    /// GNU grep also ends a line at NUL when it counts in binary text.
    pub(crate) nul_too: bool,
    pub(crate) invert: bool,
}

impl LineRules {
    #[inline]
    pub(crate) fn ends_line(self, byte: u8) -> bool {
        byte == self.terminator || (self.nul_too && byte == 0)
    }

    pub(crate) fn head_flags(self, verdict: Verdict) -> u32 {
        match verdict {
            Verdict::Maybe => Step::HEAD_UNSURE,
            _ if (verdict == Verdict::Yes) != self.invert => Step::HEAD_SELECTED,
            _ => 0,
        }
    }
}

/// A deterministic automaton over bytes whose steps carry flags. Cloning it is cheap.
#[derive(Clone)]
pub(crate) enum Machine<'p> {
    Lines(&'p LineAutomaton, LineRules),
    Literals(TrieMachine),
}

/// The Aho-Corasick machine, looking either for lines or for single occurrences.
#[derive(Clone)]
pub(crate) struct TrieMachine {
    pub(crate) trie: Arc<Trie>,
    /// `None` looks for occurrences.
    pub(crate) rules: Option<LineRules>,
    /// What a line that holds one of the strings is.
    pub(crate) on_match: Verdict,
}

impl TrieMachine {
    /// `None` if the strings are too many for the states of a [`Step`].
    pub(crate) fn for_lines(literals: &Literals, rules: LineRules) -> Option<TrieMachine> {
        let fits_a_line = |string: &&[u8]| !string.iter().any(|&byte| rules.ends_line(byte));
        let strings = literals
            .strings
            .iter()
            .map(Vec::as_slice)
            .filter(fits_a_line);
        Some(TrieMachine {
            trie: Arc::new(Trie::new(strings, literals.ascii_caseless)?),
            rules: Some(rules),
            on_match: if literals.exact {
                Verdict::Yes
            } else {
                Verdict::Maybe
            },
        })
    }

    pub(crate) fn for_occurrences(strings: &[Vec<u8>]) -> Option<TrieMachine> {
        let trie = Trie::new(strings.iter().map(Vec::as_slice), false)?;
        Some(TrieMachine::occurrences_of(trie))
    }

    pub(crate) fn occurrences_of(trie: Trie) -> TrieMachine {
        TrieMachine {
            trie: Arc::new(trie),
            rules: None,
            on_match: Verdict::Yes,
        }
    }

    /// The one state beyond the trie's: this line has a match, and its other bytes do not matter.
    #[inline]
    pub(crate) fn matched(&self) -> State {
        self.trie.state_count() as State
    }

    pub(crate) fn start(&self) -> State {
        let all_match = self.rules.is_some() && self.trie.has_output(trie::ROOT);
        if all_match {
            self.matched()
        } else {
            trie::ROOT
        }
    }

    fn verdict(&self, state: State) -> Verdict {
        if state == self.matched() {
            self.on_match
        } else {
            Verdict::No
        }
    }

    /// The state after a part of one line.
    fn advance(&self, mut state: State, bytes: &[u8]) -> State {
        if state == self.matched() {
            return state;
        }
        let mut bytes = bytes.iter();
        loop {
            // Bytes that keep the root are passed over without waiting for each other.
            let next = match state {
                trie::ROOT => bytes.find(|&&byte| self.trie.next(trie::ROOT, byte) != trie::ROOT),
                _ => bytes.next(),
            };
            let Some(&byte) = next else { return state };
            state = self.trie.next(state, byte);
            if self.rules.is_some() && self.trie.has_output(state) {
                return self.matched();
            }
        }
    }

    pub(crate) fn step(&self, state: State, byte: u8) -> Step {
        match self.rules {
            Some(rules) if rules.ends_line(byte) => {
                Step(self.start() | Step::TERMINATOR | rules.head_flags(self.verdict(state)))
            }
            _ if state == self.matched() => Step(state),
            _ => match self.trie.next(state, byte) {
                next if !self.trie.has_output(next) => Step(next),
                next if self.rules.is_none() => Step(next | Step::OCCURRENCE),
                _ => Step(self.matched()),
            },
        }
    }
}

impl Machine<'_> {
    pub(crate) fn start(&self) -> State {
        match self {
            Machine::Lines(..) => 0,
            Machine::Literals(machine) => machine.start(),
        }
    }

    pub(crate) fn state_count(&self) -> usize {
        match self {
            Machine::Lines(automaton, _) => automaton.verdict.len(),
            Machine::Literals(machine) => machine.trie.state_count() + 1,
        }
    }

    /// Whether a line that ends in `state` matches, before any inversion.
    pub(crate) fn verdict(&self, state: State) -> Verdict {
        match self {
            Machine::Lines(automaton, _) => automaton.verdict[state as usize],
            Machine::Literals(machine) => machine.verdict(state),
        }
    }

    pub(crate) fn is_exact(&self) -> bool {
        match self {
            Machine::Lines(automaton, _) => automaton.is_exact(),
            Machine::Literals(machine) => machine.on_match == Verdict::Yes,
        }
    }

    /// False only if it looks for strings in lines, and none of them holds `byte`.
    pub(crate) fn may_need(&self, byte: u8) -> bool {
        match self {
            // A byte that any string holds has a bucket of its own, and none holds a terminator.
            Machine::Literals(TrieMachine {
                trie,
                rules: Some(rules),
                ..
            }) => trie.bucket_of(byte) != trie.bucket_of(rules.terminator),
            _ => true,
        }
    }

    /// No match of digits alone is shorter than the first, and no match than the second.
    pub(crate) fn shortest_strings(&self) -> [usize; 2] {
        match self {
            Machine::Lines(..) => [0; 2],
            Machine::Literals(machine) => machine.trie.shortest_strings(),
        }
    }

    /// A number below 257 that is equal for bytes that the machine cannot tell apart.
    pub(crate) fn byte_kind(&self, byte: u8) -> usize {
        let (bucket, rules) = match self {
            Machine::Lines(automaton, rules) => {
                (automaton.byte_bucket[usize::from(byte)], Some(*rules))
            }
            Machine::Literals(machine) => (machine.trie.bucket_of(byte), machine.rules),
        };
        if rules.is_some_and(|rules| rules.ends_line(byte)) {
            256
        } else {
            bucket.into()
        }
    }

    #[inline]
    pub(crate) fn step(&self, state: State, byte: u8) -> Step {
        match self {
            Machine::Lines(_, rules) if rules.ends_line(byte) => {
                Step(Step::TERMINATOR | rules.head_flags(self.verdict(state)))
            }
            Machine::Lines(automaton, _) => Step(next(automaton, state, byte)),
            Machine::Literals(machine) => machine.step(state, byte),
        }
    }

    /// The state after a part of one line.
    pub(crate) fn advance(&self, mut state: State, bytes: &[u8]) -> State {
        for chunk in bytes.chunks(4096) {
            if chunk.len() > 256 && self.is_settled(state) {
                break;
            }
            state = match self {
                Machine::Lines(automaton, _) => chunk
                    .iter()
                    .fold(state, |state, &byte| next(automaton, state, byte)),
                Machine::Literals(machine) => machine.advance(state, chunk),
            };
        }
        state
    }

    /// Whether the rest of the line can no longer change `state`.
    fn is_settled(&self, state: State) -> bool {
        match self {
            Machine::Lines(automaton, _) => {
                let row = &automaton.next[state as usize * automaton.stride..][..automaton.stride];
                row.iter().all(|&next| State::from(next) == state)
            }
            Machine::Literals(machine) => state == machine.matched(),
        }
    }
}

#[inline(always)]
fn next(automaton: &LineAutomaton, state: State, byte: u8) -> State {
    let bucket = usize::from(automaton.byte_bucket[usize::from(byte)]);
    automaton.next[state as usize * automaton.stride + bucket].into()
}
