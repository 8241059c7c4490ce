//! The keys of a text: which of its substrings a filter holds, and in which class.
//!
//! A view sees the text as runs of some kinds of bytes, and takes each run's grams as keys. Any
//! string's runs lie inside the runs of a text that holds it, so the same code gives the keys of a
//! block and those that a query may ask for. docs/format/summaries.md specifies them.

use std::ops::Range;

type Kinds = u16;
const DIGIT: Kinds = 1;
const HEX_LETTER: Kinds = 2;
const OTHER_LETTER: Kinds = 4;
const CAPITAL: Kinds = 8;
const HIGH: Kinds = 16;
const DOT: Kinds = 32;
const DASH: Kinds = 64;
const COLON: Kinds = 128;
const UNDERSCORE: Kinds = 256;
const HEX: Kinds = DIGIT | HEX_LETTER;
const LETTER: Kinds = HEX_LETTER | OTHER_LETTER;

static KINDS: [Kinds; 256] = {
    let mut table = [0; 256];
    let mut byte = 0;
    while byte < table.len() {
        table[byte] = match byte as u8 {
            b'0'..=b'9' => DIGIT,
            b'a'..=b'f' => HEX_LETTER,
            b'A'..=b'F' => HEX_LETTER | CAPITAL,
            b'g'..=b'z' => OTHER_LETTER,
            b'G'..=b'Z' => OTHER_LETTER | CAPITAL,
            b'.' => DOT,
            b'-' => DASH,
            b':' => COLON,
            b'_' => UNDERSCORE,
            0x80.. => HIGH,
            _ => 0,
        };
        byte += 1;
    }
    table
};

#[inline]
fn kinds_of(text: &[u8]) -> Kinds {
    let each = text.iter().map(|&byte| KINDS[usize::from(byte)]);
    each.fold(0, |kinds, kind| kinds | kind)
}

/// Whether any view's runs may hold `byte`. It is arithmetic, so that loops over it vectorise.
#[inline]
pub(super) const fn is_term_byte(byte: u8) -> bool {
    let letter = (byte | 0x20).wrapping_sub(b'a') < 26;
    let numeric = (byte.wrapping_sub(b'-') <= b':' - b'-') & (byte != b'/');
    letter | numeric | (byte == b'_') | (byte >= 0x80)
}

/// Runs that are alike in how many there are and in what asks for them. A filter spends its bits
/// class by class, so that a counter on every line cannot crowd out the ids.
pub(super) type Class = usize;
/// A set of classes, a bit for each.
pub(super) type Classes = u32;

pub(super) const EVERY_CLASS: Classes = (1 << CLASS_COUNT) - 1;

pub(super) const WORDS: Class = 0;
pub(super) const CAPITALS: Class = 1;
pub(super) const NON_ASCII: Class = 2;
pub(super) const MIXED: Class = 3;
pub(super) const NAMES: Class = 4;
pub(super) const DOTTED: Class = 5;
pub(super) const DASHED: Class = 7;
pub(super) const COLONED: Class = 9;
pub(super) const NUMBERS: Class = 11;
pub(super) const IDS: Class = NUMBERS + NUMBER_LENGTHS.len();
pub(super) const CLASS_COUNT: usize = IDS + ID_LENGTHS.len();

/// The shortest run of each class, without and with a letter.
pub(super) const NUMBER_LENGTHS: [usize; 11] = [4, 5, 6, 7, 8, 9, 10, 11, 13, 16, 19];
pub(super) const ID_LENGTHS: [usize; 3] = [6, 12, 24];
/// The fewest dots, dashes and colons in each class of the runs that they join.
const JOINT_COUNTS: [[usize; 2]; 3] = [[2, 3], [1, 4], [3, 5]];
/// So many digits are a number even inside an id, so a query for them need not allow for ids.
const LONG_NUMBER: usize = 8;
const LONG_NUMBERS: Class = NUMBERS + LONG_NUMBER - NUMBER_LENGTHS[0];

fn class_by_size(first: Class, sizes: &[usize], size: usize) -> Option<Class> {
    let reached = sizes.iter().filter(|&&least| least <= size).count();
    Some(first + reached.checked_sub(1)?)
}

fn classes_in(range: Range<Class>) -> Classes {
    (1 << range.end) - (1 << range.start)
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum View {
    Words,
    Capitals,
    NonAscii,
    Mixed,
    Names,
    Dotted,
    Dashed,
    Coloned,
    Hex,
    Digits,
}

impl View {
    /// The bytes of its runs, the length of its grams, and kinds of which a gram has one each.
    #[inline]
    fn shape(self) -> (Kinds, usize, &'static [Kinds]) {
        const NAME: Kinds = DIGIT | LETTER | DASH | UNDERSCORE;
        const IN_NAME: [Kinds; 3] = [DIGIT, DASH | UNDERSCORE, OTHER_LETTER | UNDERSCORE];
        match self {
            View::Words => (LETTER | HIGH, 4, &[]),
            View::Capitals => (CAPITAL, 4, &[]),
            View::NonAscii => (HIGH, 2, &[]),
            View::Mixed => (DIGIT | LETTER, 4, &[DIGIT, OTHER_LETTER]),
            View::Names => (NAME, 7, &IN_NAME),
            View::Dotted => (HEX | DOT, 7, &[DOT]),
            View::Dashed => (HEX | DASH, 6, &[DASH]),
            View::Coloned => (HEX | COLON, 7, &[COLON]),
            View::Hex => (HEX, 6, &[]),
            View::Digits => (DIGIT, 6, &[]),
        }
    }

    /// The top byte of its keys.
    #[inline]
    fn tag(self) -> u64 {
        (self as u64).min(View::Hex as u64)
    }

    #[inline]
    fn classes(self) -> Classes {
        match self {
            View::Dotted => classes_in(DOTTED..DASHED),
            View::Dashed => classes_in(DASHED..COLONED),
            View::Coloned => classes_in(COLONED..NUMBERS),
            View::Hex => classes_in(NUMBERS..LONG_NUMBERS) | classes_in(IDS..CLASS_COUNT),
            View::Digits => classes_in(LONG_NUMBERS..IDS),
            _ => 1 << self as Class,
        }
    }

    /// The classes that a term's runs may have. A plain number is one run, and often a counter.
    #[inline(always)]
    fn classes_in_term(self, all: Census, length: usize) -> Classes {
        match all.kinds {
            DIGIT if matches!(self, View::Hex | View::Digits) => {
                self.class(all, length).map_or(0, |class| 1 << class)
            }
            _ => self.classes(),
        }
    }

    /// `None` if the run has no keys.
    #[inline(always)]
    fn class(self, run: Census, length: usize) -> Option<Class> {
        match self {
            View::Hex if run.kinds & HEX_LETTER != 0 => class_by_size(IDS, &ID_LENGTHS, length),
            View::Hex if length >= LONG_NUMBER => None,
            View::Hex | View::Digits => class_by_size(NUMBERS, &NUMBER_LENGTHS, length),
            View::Dotted => class_by_size(DOTTED, &JOINT_COUNTS[0], run.joints(0)),
            View::Dashed => class_by_size(DASHED, &JOINT_COUNTS[1], run.joints(1)),
            View::Coloned => class_by_size(COLONED, &JOINT_COUNTS[2], run.joints(2)),
            _ => Some(self as Class),
        }
    }

    /// `all` is the census of `text`. Most terms are settled by it alone.
    #[inline(always)]
    fn runs(self, text: &[u8], all: Census, wanted: Classes, visit: &mut impl FnMut(Run<'_>)) {
        let (members, gram, needs) = self.shape();
        let (shortest, has_joints) = match self {
            View::Hex => (NUMBER_LENGTHS[0], true),
            View::Digits => (LONG_NUMBER, true),
            View::Dotted | View::Dashed | View::Coloned => (gram, self.class(all, 0).is_some()),
            _ => (gram, true),
        };
        let is_possible = (text.len() >= shortest)
            & has_joints
            & (all.kinds & members != 0)
            & (wanted & self.classes_in_term(all, text.len()) != 0)
            & has_each(all.kinds, needs);
        if !is_possible {
            return;
        }
        // Counting, and not looking for each run's end, keeps the many short runs free of branches.
        let mut length = 0;
        for end in 0..text.len() + 1 {
            let kinds = text.get(end).map_or(0, |&byte| KINDS[usize::from(byte)]);
            let is_member = kinds & members != 0;
            if !is_member & (length >= shortest) {
                let (start, bytes) = (end - length, &text[end - length..end]);
                if let Some(class) = self.class(Census::of(bytes), length)
                    && wanted >> class & 1 != 0
                    && has_each(kinds_of(bytes), needs)
                {
                    visit(Run {
                        view: self,
                        class,
                        bytes,
                        start,
                    });
                }
            }
            length = (length + 1) * usize::from(is_member);
        }
    }
}

/// The kinds of bytes in a text, and how many dots, dashes and colons it has.
#[derive(Clone, Copy)]
struct Census {
    kinds: Kinds,
    /// Three counts of `COUNT_BITS` bits each.
    counts: u64,
}

const COUNT_BITS: usize = 21;

impl Census {
    #[inline(always)]
    fn of(text: &[u8]) -> Census {
        static COUNTS: [u64; 256] = {
            let mut table = [0; 256];
            table[b'.' as usize] = 1;
            table[b'-' as usize] = 1 << COUNT_BITS;
            table[b':' as usize] = 1 << (2 * COUNT_BITS);
            table
        };
        let (mut kinds, mut counts) = (0, 0u64);
        for &byte in text {
            kinds |= KINDS[usize::from(byte)];
            counts = counts.wrapping_add(COUNTS[usize::from(byte)]);
        }
        if text.len() >> COUNT_BITS != 0 {
            let count = |joint: u8| memchr::memchr_iter(joint, text).take(8).count() as u64;
            counts = count(b'.') | count(b'-') << COUNT_BITS | count(b':') << (2 * COUNT_BITS);
        }
        Census { kinds, counts }
    }

    #[inline]
    fn joints(self, which: usize) -> usize {
        (self.counts >> (which * COUNT_BITS)) as usize % (1 << COUNT_BITS)
    }
}

#[inline]
fn has_each(kinds: Kinds, needs: &[Kinds]) -> bool {
    needs
        .iter()
        .fold(true, |all, need| all & (kinds & need != 0))
}

/// A longest stretch of one view's bytes.
pub(super) struct Run<'a> {
    view: View,
    pub(super) class: Class,
    pub(super) bytes: &'a [u8],
    pub(super) start: usize,
}

/// Visits the runs of every view that are long enough to have keys, and have a `wanted` class.
#[inline]
pub(super) fn runs(text: &[u8], wanted: Classes, mut visit: impl FnMut(Run<'_>)) {
    let all = Census::of(text);
    View::Words.runs(text, all, wanted, &mut visit);
    View::Capitals.runs(text, all, wanted, &mut visit);
    View::NonAscii.runs(text, all, wanted, &mut visit);
    View::Mixed.runs(text, all, wanted, &mut visit);
    View::Names.runs(text, all, wanted, &mut visit);
    View::Dotted.runs(text, all, wanted, &mut visit);
    View::Dashed.runs(text, all, wanted, &mut visit);
    View::Coloned.runs(text, all, wanted, &mut visit);
    View::Hex.runs(text, all, wanted, &mut visit);
    View::Digits.runs(text, all, wanted, &mut visit);
}

impl Run<'_> {
    /// A key is a gram in lower case, its last byte lowest, and the view's tag in the top byte.
    #[inline(always)]
    pub(super) fn keys(&self, mut visit: impl FnMut(u64)) {
        let (_, gram, needs) = self.view.shape();
        let gram = gram.min(self.bytes.len());
        let (mask, tag) = ((1 << (8 * gram)) - 1, self.view.tag() << 56);
        let shift_in = |window: u64, byte: u8| window << 8 | u64::from(byte.to_ascii_lowercase());
        let (head, rest) = self.bytes.split_at(gram - 1);
        let mut window = head.iter().copied().fold(0, shift_in);
        for (start, &byte) in rest.iter().enumerate() {
            window = shift_in(window, byte);
            if needs.is_empty() || has_each(kinds_of(&self.bytes[start..start + gram]), needs) {
                visit(window & mask | tag);
            }
        }
    }

    /// The classes of the runs that may hold this one, which is part of a query. It `is_whole` if
    /// no digit or letter can be beside it. `None` if such a run need not have this one's keys.
    pub(super) fn classes_around(&self, is_whole: bool) -> Option<Classes> {
        let larger = classes_in(self.class..CLASS_COUNT);
        Some(match self.view {
            View::Hex | View::Digits if is_whole => 1 << self.class,
            View::Hex => {
                let ids = class_by_size(IDS, &ID_LENGTHS, self.bytes.len())?;
                (larger & classes_in(NUMBERS..IDS)) | classes_in(ids..CLASS_COUNT)
            }
            view => larger & view.classes(),
        })
    }
}
