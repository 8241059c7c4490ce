//! Blank-separated words, as awk has them.

use std::ops::Range;

#[inline(always)]
pub(crate) fn is_blank(byte: u8) -> bool {
    byte == b' ' || byte == b'\t'
}

/// The place of the first blank from `from` on, or the line's end.
#[inline]
pub(crate) fn end_of_word(line: &[u8], from: usize) -> usize {
    memchr::memchr2(b' ', b'\t', &line[from..]).map_or(line.len(), |length| from + length)
}

pub(crate) fn forward(line: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + line[end..].iter().position(|&byte| !is_blank(byte))?;
        end = end_of_word(line, start);
        Some(start..end)
    })
}

pub(crate) fn backward(line: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut start = line.len();
    std::iter::from_fn(move || {
        let end = line[..start].iter().rposition(|&byte| !is_blank(byte))? + 1;
        start = memchr::memrchr2(b' ', b'\t', &line[..end]).map_or(0, |blank| blank + 1);
        Some(start..end)
    })
}

/// Word 1 is the first, and word -1 the last.
#[inline]
pub(crate) fn nth(line: &[u8], number: isize) -> Option<Range<usize>> {
    match number {
        1.. => forward(line).nth(number.unsigned_abs() - 1),
        _ => backward(line).nth(number.unsigned_abs().checked_sub(1)?),
    }
}
