//! Making a block's filter.

use rustc_hash::FxHashSet;

use super::budget::{Budget, LADDER};
use super::keys::{CLASS_COUNT, Class, EVERY_CLASS, Run, runs};
use super::ribbon::{Hash, Level, ONE_EQUATION, Seed, System};
use super::terms::distinct_terms;
use super::{ABSENT, level_byte};

/// The levels of a filter would be a large part of a smaller block.
const SMALLEST_TEXT: usize = 512;

/// The distinct keys of one class, or the sample of them that the budget still has room for.
struct Gathered {
    hashes: FxHashSet<Hash>,
    /// The highest place in the ladder that is still possible.
    rung: usize,
    /// The number of hashes at which the budget is next asked.
    review_at: usize,
    is_present: bool,
}

impl Gathered {
    fn highest(&self) -> Level {
        LADDER[self.rung]
    }

    /// An estimate, once only a sample is kept.
    fn key_count(&self) -> f64 {
        let sampled = self.highest().clamp(1, ONE_EQUATION);
        self.hashes.len() as f64 * f64::from(ONE_EQUATION) / f64::from(sampled)
    }

    fn add(&mut self, run: &Run<'_>, seed: Seed, budget: Budget) {
        const BATCH: usize = 32;
        // Whether a key is in the sample cannot be predicted, so that is settled without a branch.
        let (mut sampled, mut count, mut is_present) = ([seed.hash(0); BATCH], 0, false);
        run.keys(|key| {
            let hash = seed.hash(key);
            (sampled[count % BATCH], is_present) = (hash, true);
            count += usize::from(hash.equation_count(self.highest()) > 0);
            if count == BATCH {
                self.insert(&sampled[..std::mem::take(&mut count)], run.class, budget);
            }
        });
        self.is_present |= is_present;
        self.insert(&sampled[..count], run.class, budget);
    }

    fn insert(&mut self, hashes: &[Hash], class: Class, budget: Budget) {
        hashes.iter().for_each(|&hash| _ = self.hashes.insert(hash));
        if self.hashes.len() > self.review_at {
            self.review(class, budget);
        }
    }

    /// Drops the keys that no affordable level has. That bounds the memory, and the work.
    fn review(&mut self, class: Class, budget: Budget) {
        let keys = self.key_count();
        while self.rung > 0 && !budget.may_afford(class, keys, self.rung) {
            self.rung -= 1;
        }
        let highest = self.highest();
        if highest < ONE_EQUATION {
            self.hashes.retain(|hash| hash.equation_count(highest) > 0);
        }
        self.review_at = self.hashes.len() * 5 / 4 + 256;
    }
}

/// Whether a filter would only cost: on noise, and on prose, where each block has nearly every gram.
/// Both shrink far less than a log does, and have fewer digits.
fn is_futile(text: &[u8], stored_size: usize) -> bool {
    const SAMPLES: usize = 4096;
    if stored_size <= text.len() / 5 {
        return false;
    }
    let sample = text.iter().step_by((text.len() / SAMPLES) | 1);
    stored_size >= text.len() / 4 * 3
        || sample.clone().filter(|byte| byte.is_ascii_digit()).count() < sample.len() / 20
}

/// The filter of a text that is stored in `stored_size` bytes. It is empty if none is worth having.
pub(in crate::archive) fn build(text: &[u8], stored_size: usize) -> Vec<u8> {
    build_within(text, stored_size, Budget::new(stored_size))
}

/// For a block that is small only because its text is.
pub(in crate::archive) fn build_for_short_text(text: &[u8], stored_size: usize) -> Vec<u8> {
    build_within(text, stored_size, Budget::of_size(stored_size))
}

fn build_within(text: &[u8], stored_size: usize, budget: Budget) -> Vec<u8> {
    if text.len() < SMALLEST_TEXT || is_futile(text, stored_size) {
        return Vec::new();
    }
    let seed = Seed::of_block(text.len() as u64);
    let mut classes: [Gathered; CLASS_COUNT] = std::array::from_fn(|_| Gathered {
        hashes: FxHashSet::default(),
        rung: LADDER.len() - 1,
        review_at: 0,
        is_present: false,
    });
    let mut wanted = EVERY_CLASS;
    distinct_terms(text, |term| {
        runs(term, wanted, |run| {
            let gathered = &mut classes[run.class];
            gathered.add(&run, seed, budget);
            if gathered.rung == 0 {
                wanted &= !(1 << run.class);
            }
        });
    });

    let sizes = classes
        .each_ref()
        .map(|class| (class.key_count(), class.rung));
    let levels = budget.allot(&sizes);
    let keys = || {
        let classes = classes.iter().zip(levels).filter(|(_, level)| *level > 0);
        classes.flat_map(|(class, level)| class.hashes.iter().map(move |&hash| (hash, level)))
    };
    // The solution does not depend on the order of the equations.
    let mut system = System::new(keys().map(|(hash, level)| hash.equation_count(level)).sum());
    keys().for_each(|(hash, level)| system.insert(hash, level));
    let mut filter: Vec<u8> = (classes.iter().zip(levels))
        .map(|(class, level)| {
            if class.is_present {
                level_byte(level)
            } else {
                ABSENT
            }
        })
        .collect();
    system.solve(&mut filter);
    filter
}
