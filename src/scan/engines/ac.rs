//! The Aho-Corasick simulation (KMTSA sections 5 and 6): Jump and Output for many strings.
//!
//! Each token keeps the step that its phrase takes from the start state. Entered in another state,
//! the run differs from that one only while the state still reaches back before the phrase, and
//! [`Boundaries`] says how.

use std::sync::Arc;

use super::boundaries::{Boundaries, JumpLog};
use super::prefixes::Walk;
use crate::collage::{BYTE_TOKENS, Grammar, Id};
use crate::scan::machines::machine::TrieMachine;
use crate::scan::machines::step::{State, Step};
use crate::scan::machines::trie::ROOT;

pub(crate) struct Ac {
    pub(crate) machine: TrieMachine,
    pub(crate) boundaries: Boundaries,
    own: Vec<Step>,
    /// The head flags of a line that holds a string.
    matched_head: u32,
}

impl Ac {
    pub(crate) fn new(machine: TrieMachine, log: Arc<JumpLog>) -> Ac {
        Ac::reading(machine, false, log)
    }

    /// With `mirrored`, the machine's strings are reversed and phrases are read from their ends.
    pub(crate) fn reading(machine: TrieMachine, mirrored: bool, log: Arc<JumpLog>) -> Ac {
        let start = machine.start();
        Ac {
            boundaries: Boundaries::new(machine.trie.clone(), mirrored, log),
            own: (0..=u8::MAX)
                .map(|byte| machine.step(start, byte))
                .collect(),
            matched_head: machine
                .rules
                .map_or(0, |rules| rules.head_flags(machine.on_match)),
            machine,
        }
    }

    pub(crate) fn prepare<T: Id>(&mut self, grammar: &Grammar<T>) {
        self.boundaries.prepare(grammar);
        self.own.resize(grammar.token_count(), Step::default());
        for (rule, halves) in grammar.rules().enumerate() {
            let (first, second) = self.boundaries.prefixes.ordered(halves);
            let step = self.own[first.index()];
            self.own[BYTE_TOKENS + rule] = step.then(self.jump(grammar, step.state(), second));
        }
    }

    #[inline(always)]
    pub(crate) fn own(&self, token: usize) -> Step {
        self.own[token]
    }

    #[inline(always)]
    pub(crate) fn jump<T: Id>(&mut self, grammar: &Grammar<T>, state: State, token: T) -> Step {
        let own = self.own[token.index()];
        if state == ROOT {
            return own;
        }
        let matched = self.machine.matched();
        if state != matched {
            let wants_lines = self.machine.rules.is_some();
            let (end, found) = self.boundaries.jump(grammar, state, token, wants_lines);
            let found = if found { Step::OCCURRENCE } else { 0 };
            match end {
                Walk::Joined => return Step(own.0 | found),
                Walk::Through(state) => return Step(state | found),
                Walk::Stopped => {}
            }
        }
        if own.has(Step::TERMINATOR) {
            Step(own.0 & !Step::HEAD | self.matched_head)
        } else {
            Step(matched)
        }
    }

    /// The scanning loop of the paper's Fig. 2.
    pub(crate) fn run<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        mut state: State,
        tokens: &[T],
        trace: &mut [Step],
    ) -> State {
        for (&token, step) in tokens.iter().zip(trace) {
            *step = self.jump(grammar, state, token);
            state = step.state();
        }
        state
    }
}
