//! The recent past of the text, from which lines of context are fetched.
//!
//! Pieces are remembered as they are stored. One is decoded again only if a line of context turns
//! out to lie in it, so context costs nothing where nothing is selected.

use std::collections::VecDeque;
use std::ops::Range;

use crate::archive::{self, Content};
use crate::collage::{AnyGrammar, Invalid, Natural};
use crate::scan::{Fault, LineText, LongText, Needs, TextLines, TokenLines};
use crate::search::input::piece::Piece;
use crate::search::output::skeleton_lines::SkeletonLineReader;

/// A point in the whole text, counted from 0.
#[derive(Debug, Clone, Default)]
pub(in crate::search) struct Position {
    pub(in crate::search) line: Natural,
    pub(in crate::search) offset: Natural,
}

struct Stretch {
    lines: Range<Natural>,
    start: Position,
    content: Stored,
}

enum Stored {
    Piece(Piece),
    /// A line that spanned pieces.
    Line(LongText),
}

#[derive(Default)]
pub(in crate::search) struct History {
    stretches: VecDeque<Stretch>,
    /// The first line of the piece that is decoded.
    loaded: Option<Natural>,
    grammar: AnyGrammar,
    text: Option<Vec<u8>>,
    text_lines: TextLines,
    narrow: TokenLines<u16>,
    wide: TokenLines<u32>,
    /// In use if the piece has columns.
    skeleton: Option<Box<SkeletonLineReader>>,
    bytes_expanded: u64,
}

impl History {
    /// Adds a piece that starts at `start`, and whose own lines are `lines`.
    pub(in crate::search) fn push_piece(
        &mut self,
        piece: Piece,
        start: Position,
        lines: Range<Natural>,
    ) {
        if !lines.is_empty() {
            self.stretches.push_back(Stretch {
                lines,
                start,
                content: Stored::Piece(piece),
            });
        }
    }

    pub(in crate::search) fn push_line(&mut self, text: LongText, start: Position) {
        let lines = start.line.clone()..&start.line + &Natural::ONE;
        self.stretches.push_back(Stretch {
            lines,
            start,
            content: Stored::Line(text),
        });
    }

    pub(in crate::search) fn forget_before(&mut self, line: &Natural) {
        while self
            .stretches
            .pop_front_if(|stretch| stretch.lines.end <= *line)
            .is_some()
        {}
    }

    pub(in crate::search) fn clear(&mut self) {
        (self.loaded, self.stretches) = (None, VecDeque::new());
    }

    /// Finds the latest remembered piece that cannot be read, if it ends by `limit`, and forgets all
    /// up to its end. Gives that end, and the damage. Only a piece that was skipped can be such.
    pub(in crate::search) fn forget_damaged(
        &mut self,
        limit: &Natural,
    ) -> Option<(Natural, archive::Error)> {
        self.loaded = None;
        let (end, error) =
            self.stretches
                .iter()
                .rev()
                .find_map(|stretch| match &stretch.content {
                    Stored::Piece(piece) => Some((
                        stretch.lines.end.clone(),
                        piece.load(&mut self.grammar).err()?,
                    )),
                    Stored::Line(_) => None,
                })?;
        (end <= *limit).then(|| self.forget_before(&end))?;
        Some((end, error))
    }

    pub(in crate::search) fn first_line(&self) -> Option<&Natural> {
        self.stretches.front().map(|stretch| &stretch.lines.start)
    }

    pub(in crate::search) fn bytes_expanded(&self) -> u64 {
        self.bytes_expanded
            .saturating_add(self.narrow.bytes_expanded())
            .saturating_add(self.wide.bytes_expanded())
    }

    /// The offset and text of a remembered line.
    pub(in crate::search) fn line(
        &mut self,
        line: &Natural,
        needs: Needs,
    ) -> Result<(Natural, LineText<'_>), Fault> {
        let bytes_expanded = self.bytes_expanded();
        let stretch = &self.stretches[self
            .stretches
            .partition_point(|stretch| stretch.lines.end <= *line)];
        let piece = match &stretch.content {
            Stored::Line(text) => return Ok((stretch.start.offset.clone(), text.as_text())),
            Stored::Piece(piece) => piece,
        };
        let index = line - &stretch.start.line;
        if let Some((offset, text)) = piece
            .notes
            .fetched
            .as_ref()
            .and_then(|lines| lines.line(&index))
        {
            return Ok((&stretch.start.offset + offset, text));
        }
        let is_loaded = self.loaded.as_ref() == Some(&stretch.lines.start);
        if piece.has_columns() {
            let reader = self.skeleton.get_or_insert_default();
            if !is_loaded {
                self.loaded = None;
                reader.load(piece)?;
                self.loaded = Some(stretch.lines.start.clone());
            }
            let (offset, text) = reader.line(piece, needs, &index)?;
            self.bytes_expanded += text.length().saturating_u64();
            return Ok((&stretch.start.offset + &offset, text));
        }
        if !is_loaded {
            let content = piece
                .load(&mut self.grammar)
                .map_err(|error| Invalid::new(error.to_string()))?;
            self.text = match content {
                Content::Text(text) => Some(text.to_vec()),
                Content::Grammar => None,
            };
            (self.loaded, self.text_lines) =
                (Some(stretch.lines.start.clone()), TextLines::default());
            self.bytes_expanded = bytes_expanded;
            self.narrow.forget();
            self.wide.forget();
        }
        let (offset, text) = match (&self.text, &self.grammar) {
            (Some(text), _) => self.text_lines.line(text, needs.rules.terminator, &index),
            (None, AnyGrammar::Narrow(grammar)) => {
                self.narrow.line(grammar, piece.facts(), needs, &index)
            }
            (None, AnyGrammar::Wide(grammar)) => {
                self.wide.line(grammar, piece.facts(), needs, &index)
            }
        }?;
        Ok((&stretch.start.offset + &offset, text))
    }
}
