//! The states that all numbers of a range lead to, found without spelling any of them.

use std::ops::RangeInclusive;

use crate::columns::{MAX_NUMBER_PLACES, Place, Spelling};
use crate::scan::machines::step::State;

/// With more ways through a number's places, decoding its column is quicker.
const MOST_PATHS: usize = 24;

/// All first digits that lead to one state, and leave the same choice of further ones.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Path {
    state: State,
    /// An optional digit has just been written.
    has_started: bool,
    /// They are the first digits of the range's least number, or of its most.
    is_least: bool,
    is_most: bool,
}

/// The states that `step` leads to from `start` over the text of any of `numbers`, some perhaps twice.
/// `None` if they are not worth finding.
pub(super) fn exits(
    spelling: &Spelling<'_>,
    numbers: RangeInclusive<u64>,
    start: State,
    step: impl Fn(State, u8) -> State,
) -> Option<impl Iterator<Item = State>> {
    let places: Vec<Place> = spelling.places().collect();
    let (mut rests, mut bounds) = (
        [*numbers.start(), *numbers.end()],
        [[0; 2]; MAX_NUMBER_PLACES],
    );
    for (place, digits) in places.iter().zip(&mut bounds).rev() {
        let radix = u64::from(place.radix());
        (*digits, rests) = (
            rests.map(|rest| (rest % radix) as u8),
            rests.map(|rest| rest / radix),
        );
    }
    if numbers.is_empty() || rests[0] != rests[1] {
        return None;
    }
    let first = Path {
        state: start,
        has_started: false,
        is_least: true,
        is_most: true,
    };
    let (mut paths, mut longer) = (vec![first], Vec::with_capacity(MOST_PATHS));
    for (&place, [least, most]) in places.iter().zip(bounds) {
        for path in paths.drain(..) {
            let from = if path.is_least { least } else { 0 };
            for digit in from..=if path.is_most {
                most
            } else {
                place.radix() - 1
            } {
                let byte = place.shows(digit, path.has_started);
                let next = Path {
                    state: byte.map_or(path.state, |byte| step(path.state, byte)),
                    has_started: byte.is_some() && place.may_write_nothing(),
                    is_least: path.is_least && digit == least,
                    is_most: path.is_most && digit == most,
                };
                if longer.last() != Some(&next) && !longer.contains(&next) {
                    longer.push(next);
                }
            }
        }
        if longer.len() > MOST_PATHS {
            return None;
        }
        std::mem::swap(&mut paths, &mut longer);
    }
    Some(paths.into_iter().map(|path| path.state))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::columns::{Slot, random};

    #[test]
    fn a_range_leads_to_just_the_states_that_its_numbers_do() {
        let (mut rng, mut compared) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..4000 {
            let codes = random::codes(&mut rng);
            let Ok(spelling) = Spelling::new(&codes) else {
                continue;
            };
            let slot = Slot {
                byte: 1,
                column: 0,
                is_echo: false,
                list: None,
                addend: 0,
                spelling,
            };
            let (least, modulus) = (rng.u64(..1 << 62) >> rng.u32(..62), rng.u32(2..6));
            let numbers = least..=least + (rng.u64(..400) >> rng.u32(..9));
            let step = |state: State, byte: u8| (3 * state + State::from(byte)) % modulus;
            let Some(found) = exits(&spelling, numbers.clone(), 1, step) else {
                continue;
            };
            let exit = |number| {
                let mut text = Vec::new();
                slot.spell(number, &mut text).unwrap();
                text.into_iter().fold(1, step)
            };
            let expected: BTreeSet<_> = numbers.clone().map(exit).collect();
            assert_eq!(
                found.collect::<BTreeSet<_>>(),
                expected,
                "{numbers:?} by {codes:x?}"
            );
            compared += 1;
        }
        assert!(compared > 2000, "{compared}");
    }
}
