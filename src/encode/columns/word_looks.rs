//! Finding the words of a text, and hashing them and the bytes around them.

use std::ops::Range;

use super::surroundings::mix;
use crate::columns::MAX_ID_PLACES;
use crate::columns::lists::is_word_byte;
use crate::lanes::{STRIDE, mask, ones};

/// So many bytes before a word are its site.
const SITE: usize = 10;
const SHORTEST: usize = 3;

/// The first 16 bytes of `text`, as if zeros followed it.
#[inline(always)]
pub(super) fn first_bytes(text: &[u8]) -> u128 {
    match text.first_chunk() {
        Some(&bytes) => u128::from_le_bytes(bytes),
        None => text
            .iter()
            .rfold(0, |bytes, &byte| bytes << 8 | u128::from(byte)),
    }
}

/// The last 16 bytes of `text`, the last highest.
#[inline(always)]
pub(super) fn last_bytes(text: &[u8]) -> u128 {
    match text.last_chunk() {
        Some(&bytes) => u128::from_le_bytes(bytes),
        None => text
            .iter()
            .fold(0, |bytes, &byte| bytes >> 8 | u128::from(byte) << 120),
    }
}

#[inline(always)]
pub(super) fn hash(bytes: u128) -> u64 {
    mix(bytes as u64, (bytes >> 64) as u64)
}

const EACH_BYTE: u128 = u128::MAX / 0xFF;

/// The high bit of each byte that is from `first` to `last`, which are ASCII.
#[inline(always)]
fn within(bytes: u128, first: u8, last: u8) -> u128 {
    let from = |least: u8| (bytes & (EACH_BYTE * 0x7F)) + EACH_BYTE * u128::from(0x80 - least);
    from(first) & !from(last + 1) & !bytes & (EACH_BYTE * 0x80)
}

/// All digits become zeros.
#[inline(always)]
pub(super) fn without_digits(bytes: u128) -> u128 {
    bytes & !((within(bytes, b'0', b'9') >> 7) * 0xF)
}

/// The site of the word that follows `text`: its last bytes, back to a digit or a line's start. A word that
/// is taken out at the `earlier` site ends at `floor`.
#[inline(always)]
pub(super) fn site_after(text: &[u8], floor: usize, earlier: u64) -> u64 {
    let (behind, between) = (last_bytes(text), text.len() - floor);
    let stops = within(behind, b'\n', b'\n') | within(behind, b'0', b'9');
    let length = (stops.leading_zeros() as usize / 8 + 1).min(SITE);
    let kept = without_digits(behind) >> 8 >> (120 - 8 * length.min(between));
    hash(kept) ^ if between < length { earlier } else { 0 }
}

/// A hash of a word, and one that leaves out its hexadecimal digits if it has a decimal one.
pub(super) fn word_and_stem(word: &[u8]) -> (u64, u64) {
    let has_digit = word.iter().any(u8::is_ascii_digit);
    let add = |hash: u64, &byte: &u8| {
        (hash.rotate_left(5) ^ u64::from(byte)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    };
    let stem = word
        .iter()
        .filter(|byte| byte.is_ascii_alphabetic() && !(has_digit && byte.is_ascii_hexdigit()));
    (word.iter().fold(0, add), stem.fold(0, add))
}

/// Whether digits and letters of both cases take turns as they do in an id.
pub(super) fn looks_random(word: &[u8]) -> bool {
    let turns = word.array_windows().filter(|&&[a, b]| {
        let has_number_edge = a.is_ascii_digit() != b.is_ascii_digit();
        let are_letters = a.is_ascii_alphanumeric() & b.is_ascii_alphanumeric();
        (has_number_edge & are_letters) | (a.is_ascii_lowercase() & b.is_ascii_uppercase())
    });
    5 * turns.count() >= word.len()
}

/// Gives `visit` each word that could be taken out. It has a letter.
#[inline(always)]
pub(super) fn for_each_word(text: &[u8], mut visit: impl FnMut(Range<usize>)) {
    let (mut start, mut is_in_word, mut has_letter) = (0, 0, false);
    for (stride, base) in text.chunks(STRIDE).zip((0..).step_by(STRIDE)) {
        let inside = mask(stride, is_word_byte);
        let letters = mask(stride, |byte| byte.is_ascii_alphabetic());
        let shifted = inside << 1 | std::mem::replace(&mut is_in_word, inside >> (STRIDE - 1));
        // Adding a word's letters to it carries past its end.
        let (sum, first_carry) = inside.overflowing_add(letters);
        let (sum, second_carry) = sum.overflowing_add(has_letter.into());
        let starts = inside & !shifted;
        for end in ones(sum & !inside) {
            let earlier = (starts & !(u64::MAX << end)).checked_ilog2();
            let word = earlier.map_or(start, |at| base + at as usize)..base + end;
            if (SHORTEST..=MAX_ID_PLACES).contains(&word.len()) && word.end < text.len() {
                visit(word);
            }
        }
        has_letter = first_carry | second_carry;
        start = starts
            .checked_ilog2()
            .map_or(start, |at| base + at as usize);
    }
}
