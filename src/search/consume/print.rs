//! The consumer that turns the selected lines into the bytes of the output.

use std::ops::Range;

use super::partial::{Consumer, Partial, Reads};
use crate::collage::Natural;
use crate::scan::{Fault, LONGEST_WITH_SPANS, LineText, Selection};
use crate::search::blocks::{Piece, Position};
use crate::search::options::{Binary, Options};
use crate::search::sink::{Line, Printed, Spans};

/// How a selected line is printed, whatever came before it.
pub(crate) trait Format: Sync {
    /// Whether it asks for the spans of a line's matches.
    fn shows_matches(&self) -> bool;

    /// Whether it needs the text between them.
    fn shows_rest(&self) -> bool {
        true
    }

    /// Adds the bytes and the matches to `printed`.
    fn print(&self, line: &Line<'_>, printed: &mut Printed);
}

pub(crate) struct Print<'a> {
    format: &'a dyn Format,
    options: &'a Options,
    spans: Vec<Range<usize>>,
}

impl<'a> Print<'a> {
    pub(crate) fn new(format: &'a dyn Format, options: &'a Options) -> Print<'a> {
        Print {
            format,
            options,
            spans: Vec::new(),
        }
    }
}

impl Consumer for Print<'_> {
    fn reads(&self) -> Reads<'_> {
        match self.format.shows_matches() {
            true if self.format.shows_rest() || self.options.byte_offsets => Reads::TextAndMatches,
            true => Reads::Matches,
            false => Reads::Text,
        }
    }

    fn consume(
        &mut self,
        piece: &Piece,
        selection: &mut dyn Selection,
        partial: &mut Partial,
    ) -> Result<bool, Fault> {
        let Options {
            line_numbers,
            byte_offsets,
            binary,
            ..
        } = *self.options;
        let (shows_matches, mut start) = (self.format.shows_matches(), None);
        let may_be_binary = binary != Binary::Text && piece.facts().has_nul;
        let needs_rest = !matches!(self.reads(), Reads::Matches) || may_be_binary;
        while let Some(spot) = selection.next_selected()? {
            let text = match shows_matches {
                true if !needs_rest => selection.selected_matches_alone(&mut self.spans)?,
                true => selection.selected_matches(&mut self.spans)?,
                false => selection.selected_text()?,
            };
            let is_short =
                matches!(text, LineText::Bytes(bytes) if bytes.len() <= LONGEST_WITH_SPANS);
            if !is_short || (may_be_binary && text.has_nul()) {
                // The sink writes a long line's output as it makes it, and binary text ends the search.
                partial.lines.push(spot, &text);
                return Ok(false);
            }
            let at = match line_numbers || byte_offsets {
                true => piece.locate(start.get_or_insert_with(|| piece.start()), &spot),
                false => Position::default(),
            };
            let number = &at.line + &Natural::ONE;
            let line = Line {
                number: line_numbers.then_some(&number),
                offset: byte_offsets.then_some(&at.offset),
                ..Line::new(text, Spans::Known(&self.spans))
            };
            self.format.print(&line, &mut partial.printed);
            partial.printed.lines += 1;
            if partial.is_full() {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
