//! The multi-pattern Boyer-Moore algorithm on tokens (KMTSA section 7, Fig. 6).
//!
//! A focus moves along the sequence. Step 1 asks whether the focused phrase contains a string.
//! Step 2 reads leftwards from it with the machine of the reversed strings, for occurrences that end
//! in the phrase and start before it. Step 3 shifts past the tokens in which none can end.
//!
//! With the paper's tables each token of step 2 takes constant time, and the shift is
//! `rightmost_occ` of all that was read (Lemma 9). Without them step 2 is a walk, and the shift is
//! one of [`ShortShifts`]. Around an occurrence the forward simulation takes over, to say which line
//! holds it.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use super::ac::Ac;
use super::boundaries::JumpLog;
use super::prefixes::{PACKED, Walk};
use super::short_shifts::ShortShifts;
use crate::collage::{BYTE_TOKENS, Grammar, Id};
use crate::scan::machines::machine::TrieMachine;
use crate::scan::machines::step::{State, Step};
use crate::scan::machines::trie::ROOT;

/// Strings that allow such shifts skip enough tokens to repay the tables, even with no long walk.
const LONG_SHIFT: u8 = 64;

/// What Boyer-Moore derives from the strings alone. Cloning it is cheap.
#[derive(Clone)]
pub(crate) struct BmTables {
    forward: TrieMachine,
    backward: TrieMachine,
    shifts: Arc<ShortShifts>,
}

impl BmTables {
    pub(crate) fn new(forward: TrieMachine) -> BmTables {
        BmTables {
            backward: TrieMachine::occurrences_of(forward.trie.mirrored()),
            shifts: Arc::new(ShortShifts::new(&forward.trie)),
            forward,
        }
    }
}

/// What steps 1 and 2 found at a focus.
enum Finding {
    Occurrence,
    /// None ends in it, nor in fewer than so many bytes after it.
    Shift(u32),
}

pub(crate) struct Bm {
    pub(crate) forward: Ac,
    /// Stands in for the tables, and is prepared when they first fail.
    backward: Ac,
    is_backward_prepared: bool,
    shifts: Arc<ShortShifts>,
    /// Phrase lengths, saturating.
    lengths: Vec<u32>,
    /// Which tokens of the current run were looked at, for more than their length.
    visited: Vec<bool>,
}

impl Bm {
    pub(crate) fn new(tables: BmTables, log: Arc<JumpLog>) -> Bm {
        Bm {
            forward: Ac::new(tables.forward, log),
            backward: Ac::reading(tables.backward, true, Arc::default()),
            is_backward_prepared: false,
            shifts: tables.shifts,
            lengths: vec![1; BYTE_TOKENS],
            visited: Vec::new(),
        }
    }

    pub(crate) fn prepare<T: Id>(&mut self, grammar: &Grammar<T>) {
        self.forward.prepare(grammar);
        self.is_backward_prepared = false;
        self.lengths.truncate(BYTE_TOKENS);
        for (left, right) in grammar.rules() {
            self.lengths
                .push(self.lengths[left.index()].saturating_add(self.lengths[right.index()]));
        }
    }

    /// Fills `trace` as the forward run would, except that steps without flags may be left out.
    /// Returns the last state and the number of tokens visited.
    pub(crate) fn run<T: Id>(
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
            self.visited[focus] = true;
            let finding = self.examine(grammar, tokens, focus);
            let shift =
                match finding.unwrap_or_else(|| self.examine_by_walk(grammar, tokens, focus)) {
                    Finding::Shift(shift) => shift,
                    Finding::Occurrence => {
                        done = self.catch_up(grammar, tokens, done, focus, trace);
                        focus = done - 1;
                        self.shift_after(grammar, tokens[focus])
                    }
                };
            focus = self.shifted(tokens, focus, shift);
        }
        if done < tokens.len() {
            self.catch_up(grammar, tokens, done, tokens.len() - 1, trace);
        }
        let visited = self.visited.iter().filter(|&&visited| visited).count();
        (trace[tokens.len() - 1].state(), visited)
    }

    /// Steps 1 and 2 by the tables. The backward state of what has been read is the paper's `Jump`,
    /// and a string across its newest boundary is its `Output`.
    fn examine<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        tokens: &[T],
        focus: usize,
    ) -> Option<Finding> {
        let boundaries = &mut self.forward.boundaries;
        let (mut index, mut before_focus, mut read) = (focus, 0, None);
        loop {
            let finding = boundaries.look_up(grammar, tokens[index], |tables, phrase| {
                let all = read.insert(match &read {
                    Some(later) => tables.join(phrase, later)?,
                    None => *phrase,
                });
                Some(match () {
                    () if all.holds_string => Some(Finding::Occurrence),
                    () if index > 0 && tables.may_end_past(all, before_focus) => None,
                    () => Some(Finding::Shift(tables.shift(all))),
                })
            })?;
            if finding.is_some() {
                return finding;
            }
            index -= 1;
            self.visited[index] = true;
            before_focus += self.lengths[tokens[index].index()] as usize;
        }
    }

    fn examine_by_walk<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        tokens: &[T],
        focus: usize,
    ) -> Finding {
        self.prepare_backward(grammar);
        let finding = match self.occurrence_ends_in(grammar, tokens, focus) {
            true => Finding::Occurrence,
            false => Finding::Shift(self.short_shift(tokens[focus])),
        };
        let boundaries = &mut self.forward.boundaries;
        let wants_tables = self.shifts.longest_shift >= LONG_SHIFT && boundaries.tables_fit_whole();
        let steps = self.backward.boundaries.prefixes.take_long_steps();
        boundaries.pay(steps + usize::from(wants_tables));
        finding
    }

    fn prepare_backward<T: Id>(&mut self, grammar: &Grammar<T>) {
        if !std::mem::replace(&mut self.is_backward_prepared, true) {
            self.backward.prepare(grammar);
        }
    }

    fn occurrence_ends_in<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        tokens: &[T],
        focus: usize,
    ) -> bool {
        let own = self.backward.own(tokens[focus].index());
        if own.has(Step::OCCURRENCE) {
            return true;
        }
        let Ac {
            machine,
            boundaries,
            ..
        } = &mut self.backward;
        let (mut state, mut walked) = (own.state(), 0);
        for index in (0..focus).rev().take_while(|_| own.state() != ROOT) {
            self.visited[index] = true;
            let crosses = |state, walked| match machine.trie.outputs(state).next() {
                Some((_, length)) if length > walked => ControlFlow::Break(()),
                _ => ControlFlow::Continue(()),
            };
            match boundaries.prefixes.walk(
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

    fn shift_after<T: Id>(&mut self, grammar: &Grammar<T>, token: T) -> u32 {
        let boundaries = &mut self.forward.boundaries;
        let shift = boundaries.look_up(grammar, token, |tables, phrase| Some(tables.shift(phrase)));
        shift.unwrap_or_else(|| {
            self.prepare_backward(grammar);
            self.short_shift(token)
        })
    }

    fn short_shift<T: Id>(&self, token: T) -> u32 {
        let (last_bytes, length) = self.backward.boundaries.prefixes.first_bytes(token.index());
        let trie = &self.forward.machine.trie;
        self.shifts
            .after(trie, last_bytes, length.min(PACKED))
            .into()
    }

    /// Step 3: the next token in which an occurrence can end.
    fn shifted<T: Id>(&self, tokens: &[T], focus: usize, mut shift: u32) -> usize {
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
