//! Matching within an edit distance: fragments to look for, an automaton, and a bit-parallel check.
//!
//! A string cut into k + 1 fragments keeps one of them whole under k edits (KMTSA section 9). Lines
//! that hold a fragment are checked with Myers' bit-vector algorithm, in O(line * string / 64).

use rustc_hash::FxHashMap;

use crate::pattern::automata::nfa::{Nfa, Step, StepId};
use crate::pattern::error::Cause;
use crate::pattern::syntax::set::{Set, SetId, Sets};
use crate::pattern::syntax::unit::{self, Unit};
use crate::pattern::{PatternOptions, Syntax};

/// The most cells, of length by errors, in the automaton of all strings.
pub(crate) const MAX_CELLS: usize = 8_000_000;

pub(crate) fn check(strings: &[Vec<u8>], options: &PatternOptions) -> Result<(), Cause> {
    if options.syntax != Syntax::Fixed {
        return Err(Cause::ApproximateRegex);
    }
    let cells =
        |text: &Vec<u8>| (text.len() + 1).saturating_mul(useful_errors(text.len(), options) + 1);
    if strings.iter().map(cells).fold(0, usize::saturating_add) > MAX_CELLS {
        return Err(Cause::TooManyErrors);
    }
    Ok(())
}

/// Errors past the string's length select nothing more, unless the match must fill a word or line.
pub(crate) fn useful_errors(length: usize, options: &PatternOptions) -> usize {
    let errors = options.max_errors as usize;
    if options.whole_word || options.whole_line {
        errors
    } else {
        errors.min(length)
    }
}

/// Strings of which every match holds one, unless some string may vanish altogether.
pub(crate) fn fragments<'a>(
    strings: &'a [Vec<u8>],
    options: &PatternOptions,
) -> Option<Vec<&'a [u8]>> {
    let count = options.max_errors as usize + 1;
    let mut fragments = Vec::new();
    for text in strings {
        let mut cuts = vec![0];
        while let Some(&at) = cuts.last().filter(|&&at| at < text.len()) {
            cuts.push(at + unit::decode(&text[at..], options.utf8).1);
        }
        let length = cuts.len() - 1;
        if length < count {
            return None;
        }
        let cut = |fragment: usize| cuts[fragment * length / count];
        fragments.extend((0..count).map(|fragment| &text[cut(fragment)..cut(fragment + 1)]));
    }
    Some(fragments)
}

/// Levenshtein's automaton: a step for each length of prefix read and each number of errors made.
pub(crate) fn nfa(strings: &[Vec<u8>], options: &PatternOptions) -> Nfa {
    let mut sets = Sets::default();
    let anything = sets.add(Set::everything());
    let mut nfa = Nfa::build(options, |nfa, end| {
        let root = nfa.push(Step::Fail);
        for text in strings {
            let string: Vec<SetId> = unit::units(text, options.utf8)
                .map(|unit| sets.literal(unit, options.ignore_case, options.utf8))
                .collect();
            let mut worse: Option<Vec<StepId>> = None;
            for _ in 0..=useful_errors(string.len(), options) {
                worse = Some(row(nfa, &string, worse.as_deref(), anything, end));
            }
            worse
                .into_iter()
                .for_each(|first_row| nfa.fork(root, first_row[0]));
        }
        root
    });
    nfa.sets = sets.list;
    nfa
}

/// The steps for one number of errors, by prefix length. `worse` has those for one error more.
fn row(
    nfa: &mut Nfa,
    string: &[SetId],
    worse: Option<&[StepId]>,
    anything: SetId,
    end: StepId,
) -> Vec<StepId> {
    let mut row = vec![end; string.len() + 1];
    for read in (0..=string.len()).rev() {
        let exact = match string.get(read) {
            Some(&set) => Step::Consume(set, row[read + 1]),
            None => Step::Jump(end),
        };
        row[read] = nfa.push(exact);
        if let Some(worse) = worse {
            // An error passes a unit of the text, of the string, or of both. Letting it pass
            // neither adds no match, and makes equivalent subsets equal.
            let spent = nfa.push(Step::Split(
                worse[read],
                worse[(read + 1).min(string.len())],
            ));
            let skip_unit = nfa.push(Step::Consume(anything, spent));
            nfa.fork(row[read], spent);
            nfa.fork(row[read], skip_unit);
        }
    }
    row
}

/// A hash of each three units in a row of `text`, blind to case.
fn trigrams(text: &[u8], utf8: bool) -> impl Iterator<Item = u16> {
    let mut window = 0_u64;
    let hashes = unit::units(text, utf8).map(move |unit| {
        window = (window << 21 | u64::from(unit::upper(unit, utf8))) & (u64::MAX >> 1);
        (window.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - TRIGRAM_BITS)) as u16
    });
    hashes.skip(2)
}

const TRIGRAM_BITS: u32 = 14;

/// Whether some part of `line` is within the errors allowed of one of `needles`.
pub(crate) fn any_occurs(
    needles: &[Needle],
    line: &[u8],
    options: &PatternOptions,
    column: &mut Vec<Slopes>,
) -> bool {
    if needles.len() <= 2 {
        return needles
            .iter()
            .any(|needle| needle.occurs_in(line, options, column));
    }
    // An error spoils at most three trigrams, which rules out most of a long list at a glance.
    let mut present = [0_u64; (1 << TRIGRAM_BITS) / 64];
    trigrams(line, options.utf8)
        .for_each(|hash| present[usize::from(hash / 64)] |= 1 << (hash % 64));
    needles.iter().any(|needle| {
        let mut missing = needle
            .trigrams
            .iter()
            .filter(|&&hash| present[usize::from(hash / 64)] >> (hash % 64) & 1 == 0);
        missing.nth(3 * options.max_errors as usize).is_none()
            && needle.occurs_in(line, options, column)
    })
}

/// One string, prepared for Myers' algorithm.
pub(crate) struct Needle {
    length: usize,
    words: usize,
    trigrams: Vec<u16>,
    /// For each distinct unit, the positions that hold it. Row 0 is for all other units.
    positions: Vec<u64>,
    ascii_row: [u8; 128],
    wide_row: FxHashMap<Unit, usize>,
}

impl Needle {
    pub(crate) fn new(text: &[u8], options: &PatternOptions) -> Needle {
        let &PatternOptions {
            ignore_case, utf8, ..
        } = options;
        let mut string: Vec<(Unit, usize)> = unit::units(text, utf8)
            .map(|unit| {
                if ignore_case {
                    unit::upper(unit, utf8)
                } else {
                    unit
                }
            })
            .zip(0..)
            .collect();
        // ASCII sorts first, so its rows fit a byte.
        string.sort_unstable();
        let words = string.len().div_ceil(64);
        let mut needle = Needle {
            length: string.len(),
            words,
            trigrams: trigrams(text, utf8).collect(),
            positions: vec![0; words],
            ascii_row: [0; 128],
            wide_row: FxHashMap::default(),
        };
        for (places, row) in string.chunk_by(|a, b| a.0 == b.0).zip(1..) {
            needle.positions.resize((row + 1) * words, 0);
            for &(_, position) in places {
                needle.positions[row * words + position / 64] |= 1 << (position % 64);
            }
            let first = places[0].0;
            for unit in unit::cases(first, utf8).filter(|&unit| ignore_case || unit == first) {
                match needle.ascii_row.get_mut(unit as usize) {
                    Some(cell) => *cell = row as u8,
                    None => _ = needle.wide_row.insert(unit, row),
                }
            }
        }
        needle
    }

    /// Whether some part of `line` is within the errors allowed. `column` is room to work in.
    fn occurs_in(&self, line: &[u8], options: &PatternOptions, column: &mut Vec<Slopes>) -> bool {
        let errors = options.max_errors as usize;
        if self.length <= errors || line.len() + errors < self.length {
            return self.length <= errors;
        }
        let mut rows =
            unit::units(line, options.utf8).map(|unit| match self.ascii_row.get(unit as usize) {
                Some(&row) => usize::from(row),
                None => self.wide_row.get(&unit).copied().unwrap_or(0),
            });
        let last_bit = (self.length - 1) % 64;
        let mut distance = self.length;
        let mut is_close = |(up, down): (u64, u64)| {
            distance = distance + up as usize - down as usize;
            distance <= errors
        };
        if self.words == 1 {
            let mut slopes = Slopes::START;
            return rows.any(|row| is_close(slopes.advance(self.positions[row], (0, 0), last_bit)));
        }
        column.clear();
        column.resize(self.words, Slopes::START);
        rows.any(|row| {
            let mut carry = (0, 0);
            for (word, slopes) in column.iter_mut().enumerate() {
                let bit = if word + 1 == self.words { last_bit } else { 63 };
                carry = slopes.advance(self.positions[row * self.words + word], carry, bit);
            }
            is_close(carry)
        })
    }
}

/// 64 cells of a column of the edit-distance table: where it rises by one, and where it falls.
#[derive(Clone, Copy)]
pub(crate) struct Slopes {
    up: u64,
    down: u64,
}

impl Slopes {
    const START: Slopes = Slopes {
        up: u64::MAX,
        down: 0,
    };

    /// Moves to the next column. `carry` is how the cell above this word changes, as a bit for up
    /// and a bit for down; the result is the same for cell `bit`.
    #[inline]
    fn advance(&mut self, equal: u64, carry: (u64, u64), bit: usize) -> (u64, u64) {
        let vertical = equal | self.down;
        let equal = equal | carry.1;
        let horizontal = ((equal & self.up).wrapping_add(self.up) ^ self.up) | equal;
        let grows = self.down | !(horizontal | self.up);
        let shrinks = self.up & horizontal;
        let change = (grows >> bit & 1, shrinks >> bit & 1);
        let (grows, shrinks) = (grows << 1 | carry.0, shrinks << 1 | carry.1);
        *self = Slopes {
            up: shrinks | !(vertical | grows),
            down: grows & vertical,
        };
        change
    }
}
