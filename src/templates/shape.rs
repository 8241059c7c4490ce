//! A line's shape: its words and marks, with a wildcard for each word that is plainly a value.

use crate::fields::MAX_LINE;

/// Bytes that UTF-8 never has, and so no word of a shape.
pub(super) const WILDCARD: u8 = 0xFF;
/// Stands for all that is left of a line that is long, or that goes on in something other than UTF-8.
pub(super) const REST: u8 = 0xFE;

/// What follows so many words that are no values, or so many bytes of a shape, tells no kind from
/// another. This bounds the work for one line.
const MOST_WORDS: usize = 64;
const LONGEST_SHAPE: usize = 2048;
/// A longer word is a value.
const LONGEST_WORD: usize = 200;
/// So many hexadecimal letters in a row are part of an id.
pub(super) const ID_LETTERS: usize = 8;

const OF_WORD: u8 = 1;
const DIGIT: u8 = 2;
const BLANK: u8 = 4;
const HIGH: u8 = 8;
const SLASH: u8 = 16;
const DOT: u8 = 32;
const QUERY: u8 = 64;

static CLASSES: [u8; 256] = {
    let mut classes = [OF_WORD; 256];
    let mut byte = 0;
    while byte < 256 {
        classes[byte] = match byte as u8 {
            b' ' | b'\t' | b'\r' | 0x0B | 0x0C => BLANK,
            ..b' '
            | b'"'
            | b'\''
            | b'('
            | b')'
            | b','
            | b';'
            | b'='
            | b'['
            | b']'
            | b'{'
            | b'}' => 0,
            b'<' | b'>' | b'|' | b':' | b'#' | b'\\' => 0,
            b'0'..=b'9' => OF_WORD | DIGIT,
            b'/' => OF_WORD | SLASH,
            b'.' => OF_WORD | DOT,
            b'?' => OF_WORD | QUERY,
            0x80.. => OF_WORD | HIGH,
            _ => OF_WORD,
        };
        byte += 1;
    }
    classes
};

const CALENDAR: &[u8] = b"MonTueWedThuFriSatSunJanFebMarAprMayJunJulAugSepOctNovDec";
const DOMAINS: [&[u8]; 8] = [
    b"com",
    b"net",
    b"org",
    b"edu",
    b"gov",
    b"co",
    b"local",
    b"internal",
];

#[inline(always)]
pub(super) fn is_of_word(byte: u8) -> bool {
    CLASSES[usize::from(byte)] & OF_WORD != 0
}

/// Replaces `shape` with that of `line`. Blanks in a row become one, and those at the ends none.
pub(super) fn of(line: &[u8], shape: &mut Vec<u8>) {
    shape.clear();
    let line = &line[..line.len().min(MAX_LINE + 1)];
    let (mut at, mut words) = (0, 0);
    while let Some(&first) = line.get(at) {
        let (start, mut classes) = (at, CLASSES[usize::from(first)]);
        at += 1;
        if classes & OF_WORD == 0 {
            match classes {
                BLANK if matches!(shape.last(), None | Some(b' ')) => {}
                BLANK => shape.push(b' '),
                _ if shape.len() < LONGEST_SHAPE => shape.push(first),
                _ => return shape.push(REST),
            }
            continue;
        }
        let mut take_while = |at: &mut usize, goes_on: fn(u8) -> bool| {
            while let Some(&byte) = line.get(*at).filter(|&&byte| goes_on(byte)) {
                (classes, *at) = (classes | CLASSES[usize::from(byte)], *at + 1);
            }
            classes
        };
        let has_query = take_while(&mut at, is_of_word) & (SLASH | QUERY) == SLASH | QUERY;
        if has_query {
            take_while(&mut at, |byte| byte > b' ' && byte != b'"' && byte != b'\'');
        }
        let word = &line[start..at];
        let is_full = words == MOST_WORDS || shape.len() >= LONGEST_SHAPE;
        if is_full || (classes & HIGH != 0 && str::from_utf8(word).is_err()) {
            return shape.push(REST);
        } else if classes & DIGIT != 0 || has_query || is_value(word, classes) {
            shape.push(WILDCARD);
        } else {
            shape.extend_from_slice(word);
            words += 1;
        }
    }
    match line.len() {
        ..=MAX_LINE => _ = shape.pop_if(|last| *last == b' '),
        // Only its start may have been given.
        _ => shape.push(REST),
    }
}

/// Whether a word without digits is a day, a month, a truth value, a path, a host or an id.
#[inline]
fn is_value(word: &[u8], classes: u8) -> bool {
    let is_path = || {
        (word[0] == b'/' && word.len() > 1) || word.iter().filter(|&&byte| byte == b'/').count() > 1
    };
    let is_host = || {
        let mut labels = word.rsplit(|&byte| byte == b'.');
        let (last, before) = (
            labels.next().unwrap_or_default(),
            labels.next().unwrap_or_default(),
        );
        DOMAINS.contains(&last)
            || (last.len() == 2 && DOMAINS.contains(&before) && labels.next().is_some())
    };
    match word.len() {
        3 if word[0].is_ascii_uppercase() && CALENDAR.chunks(3).any(|name| name == word) => true,
        4 | 5 if matches!(word, b"true" | b"false" | b"True" | b"False") => true,
        _ if (classes & SLASH != 0 && is_path()) || (classes & DOT != 0 && is_host()) => true,
        ..ID_LETTERS => false,
        ID_LETTERS..=LONGEST_WORD => has_id(word),
        _ => true,
    }
}

#[inline]
fn has_id(word: &[u8]) -> bool {
    let mut letters = 0;
    word.iter().any(|byte| {
        letters = if byte.is_ascii_hexdigit() {
            letters + 1
        } else {
            0
        };
        letters == ID_LETTERS
    })
}

/// The words, wildcards and single marks of a shape.
pub(super) fn parts(mut shape: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let length = shape.iter().take_while(|&&byte| is_of_word(byte)).count();
        shape.split_off(..length.max(1))
    })
}
