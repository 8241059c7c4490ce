//! Items that can be looked at before they are taken, and put back in smaller parts.

use std::collections::VecDeque;

use crate::archive;
use crate::collage::{AnyGrammar, Speller};
use crate::scan::LineRules;
use crate::search::input::feed::{Item, Items};
use crate::search::input::piece::Piece;
use crate::time::STAMP_ENDS_WITHIN;

pub(super) struct Queue {
    seen: VecDeque<Item>,
    parts: Option<Parts>,
    after_parts: VecDeque<Item>,
    items: Items,
}

/// A piece that is too long for memory, as it is spelled.
struct Parts {
    whole: Piece,
    speller: Speller,
    rules: LineRules,
}

impl Queue {
    pub(super) fn new(items: Items) -> Queue {
        Queue {
            seen: VecDeque::new(),
            parts: None,
            after_parts: VecDeque::new(),
            items,
        }
    }

    pub(super) fn next(&mut self) -> Option<Item> {
        self.seen.pop_front().or_else(|| self.next_unseen())
    }

    fn next_unseen(&mut self) -> Option<Item> {
        let part = self.parts.as_mut().and_then(Parts::next);
        if part.is_none() {
            self.parts = None;
        }
        part.map(Ok)
            .or_else(|| self.after_parts.pop_front())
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

    pub(super) fn put_back_in_parts(&mut self, piece: Piece, rules: LineRules) {
        let parts = match Parts::new(piece, rules) {
            Ok(parts) => parts,
            Err(error) => return self.put_back(Err(error)),
        };
        self.seen.append(&mut self.after_parts);
        std::mem::swap(&mut self.seen, &mut self.after_parts);
        self.parts = Some(parts);
    }

    pub(super) fn is_known_empty(&self) -> bool {
        self.seen.is_empty()
            && self.parts.is_none()
            && self.after_parts.is_empty()
            && self.items.size_hint().1 == Some(0)
    }
}

impl Parts {
    fn new(whole: Piece, rules: LineRules) -> Result<Parts, archive::Error> {
        let mut grammar = AnyGrammar::default();
        whole.load(&mut grammar)?;
        Ok(Parts {
            speller: whole.speller(&grammar)?,
            whole,
            rules,
        })
    }

    fn next(&mut self) -> Option<Piece> {
        let is_first = self.speller.slice().is_empty();
        let &last_byte = self.speller.next_slice().last()?;
        let mut part = self.whole.with_text(self.speller.slice().to_vec());
        part.stated_place = self.whole.place().filter(|_| is_first).cloned();
        part.ends_line = self.rules.ends_line(last_byte);
        self.whole.starts_line = part.ends_line;
        Some(part)
    }
}
