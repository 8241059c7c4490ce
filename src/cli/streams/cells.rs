//! Values as the cells of a row: tab-separated, in JSON, or for a terminal.

use std::io::Write;

use crate::search::Line;

/// Tab-separated. On a terminal, other control characters and stray bytes are escaped too.
#[inline]
pub(crate) fn push_escaped(value: &[u8], is_terminal: bool, out: &mut Vec<u8>) {
    if value.iter().fold(true, |is_plain, byte| {
        is_plain & matches!(byte, b' '..=b'[' | b']'..=b'~')
    }) {
        return out.extend_from_slice(value);
    }
    for chunk in value.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '\t' | '\n' | '\r' | '\\' => {
                    out.extend(character.escape_default().map(|c| c as u8))
                }
                _ => push_character(character, is_terminal, out),
            }
        }
        match is_terminal {
            true => out.extend(chunk.invalid().escape_ascii()),
            false => out.extend_from_slice(chunk.invalid()),
        }
    }
}

/// With nothing escaped but what could steer a terminal.
pub(crate) fn push_harmless(text: &[u8], out: &mut Vec<u8>) {
    for chunk in text.utf8_chunks() {
        (chunk.valid().chars())
            .for_each(|character| push_character(character, character != '\t', out));
        out.extend(chunk.invalid().escape_ascii());
    }
}

fn push_character(character: char, escapes_controls: bool, out: &mut Vec<u8>) {
    let mut room = [0; 4];
    let bytes = character.encode_utf8(&mut room).as_bytes();
    match escapes_controls && character.is_control() {
        true => out.extend(bytes.escape_ascii()),
        false => out.extend_from_slice(bytes),
    }
}

/// A string, or `null`. Bytes that are not UTF-8 become U+FFFD, and no control character stays raw.
pub(crate) fn push_json(value: Option<&[u8]>, out: &mut Vec<u8>) {
    let Some(value) = value else {
        return out.extend_from_slice(b"null");
    };
    out.push(b'"');
    if value.iter().fold(true, |is_plain, byte| {
        is_plain & matches!(byte, b' ' | b'!' | b'#'..=b'[' | b']'..=b'~')
    }) {
        out.extend_from_slice(value);
        return out.push(b'"');
    }
    for character in String::from_utf8_lossy(value).chars() {
        match character {
            '\t' | '\n' | '\r' | '\\' | '"' => {
                out.extend(character.escape_default().map(|c| c as u8))
            }
            // A vector takes any write.
            _ if character.is_control() => _ = write!(out, "\\u{:04x}", u32::from(character)),
            _ => push_character(character, false, out),
        }
    }
    out.push(b'"');
}

/// One cell of a row.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Cell<'a> {
    Text(Option<&'a [u8]>),
    /// It is written without quotes in JSON.
    Number(Option<&'a str>),
}

/// Writes rows whose columns have these titles.
#[derive(Debug, Clone)]
pub(crate) struct RowWriter {
    /// For JSON: what precedes each value.
    keys: Option<Vec<Vec<u8>>>,
    is_terminal: bool,
}

impl RowWriter {
    pub(crate) fn new<T: AsRef<[u8]>>(
        titles: impl IntoIterator<Item = T>,
        json: bool,
        is_terminal: bool,
    ) -> RowWriter {
        let key = |(place, title): (usize, T)| {
            let mut key = vec![if place == 0 { b'{' } else { b',' }];
            push_json(Some(title.as_ref()), &mut key);
            key.push(b':');
            key
        };
        RowWriter {
            keys: json.then(|| titles.into_iter().enumerate().map(key).collect()),
            is_terminal,
        }
    }

    #[inline]
    pub(crate) fn push_fields(&self, line: &Line<'_>, out: &mut Vec<u8>) {
        self.push(line.fields().map(Cell::Text), out);
    }

    /// Without the line's end.
    #[inline]
    pub(crate) fn push<'c>(&self, cells: impl IntoIterator<Item = Cell<'c>>, out: &mut Vec<u8>) {
        for (place, cell) in cells.into_iter().enumerate() {
            match &self.keys {
                Some(keys) => out.extend_from_slice(&keys[place]),
                None => out.extend((place > 0).then_some(b'\t')),
            }
            match (cell, self.keys.is_some()) {
                (Cell::Text(text), true) => push_json(text, out),
                (Cell::Text(text), false) => {
                    push_escaped(text.unwrap_or_default(), self.is_terminal, out)
                }
                (Cell::Number(number), true) => {
                    out.extend_from_slice(number.unwrap_or("null").as_bytes())
                }
                (Cell::Number(number), false) => {
                    out.extend_from_slice(number.unwrap_or_default().as_bytes())
                }
            }
        }
        out.extend(self.keys.is_some().then_some(b'}'));
    }
}
