//! Whether a date is its line's stamp, by what stands before it.
//!
//! It is at the *head* of the line, after nothing but fields such as a host and a level, or under a
//! time key. Anywhere else it is part of a message.

use memchr::{memchr, memchr2, memmem, memrchr2};

use super::date::without_spaces;
use super::keys::Key;
use super::label::{Label, Syntax};

/// A stamp that has no key starts within so many bytes.
pub(in crate::time) const HEAD_BYTES: usize = 256;
/// More words than this are a sentence.
const MOST_WORDS: usize = 3;

/// One of these makes a sentence of a few words, or tells that the date is another's.
#[rustfmt::skip]
const SENTENCE_WORDS: &[&str] = &[
    "after", "and", "are", "at", "be", "before", "between", "by", "deadline", "due", "expiration",
    "expire", "expired", "expires", "expiry", "for", "from", "has", "in", "invalid", "is", "last",
    "modified", "next", "not", "of", "on", "or", "since", "than", "the", "to", "until", "valid", "was",
    "were", "with",
];
/// With one of these, a short sentence tells its own time, as in `Script started on`.
const EVENT_WORDS: &[&str] = &[
    "started", "starting", "finished", "ended", "stopped", "opened", "closed",
];
/// After one of these, `time=` is part of a statement.
const STATEMENT_WORDS: &[&str] = &["set", "where", "and", "or"];

/// The strings and objects that are open at a place in a line. It only moves forward.
#[derive(Default)]
pub(super) struct Nesting {
    at: usize,
    is_in_string: bool,
    depth: usize,
}

impl Nesting {
    fn advance(&mut self, line: &[u8], to: usize) {
        while self.at < to {
            let rest = &line[self.at..to];
            let next = match self.is_in_string {
                true => memchr2(b'"', b'\\', rest),
                false => rest.iter().position(|it| matches!(it, b'"' | b'{' | b'}')),
            };
            let Some(next) = next else {
                self.at = to;
                return;
            };
            match rest[next] {
                b'"' => self.is_in_string ^= true,
                b'\\' => self.at += 1,
                b'{' => self.depth += 1,
                _ => self.depth = self.depth.saturating_sub(1),
            }
            self.at += next + 1;
        }
    }

    /// How many objects the key at `at` lies in.
    pub(super) fn depth_at(&mut self, line: &[u8], at: usize) -> usize {
        // A prefix may have a stray quote, so strings count only from the first object on.
        self.at = self.at.max(memchr(b'{', &line[..at]).unwrap_or(at));
        self.advance(line, at);
        self.depth
    }
}

/// Whether only one object has opened before the key at `at`. This spares counting them.
pub(super) fn is_in_first_object(line: &[u8], at: usize) -> bool {
    let first = if line[0] == b'{' {
        Some(0)
    } else {
        memchr(b'{', &line[..at])
    };
    first.is_some_and(|first| memchr(b'{', &line[first + 1..at]).is_none())
}

/// Whether `label` is one of its line's own fields. Its value starts at `value`.
pub(super) fn is_field(line: &[u8], label: &Label, value: usize) -> bool {
    let before = &line[..label.name.start];
    match label.syntax {
        // After other words than a container's name, the object may be a payload that tells of older things.
        Syntax::Member(b'"') => {
            label.rank == Some(0)
                || matches!(up_to(b'{', before), [] | [b'['] | [.., b'|' | b']', b' '])
        }
        Syntax::Pair if label.rank > Some(1) => false,
        Syntax::Member(_) => !has_object(before) && is_head(up_to(b'{', before), false),
        Syntax::Heading => matches!(
            before,
            [] | [b'#'] | [b'#', b' '] | [.., b'!'..=b'~', b'\t']
        ),
        Syntax::Element => line.trim_ascii_start().starts_with(b"<"),
        Syntax::Pair => {
            let is_markup = line.trim_ascii_start().starts_with(b"<");
            let last_word = without_spaces(before).rsplit(|&byte| byte == b' ').next();
            let in_statement = last_word.is_some_and(|word| is_among(STATEMENT_WORDS, word))
                || (line[value - 1] == b'\'' && !before.is_empty() && !is_markup);
            let in_call = memrchr2(b'(', b')', before).is_some_and(|last| before[last] == b'(');
            let mut nesting = Nesting::default();
            nesting.advance(line, before.len());
            let first_pair = up_to(b'=', before);
            let lead = first_pair.iter().rposition(|byte| b" \t|".contains(byte));
            matches!(
                before,
                [] | [.., b' ' | b'\t' | b',' | b';' | b'|' | b'[' | b'>']
            ) && (!in_statement && !in_call && !nesting.is_in_string && nesting.depth == 0)
                && is_head(&first_pair[..lead.map_or(0, |blank| blank + 1)], false)
        }
    }
}

fn up_to(byte: u8, text: &[u8]) -> &[u8] {
    &text[..memchr(byte, text).unwrap_or(text.len())]
}

fn has_object(text: &[u8]) -> bool {
    memchr(b'{', text).is_some_and(|first| {
        let objects = &text[first..];
        memmem::find(objects, b"{\"").is_some() || memmem::find(objects, b"{ \"").is_some()
    })
}

fn is_among(words: &[&str], word: &[u8]) -> bool {
    let mut words = words.iter();
    words.any(|known| known.as_bytes().eq_ignore_ascii_case(word))
}

/// Whether a number that `before` precedes is the time of an audit record, and not of one in a message.
pub(super) fn is_audit(before: &[u8]) -> bool {
    before.ends_with(b"audit(") && !has_object(before)
}

/// How much of `line` is the start of an object and a string that is no time, as in `{"log":"..."`.
/// Such a message is often most of its line, and holds no stamp whatever it holds.
#[inline(always)]
pub(super) fn leading_message(line: &[u8]) -> usize {
    let past_message = |rest: &[u8]| {
        let (key, rest) = rest.split_at(rest.iter().take(32).position(|&byte| byte == b'"')?);
        let mut rest = rest
            .strip_prefix(b"\":\"")
            .filter(|_| Key::new(key).rank().is_none())?;
        loop {
            let next = memchr2(b'"', b'\\', rest)?;
            match rest[next] {
                b'"' => return Some(line.len() - rest.len() + next),
                _ => rest = rest.get(next + 2..)?,
            }
        }
    };
    line.strip_prefix(b"{\"")
        .and_then(past_message)
        .unwrap_or(0)
}

/// Whether a number that `before` precedes is its line's first word.
pub(super) fn is_first_word(before: &[u8], after: &[u8]) -> bool {
    // The last three are shells' histories.
    matches!(
        before,
        b"" | b"[" | b"(" | b"\"" | b"@" | b"#" | b"#+" | b": "
    ) && matches!(
        after,
        [] | [
            b' ' | b'\t' | b'\r' | b',' | b';' | b':' | b'|' | b']' | b')' | b'"',
            ..
        ]
    )
}

/// Whether a date after `before` is at the head of its line. If the line `has_begun`, with a clock
/// or an uptime, any word is part of its message.
#[inline(always)]
pub(super) fn is_head(before: &[u8], has_begun: bool) -> bool {
    matches!(before, [] | [b'['])
        || (before.len() < HEAD_BYTES && is_after_fields(before, has_begun))
}

fn is_after_fields(before: &[u8], has_begun: bool) -> bool {
    // A field of CSV is quoted too.
    let before = match before {
        [b'"'] | [b'[', b'"'] => return true,
        [rest @ .., b'"'] if matches!(rest, [.., b',' | b';' | b'|' | b'\t']) => rest,
        [.., b'\'' | b'`' | b'/' | b'_'] => return false,
        _ => before,
    };
    let is_telling = |byte: &u8| byte.is_ascii_lowercase() | matches!(byte, b'"' | b'(');
    if !before
        .iter()
        .fold(false, |any, byte| any | is_telling(byte))
    {
        return true;
    }
    let words = Words::of(before);
    let is_compared = matches!(
        without_spaces(before),
        [.., b' ', b'<' | b'>' | b'='] | [.., b' ', b'<' | b'>' | b'!', b'=']
    ) && before.ends_with(b" ")
        && words.plain > 0;
    if words.is_enclosed || is_compared || has_object(before) {
        false
    } else if has_begun || matches!(before, [b' ' | b'\t', ..]) {
        !words.has_lower_case
    } else if before.ends_with(b",") || before.ends_with(b";") {
        // It is a field of a table, whatever the others hold.
        true
    } else if words.tells_event {
        words.plain <= MOST_WORDS + 1
    } else {
        words.plain <= MOST_WORDS && !words.makes_sentence
    }
}

/// What a text has outside closed brackets and braces, and since its last tab or bar.
#[derive(Clone, Copy, Default)]
struct Words {
    all: usize,
    /// Those of letters alone that are not all capitals, as a level is.
    plain: usize,
    makes_sentence: bool,
    tells_event: bool,
    /// Before a tab or a bar too.
    has_lower_case: bool,
    /// It ends within double quotes, or within the parentheses of a call or a statement.
    is_enclosed: bool,
}

impl Words {
    fn of(text: &[u8]) -> Words {
        let (mut words, mut before_brackets) = (Words::default(), Words::default());
        let (mut brackets, mut is_quoted, mut in_call) = (0, false, false);
        let (mut start, mut has_letters) = (0, false);
        for (at, &byte) in text.iter().enumerate() {
            match byte {
                b'a'..=b'z' | b'A'..=b'Z' => has_letters = true,
                b'"' => is_quoted ^= true,
                b'(' => in_call = has_letters || words.all > 1,
                b')' => in_call = false,
                b' ' | b'\t' | b'|' | b'[' | b']' | b'{' | b'}' => {
                    if std::mem::take(&mut has_letters) && !(brackets == 1 && byte == b']') {
                        words.add(&text[start..at], is_quoted);
                    }
                    start = at + 1;
                    match (byte, brackets) {
                        (b'\t' | b'|', _) => {
                            (words.plain, words.makes_sentence) = (0, false);
                            // A name that was cut short may leave a quote open.
                            (is_quoted, in_call) = (is_quoted && byte == b'|', false);
                        }
                        (b'[' | b'{', 0) => (brackets, before_brackets) = (1, words),
                        (b']' | b'}', 1) => (brackets, words) = (0, before_brackets),
                        (b'[' | b'{', _) => brackets += 1,
                        (b']' | b'}', 2..) => brackets -= 1,
                        _ => {}
                    }
                }
                _ => {}
            }
        }
        if has_letters {
            words.add(&text[start..], is_quoted);
        }
        words.is_enclosed = is_quoted || in_call;
        words
    }

    fn add(&mut self, token: &[u8], is_quoted: bool) {
        self.all += 1;
        if !token.iter().any(u8::is_ascii_lowercase) {
            return;
        }
        self.has_lower_case = true;
        let ([word @ .., b':' | b',' | b'.'] | word) = token;
        if word.iter().all(u8::is_ascii_alphabetic) && !is_quoted {
            self.plain += 1;
            self.makes_sentence |= is_among(SENTENCE_WORDS, word);
            self.tells_event |= is_among(EVENT_WORDS, word);
        } else if token.ends_with(b":") {
            let mut parts = word.split(|byte| matches!(byte, b'_' | b'-'));
            self.makes_sentence |= parts.any(|part| is_among(SENTENCE_WORDS, part));
        }
        self.makes_sentence |=
            token.ends_with(b"Exception:") || word.len() > 5 && token.ends_with(b"Error:");
    }
}
