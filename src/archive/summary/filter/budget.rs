//! How many bits a filter may have, and which classes get them.
//!
//! Bits go, a step at a time, where they save a likely query the most reading. The arithmetic is
//! that of IEEE 754 without any library function, so every machine writes the same archive.

use super::keys::{
    CAPITALS, CLASS_COUNT, COLONED, Class, DASHED, DOTTED, ID_LENGTHS, IDS, MIXED, NAMES,
    NON_ASCII, NUMBER_LENGTHS, NUMBERS, WORDS,
};
use super::ribbon::{Level, ONE_EQUATION};

/// The levels that a class climbs.
pub(super) const LADDER: [Level; 20] = [
    0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64, 80, 96, 128, 160,
];
/// Shares of the stored block: the most for any filter, and for one that already works well.
const MOST: f64 = 0.055;
const AMPLE: f64 = 0.025;
/// A class works well once a query wrongly passes this seldom.
const SELDOM: f64 = 0.02;
/// Whoever chooses small blocks wants them skipped, and they have nearly the words of a large one.
/// So a block counts as at least this large, or as `SMALL_GAIN` times its size if that is less.
const SMALL_BLOCK: usize = 32 << 10;
const SMALL_GAIN: usize = 6;

/// What a class's queries are like.
struct Demand {
    /// How many of a query's keys a block usually lacks, if it lacks the query.
    keys: usize,
    /// The share of the block's size that never being read in vain for them is worth.
    worth: f64,
}

fn demand(class: Class) -> Demand {
    const ADDRESSES: Class = DOTTED + 1;
    const UUIDS: Class = DASHED + 1;
    const HARDWARE_ADDRESSES: Class = COLONED + 1;
    let (keys, worth) = match class {
        WORDS => (1, 0.5),
        CAPITALS | NON_ASCII => (1, 0.1),
        MIXED => (2, 0.02),
        NAMES => (2, 0.04),
        ADDRESSES => (1, 0.1),
        HARDWARE_ADDRESSES => (3, 0.05),
        // Ids come in lists, where the chances of passing add up.
        UUIDS => (20, 4.0),
        IDS.. => (
            ID_LENGTHS[class - IDS] * 4 / 3 - 5,
            [0.04, 0.5, 4.0][class - IDS],
        ),
        // The numbers that are long and many are times, which nobody seeks by their digits.
        NUMBERS.. => (NUMBER_LENGTHS[class - NUMBERS].clamp(7, 11) - 6, 0.02),
        _ => (2, 0.005),
    };
    Demand { keys, worth }
}

impl Demand {
    /// The chance that a query passes though the block lacks it.
    fn passing(&self, level: Level) -> f64 {
        let sampled = f64::from(level % ONE_EQUATION) / f64::from(ONE_EQUATION);
        let one_key = (1.0 - sampled / 2.0) / f64::from(1 << (level / ONE_EQUATION));
        (0..self.keys).fold(1.0, |all, _| all * one_key)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Budget {
    /// The size that the shares are of.
    block_bits: f64,
}

impl Budget {
    pub(super) fn new(stored_size: usize) -> Budget {
        let size = stored_size.max(SMALL_BLOCK.min(stored_size * SMALL_GAIN));
        Budget {
            block_bits: 8.0 * size as f64,
        }
    }

    /// Whether a class of so many keys could still be given `level`.
    pub(super) fn may_afford(self, class: Class, keys: f64, level: Level) -> bool {
        let demand = demand(class);
        let saved = demand.worth * (1.0 - demand.passing(level));
        self.share(keys, level) <= MOST.min(saved)
    }

    fn share(self, keys: f64, level: Level) -> f64 {
        keys * f64::from(level) / f64::from(ONE_EQUATION) / self.block_bits
    }

    /// The level of each class, given its number of keys and the highest level that it may have.
    pub(super) fn allot(self, classes: &[(f64, Level); CLASS_COUNT]) -> [Level; CLASS_COUNT] {
        let (mut rungs, mut spent) = ([0; CLASS_COUNT], 0.0);
        loop {
            let steps = (0..CLASS_COUNT).filter_map(|class| {
                let ((keys, highest), demand) = (classes[class], demand(class));
                let (from, to) = (LADDER[rungs[class]], *LADDER.get(rungs[class] + 1)?);
                let cost = self.share(keys, to - from);
                let saved = demand.worth * (demand.passing(from) - demand.passing(to));
                let limit = if demand.passing(from) > SELDOM {
                    MOST
                } else {
                    AMPLE
                };
                let is_open = keys > 0.0 && to <= highest && cost <= saved && spent + cost <= limit;
                is_open.then_some((saved / cost, class, cost))
            });
            let Some((_, class, cost)) = steps.max_by(|a, b| a.0.total_cmp(&b.0)) else {
                return rungs.map(|rung| LADDER[rung]);
            };
            rungs[class] += 1;
            spent += cost;
        }
    }
}
