//! The state that a number leads to, by one look-up for each limb that has changed.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use super::list_exits::stepper;
use crate::columns::Spelling;
use crate::pattern::LineAutomaton;
use crate::scan::machines::step::State;

/// So many rows are kept, of 2 kB at most.
pub(super) const MOST_ROWS: usize = 1 << 11;

/// The states that the low limbs of a spelling lead to from one state.
pub(super) struct Row {
    /// By their numbers.
    pub(super) exits: Box<[u16]>,
    distinct: OnceLock<Vec<u16>>,
}

/// The places of a low limb, its kind and the state before it.
type LowLimb = (Box<[u8]>, u8, State);

/// The rows of one automaton, which may gain states. They outlive a block.
#[derive(Default)]
pub(super) struct KnownRows {
    rows: FxHashMap<LowLimb, Arc<Row>>,
    made: u64,
}

pub(super) struct Rows<'a> {
    pub(super) automaton: &'a LineAutomaton,
    pub(super) known: &'a mut KnownRows,
}

/// A spelling as a chain of limbs, from the lowest on.
pub(super) struct Levels<'a>(Vec<Level<'a>>);

struct Level<'a> {
    /// The places up to the limb's last.
    spelling: Spelling<'a>,
    /// By twice the state before the limb, plus its kind's lowest bit.
    rows: Vec<Option<Arc<Row>>>,
    /// The number of the higher limbs that `row` is for, and the state before those.
    high: u64,
    entered: State,
    row: usize,
}

impl Row {
    pub(super) fn distinct(&self) -> &[u16] {
        self.distinct.get_or_init(|| {
            let most = self.exits.iter().max().map_or(0, |&most| usize::from(most));
            let mut is_met = vec![false; most + 1];
            let is_new = |exit: &u16| !std::mem::replace(&mut is_met[usize::from(*exit)], true);
            self.exits.iter().copied().filter(is_new).collect()
        })
    }
}

impl Rows<'_> {
    pub(super) fn of(&mut self, spelling: &Spelling<'_>, kind: u8, state: State) -> Arc<Row> {
        let KnownRows { rows, made } = &mut *self.known;
        if rows.len() > MOST_ROWS {
            rows.clear();
        }
        let make = || {
            *made += 1;
            let exits = spelling.fold_low_limbs(kind, state, stepper(self.automaton));
            Arc::new(Row {
                exits: exits.into_iter().map(|exit| exit as u16).collect(),
                distinct: OnceLock::new(),
            })
        };
        let key = (spelling.low_codes().into(), kind, state);
        rows.entry(key).or_insert_with(make).clone()
    }

    /// How many have ever been made.
    pub(super) fn made(&self) -> u64 {
        self.known.made
    }
}

impl<'a> Levels<'a> {
    pub(super) fn new(spelling: Spelling<'a>) -> Levels<'a> {
        let spellings = std::iter::successors(Some(spelling), Spelling::without_low_limb);
        Levels(Vec::from_iter(spellings.map(|spelling| Level {
            spelling,
            rows: Vec::new(),
            high: 0,
            entered: State::MAX,
            row: 0,
        })))
    }

    /// The state after the text of `number`.
    #[inline(always)]
    pub(super) fn exit(&mut self, number: u64, state: State, rows: &mut Rows<'_>) -> State {
        exit(&mut self.0, number, state, rows)
    }
}

#[inline(always)]
fn exit(levels: &mut [Level<'_>], number: u64, state: State, rows: &mut Rows<'_>) -> State {
    let [level, higher @ ..] = levels else {
        return state;
    };
    let (high, low) = level.spelling.limb_numbers(number);
    if (level.high != high) | (level.entered != state) {
        level.turn(higher, number, state, rows);
    }
    let row = level.rows[level.row].as_ref().expect("it has been turned");
    row.exits[low as usize].into()
}

impl Level<'_> {
    #[inline(never)]
    fn turn(&mut self, higher: &mut [Level<'_>], number: u64, state: State, rows: &mut Rows<'_>) {
        let [high, low] = self.spelling.split(number);
        let middle = exit(higher, high.number, state, rows);
        let row = 2 * middle as usize + usize::from(low.kind % 2);
        if self.rows.len() <= row {
            self.rows.resize(row + 1, None);
        }
        self.rows[row].get_or_insert_with(|| rows.of(&self.spelling, low.kind, middle));
        (self.high, self.entered, self.row) = (high.number, state, row);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::columns::random;
    use crate::pattern::Tier;
    use crate::{Pattern, PatternOptions};

    #[test]
    fn the_limbs_of_any_number_lead_where_its_text_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        let pattern = Pattern::new(&["1[0-4]*7.2$", "^0.:"], &PatternOptions::default()).unwrap();
        let (automaton, known) = (
            pattern.automaton(Tier::Full).unwrap(),
            &mut KnownRows::default(),
        );
        let mut rows = Rows { automaton, known };
        for _ in 0..300 {
            let codes = random::codes(&mut rng);
            let Ok(spelling) = Spelling::new(&codes) else {
                continue;
            };
            let (mut levels, mut number) = (Levels::new(spelling), 0u64);
            for _ in 0..20 {
                number = number.wrapping_add(rng.u64(..) >> rng.u32(..64).max(rng.u32(..64)));
                let state = rng.usize(..automaton.verdict.len()).min(rng.usize(..9)) as State;
                let mut text = Vec::new();
                spelling.spell_number(number, &mut text);
                assert_eq!(
                    levels.exit(number, state, &mut rows),
                    text.into_iter().fold(state, stepper(automaton))
                );
            }
        }
    }
}
