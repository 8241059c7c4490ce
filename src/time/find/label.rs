//! The key that stands just before a value: in JSON, as `key=`, as `key:`, or as an XML element.

use std::ops::Range;

use super::date::without_spaces;
use super::keys::{Key, Rank};

/// No longer name is taken for a key.
const LONGEST_KEY: usize = 48;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Syntax {
    /// `"key":`, with its kind of quote: Python prints objects with the other one.
    Member(u8),
    /// `key=`.
    Pair,
    /// `key:`, which is also how a sentence may end.
    Heading,
    /// `<key>`.
    Element,
}

#[derive(Debug, Clone)]
pub(super) struct Label {
    pub(super) syntax: Syntax,
    pub(super) name: Range<usize>,
    /// `None` unless it is a time key.
    pub(super) rank: Option<Rank>,
}

/// The label of the value that follows `before`.
#[inline]
pub(super) fn of_value_after(before: &[u8]) -> Option<Label> {
    let ([text @ .., b'['] | text) = before;
    // PowerShell and .NET write a time as `\/Date(1710759067000)\/`.
    let ([text @ .., b'\\', b'/', b'D', b'a', b't', b'e', b'(']
    | [text @ .., b'/', b'D', b'a', b't', b'e', b'(']
    | text) = text;
    let ([text @ .., b'"' | b'\''] | text) = text;
    let (syntax, end) = match without_spaces(text) {
        [.., b'"' | b'\'', b':'] | [.., b'"' | b'\'', b' ', b':'] => return member(text),
        [rest @ .., b':'] => (Syntax::Heading, rest),
        _ => match text {
            [rest @ .., b'='] => (Syntax::Pair, rest),
            [rest @ .., b'>'] => (Syntax::Element, rest),
            _ => return None,
        },
    };
    let is_in_name = |byte: &&u8| {
        byte.is_ascii_alphanumeric()
            || matches!(byte, b'_' | b'-' | b'.' | b'@')
            || (syntax == Syntax::Element && **byte == b':')
    };
    let length = end.iter().rev().take(LONGEST_KEY).take_while(is_in_name);
    let (rest, name) = end.split_at(end.len() - length.count());
    let is_label = name.iter().any(u8::is_ascii_alphabetic)
        && (syntax != Syntax::Element || rest.ends_with(b"<"));
    is_label.then(|| Label {
        syntax,
        name: rest.len()..end.len(),
        rank: Key::new(name).rank(),
    })
}

/// `text` ends in a quoted key and its colon.
fn member(text: &[u8]) -> Option<Label> {
    let text = without_spaces(without_spaces(text).strip_suffix(b":")?);
    let (&quote, text) = text.split_last()?;
    let mut last = text.iter().rev().take(LONGEST_KEY);
    let length = last.position(|&byte| byte == quote)?;
    let name = text.len() - length..text.len();
    // The key of an object that is quoted in a string ends in a backslash, which no time key holds.
    let key = Key::new(&text[name.clone()]);
    let before = without_spaces(&text[..name.start - 1]);
    let outer = match before {
        [outer @ .., b'{'] if key.is_wrapper() => wrapping(outer),
        _ => None,
    };
    outer.or(Some(Label {
        syntax: Syntax::Member(quote),
        name,
        rank: key.rank().filter(|_| matches!(before, [.., b'{' | b','])),
    }))
}

/// The time key, if any, of the object that opens after `text`.
fn wrapping(text: &[u8]) -> Option<Label> {
    /// This bounds the depth of the recursion.
    const REACH: usize = 3 * LONGEST_KEY;
    let skipped = text.len().saturating_sub(REACH);
    let near = &text[skipped..];
    let is_member = matches!(without_spaces(near), [.., b'"' | b'\'' | b' ', b':']);
    let label = is_member.then(|| member(near))??;
    label.rank.map(|_| Label {
        name: skipped + label.name.start..skipped + label.name.end,
        ..label
    })
}
