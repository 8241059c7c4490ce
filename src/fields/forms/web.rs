//! A web server's common or combined line.

use std::ops::Range;

use super::words::{self, end_of_word};
use crate::fields::found::closing_quote;

pub(crate) const NAMES: [&str; 9] = [
    "client", "user", "method", "path", "protocol", "status", "bytes", "referer", "agent",
];

#[derive(Debug, Default)]
pub(crate) struct WebLine {
    /// In the order of [`NAMES`].
    pub(crate) parts: [Option<Range<usize>>; NAMES.len()],
    /// Where the server's own words may follow. A `key=` before that is part of an address.
    pub(crate) end: usize,
}

impl WebLine {
    /// `client ident user [time] "request" status bytes`, and perhaps `"referer" "agent"`.
    pub(crate) fn of(line: &[u8]) -> Option<WebLine> {
        let mut brackets = memchr::memchr_iter(b']', line);
        let time_end = brackets.find(|&at| line[at..].starts_with(b"] \""))?;
        let [client, user] = who(&line[..memchr::memrchr(b'[', &line[..time_end])?])?;
        let request = quoted_after(line, time_end + 1)?;
        let status = word_after(line, request.end + 1)?;
        let bytes = word_after(line, status.end)?;
        let referer = quoted_after(line, bytes.end);
        let agent = (referer.as_ref()).and_then(|referer| quoted_after(line, referer.end + 1));
        let last_quoted = agent.as_ref().or(referer.as_ref());
        let end = last_quoted.map_or(bytes.end, |quoted| quoted.end + 1);
        let [method, path, protocol] = split_request(line, request);
        let [client, user, status, bytes] = [client, user, status, bytes].map(Some);
        let parts = [
            client, user, method, path, protocol, status, bytes, referer, agent,
        ];
        Some(WebLine { parts, end })
    }
}

/// The client and the user. A user's name may hold blanks, and a host or a prefix may come first.
fn who(start: &[u8]) -> Option<[Range<usize>; 2]> {
    let mut first = words::forward(start);
    let (client, ident, user) = (first.next()?, first.next()?, first.next()?);
    if first.next().is_none() {
        return Some([client, user]);
    }
    let mut last = words::backward(start);
    let last_word = last.next()?;
    Some(match &start[ident] {
        b"-" => [client, user.start..last_word.end],
        _ => [last.nth(1)?, last_word],
    })
}

fn word_after(line: &[u8], blank: usize) -> Option<Range<usize>> {
    let word = (line.get(blank) == Some(&b' ')).then(|| blank + 1..end_of_word(line, blank + 1));
    word.filter(|word| !word.is_empty())
}

fn quoted_after(line: &[u8], blank: usize) -> Option<Range<usize>> {
    line.get(blank..)?.strip_prefix(b" \"")?;
    Some(blank + 2..closing_quote(line, blank + 2, b'"')?)
}

/// The method, the path and the protocol. A request such as `-` has none of them.
fn split_request(line: &[u8], Range { start, end }: Range<usize>) -> [Option<Range<usize>>; 3] {
    let request = &line[start..end];
    let blanks = memchr::memchr(b' ', request).zip(memchr::memrchr(b' ', request));
    match blanks.map(|(first, last)| (start + first, start + last)) {
        None => [None, None, None],
        Some((first, last)) if first == last => [Some(start..first), Some(first + 1..end), None],
        Some((first, last)) => [start..first, first + 1..last, last + 1..end].map(Some),
    }
}
