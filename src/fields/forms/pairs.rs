//! `key=value`, as logfmt and many others write it.

use std::ops::Range;

use super::words::end_of_word;
use crate::fields::found::{Found, Written, closing_quote};

#[inline]
pub(crate) fn is_of_key(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'-' | 0x80..)
}

/// Where the longest key that ends at `end` starts. The dashes of `--flag=value` are not part of it.
fn key_start(line: &[u8], end: usize) -> usize {
    let start = end
        - line[..end]
            .iter()
            .rev()
            .take_while(|&&byte| is_of_key(byte))
            .count();
    start
        + line[start..end]
            .iter()
            .take_while(|&&byte| byte == b'-')
            .count()
}

/// The keys in a line, in order.
pub(crate) fn keys(line: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let keys = memchr::memchr_iter(b'=', line).map(|end| key_start(line, end)..end);
    keys.filter(|key| !key.is_empty())
}

/// The value after the first `key=` that does not end a longer key.
#[inline]
pub(crate) fn find(line: &[u8], key: &[u8]) -> Option<Found> {
    let mut signs = memchr::memchr_iter(b'=', line);
    let is_whole = |end: usize| key_start(line, end - key.len() + 1) >= end - key.len();
    let end = signs.find(|&end| line[..end].ends_with(key) && is_whole(end))?;
    Some(value_after(line, end))
}

/// The value after the equals sign at `sign`.
pub(crate) fn value_after(line: &[u8], sign: usize) -> Found {
    let start = sign + 1;
    if let Some(&quote @ (b'"' | b'\'')) = line.get(start)
        && let Some(end) = closing_quote(line, start + 1, quote)
    {
        return Found {
            span: start + 1..end,
            written: if quote == b'"' {
                Written::Escaped
            } else {
                Written::AsItIs
            },
        };
    }
    Found::plain(start..end_of_word(line, start))
}
