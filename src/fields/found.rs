//! Where a field lies in a line, and how the bytes there become its value.

use std::ops::Range;

use super::forms::level::Level;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Found {
    pub(crate) span: Range<usize>,
    pub(crate) written: Written,
}

/// How a value is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Written {
    AsItIs,
    /// With backslash escapes, as in JSON.
    Escaped,
    /// With each quote doubled, as in CSV.
    Doubled,
    /// As one of the many names and numbers of levels.
    Level,
}

impl Found {
    #[inline]
    pub(crate) fn plain(span: Range<usize>) -> Found {
        Found {
            span,
            written: Written::AsItIs,
        }
    }

    /// Appends the value. Returns false if there proves to be none.
    #[inline]
    pub(crate) fn value(&self, line: &[u8], out: &mut Vec<u8>) -> bool {
        self.written.decode(&line[self.span.clone()], out)
    }
}

impl Written {
    /// Appends the value that is written as `text`. Returns false if there is none.
    #[inline]
    pub(crate) fn decode(self, text: &[u8], out: &mut Vec<u8>) -> bool {
        match self {
            Written::AsItIs => out.extend_from_slice(text),
            Written::Escaped => unescape(text, out),
            Written::Doubled => {
                let mut rest = text;
                while let Some(quote) = memchr::memchr(b'"', rest) {
                    out.extend_from_slice(&rest[..=quote]);
                    rest = &rest[quote + 1..];
                    rest = rest.strip_prefix(b"\"").unwrap_or(rest);
                }
                out.extend_from_slice(rest);
            }
            Written::Level => match Level::of_value(text) {
                Some(level) => out.extend_from_slice(level.name().as_bytes()),
                None => return false,
            },
        }
        true
    }
}

/// A backslash that starts no escape stays.
fn unescape(mut text: &[u8], out: &mut Vec<u8>) {
    while let Some(at) = memchr::memchr(b'\\', text) {
        out.extend_from_slice(&text[..at]);
        let (character, length) = escape(&text[at..]).unwrap_or(('\\', 1));
        out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        text = &text[at + length..];
    }
    out.extend_from_slice(text);
}

/// The character that the JSON escape at the start of `text` stands for, and the escape's length.
pub(super) fn escape(text: &[u8]) -> Option<(char, usize)> {
    let character = match text.get(1)? {
        byte @ (b'"' | b'\\' | b'/') => char::from(*byte),
        b'b' => '\x08',
        b'f' => '\x0C',
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        _ => {
            let units = [utf16_unit(text)?]
                .into_iter()
                .chain(utf16_unit(&text[6..]));
            let character = char::decode_utf16(units).next()?;
            let character = character.unwrap_or(char::REPLACEMENT_CHARACTER);
            return Some((character, 6 * character.len_utf16()));
        }
    };
    Some((character, 2))
}

fn utf16_unit(text: &[u8]) -> Option<u16> {
    let mut digits = text.strip_prefix(b"\\u")?.get(..4)?.iter();
    digits.try_fold(0, |unit, &digit| {
        Some(unit << 4 | char::from(digit).to_digit(16)? as u16)
    })
}

/// The place of the `quote` that closes a string whose text starts at `from`.
pub(super) fn closing_quote(line: &[u8], mut from: usize, quote: u8) -> Option<usize> {
    loop {
        from += memchr::memchr2(quote, b'\\', line.get(from..)?)?;
        if line[from] == quote {
            return Some(from);
        }
        from += 2;
    }
}
