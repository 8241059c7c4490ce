//! `--max-columns`: cutting a line after so many characters.

use std::io::{self, Write};
use std::num::NonZeroUsize;

use crate::search::Line;

const NOTE: &[u8] = b" [... omitted end of long line]";

/// The room that is left on a line.
pub(crate) struct Clip {
    columns: usize,
    has_cut: bool,
}

impl Clip {
    pub(crate) fn new(columns: Option<NonZeroUsize>) -> Clip {
        Clip {
            columns: columns.map_or(usize::MAX, NonZeroUsize::get),
            has_cut: false,
        }
    }

    /// As much of the line's next `text` as fits. A byte that is not UTF-8 is a character.
    pub(crate) fn take<'t>(&mut self, text: &'t [u8]) -> &'t [u8] {
        if self.columns == usize::MAX {
            return text;
        }
        let start = &text[..text.len().min(self.columns.saturating_mul(4))];
        let mut length = 0;
        for chunk in start.utf8_chunks() {
            let strays = chunk.invalid().iter().map(|_| 1);
            for bytes in chunk
                .valid()
                .chars()
                .map(char::len_utf8)
                .chain(strays)
                .take(self.columns)
            {
                (length, self.columns) = (length + bytes, self.columns - 1);
            }
        }
        self.has_cut |= length < text.len();
        &text[..length]
    }

    /// What follows all that was taken: the line's own `end`, which takes no room, or a note.
    pub(crate) fn end<'t>(&self, end: &'t [u8]) -> &'t [u8] {
        if self.has_cut { NOTE } else { end }
    }
}

/// A line without its closing CR, and that CR if it has one.
pub(crate) fn split_return(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.len() - usize::from(text.ends_with(b"\r")))
}

/// Writes a line's text, of which no more is spelled than is shown.
pub(crate) fn write_clipped(
    line: &Line<'_>,
    columns: Option<NonZeroUsize>,
    out: &mut impl Write,
) -> io::Result<()> {
    let Some(most) = columns else {
        return line.text.write_to(out);
    };
    let start = line
        .text
        .start(most.get().saturating_mul(4).saturating_add(2));
    let ((text, end), mut clip) = (split_return(&start), Clip::new(columns));
    out.write_all(clip.take(text))?;
    out.write_all(clip.end(end))
}
