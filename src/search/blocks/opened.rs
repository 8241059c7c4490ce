//! From an input to its pieces: shards, byte-order marks and encodings.

use std::ops::Range;
use std::sync::mpsc::{self, SyncSender};
use std::thread;
use std::time::SystemTime;

use encoding_rs::UTF_8;

use super::feed::Feed;
use super::opening::Opening;
use super::piece::{Item, Items, Piece, Pieces};
use super::router::{Router, Routing};
use super::task::{Source, Task, Tasks};
use super::transcode::Transcoded;
use crate::archive::{Blocks, Format, Input, Meter, Place};
use crate::search::options::{Encoding, Error, Options};

const UTF8_MARK_BYTES: usize = 3;
/// One thread scans an archive of up to this size in about the time that a second one costs.
const SMALL_ARCHIVE: usize = 2 << 20;

/// An input whose start has been looked at.
pub(crate) struct Opened {
    items: Items,
    /// The blocks after a shard's own.
    overhang: Option<Items>,
    /// Those before its own, the nearest first.
    earlier: Pieces,
    byte_before: Option<u8>,
    interrupt: Option<SyncSender<Option<Item>>>,
    pub(crate) opening: Opening,
    /// The length of a byte-order mark that was skipped.
    pub(crate) first_offset: u64,
    /// Reading may block, so results are flushed as they come.
    pub(crate) is_stream: bool,
    is_small: bool,
    is_archive: bool,
    /// Its items are listed without decoding any.
    is_seekable: bool,
    /// Its blocks may have filters, and are searched as they are stored.
    pub(crate) has_filters: bool,
    pub(crate) meter: Meter,
    pub(crate) modified: Option<SystemTime>,
    /// Its text comes out of a decompressor.
    pub(crate) is_foreign: bool,
}

fn pieces(blocks: Blocks) -> Items {
    Box::new(blocks.map(|block| block.map(Piece::new)))
}

/// Reads on a thread of its own, which nobody waits for: a search that has its answer must not hang
/// on a pipe that stays open. Sending `None` ends the items. If no thread can start, the search's own
/// thread reads.
fn interruptible(items: Items) -> (Items, Option<SyncSender<Option<Item>>>) {
    let (sender, receiver) = mpsc::sync_channel(1);
    let interrupt = sender.clone();
    let (hand_over, handed) = mpsc::channel::<Items>();
    let read = move || {
        let items = handed.recv().into_iter().flatten();
        let _ = items
            .map(Some)
            .chain([None])
            .try_for_each(|item| sender.send(item).ok());
    };
    if thread::Builder::new().spawn(read).is_err() {
        return (items, None);
    }
    match hand_over.send(items) {
        Ok(()) => (
            Box::new(receiver.into_iter().map_while(|item| item).fuse()),
            Some(interrupt),
        ),
        Err(unsent) => (unsent.0, None),
    }
}

impl Opened {
    pub(crate) fn new(input: Input, options: &Options) -> Result<Opened, Error> {
        let (format, is_stream) = (input.format(), input.is_stream());
        let mut opened = Opened {
            items: Box::new(std::iter::empty()),
            overhang: None,
            earlier: Box::new(std::iter::empty()),
            is_archive: format == Format::Cslp,
            is_seekable: matches!(format, Format::Cslp | Format::Plain)
                && !is_stream
                && !options.is_of_part(),
            has_filters: input.catalog().is_some_and(|catalog| catalog.has_filters()),
            meter: input.meter(),
            modified: input.modified(),
            byte_before: None,
            interrupt: None,
            opening: Opening::default(),
            first_offset: 0,
            is_stream,
            is_small: format == Format::Cslp
                && input
                    .stored_size()
                    .is_some_and(|size| size <= SMALL_ARCHIVE),
            is_foreign: !matches!(format, Format::Cslp | Format::DotZ | Format::Plain),
        };
        let mut opening_elsewhere = None;
        let shard = match (options.shard, &options.blocks) {
            (Some((number, count)), _) => Some(input.shard(number, count)),
            (None, Some(blocks)) => Some(input.part(blocks.clone())),
            (None, None) => {
                opened.items = pieces(input.listed_blocks());
                None
            }
        };
        match shard {
            None => {}
            Some(Err(error)) => opened.items = Box::new(std::iter::once(Err(error))),
            Some(Ok(shard)) => {
                opening_elsewhere = shard.byte_before.map(|_| shard.opening);
                (opened.items, opened.overhang) = (pieces(shard.own), Some(pieces(shard.rest)));
                opened.earlier = Box::new(shard.earlier.map(Piece::new));
                opened.byte_before = shard.byte_before;
            }
        }
        if is_stream && options.threads.is_none_or(|threads| threads.get() > 1) {
            (opened.items, opened.interrupt) = interruptible(opened.items);
        }
        let live = is_stream && format == Format::Plain;
        let is_first = opening_elsewhere.is_none();
        opened = match opening_elsewhere {
            Some(blocks) => {
                let opening =
                    Opening::read(&mut blocks.into_iter().map(Piece::new).map(Ok), false).0;
                Opened { opening, ..opened }
            }
            None => opened.with_opening(live),
        };

        let marked = || opened.opening.marked_encoding();
        let encoding = match &options.encoding {
            Encoding::Raw => None,
            Encoding::Auto => marked(),
            Encoding::Label(label) => {
                marked().or(encoding_rs::Encoding::for_label(label.as_bytes()))
            }
        };
        Ok(match encoding {
            None => opened,
            Some(encoding) if encoding == UTF_8 => match is_first && marked().is_some() {
                true => opened.without_mark(),
                false => opened,
            },
            Some(_) if options.is_of_part() => {
                return Err(Error::Unsupported(
                    "text that is converted to UTF-8 cannot be split into shards",
                ));
            }
            Some(encoding) => Opened {
                items: Box::new(Transcoded::new(opened.items, encoding)),
                is_seekable: false,
                has_filters: false,
                ..opened
            }
            .with_opening(live),
        })
    }

    /// False for a shard with text before it.
    pub(crate) fn starts_text(&self) -> bool {
        self.byte_before.is_none()
    }

    fn with_opening(mut self, live: bool) -> Opened {
        let (opening, taken) = Opening::read(&mut self.items, live);
        Opened {
            items: Box::new(taken.into_iter().chain(self.items)),
            opening,
            ..self
        }
    }

    fn without_mark(self) -> Opened {
        let mut remaining = UTF8_MARK_BYTES;
        let items = self.items.map(move |item| {
            item.map(|mut piece| {
                remaining = piece.skip(remaining);
                piece
            })
        });
        Opened {
            items: Box::new(items),
            first_offset: UTF8_MARK_BYTES as u64,
            ..self
        }
    }

    /// How many items it has, if another look at the input can go straight to any of them.
    pub(crate) fn count_if_seekable(&mut self) -> Option<usize> {
        self.is_seekable.then(|| self.items.by_ref().count())
    }

    /// Makes it a shard of the items in `range`. Plain text before them is read if it `counts_lines`.
    pub(crate) fn part(mut self, range: Range<usize>, counts_lines: bool) -> Opened {
        let mut place = Place {
            offset: self.first_offset.into(),
            ..Place::default()
        };
        let mut earlier = Vec::new();
        for piece in self.items.by_ref().take(range.start).flatten() {
            place.offset += &piece.text_size().into();
            self.byte_before = piece.last_byte().or(self.byte_before);
            match counts_lines && !self.is_archive {
                true => place.newlines += &piece.facts().newlines,
                false => earlier.push(piece),
            }
        }
        let mut own: Vec<Item> = self.items.by_ref().take(range.len()).collect();
        if let Some(Ok(first)) = own.first_mut().filter(|_| !self.is_archive) {
            first.stated_place = Some(place);
        }
        Opened {
            items: Box::new(own.into_iter()),
            overhang: Some(self.items),
            earlier: Box::new(earlier.into_iter().rev()),
            ..self
        }
    }

    pub(crate) fn into_source(self, routing: Routing) -> (Source, Opening) {
        let feed = Feed {
            items: self.items,
            overhang: self.overhang,
            at_line_start: Some(
                self.byte_before
                    .is_none_or(|byte| routing.rules.ends_line(byte)),
            ),
            rules: routing.rules,
            reach: routing.reach,
            has_own: false,
            first_offset: self.first_offset,
            last: None,
        };
        let tasks: Tasks = match (&routing.timeline, &routing.probe) {
            (None, None) => Box::new(feed.map(Task::from)),
            _ => Box::new(Router::new(Box::new(feed), self.earlier, routing)),
        };
        (
            Source {
                tasks,
                interrupt: self.interrupt,
                is_small: self.is_small,
            },
            self.opening,
        )
    }
}
