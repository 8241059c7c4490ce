//! Consecutive blocks as one piece, so that the lines that span them can be skipped with them.

use std::sync::OnceLock;

use crate::archive;
use crate::collage::Facts;
use crate::search::input::piece::Piece;
use crate::search::input::piece_text::Expansion;

pub(super) struct Joined {
    pieces: Vec<Piece>,
    /// Made only if one of its lines turns out to be context, or part of a record.
    text: OnceLock<Vec<u8>>,
}

impl Joined {
    /// There must be a piece, and together they must fit in memory.
    pub(super) fn new(pieces: Vec<Piece>) -> Joined {
        Joined {
            pieces,
            text: OnceLock::new(),
        }
    }

    pub(super) fn first(&self) -> &Piece {
        &self.pieces[0]
    }

    pub(super) fn facts(&self) -> Facts {
        let mut all = self.first().facts().clone();
        for facts in self.pieces[1..].iter().map(Piece::facts) {
            all.bytes += &facts.bytes;
            all.newlines += &facts.newlines;
            all.last_byte = facts.last_byte;
            all.has_nul |= facts.has_nul;
        }
        all
    }

    pub(super) fn text(&self) -> Result<&[u8], archive::Error> {
        if let Some(text) = self.text.get() {
            return Ok(text);
        }
        let (mut text, mut memory) = (Vec::new(), Expansion::default());
        for piece in &self.pieces {
            text.extend_from_slice(piece.whole_text(&mut memory)?);
        }
        Ok(self.text.get_or_init(|| text))
    }
}
