//! Items that can be looked at before they are taken, and put back in smaller slices.

use std::collections::VecDeque;

use super::load::{Form, Loaded, Loader, Slices};
use super::piece::{Item, Items, Piece};
use crate::scan::LineRules;
use crate::time::STAMP_ENDS_WITHIN;

pub(super) struct Queue {
    seen: VecDeque<Item>,
    slices: Option<Slices>,
    after_slices: VecDeque<Item>,
    items: Items,
}

impl Queue {
    pub(super) fn new(items: Items) -> Queue {
        Queue {
            seen: VecDeque::new(),
            slices: None,
            after_slices: VecDeque::new(),
            items,
        }
    }

    pub(super) fn next(&mut self) -> Option<Item> {
        self.seen.pop_front().or_else(|| self.next_unseen())
    }

    fn next_unseen(&mut self) -> Option<Item> {
        let slice = self.slices.as_mut().and_then(Slices::next);
        if slice.is_none() {
            self.slices = None;
        }
        slice
            .map(Ok)
            .or_else(|| self.after_slices.pop_front())
            .or_else(|| self.items.next())
    }

    /// `None` at the end, and at damage.
    pub(super) fn peek(&mut self, index: usize) -> Option<&Piece> {
        while self.seen.len() <= index {
            let item = self.next_unseen()?;
            self.seen.push_back(item);
        }
        self.seen[index].as_ref().ok()
    }

    /// Whether the text ends after so many more pieces. They must have been looked at, and one more.
    pub(super) fn ends_after(&self, pieces: usize) -> bool {
        self.seen.len() == pieces
    }

    /// The next pieces, as far as the stamp of a line that is open before them can reach.
    pub(super) fn start_of_line(&mut self, terminator: u8) -> Vec<Piece> {
        let (mut pieces, mut bytes) = (Vec::new(), 0u64);
        while bytes < STAMP_ENDS_WITHIN as u64
            && let Some(piece) = self.peek(pieces.len())
        {
            let ends_line = piece.holds(terminator);
            bytes = if ends_line {
                u64::MAX
            } else {
                bytes.saturating_add(piece.text_size())
            };
            pieces.push(piece.clone());
        }
        pieces
    }

    pub(super) fn put_back(&mut self, item: Item) {
        self.seen.push_front(item);
    }

    /// False if the piece is a text, which is in memory already.
    pub(super) fn put_back_in_slices(&mut self, piece: &Piece, rules: LineRules) -> bool {
        let sliced = match Loader::default().load(piece, Form::Tokens) {
            Ok(Loaded::Tokens(grammar)) => Slices::new(piece, grammar, rules),
            Ok(_) => return false,
            Err(error) => Err(error),
        };
        match sliced {
            Ok(slices) => {
                self.seen.append(&mut self.after_slices);
                std::mem::swap(&mut self.seen, &mut self.after_slices);
                self.slices = Some(slices);
            }
            Err(error) => self.put_back(Err(error)),
        }
        true
    }

    pub(super) fn is_known_empty(&self) -> bool {
        self.seen.is_empty()
            && self.slices.is_none()
            && self.after_slices.is_empty()
            && self.items.size_hint().1 == Some(0)
    }
}
