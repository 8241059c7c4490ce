//! Takes selected lines as text, with the numbers and times that fields ask for.

use std::borrow::Cow;

use super::around::stamp_bytes;
use crate::collage::Natural;
use crate::fields::{LineFacts, MAX_LINE};
use crate::scan::{Fault, LineText, Selection, Spot};
use crate::search::blocks::{Piece, Position};
use crate::time::{Time, TimeReader};

/// A line's text, or enough of it to show that it is too long for fields.
#[inline]
pub(crate) fn field_bytes<'t>(text: &LineText<'t>) -> Cow<'t, [u8]> {
    text.start(MAX_LINE + 1)
}

/// One thread's. It holds the line last taken.
pub(crate) struct LineTaker {
    wants_numbers: bool,
    /// Set if times are wanted.
    pub(super) times: Option<TimeReader>,
    start: Position,
    /// The first line whose time has not been looked for, and the time of the one before it.
    unread: Natural,
    time: Option<Time>,
    number: Natural,
    text: Vec<u8>,
}

impl LineTaker {
    pub(crate) fn new(wants_numbers: bool, times: Option<TimeReader>) -> LineTaker {
        LineTaker {
            wants_numbers,
            times,
            start: Position::default(),
            unread: Natural::ZERO,
            time: None,
            number: Natural::ZERO,
            text: Vec::new(),
        }
    }

    /// Comes before the lines of each piece.
    pub(super) fn enter(&mut self, piece: &Piece) {
        if self.wants_numbers {
            self.start = piece.start();
        }
        if let Some(reader) = &mut self.times {
            reader.enter(piece.source_date());
        }
        self.unread = u64::from(!piece.starts_line).into();
        self.time = piece.inherited.and_then(|inherited| inherited.before);
    }

    /// Takes the next selected line.
    #[inline]
    pub(super) fn next(
        &mut self,
        piece: &Piece,
        selection: &mut dyn Selection,
    ) -> Result<Option<Spot>, Fault> {
        let Some(spot) = selection.next_selected()? else {
            return Ok(None);
        };
        self.text.clear();
        self.text
            .extend_from_slice(&field_bytes(&selection.selected_text()?));
        if self.wants_numbers {
            self.number = self.number_of(piece, &spot);
        }
        let has_stamps = piece.inherited.is_none_or(|inherited| inherited.has_stamps);
        if let Some(reader) = self.times.as_mut().filter(|_| has_stamps) {
            let (mut time, mut index) = (reader.time_of(&self.text), spot.index.clone());
            while time.is_none() && index > self.unread {
                index = &index - &Natural::ONE;
                time = reader.time_of(&stamp_bytes(&selection.line(&index)?.1));
            }
            (self.time, self.unread) = (time.or(self.time), &spot.index + &Natural::ONE);
        }
        Ok(Some(spot))
    }

    #[inline]
    pub(super) fn number_of(&self, piece: &Piece, spot: &Spot) -> Natural {
        &piece.locate(&self.start, spot).line + &Natural::ONE
    }

    #[inline]
    pub(super) fn text(&self) -> &[u8] {
        &self.text
    }

    #[inline]
    pub(super) fn facts(&self) -> LineFacts<'_> {
        LineFacts {
            number: self.wants_numbers.then_some(&self.number),
            time: self.time,
        }
    }
}
