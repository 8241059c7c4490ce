//! Hands out an input's pieces in order, each marked with how it lies to the lines.

use std::iter::Enumerate;
use std::sync::Mutex;
use std::sync::mpsc::SyncSender;

use crate::archive::fetch_ahead;
use crate::scan::LineRules;
use crate::search::input::feed::{Item, Items};
use crate::search::input::piece::Piece;
use crate::search::input::route::Route;
use crate::threads::lock;

/// Any number of threads may take from it.
pub(in crate::search) struct Source {
    items: Mutex<Enumerate<Items>>,
    /// More threads pay only if its pieces turn out to be slow.
    pub(in crate::search) is_small: bool,
    interrupt: Option<SyncSender<Option<Item>>>,
}

impl Source {
    pub(super) fn new(
        items: impl Iterator<Item = Item> + Send + 'static,
        interrupt: Option<SyncSender<Option<Item>>>,
        is_small: bool,
    ) -> Source {
        let items: Items = Box::new(fetch_ahead(items, |item: &Item| {
            let is_loaded = |piece: &&Piece| !matches!(piece.notes.route, Route::Skip(_));
            item.as_ref().ok().filter(is_loaded)?.whole_block()
        }));
        Source {
            items: Mutex::new(items.enumerate()),
            is_small,
            interrupt,
        }
    }

    /// The next item, its number, and whether more may follow.
    pub(in crate::search) fn next(&self) -> Option<(u64, Item, bool)> {
        let mut items = lock(&self.items);
        let (number, item) = items.next()?;
        Some((number as u64, item, items.size_hint().1 != Some(0)))
    }

    /// Wakes a thread that waits for a stream.
    pub(in crate::search) fn close(&self) {
        if let Some(interrupt) = &self.interrupt {
            // If the channel is full, nobody is waiting.
            let _ = interrupt.try_send(None);
        }
    }
}

/// What a shard finishes in the blocks after its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::search) enum Reach {
    Line,
    /// Only the search can tell where it ends.
    Record,
}

/// The pieces that are not empty: a shard's own, and then the later ones that it needs.
pub(super) struct Feed {
    items: Items,
    overhang: Option<Items>,
    /// `None` after damage.
    at_line_start: Option<bool>,
    rules: LineRules,
    reach: Reach,
    has_own: bool,
}

fn next_with_text(items: &mut Items) -> Option<Item> {
    items.find(|item| !item.as_ref().is_ok_and(|piece| piece.last_byte().is_none()))
}

impl Feed {
    pub(super) fn new(
        items: Items,
        overhang: Option<Items>,
        byte_before: Option<u8>,
        rules: LineRules,
        reach: Reach,
    ) -> Feed {
        Feed {
            items,
            overhang,
            at_line_start: Some(byte_before.is_none_or(|byte| rules.ends_line(byte))),
            rules,
            reach,
            has_own: false,
        }
    }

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
                self.rules.ends_line(b'\n') && piece.place().is_some_and(|place| place.starts_line)
            };
            piece.starts_line = self.at_line_start.unwrap_or_else(by_place);
            piece.ends_line = piece
                .last_byte()
                .is_some_and(|byte| self.rules.ends_line(byte));
            piece.ends_line
        });
        Some(item)
    }

    /// The overhang is not worth a thread.
    fn size_hint(&self) -> (usize, Option<usize>) {
        (0, (self.items.size_hint().1 == Some(0)).then_some(0))
    }
}
