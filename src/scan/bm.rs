//! The multi-pattern Boyer-Moore algorithm on tokens (KMTSA section 7, Fig. 6).
//!
//! A focus moves along the sequence. Step 1 asks whether the focused phrase contains a string.
//! Step 2 reads leftwards from it with the machine of the reversed strings, for occurrences that end
//! in the phrase and start before it. Step 3 shifts past the tokens in which none can end.
//!
//! The shift is the paper's `rightmost_occ` of the phrase's last seven bytes, not of the whole
//! phrase, so its table is linear in the strings and not quadratic. Around an occurrence the forward
//! simulation takes over, to say which line holds it.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use super::ac::Ac;
use super::machine::TrieMachine;
use super::prefixes::{PACKED, Walk};
use super::step::{State, Step};
use super::trie::{ROOT, Trie};
use crate::collage::{BYTE_TOKENS, Grammar, Id};

/// What Boyer-Moore derives from the strings alone. Cloning it is cheap.
#[derive(Clone)]
pub(crate) struct BmTables {
    forward: TrieMachine,
    backward: TrieMachine,
    shifts: Arc<Shifts>,
}

impl BmTables {
    pub(crate) fn new(forward: TrieMachine) -> BmTables {
        BmTables {
            backward: TrieMachine::occurrences_of(forward.trie.mirrored()),
            shifts: Arc::new(Shifts::new(&forward.trie)),
            forward,
        }
    }
}

/// How soon after some last bytes an occurrence can end. Keys that collide share the smaller
/// distance, which is safe.
struct Shifts {
    /// For bytes anywhere inside a string.
    inside: Vec<u8>,
    /// For bytes at the start of a string.
    opening: Vec<u8>,
    /// The length of the shortest string, as far as a byte can say.
    longest_shift: u8,
}

impl Shifts {
    fn new(trie: &Trie) -> Shifts {
        let shortest = trie
            .strings()
            .iter()
            .map(Vec::len)
            .min()
            .unwrap_or(usize::MAX);
        let longest_shift = shortest.clamp(1, u8::MAX.into());
        let slots = (trie.strings().len() * longest_shift * 32)
            .next_power_of_two()
            .clamp(1 << 10, 1 << 24);
        let mut shifts = Shifts {
            inside: vec![longest_shift as u8; slots],
            opening: vec![longest_shift as u8; slots],
            longest_shift: longest_shift as u8,
        };
        for string in trie.strings() {
            for distance in 1..longest_shift {
                let before = &string[..string.len() - distance];
                let mut key = 0;
                for (taken, &byte) in before.iter().rev().take(PACKED).enumerate() {
                    key = Shifts::extended(key, trie.class_of(byte));
                    let slot = shifts.slot(key);
                    shifts.inside[slot] = shifts.inside[slot].min(distance as u8);
                    if taken + 1 == before.len() {
                        shifts.opening[slot] = shifts.opening[slot].min(distance as u8);
                    }
                }
            }
        }
        shifts
    }

    fn extended(key: u64, class: u8) -> u64 {
        (key.rotate_left(23) + u64::from(class) + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    }

    fn slot(&self, key: u64) -> usize {
        (key >> 40) as usize & (self.inside.len() - 1)
    }

    /// `last_bytes` holds `count` bytes, the last one lowest.
    fn after(&self, trie: &Trie, last_bytes: u64, count: usize) -> u8 {
        let (mut key, mut shift) = (0, self.longest_shift);
        for &byte in &last_bytes.to_le_bytes()[..count] {
            key = Shifts::extended(key, trie.class_of(byte));
            shift = shift.min(self.opening[self.slot(key)]);
        }
        shift.min(self.inside[self.slot(key)])
    }
}

pub(crate) struct Bm {
    pub(super) forward: Ac,
    backward: Ac,
    shifts: Arc<Shifts>,
    /// Phrase lengths, saturating.
    lengths: Vec<u32>,
    /// Which tokens of the current run were looked at, for more than their length.
    visited: Vec<bool>,
}

impl Bm {
    pub(crate) fn new(tables: BmTables) -> Bm {
        Bm {
            forward: Ac::new(tables.forward),
            backward: Ac::reading(tables.backward, true),
            shifts: tables.shifts,
            lengths: vec![1; BYTE_TOKENS],
            visited: Vec::new(),
        }
    }

    pub(super) fn prepare<T: Id>(&mut self, grammar: &Grammar<T>) {
        self.forward.prepare(grammar);
        self.backward.prepare(grammar);
        self.lengths.truncate(BYTE_TOKENS);
        for (left, right) in grammar.rules() {
            self.lengths
                .push(self.lengths[left.index()].saturating_add(self.lengths[right.index()]));
        }
    }

    /// Fills `trace` as the forward run would, except that steps without flags may be left out.
    /// Returns the last state and the number of tokens visited.
    pub(super) fn run<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        state: State,
        tokens: &[T],
        trace: &mut [Step],
    ) -> (State, usize) {
        let machine = &self.forward.machine;
        let inverted = machine.rules.is_some_and(|rules| rules.invert);
        if machine.start() != ROOT || tokens.is_empty() {
            return (
                self.forward.run(grammar, state, tokens, trace),
                tokens.len(),
            );
        }
        self.visited.clear();
        // Inverted, the lines without an occurrence are the answer, so each token has a say.
        self.visited.resize(tokens.len(), inverted);
        for (step, token) in trace.iter_mut().zip(tokens) {
            *step = if inverted {
                self.forward.own(token.index())
            } else {
                Step::default()
            };
        }

        // What began before these tokens is known only to `state`.
        let opening = self.settling(tokens.iter());
        let mut done = self.resume(grammar, state, tokens, 0..opening, trace);
        let mut focus = done;
        while focus < tokens.len() {
            if self.occurrence_ends_in(grammar, tokens, focus) {
                done = self.catch_up(grammar, tokens, done, focus, trace);
                focus = done - 1;
            }
            focus = self.shifted(tokens, focus);
        }
        if done < tokens.len() {
            self.catch_up(grammar, tokens, done, tokens.len() - 1, trace);
        }
        let visited = self.visited.iter().filter(|&&visited| visited).count();
        (trace[tokens.len() - 1].state(), visited)
    }

    /// Steps 1 and 2.
    fn occurrence_ends_in<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        tokens: &[T],
        focus: usize,
    ) -> bool {
        self.visited[focus] = true;
        let own = self.backward.own(tokens[focus].index());
        if own.has(Step::OCCURRENCE) {
            return true;
        }
        let Ac {
            machine, prefixes, ..
        } = &mut self.backward;
        let (mut state, mut walked) = (own.state(), 0);
        for index in (0..focus).rev().take_while(|_| own.state() != ROOT) {
            self.visited[index] = true;
            let crosses = |state, walked| match machine.trie.outputs(state).next() {
                Some((_, length)) if length > walked => ControlFlow::Break(()),
                _ => ControlFlow::Continue(()),
            };
            match prefixes.walk(
                grammar,
                &machine.trie,
                (state, walked),
                tokens[index],
                crosses,
            ) {
                Walk::Joined => return false,
                Walk::Stopped => return true,
                Walk::Through(next) => state = next,
            }
            walked += self.lengths[tokens[index].index()] as usize;
        }
        false
    }

    /// Step 3: the next token in which an occurrence can end.
    fn shifted<T: Id>(&self, tokens: &[T], focus: usize) -> usize {
        let (last_bytes, length) = self.backward.prefixes.first_bytes(tokens[focus].index());
        let trie = &self.forward.machine.trie;
        let mut shift = u32::from(self.shifts.after(trie, last_bytes, length.min(PACKED)));
        let skipped = tokens[focus + 1..].iter().take_while(|token| {
            shift = shift.saturating_sub(self.lengths[token.index()]);
            shift > 0
        });
        focus + 1 + skipped.count()
    }

    /// How many of `tokens` it takes for a partial match to be forgotten.
    fn settling<'t, T: Id>(&self, tokens: impl Iterator<Item = &'t T>) -> usize {
        let mut needed = self.forward.machine.trie.longest_string();
        let mut count = 0;
        for token in tokens {
            count += 1;
            needed = needed.saturating_sub(self.lengths[token.index()] as usize);
            if needed == 0 || self.forward.own(token.index()).has(Step::TERMINATOR) {
                break;
            }
        }
        count
    }

    /// Runs forwards through the token at `focus`. No occurrence ends in `done..focus`, so a short
    /// look back gives the state. Returns where the run ended.
    fn catch_up<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        tokens: &[T],
        done: usize,
        focus: usize,
        trace: &mut [Step],
    ) -> usize {
        let from = focus - self.settling(tokens[done..focus].iter().rev());
        let state = if from == done {
            trace[done - 1].state()
        } else {
            ROOT
        };
        self.resume(grammar, state, tokens, from..focus + 1, trace)
    }

    /// Runs forwards over `range`, and on to the end of a line that has matched.
    fn resume<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        mut state: State,
        tokens: &[T],
        range: Range<usize>,
        trace: &mut [Step],
    ) -> usize {
        let mut index = range.start;
        while index < range.end || (index < tokens.len() && state == self.forward.machine.matched())
        {
            trace[index] = self.forward.jump(grammar, state, tokens[index]);
            state = trace[index].state();
            self.visited[index] = true;
            index += 1;
        }
        index
    }
}
