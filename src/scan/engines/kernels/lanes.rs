//! The class engine's two table-driven loops: over the rules, and over the sequence.

use std::cell::Cell;

use crate::collage::{BYTE_TOKENS, Grammar, Id};
use crate::scan::machines::step::{State, Step};

/// A table this long needs no bounds check for a 16-bit index.
pub(crate) const NARROW: usize = 1 << 16;

const BATCH: usize = 16;
const LANES: usize = 8;
const LANE_TOKENS: usize = 256;
/// How many tokens to scan at a time: their trace stays in the first-level cache.
pub(crate) const SWEEP_TOKENS: usize = LANES * LANE_TOKENS;

/// Sets the classes of the rules from `first` on, up to the first whose product is not in `square`
/// (0 there means unknown), and returns that rule. There are so many `classes`.
#[inline(never)]
pub(crate) fn classify<T: Id>(
    grammar: &Grammar<T>,
    first: usize,
    (square, square_bits): (&[u16], u32),
    classes: usize,
    class_of: &mut [u16],
) -> usize {
    let rules = grammar.rule_count();
    assert!(class_of.len() >= NARROW && class_of.len() - BYTE_TOKENS >= rules);
    let (left, right) = (&grammar.left[..rules], &grammar.right[..rules]);
    let side = 1 << square_bits;
    let mut first = first;
    // An unknown product leads only to more of them, so a whole batch is checked at its end.
    if classes <= side
        && let Some(last) = square.len().checked_sub(1)
    {
        let class_of = Cell::from_mut(&mut *class_of).as_slice_of_cells();
        let lefts = left[first..].as_chunks::<BATCH>().0.iter();
        let rights = right[first..].as_chunks::<BATCH>().0;
        let products = class_of[BYTE_TOKENS + first..].as_chunks::<BATCH>().0;
        for ((lefts, rights), products) in lefts.zip(rights).zip(products) {
            for at in 0..BATCH {
                let row = usize::from(class_of[lefts[at].index()].get());
                let column = usize::from(class_of[rights[at].index()].get());
                products[at].set(square[(row * side + column) & last]);
            }
            if (products.iter()).fold(false, |any, class| any | (class.get() == 0)) {
                break;
            }
            first += BATCH;
        }
    }
    for rule in first..rules {
        let row = usize::from(class_of[left[rule].index()]);
        let column = usize::from(class_of[right[rule].index()]);
        match square.get(row * side + column) {
            Some(&class) if class != 0 && column < side => class_of[BYTE_TOKENS + rule] = class,
            _ => return rule,
        }
    }
    rules
}

/// The step of every token from every state.
pub(crate) trait StepTable: Sized {
    fn step<T: Id>(&self, before: Step, token: T) -> Step;

    /// Writes each token's step to `trace`, and returns the last state.
    fn run<T: Id>(&self, state: State, tokens: &[T], trace: &mut [Step]) -> State {
        match (tokens.try_into(), trace.try_into()) {
            (Ok(tokens), Ok(trace)) => run_in_lanes(self, state, tokens, trace),
            _ => run_in_order(self, state, tokens, trace),
        }
    }
}

/// Any number of tokens and classes, and at most 65,535 states.
pub(crate) struct LargeTable<'a> {
    pub(crate) class_of: &'a [u16],
    /// `steps[class * states + state]`.
    pub(crate) steps: &'a [Step],
    pub(crate) states: usize,
}

impl StepTable for LargeTable<'_> {
    #[inline(always)]
    fn step<T: Id>(&self, before: Step, token: T) -> Step {
        let row = usize::from(self.class_of[token.index()]) * self.states;
        self.steps[row + usize::from(before.0 as u16)]
    }
}

/// The usual case, where 16 bits index both tables: no multiplication and no bounds check.
pub(crate) struct SmallTable<'a> {
    /// Where the steps of each token's class start.
    pub(crate) row_of: &'a [u16; NARROW],
    pub(crate) steps: &'a [Step; NARROW],
}

impl StepTable for SmallTable<'_> {
    #[inline(always)]
    fn step<T: Id>(&self, before: Step, token: T) -> Step {
        let row = self.row_of[token.index() % NARROW];
        self.steps[usize::from(row.wrapping_add(before.0 as u16))]
    }
}

fn run_in_order<T: Id>(
    table: &impl StepTable,
    state: State,
    tokens: &[T],
    trace: &mut [Step],
) -> State {
    let mut last = Step(state);
    for (&token, step) in tokens.iter().zip(trace) {
        last = table.step(last, token);
        *step = last;
    }
    last.state()
}

/// Each look-up waits for the one before, so several stretches are run side by side from a guessed
/// state. A wrong guess is forgotten within a few tokens, and those are then redone.
#[inline(never)]
fn run_in_lanes<T: Id>(
    table: &impl StepTable,
    state: State,
    tokens: &[T; SWEEP_TOKENS],
    trace: &mut [Step; SWEEP_TOKENS],
) -> State {
    let mut lanes = [Step(state); LANES];
    for offset in 0..LANE_TOKENS {
        for (lane, last) in lanes.iter_mut().enumerate() {
            *last = table.step(*last, tokens[lane * LANE_TOKENS + offset]);
            trace[lane * LANE_TOKENS + offset] = *last;
        }
    }
    for start in (LANE_TOKENS..SWEEP_TOKENS).step_by(LANE_TOKENS) {
        for index in start..start + LANE_TOKENS {
            let step = table.step(trace[index - 1], tokens[index]);
            if std::mem::replace(&mut trace[index], step).state() == step.state() {
                break;
            }
        }
    }
    trace[SWEEP_TOKENS - 1].state()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lanes_agree_with_one_run_even_if_no_state_is_ever_forgotten() {
        let mut random = fastrand::Rng::with_seed(1);
        for (states, forgetful) in [
            (1, true),
            (2, true),
            (2, false),
            (7, true),
            (7, false),
            (300, true),
            (300, false),
        ] {
            let steps: Vec<Step> = (0..NARROW)
                .map(|at| {
                    if forgetful {
                        random.usize(..states)
                    } else {
                        (at + at / states) % states
                    }
                })
                .map(|state| Step(state as u32 | (state as u32) << 27))
                .collect();
            let class_of: Vec<u16> = (0..NARROW).map(|_| random.u16(..5)).collect();
            let row_of: Vec<u16> = class_of.iter().map(|class| class * states as u16).collect();
            let large = LargeTable {
                class_of: &class_of,
                steps: &steps,
                states,
            };
            let small = SmallTable {
                row_of: row_of.first_chunk().unwrap(),
                steps: steps.first_chunk().unwrap(),
            };
            let tokens: [u16; SWEEP_TOKENS] = std::array::from_fn(|_| random.u16(..));
            let start = random.usize(..states) as State;
            let mut traces = [[Step(0); SWEEP_TOKENS]; 3];
            let last = run_in_order(&large, start, &tokens, &mut traces[0]);
            assert_eq!(large.run(start, &tokens, &mut traces[1]), last);
            assert_eq!(small.run(start, &tokens, &mut traces[2]), last);
            assert!(traces[1] == traces[0] && traces[2] == traces[0]);
        }
    }
}
