//! Marks each piece with where it starts, and with how it lies to the lines.

use super::piece::{Item, Items, Piece, Position};
use crate::archive::Block;
use crate::scan::LineRules;

/// What a shard finishes in the blocks after its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    Line,
    /// Only the search can tell where it ends.
    Record,
}

/// The pieces that are not empty: a shard's own, and then the later ones that it needs.
pub(super) struct Feed {
    pub(super) items: Items,
    pub(super) overhang: Option<Items>,
    /// `None` after damage.
    pub(super) at_line_start: Option<bool>,
    pub(super) rules: LineRules,
    pub(super) reach: Reach,
    pub(super) has_own: bool,
    /// The length of a byte-order mark that was skipped.
    pub(super) first_offset: u64,
    pub(super) last: Option<Piece>,
}

fn next_with_text(items: &mut Items) -> Option<Item> {
    items.find(|item| !item.as_ref().is_ok_and(|piece| piece.last_byte().is_none()))
}

impl Feed {
    /// The next block of a later shard, as long as a line or a record may be open.
    fn next_overhang(&mut self) -> Option<Item> {
        let is_open = !self.at_line_start? || self.reach == Reach::Record;
        let mut items = self.overhang.take().filter(|_| self.has_own && is_open)?;
        let mut piece = match next_with_text(&mut items)? {
            Ok(piece) => piece,
            Err(error) => return Some(Err(error)),
        };
        piece.overhang = self.reach == Reach::Line;
        piece.is_past_shard = self.reach == Reach::Record;
        let ends_line = || {
            [b'\n', 0]
                .into_iter()
                .any(|byte| self.rules.ends_line(byte) && piece.holds(byte))
        };
        if piece.is_past_shard || !ends_line() {
            self.overhang = Some(items);
        }
        Some(Ok(piece))
    }
}

impl Iterator for Feed {
    type Item = Item;

    fn next(&mut self) -> Option<Item> {
        let own = next_with_text(&mut self.items);
        match own {
            Some(_) => self.has_own = true,
            None => self.items = Box::new(std::iter::empty()),
        }
        let mut item = own.or_else(|| self.next_overhang())?;
        self.at_line_start = item.as_mut().ok().map(|piece| {
            let by_place = || {
                let stated = piece.place().map(|place| place.starts_line);
                let claimed = || piece.whole_block().is_some_and(Block::claims_to_start_line);
                self.rules.ends_line(b'\n') && stated.unwrap_or_else(claimed)
            };
            piece.starts_line = self.at_line_start.unwrap_or_else(by_place);
            piece.ends_line = piece
                .last_byte()
                .is_some_and(|byte| self.rules.ends_line(byte));
            match self.last.take() {
                _ if piece.place().is_some() => {}
                Some(last) => piece.start_after(last),
                None => piece.start_at(Position {
                    offset: self.first_offset.into(),
                    ..Position::default()
                }),
            }
            self.last = Some(piece.clone());
            piece.ends_line
        });
        Some(item)
    }

    /// The overhang is not worth a thread.
    fn size_hint(&self) -> (usize, Option<usize>) {
        (0, (self.items.size_hint().1 == Some(0)).then_some(0))
    }
}
