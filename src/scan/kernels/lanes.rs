//! The class engine's two table-driven loops: over the rules, and over the sequence.

use crate::collage::{BYTE_TOKENS, Grammar, Id};
use crate::scan::step::{State, Step};

/// A table this long needs no bounds check for a 16-bit token.
pub(in crate::scan) const NARROW_TOKENS: usize = 1 << 16;

const LANES: usize = 8;
const LANE_TOKENS: usize = 256;
/// How many tokens to scan at a time: their trace stays in the first-level cache.
pub(in crate::scan) const RUN_TOKENS: usize = LANES * LANE_TOKENS;

/// Sets the classes of the rules from `first` on, up to the first whose product is not in `square`
/// (0 there means unknown), and returns that rule.
#[inline(never)]
pub(in crate::scan) fn classify<T: Id>(
    grammar: &Grammar<T>,
    first: usize,
    square: &[u16],
    square_bits: u32,
    class_of: &mut [u16],
) -> usize {
    let rules = grammar.rule_count();
    assert!(class_of.len() >= NARROW_TOKENS && class_of.len() - BYTE_TOKENS >= rules);
    let (left, right) = (&grammar.left[..rules], &grammar.right[..rules]);
    let side = 1 << square_bits;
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
pub(in crate::scan) struct StepTable<'a> {
    pub(in crate::scan) class_of: &'a [u16],
    /// `steps[class * states + state]`, with at most 65,535 states.
    pub(in crate::scan) steps: &'a [Step],
    pub(in crate::scan) states: usize,
}

impl StepTable<'_> {
    #[inline(always)]
    fn step<T: Id>(&self, before: Step, token: T) -> Step {
        let row = usize::from(self.class_of[token.index()]) * self.states;
        self.steps[row + usize::from(before.0 as u16)]
    }

    /// Writes each token's step to `trace`, and returns the last state.
    pub(in crate::scan) fn run<T: Id>(
        &self,
        state: State,
        tokens: &[T],
        trace: &mut [Step],
    ) -> State {
        match (tokens.try_into(), trace.try_into()) {
            (Ok(tokens), Ok(trace)) => self.run_in_lanes(state, tokens, trace),
            _ => self.run_in_order(state, tokens, trace),
        }
    }

    fn run_in_order<T: Id>(&self, state: State, tokens: &[T], trace: &mut [Step]) -> State {
        let mut last = Step(state);
        for (&token, step) in tokens.iter().zip(trace) {
            last = self.step(last, token);
            *step = last;
        }
        last.state()
    }

    /// Each look-up waits for the one before, so several stretches are run side by side from a
    /// guessed state. A wrong guess is forgotten within a few tokens, and those are then redone.
    #[inline(never)]
    fn run_in_lanes<T: Id>(
        &self,
        state: State,
        tokens: &[T; RUN_TOKENS],
        trace: &mut [Step; RUN_TOKENS],
    ) -> State {
        assert!(self.class_of.len() >= NARROW_TOKENS);
        let mut lanes = [Step(state); LANES];
        for offset in 0..LANE_TOKENS {
            for (lane, last) in lanes.iter_mut().enumerate() {
                *last = self.step(*last, tokens[lane * LANE_TOKENS + offset]);
                trace[lane * LANE_TOKENS + offset] = *last;
            }
        }
        for start in (LANE_TOKENS..RUN_TOKENS).step_by(LANE_TOKENS) {
            for index in start..start + LANE_TOKENS {
                let step = self.step(trace[index - 1], tokens[index]);
                if std::mem::replace(&mut trace[index], step).state() == step.state() {
                    break;
                }
            }
        }
        trace[RUN_TOKENS - 1].state()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lanes_agree_with_one_run_even_if_no_state_is_ever_forgotten() {
        let mut random = fastrand::Rng::with_seed(1);
        for states in [1, 2, 7, 300] {
            for forgetful in [false, true] {
                let steps: Vec<Step> = (0..5 * states)
                    .map(|at| {
                        if forgetful {
                            random.usize(..states)
                        } else {
                            (at + at / states) % states
                        }
                    })
                    .map(|state| Step(state as u32 | (state as u32) << 27))
                    .collect();
                let class_of: Vec<u16> = (0..NARROW_TOKENS).map(|_| random.u16(..5)).collect();
                let table = StepTable {
                    class_of: &class_of,
                    steps: &steps,
                    states,
                };
                let tokens: [u16; RUN_TOKENS] = std::array::from_fn(|_| random.u16(..));
                let (mut fast, mut plain) = ([Step(0); RUN_TOKENS], [Step(0); RUN_TOKENS]);
                let start = random.usize(..states) as State;
                let last = table.run_in_lanes(start, &tokens, &mut fast);
                assert_eq!(last, table.run_in_order(start, &tokens, &mut plain));
                assert_eq!(fast, plain);
            }
        }
    }
}
