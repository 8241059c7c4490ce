//! The cells of a line of CSV or TSV.

use crate::fields::found::{Found, Written};

/// Replaces `cells` with those of `line`. Returns false if its last quote is never closed. With a
/// tab as the separator, quotes are ordinary bytes.
pub(crate) fn split(line: &[u8], separator: u8, cells: &mut Vec<Found>) -> bool {
    cells.clear();
    let end_from = |from: usize| {
        memchr::memchr(separator, &line[from..]).map_or(line.len(), |length| from + length)
    };
    let mut start = 0;
    loop {
        let mut cell = Found::plain(start..end_from(start));
        let mut end = cell.span.end;
        if separator != b'\t' && line.get(start) == Some(&b'"') {
            let Some(quote) = closing_quote(line, start + 1) else {
                return false;
            };
            end = end_from(quote + 1);
            cell = match end == quote + 1 {
                true => Found {
                    span: start + 1..quote,
                    written: Written::Doubled,
                },
                false => Found::plain(start..end),
            };
        }
        cells.push(cell);
        if end == line.len() {
            return true;
        }
        start = end + 1;
    }
}

fn closing_quote(line: &[u8], mut from: usize) -> Option<usize> {
    loop {
        from += memchr::memchr(b'"', &line[from..])?;
        if line.get(from + 1) != Some(&b'"') {
            return Some(from);
        }
        from += 2;
    }
}

/// Whether a line is an empty row, as a spreadsheet saves one.
pub(crate) fn is_empty_row(line: &[u8], separator: u8) -> bool {
    line.iter().all(|&byte| byte == separator || byte == b' ')
}
