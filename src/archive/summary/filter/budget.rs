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
/// The largest share of the stored block that a filter may take.
const MOST: f64 = 0.053;
/// Past this share a step must pay ever better: `STEEPNESS` times more for each further percent.
const USUAL: f64 = 0.022;
const STEEPNESS: f64 = 6.0;
/// Whoever chooses small blocks wants them skipped, and they have nearly the words of a large one.
/// So a block counts as at least this large, or as `SMALL_GAIN` times its size if that is less.
const SMALL_BLOCK: usize = 32 << 10;
const SMALL_GAIN: usize = 6;

/// For each kind of query that a class serves: how many of its keys a block usually lacks if it
/// lacks the query, and the share of the block's size that is worth paying never to read it in vain.
fn demand(class: Class) -> &'static [(usize, f64)] {
    const ADDRESSES: Class = DOTTED + 1;
    const UUIDS: Class = DASHED + 1;
    const HARDWARE_ADDRESSES: Class = COLONED + 1;
    match class {
        WORDS => &[(1, 0.35)],
        CAPITALS | ADDRESSES => &[(1, 0.1)],
        // Under -i, most words ask for ı and ſ as well.
        NON_ASCII => &[(1, 0.25)],
        MIXED => &[(2, 0.02)],
        NAMES => &[(2, 0.08)],
        HARDWARE_ADDRESSES => &[(3, 0.05)],
        // Ids are sought in part, whole, and in lists, where the chances of passing add up.
        UUIDS => &[(6, 0.01), (20, 1.0)],
        IDS.. => match ID_LENGTHS[class - IDS] {
            ..12 => &[(3, 0.02)],
            12..24 => &[(3, 0.01), (10, 0.8)],
            _ => &[(3, 0.01), (10, 0.2), (27, 5.0)],
        },
        // Numbers that are many and cheap to store are times and measures, which few seek.
        NUMBERS.. => match NUMBER_LENGTHS[class - NUMBERS] {
            ..7 => &[(1, 0.007)],
            7..10 => &[(2, 0.01)],
            _ => &[(4, 0.025)],
        },
        _ => &[(2, 0.005)],
    }
}

/// What is lost on queries that pass though the block lacks them.
fn loss(class: Class, level: Level) -> f64 {
    let sampled = f64::from(level % ONE_EQUATION) / f64::from(ONE_EQUATION);
    let one_key = (1.0 - sampled / 2.0) / f64::from(1 << (level / ONE_EQUATION));
    let lost = |&(keys, worth): &(usize, f64)| (0..keys).fold(worth, |all, _| all * one_key);
    demand(class).iter().map(lost).sum()
}

/// How many times its cost a step must save, if it brings the filter to this share.
fn least_gain(share: f64) -> f64 {
    match share <= MOST {
        true => 1.0 + STEEPNESS * 100.0 * (share - USUAL).max(0.0),
        false => f64::INFINITY,
    }
}

#[derive(Clone, Copy)]
pub(super) struct Budget {
    /// The size that the shares are of.
    block_bits: f64,
}

impl Budget {
    pub(super) fn new(stored_size: usize) -> Budget {
        Budget::of_size(stored_size.max(SMALL_BLOCK.min(stored_size * SMALL_GAIN)))
    }

    /// For a block that counts as just so large.
    pub(super) fn of_size(size: usize) -> Budget {
        Budget {
            block_bits: 8.0 * size as f64,
        }
    }

    /// Whether a class of so many keys could still reach this rung of the ladder.
    pub(super) fn may_afford(self, class: Class, keys: f64, rung: usize) -> bool {
        let step = self.step(class, keys, rung - 1);
        self.share(keys, LADDER[rung]) <= MOST && step.is_some()
    }

    /// The cost of the step up from a rung, and how many times that it saves, if it pays.
    fn step(self, class: Class, keys: f64, rung: usize) -> Option<(f64, f64)> {
        let (from, to) = (LADDER[rung], *LADDER.get(rung + 1)?);
        let (cost, saved) = (
            self.share(keys, to - from),
            loss(class, from) - loss(class, to),
        );
        (cost <= saved).then(|| (cost, saved / cost))
    }

    fn share(self, keys: f64, level: Level) -> f64 {
        keys * f64::from(level) / f64::from(ONE_EQUATION) / self.block_bits
    }

    /// The level of each class, given its number of keys and the highest rung that it may reach.
    pub(super) fn allot(self, classes: &[(f64, usize); CLASS_COUNT]) -> [Level; CLASS_COUNT] {
        let (mut rungs, mut spent) = ([0; CLASS_COUNT], 0.0);
        let step = |class: Class, rung: usize| {
            let (keys, highest) = classes[class];
            self.step(class, keys, rung)
                .filter(|_| keys > 0.0 && rung < highest)
        };
        let mut steps: [_; CLASS_COUNT] = std::array::from_fn(|class| step(class, 0));
        loop {
            let open = (0..CLASS_COUNT).filter_map(|class| Some((class, steps[class]?)));
            let affordable = open.filter(|(_, (cost, gain))| *gain >= least_gain(spent + cost));
            let Some((class, (cost, _))) = affordable.max_by(|(_, a), (_, b)| a.1.total_cmp(&b.1))
            else {
                return rungs.map(|rung| LADDER[rung]);
            };
            rungs[class] += 1;
            steps[class] = step(class, rungs[class]);
            spent += cost;
        }
    }
}
