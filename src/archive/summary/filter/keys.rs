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

fn kinds_of(text: &[u8]) -> Kinds {
    text.iter()
        .fold(0, |kinds, &byte| kinds | KINDS[usize::from(byte)])
}

/// Whether any view's runs may hold `byte`. It is arithmetic, so that loops over it vectorise.
#[inline]
pub(super) fn is_term_byte(byte: u8) -> bool {
    let letter = (byte | 0x20).wrapping_sub(b'a') < 26;
    let numeric = (byte.wrapping_sub(b'-') <= b':' - b'-') & (byte != b'/');
    letter | numeric | (byte == b'_') | (byte >= 0x80)
}

/// Runs that are alike in how many there are and in what asks for them. A filter spends its bits
/// class by class, so that a counter on every line cannot crowd out the ids.
pub(super) type Class = usize;
/// A set of classes, a bit for each.
pub(super) type Classes = u32;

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

fn class_by_size(first: Class, sizes: &[usize], size: usize) -> Option<Class> {
    let reached = sizes.iter().filter(|&&least| least <= size).count();
    Some(first + reached.checked_sub(1)?)
}

fn classes_in(range: Range<Class>) -> Classes {
    (1 << range.end) - (1 << range.start)
}

/// Its number is part of each of its keys.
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
        }
    }

    #[inline]
    fn class(self, run: &[u8]) -> Option<Class> {
        let count = |joint: u8| run.iter().filter(|&&byte| byte == joint).count();
        match self {
            View::Hex if run.iter().all(u8::is_ascii_digit) => {
                class_by_size(NUMBERS, &NUMBER_LENGTHS, run.len())
            }
            View::Hex => class_by_size(IDS, &ID_LENGTHS, run.len()),
            View::Dotted => class_by_size(DOTTED, &[2, 3], count(b'.')),
            View::Dashed => class_by_size(DASHED, &[1, 4], count(b'-')),
            View::Coloned => class_by_size(COLONED, &[3, 5], count(b':')),
            _ => Some(self as Class),
        }
    }

    #[inline(always)]
    fn runs(self, text: &[u8], kinds: Kinds, visit: &mut impl FnMut(Run<'_>)) {
        let (members, gram, needs) = self.shape();
        let shortest = if self == View::Hex { 4 } else { gram };
        if text.len() < shortest || kinds & members == 0 || !has_each(kinds, needs) {
            return;
        }
        let mut start = 0;
        for bytes in text.split(|&byte| KINDS[usize::from(byte)] & members == 0) {
            if bytes.len() >= shortest
                && let Some(class) = self.class(bytes)
            {
                visit(Run {
                    view: self,
                    class,
                    bytes,
                    start,
                });
            }
            start += bytes.len() + 1;
        }
    }
}

fn has_each(kinds: Kinds, needs: &[Kinds]) -> bool {
    needs.iter().all(|need| kinds & need != 0)
}

/// A longest stretch of one view's bytes.
pub(super) struct Run<'a> {
    view: View,
    pub(super) class: Class,
    pub(super) bytes: &'a [u8],
    pub(super) start: usize,
}

/// Visits the runs of every view that are long enough to have keys.
#[inline]
pub(super) fn runs(text: &[u8], mut visit: impl FnMut(Run<'_>)) {
    let kinds = kinds_of(text);
    View::Words.runs(text, kinds, &mut visit);
    View::Capitals.runs(text, kinds, &mut visit);
    View::NonAscii.runs(text, kinds, &mut visit);
    View::Mixed.runs(text, kinds, &mut visit);
    View::Names.runs(text, kinds, &mut visit);
    View::Dotted.runs(text, kinds, &mut visit);
    View::Dashed.runs(text, kinds, &mut visit);
    View::Coloned.runs(text, kinds, &mut visit);
    View::Hex.runs(text, kinds, &mut visit);
}

impl Run<'_> {
    /// A key is a gram in lower case, its last byte lowest, and the view's number in the top byte.
    #[inline]
    pub(super) fn keys(&self, mut visit: impl FnMut(u64)) {
        let (_, gram, needs) = self.view.shape();
        let gram = gram.min(self.bytes.len());
        let (mut window, mask) = (0, (1 << (8 * gram)) - 1);
        for (end, byte) in (1..).zip(self.bytes) {
            window = (window << 8 | u64::from(byte.to_ascii_lowercase())) & mask;
            if end >= gram
                && (needs.is_empty() || has_each(kinds_of(&self.bytes[end - gram..end]), needs))
            {
                visit(window | (self.view as u64) << 56);
            }
        }
    }

    /// The classes of the runs that may hold this one, which is part of a query. It `is_whole` if
    /// no digit or letter can be beside it. `None` if such a run need not have this one's keys.
    pub(super) fn classes_around(&self, is_whole: bool) -> Option<Classes> {
        let up_to = |end: Class| classes_in(self.class..end);
        Some(match self.view {
            View::Dotted => up_to(DASHED),
            View::Dashed => up_to(COLONED),
            View::Coloned => up_to(NUMBERS),
            View::Hex if !is_whole => {
                let ids = class_by_size(IDS, &ID_LENGTHS, self.bytes.len())?;
                up_to(IDS.max(self.class)) | classes_in(ids..CLASS_COUNT)
            }
            _ => 1 << self.class,
        })
    }
}
