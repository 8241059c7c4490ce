//! The states that the entries of a list lead to, found on their stored form, two characters a step.

use rustc_hash::FxHashMap;

use crate::collage::Invalid;
use crate::columns::lists::{Entries, Words};
use crate::columns::{HEX_PAIRS, Place, Slot};
use crate::cpu::with_avx2;
use crate::pattern::LineAutomaton;
use crate::scan::machines::step::State;

/// A table for two letters has at most so many steps, and is made for a list of a quarter as many letters.
const MOST_PAIR_STEPS: usize = 1 << 18;
const MOST_ALPHABETS: usize = 8;

/// Tables of the state after two characters, each made when it is first needed.
#[derive(Default)]
pub(super) struct ListExits {
    /// For each case.
    hex_pairs: [Vec<u16>; 2],
    /// By their alphabet.
    letter_pairs: FxHashMap<Box<[u8]>, Vec<u16>>,
}

/// The state after a byte that ends no line.
pub(super) fn stepper(automaton: &LineAutomaton) -> impl Fn(State, u8) -> State + Copy {
    let LineAutomaton {
        byte_bucket,
        stride,
        next,
        ..
    } = automaton;
    let (stride, next) = (*stride, next.as_slice());
    move |state, byte| {
        next[state as usize * stride + usize::from(byte_bucket[usize::from(byte)])].into()
    }
}

impl ListExits {
    /// Gives `visit` the state that each id or word of the slot's list leads to from `start`. The automaton
    /// is always the same.
    #[inline(always)]
    pub(super) fn for_each(
        &mut self,
        automaton: &LineAutomaton,
        slot: &Slot<'_>,
        start: State,
        visit: impl FnMut(State),
    ) -> Result<(), Invalid> {
        let Some(list) = &slot.list else {
            return Ok(());
        };
        if let Some(words) = list.words() {
            return self.of_words(automaton, words, start, visit);
        }
        self.of_ids(automaton, slot, list.entries()?, start)
            .into_iter()
            .for_each(visit);
        Ok(())
    }

    fn of_ids(
        &mut self,
        automaton: &LineAutomaton,
        slot: &Slot<'_>,
        ids: Entries<'_>,
        start: State,
    ) -> Vec<State> {
        let (step, spelling) = (stepper(automaton), &slot.spelling);
        for (upper, table) in [false, true].into_iter().zip(&mut self.hex_pairs) {
            if table.is_empty() && spelling.places().any(|place| place == Place::Hex { upper }) {
                for state in 0..automaton.verdict.len() as State {
                    let pairs = HEX_PAIRS[usize::from(upper)].iter();
                    table.extend(pairs.map(|&[high, low]| step(step(state, high), low) as u16));
                }
            }
        }
        spelling.fold_ids(ids.bytes, start, step, |upper| {
            let table = self.hex_pairs[usize::from(upper)].as_chunks::<256>().0;
            |state, byte| table[state as usize][usize::from(byte)].into()
        })
    }

    #[inline(always)]
    fn of_words(
        &mut self,
        automaton: &LineAutomaton,
        words: &Words<'_>,
        start: State,
        visit: impl FnMut(State),
    ) -> Result<(), Invalid> {
        let (letters, of_byte) = (words.letters, stepper(automaton));
        let (bits, states) = (letters.bits(), automaton.verdict.len());
        let step = move |state, code: usize| of_byte(state, letters.letter(code));
        let steps = states << (2 * bits);
        if steps <= MOST_PAIR_STEPS.min(4 * words.size())
            && !self.letter_pairs.contains_key(letters.alphabet)
        {
            if self.letter_pairs.len() == MOST_ALPHABETS {
                self.letter_pairs.clear();
            }
            let singles: Vec<u16> = (0..states << bits)
                .map(|at| step((at >> bits) as State, at % (1 << bits)) as u16)
                .collect();
            let mut table = Vec::with_capacity(steps);
            for row in singles.chunks(1 << bits) {
                for second in 0..1 << bits {
                    table.extend(
                        row.iter()
                            .map(|&middle| singles[(usize::from(middle) << bits) + second]),
                    );
                }
            }
            self.letter_pairs.insert(letters.alphabet.into(), table);
        }
        match self.letter_pairs.get(letters.alphabet).map(Vec::as_slice) {
            Some(table) => {
                let pair_step = |state: State, codes: usize| {
                    table[((state as usize) << (2 * bits)) + codes].into()
                };
                with_avx2(
                    #[inline(always)]
                    || words.fold(start, step, pair_step, visit),
                )
            }
            None => {
                let pair_step =
                    |state, codes: usize| step(step(state, codes % (1 << bits)), codes >> bits);
                words.fold(start, step, pair_step, visit)
            }
        }
    }
}
