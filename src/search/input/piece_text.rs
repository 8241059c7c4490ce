//! A piece's text as bytes, for reading its stamps.

use memchr::memrchr;

use crate::archive::{self, Content};
use crate::collage::{AnyGrammar, Expander, with_grammar};
use crate::columns::Filler;
use crate::search::input::piece::Piece;

/// The memory that a piece is expanded in.
#[derive(Default)]
pub(super) struct Expansion {
    grammar: AnyGrammar,
    expander: Expander,
    filler: Filler,
    text: Vec<u8>,
    pub(super) bytes_expanded: u64,
}

impl Piece {
    /// The piece must not be [long](Piece::is_long).
    pub(super) fn whole_text<'a>(
        &'a self,
        memory: &'a mut Expansion,
    ) -> Result<&'a [u8], archive::Error> {
        let (grammar, length) = (&mut memory.grammar, self.text_size() as usize);
        let expanded = if self.has_columns() {
            let table = self.skeleton(grammar, None)?;
            memory
                .filler
                .block((grammar, &table), length, &mut memory.text)
        } else if let Content::Text(text) = self.load(grammar)? {
            return Ok(text);
        } else {
            memory.expander.expand(grammar, length, &mut memory.text)
        };
        memory.bytes_expanded += self.text_size();
        expanded.map_err(|cause| self.invalid(cause))?;
        Ok(&memory.text)
    }

    /// Appends its first bytes until `text` has `length`.
    pub(super) fn extend_to(
        &self,
        text: &mut Vec<u8>,
        length: usize,
    ) -> Result<(), archive::Error> {
        let (wanted, mut grammar) = (length.saturating_sub(text.len()), AnyGrammar::default());
        if self.has_columns() {
            let table = self.skeleton(&mut grammar, None)?;
            let start = with_grammar!(&grammar, g => Filler::default().start((g, &table), wanted));
            text.extend(start.map_err(|cause| self.invalid(cause))?);
            return Ok(());
        }
        match self.load(&mut grammar)? {
            Content::Text(bytes) => text.extend(bytes.iter().take(wanted)),
            Content::Grammar => {
                with_grammar!(&grammar, g => text.extend(g.bytes_of(&g.sequence).take(wanted)))
            }
        }
        Ok(())
    }

    /// Its text, unless that lies in an archive or a grammar.
    pub(in crate::search) fn plain_text(&self) -> Option<&[u8]> {
        // Asking whether it has columns would read a block that was skipped.
        let is_in_archive = self
            .whole_block()
            .is_some_and(|block| block.place().is_some());
        if is_in_archive || self.has_columns() {
            return None;
        }
        match self.load(&mut AnyGrammar::default()) {
            Ok(Content::Text(text)) => Some(text),
            _ => None,
        }
    }

    /// Whether it has a newline, or a NUL: whichever `terminator` is.
    pub(super) fn holds(&self, terminator: u8) -> bool {
        self.last_byte() == Some(terminator)
            || match terminator {
                0 => self.facts().has_nul,
                _ => !self.facts().newlines.is_zero(),
            }
    }

    /// If plain text ends in a part of a line, after whole ones, makes that part a piece of its own.
    pub(super) fn split_off_open_line(&mut self, terminator: u8) -> Option<Piece> {
        let text = (self.last_byte()? != terminator).then(|| self.plain_text())??;
        let (lines, rest) = text.split_at(memrchr(terminator, text)? + 1);
        let (mut lines, mut rest) = (
            self.with_text(lines.to_vec()),
            self.with_text(rest.to_vec()),
        );
        (lines.ends_line, rest.starts_line) = (true, true);
        *self = lines;
        Some(rest)
    }
}
