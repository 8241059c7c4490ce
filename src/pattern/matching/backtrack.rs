//! Back-references, by trying every path through the automaton.
//!
//! A choice is not tried again with the same position and captures, which keeps the usual
//! exponential cases polynomial.

use std::ops::{Range, RangeInclusive};

use crate::pattern::automata::interner::Interner;
use crate::pattern::automata::nfa::{Nfa, Step, StepId};
use crate::pattern::syntax::unit::{self, EDGE};

const UNSET: usize = usize::MAX;
/// The most bytes spent on remembering choices.
const MAX_MEMORY: usize = 16 << 20;

/// Most attempts are over after fewer choices than this, and remembering those would only cost.
const UNREMEMBERED: usize = 200;

enum Task {
    Try(StepId, usize),
    Restore(u8, usize),
}

pub(crate) struct Backtracker<'p> {
    nfa: &'p Nfa,
    ignore_case: bool,
    /// The slots of the groups that some back-reference names. No other slot affects the outcome.
    named_slots: Vec<usize>,
    tasks: Vec<Task>,
    tried: Interner<usize>,
    key: Vec<usize>,
}

impl<'p> Backtracker<'p> {
    pub(crate) fn new(nfa: &'p Nfa, ignore_case: bool) -> Backtracker<'p> {
        let mut named_slots = Vec::new();
        for step in &nfa.steps {
            if let Step::Backreference(group, _) = *step {
                named_slots.extend([2 * usize::from(group), 2 * usize::from(group) + 1]);
            }
        }
        named_slots.sort_unstable();
        named_slots.dedup();
        Backtracker {
            nfa,
            ignore_case,
            named_slots,
            tasks: Vec::new(),
            tried: Interner::new(),
            key: Vec::new(),
        }
    }

    /// The end of the longest match that starts at `from`. One that reaches `enough` ends the search.
    pub(crate) fn longest(&mut self, line: &[u8], from: usize, enough: usize) -> Option<usize> {
        self.run(line, from, enough..=usize::MAX, &mut [UNSET; 20])
    }

    /// The span of each of the first nine groups on the first path that matches just `span`.
    pub(crate) fn groups(
        &mut self,
        line: &[u8],
        span: Range<usize>,
    ) -> Option<[Option<Range<usize>>; 10]> {
        let mut slots = [UNSET; 20];
        self.run(line, span.start, span.end..=span.end, &mut slots)
            .filter(|&end| end == span.end)?;
        Some(std::array::from_fn(|group| {
            Some(slots[2 * group]..slots[2 * group + 1]).filter(|span| span.end != UNSET)
        }))
    }

    /// A match that ends within `ends` ends the search.
    fn run(
        &mut self,
        line: &[u8],
        from: usize,
        ends: RangeInclusive<usize>,
        slots: &mut [usize; 20],
    ) -> Option<usize> {
        let nfa = self.nfa;
        let mut longest = None;
        let mut choices = 0;
        self.tasks.clear();
        self.tasks.push(Task::Try(nfa.start, from));
        while let Some(task) = self.tasks.pop() {
            let (mut step, mut at) = match task {
                Task::Try(step, at) => (step, at),
                Task::Restore(slot, value) => {
                    slots[usize::from(slot)] = value;
                    continue;
                }
            };
            loop {
                let here = (at < line.len()).then(|| unit::decode(&line[at..], nfa.utf8));
                step = match nfa.steps[step as usize] {
                    Step::Consume(set, next) => match here {
                        Some((unit, length)) if nfa.sets[set as usize].contains(unit) => {
                            at += length;
                            next
                        }
                        _ => break,
                    },
                    Step::Split(first, second) => {
                        choices += 1;
                        if choices == UNREMEMBERED {
                            self.tried.clear();
                        } else if choices > UNREMEMBERED && !self.is_new(step, at, slots) {
                            break;
                        }
                        self.tasks.push(Task::Try(second, at));
                        first
                    }
                    Step::Jump(next) => next,
                    Step::Look(look, next) => {
                        let after = here.map_or(EDGE, |(unit, _)| nfa.context(unit));
                        if !look.holds(nfa.context_before(line, at), after) {
                            break;
                        }
                        next
                    }
                    Step::Save(slot, next) => {
                        let old = std::mem::replace(&mut slots[usize::from(slot)], at);
                        self.tasks.push(Task::Restore(slot, old));
                        next
                    }
                    Step::Backreference(group, next) => {
                        let slot = 2 * usize::from(group);
                        let captured = line.get(slots[slot]..slots[slot + 1]);
                        match captured.and_then(|captured| self.repeated(captured, &line[at..])) {
                            Some(length) => at += length,
                            None => break,
                        }
                        next
                    }
                    Step::Match if ends.contains(&at) => return Some(at),
                    Step::Match => {
                        longest = longest.max(Some(at));
                        break;
                    }
                    Step::Fail => break,
                };
            }
        }
        longest
    }

    fn is_new(&mut self, step: StepId, at: usize, slots: &[usize]) -> bool {
        if self.tried.memory() > MAX_MEMORY.max(256 * self.nfa.steps.len()) {
            self.tried.clear();
        }
        self.key.clear();
        self.key.extend([step as usize, at]);
        self.key
            .extend(self.named_slots.iter().map(|&slot| slots[slot]));
        let known = self.tried.len();
        self.tried.intern(&self.key) == known
    }

    /// The length of the copy of `captured` with which `rest` begins.
    fn repeated(&self, captured: &[u8], rest: &[u8]) -> Option<usize> {
        let utf8 = self.nfa.utf8;
        let mut length = 0;
        for wanted in unit::units(captured, utf8) {
            let (found, used) =
                (length < rest.len()).then(|| unit::decode(&rest[length..], utf8))?;
            if found != wanted
                && !(self.ignore_case && unit::upper(found, utf8) == unit::upper(wanted, utf8))
            {
                return None;
            }
            length += used;
        }
        Some(length)
    }
}
