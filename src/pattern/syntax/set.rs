//! Sets of units: what one position of a pattern matches.

use rustc_hash::FxHashMap;

use super::unit::{self, Classes, LAST_UNIT, STRAY, Unit};

/// Named classes stay names beyond ASCII, so that a search of ASCII text never reads Unicode's tables.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Set {
    pub(crate) ascii: u128,
    /// Inclusive ranges beyond ASCII; sorted and disjoint once the set is in a [`Sets`].
    pub(crate) wide: Vec<(Unit, Unit)>,
    pub(crate) classes: Classes,
    /// Inverts `wide` and `classes`. Stray bytes stay outside.
    pub(crate) negated: bool,
}

/// The ASCII characters from `first` to `last`.
pub(crate) const fn ascii_range(first: u8, last: u8) -> u128 {
    (u128::MAX << first) & (u128::MAX >> (127 - last))
}

const DIGITS: u128 = ascii_range(b'0', b'9');
const LETTERS: u128 = ascii_range(b'A', b'Z') | ascii_range(b'a', b'z');
pub(crate) const ASCII_WORD: u128 = DIGITS | LETTERS | 1 << b'_';

impl Set {
    /// Every unit, stray bytes too.
    pub(crate) fn everything() -> Set {
        let mut set = Set::default();
        set.add_range(0, LAST_UNIT);
        set
    }

    pub(crate) fn add_range(&mut self, first: Unit, last: Unit) {
        if first < 0x80 {
            self.ascii |= ascii_range(first as u8, last.min(0x7F) as u8);
        }
        if last >= 0x80 {
            self.wide.push((first.max(0x80), last));
        }
    }

    /// Adds what equals a unit of the range under `-i`.
    pub(crate) fn add_cases(&mut self, first: Unit, last: Unit, utf8: bool) {
        for other in unit::cased(first, last).flat_map(|unit| unit::cases(unit, utf8)) {
            if !(first..=last).contains(&other) {
                self.add_range(other, other);
            }
        }
    }

    /// Adds the POSIX class `name`, or gives `None` if there is no such class.
    pub(crate) fn add_class(&mut self, name: &[u8], utf8: bool) -> Option<()> {
        const BREAKS: (Unit, Unit) = (0x2028, 0x2029);
        let graph = ascii_range(b'!', b'~');
        let (ascii, classes, ranges): (u128, Classes, &[&[(Unit, Unit)]]) = match name {
            b"alpha" => (LETTERS, unit::ALPHA, &[]),
            b"alnum" => (LETTERS | DIGITS, unit::ALPHA, &[]),
            b"upper" => (ascii_range(b'A', b'Z'), unit::UPPER, &[]),
            b"lower" => (ascii_range(b'a', b'z'), unit::LOWER, &[]),
            b"digit" => (DIGITS, 0, &[]),
            b"xdigit" => (
                DIGITS | ascii_range(b'A', b'F') | ascii_range(b'a', b'f'),
                0,
                &[],
            ),
            b"punct" => (graph & !(LETTERS | DIGITS), unit::PUNCT, &[]),
            b"graph" => (graph, unit::ALPHA | unit::PUNCT, &[]),
            b"print" => (graph | 1 << b' ', unit::PRINT, &[]),
            b"blank" => (1 << b' ' | 1 << b'\t', 0, &[&unit::WIDE_BLANKS]),
            b"space" => (
                1 << b' ' | ascii_range(b'\t', b'\r'),
                0,
                &[&unit::WIDE_BLANKS, &[BREAKS]],
            ),
            b"cntrl" => (
                ascii_range(0, 0x1F) | 1 << 0x7F,
                0,
                &[&[(0x80, 0x9F), BREAKS]],
            ),
            _ => return None,
        };
        self.ascii |= ascii;
        if utf8 {
            self.classes |= classes;
            self.wide.extend(ranges.iter().copied().flatten());
        }
        Some(())
    }

    pub(crate) fn complement(mut self) -> Set {
        self.ascii = !self.ascii;
        self.negated = !self.negated;
        self
    }

    #[inline]
    pub(crate) fn contains(&self, unit: Unit) -> bool {
        if unit < 0x80 {
            return self.ascii >> unit & 1 != 0;
        }
        let next = self.wide.partition_point(|range| range.1 < unit);
        let listed = self.wide.get(next).is_some_and(|range| range.0 <= unit);
        if unit >= STRAY {
            return listed && !self.negated;
        }
        (listed || (self.classes != 0 && self.classes & unit::classes(unit) != 0)) != self.negated
    }

    /// The members, if there are at most `limit`.
    pub(crate) fn members(&self, limit: usize) -> Option<impl Iterator<Item = Unit>> {
        let wide: usize = self
            .wide
            .iter()
            .map(|range| (range.1 - range.0) as usize + 1)
            .sum();
        if self.negated || self.classes != 0 || self.ascii.count_ones() as usize + wide > limit {
            return None;
        }
        let wide = self.wide.iter().flat_map(|range| range.0..=range.1);
        Some(ascii_members(self.ascii).chain(wide))
    }

    fn merge_ranges(&mut self) {
        self.wide.sort_unstable();
        self.wide.dedup_by(|next, kept| {
            let touches = next.0 <= kept.1 + 1;
            if touches {
                kept.1 = kept.1.max(next.1);
            }
            touches
        });
    }
}

pub(crate) fn ascii_members(mut mask: u128) -> impl Iterator<Item = Unit> {
    std::iter::from_fn(move || {
        let unit = (mask != 0).then(|| mask.trailing_zeros())?;
        mask &= mask - 1;
        Some(unit)
    })
}

pub(crate) type SetId = u32;

/// The distinct sets of a pattern.
#[derive(Clone, Default)]
pub(crate) struct Sets {
    pub(crate) list: Vec<Set>,
    ids: FxHashMap<Set, SetId>,
    literals: FxHashMap<Unit, SetId>,
}

impl Sets {
    pub(crate) fn add(&mut self, mut set: Set) -> SetId {
        set.merge_ranges();
        *self.ids.entry(set).or_insert_with_key(|set| {
            self.list.push(set.clone());
            self.list.len() as SetId - 1
        })
    }

    /// The set that `unit` stands for. The flags must be the same in every call.
    pub(crate) fn literal(&mut self, unit: Unit, ignore_case: bool, utf8: bool) -> SetId {
        if let Some(&id) = self.literals.get(&unit) {
            return id;
        }
        let mut set = Set::default();
        set.add_range(unit, unit);
        if ignore_case {
            set.add_cases(unit, unit, utf8);
        }
        let id = self.add(set);
        self.literals.insert(unit, id);
        id
    }
}
