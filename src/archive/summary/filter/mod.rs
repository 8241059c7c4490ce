//! The filter of a block: a few kilobytes that tell of most strings that the block lacks them.
//!
//! [`keys`] says which substrings stand for a text, [`budget`] how many bits each gets, and
//! [`ribbon`] stores them. A filter never denies a string that its block holds.

mod budget;
mod build;
mod edges;
mod keys;
mod ribbon;
mod terms;
#[cfg(test)]
mod tests;

pub(in crate::archive) use build::{build, build_for_short_text};

use keys::{CAPITALS, CLASS_COUNT, Class, Classes, EVERY_CLASS, runs};
use ribbon::{Level, Seed, Solution};

/// Stands for the level of a class of which the block has no key.
const ABSENT: u8 = 0;

fn level_byte(level: Level) -> u8 {
    level + 1
}

#[derive(Clone, Copy)]
pub(crate) struct Filter<'a> {
    levels: &'a [u8; CLASS_COUNT],
    present: Classes,
    solution: Solution<'a>,
    seed: Seed,
    /// Its block is known to escape no character that is [seldom escaped](super::is_seldom_escaped).
    pub(crate) lacks_odd_escapes: bool,
}

impl<'a> Filter<'a> {
    /// `text_size` is that of its block.
    pub(in crate::archive) fn parse(bytes: &'a [u8], text_size: u64) -> Option<Filter<'a>> {
        let (levels, solution) = bytes.split_first_chunk::<CLASS_COUNT>()?;
        let bits = levels
            .iter()
            .rev()
            .map(|&level| Classes::from(level != ABSENT));
        Some(Filter {
            levels,
            present: bits.fold(0, |present, bit| present << 1 | bit),
            solution: Solution::parse(solution)?,
            seed: Seed::of_block(text_size),
            lacks_odd_escapes: false,
        })
    }

    /// The level that all of these classes reach. `None` if the block has none of them.
    #[inline]
    fn lowest_level(&self, classes: Classes) -> Option<Level> {
        let mut rest = classes & self.present;
        let each = std::iter::from_fn(|| {
            let class = (rest != 0).then(|| rest.trailing_zeros() as Class)?;
            rest &= rest - 1;
            Some(self.levels[class] - level_byte(0))
        });
        each.min()
    }

    #[inline]
    fn holds(&self, key: u64, level: Level) -> bool {
        self.solution.holds(self.seed.hash(key), level)
    }

    /// False only if the block's text lacks the needle.
    pub(crate) fn may_hold(&self, needle: &Needle) -> bool {
        needle.runs.iter().all(|(classes, keys)| {
            self.lowest_level(*classes)
                .is_some_and(|level| level == 0 || keys.iter().all(|&key| self.holds(key, level)))
        })
    }

    /// Whether it has every key of `text`, so that it denies no string of it.
    pub(in crate::archive) fn covers(&self, text: &[u8]) -> bool {
        let unkeyed = (0..CLASS_COUNT).filter(|&class| self.levels[class] == level_byte(0));
        let wanted = unkeyed.fold(EVERY_CLASS, |wanted, class| wanted & !(1 << class));
        let mut covers = true;
        terms::distinct_terms(text, |term| {
            runs(term, wanted, |run| {
                let level = self.lowest_level(1 << run.class);
                run.keys(|key| covers &= level.is_some_and(|level| self.holds(key, level)));
            });
        });
        covers
    }
}

/// What a query knows of a string beside its bytes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Setting {
    /// Its ASCII letters may have either case.
    pub(crate) is_caseless: bool,
    /// If it starts with an ASCII letter or digit, none comes before it.
    pub(crate) starts_word: bool,
    /// Likewise for its end.
    pub(crate) ends_word: bool,
}

/// A string, as the keys that filters are asked for.
#[derive(Debug)]
pub(crate) struct Needle {
    /// The keys of each run, and the classes that it may have in a block.
    runs: Vec<(Classes, Vec<u64>)>,
}

impl Needle {
    /// `None` if no filter could deny the string.
    pub(crate) fn new(string: &[u8], setting: Setting) -> Option<Needle> {
        let mut found = Vec::new();
        runs(string, EVERY_CLASS, |run| {
            let is_whole = (run.start > 0 || setting.starts_word)
                && (run.start + run.bytes.len() < string.len() || setting.ends_word);
            if let Some(classes) = run.classes_around(is_whole)
                && !(setting.is_caseless && run.class == CAPITALS)
            {
                let mut keys = Vec::with_capacity(run.bytes.len());
                run.keys(|key| keys.push(key));
                found.extend((!keys.is_empty()).then_some((classes, keys)));
            }
        });
        // The longest is the likeliest to be denied.
        found.sort_by_key(|(_, keys)| std::cmp::Reverse(keys.len()));
        (!found.is_empty()).then_some(Needle { runs: found })
    }
}
