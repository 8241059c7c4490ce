//! One face for the three token engines.

use super::ac::Ac;
use super::bm::Bm;
use super::boundaries::Boundaries;
use super::classes::{Classes, Overflow};
use crate::collage::{BYTE_TOKENS, Grammar, Id};
use crate::scan::machines::machine::Machine;
use crate::scan::machines::step::{State, Step};

/// An engine with its tables. It belongs to one thread, and answers for the grammar that it was
/// last prepared for.
pub(crate) enum Scanner {
    Classes(Box<Classes>),
    Ac(Box<Ac>),
    Bm(Box<Bm>),
}

impl Scanner {
    /// The natural engine for a machine; `None` if even its bytes have too many classes.
    pub(crate) fn simulating(machine: &Machine<'_>) -> Option<Scanner> {
        match machine {
            Machine::Lines(..) => Some(Scanner::Classes(Box::new(Classes::new(machine).ok()?))),
            Machine::Literals(trie) => Some(Scanner::Ac(Box::new(Ac::new(
                trie.clone(),
                Default::default(),
            )))),
        }
    }

    /// KMTSA's preprocessing of the dictionary. `budget` bounds the class engine's new products.
    pub(crate) fn prepare<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        budget: u64,
    ) -> Result<(), Overflow> {
        match self {
            Scanner::Classes(classes) => classes.prepare(grammar, budget)?,
            Scanner::Ac(ac) => ac.prepare(grammar),
            Scanner::Bm(bm) => bm.prepare(grammar),
        }
        Ok(())
    }

    pub(crate) fn start(&self) -> State {
        match self {
            Scanner::Classes(classes) => classes.start(),
            Scanner::Ac(ac) => ac.machine.start(),
            Scanner::Bm(bm) => bm.forward.machine.start(),
        }
    }

    /// The step that a phrase takes from the start state.
    #[inline(always)]
    pub(crate) fn own<T: Id>(&self, token: T) -> Step {
        match self {
            Scanner::Classes(classes) => classes.own(token.index()),
            Scanner::Ac(ac) => ac.own(token.index()),
            Scanner::Bm(bm) => bm.forward.own(token.index()),
        }
    }

    #[inline]
    pub(crate) fn jump<T: Id>(&mut self, grammar: &Grammar<T>, state: State, token: T) -> Step {
        let ac = match self {
            Scanner::Classes(classes) => return classes.jump(state, token.index()),
            Scanner::Ac(ac) => &mut **ac,
            Scanner::Bm(bm) => &mut bm.forward,
        };
        ac.jump(grammar, state, token)
    }

    /// The class engine has none.
    pub(crate) fn boundaries(&mut self) -> Option<&mut Boundaries> {
        match self {
            Scanner::Classes(_) => None,
            Scanner::Ac(ac) => Some(&mut ac.boundaries),
            Scanner::Bm(bm) => Some(&mut bm.forward.boundaries),
        }
    }

    /// The state after `tokens`.
    pub(crate) fn advance<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        state: State,
        tokens: &[T],
    ) -> State {
        tokens.iter().fold(state, |state, &token| {
            self.jump(grammar, state, token).state()
        })
    }

    /// Writes the steps of `tokens` to `trace`. A step without flags is only sure to be right just
    /// before one with an occurrence. Returns the last state and the number of tokens visited.
    pub(crate) fn run<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        state: State,
        tokens: &[T],
        trace: &mut [Step],
    ) -> (State, usize) {
        match self {
            Scanner::Classes(classes) => (classes.run(state, tokens, trace), tokens.len()),
            Scanner::Ac(ac) => (ac.run(grammar, state, tokens, trace), tokens.len()),
            Scanner::Bm(bm) => bm.run(grammar, state, tokens, trace),
        }
    }

    /// Lists, in rising order, the rules whose own step has any of `flags`.
    pub(crate) fn rules_with<T: Id>(&self, grammar: &Grammar<T>, flags: u32, rules: &mut Vec<T>) {
        rules.clear();
        if matches!(self, Scanner::Classes(classes) if !classes.may_have(flags)) {
            return;
        }
        // Writing every token and advancing past the wanted ones has no branch to mispredict.
        let mut group = [T::default(); 256];
        for first in (BYTE_TOKENS..grammar.token_count()).step_by(group.len()) {
            let mut kept = 0;
            for token in (first..grammar.token_count().min(first + group.len())).map(T::from_index)
            {
                group[kept % 256] = token;
                kept += usize::from(self.own(token).has(flags));
            }
            rules.extend_from_slice(&group[..kept]);
        }
    }
}
