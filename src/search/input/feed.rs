//! From an input to the pieces that workers take: shards, encodings and line boundaries.

use std::sync::Mutex;
use std::sync::mpsc::{self, SyncSender};
use std::thread;

use encoding_rs::UTF_8;

use crate::archive::{self, Blocks, Format, Input};
use crate::scan::LineRules;
use crate::search::input::opening::Opening;
use crate::search::input::piece::Piece;
use crate::search::input::transcode::Transcoded;
use crate::search::{Encoding, Error, Options};
use crate::threads::lock;

pub(in crate::search) type Item = Result<Piece, archive::Error>;
pub(in crate::search) type Items = Box<dyn Iterator<Item = Item> + Send>;

const UTF8_MARK_BYTES: usize = 3;
/// One thread scans an archive of up to this size in about the time that a second one costs.
const SMALL_ARCHIVE: usize = 2 << 20;

/// An input whose start has been looked at.
pub(in crate::search) struct Opened {
    items: Items,
    /// The blocks after a shard's own.
    overhang: Option<Blocks>,
    byte_before: Option<u8>,
    interrupt: Option<SyncSender<Option<Item>>>,
    pub(in crate::search) opening: Opening,
    /// The length of a byte-order mark that was skipped.
    pub(in crate::search) first_offset: u64,
    /// Reading may block, so results are flushed as they come.
    pub(in crate::search) is_stream: bool,
    is_small: bool,
    /// Its text comes out of a decompressor.
    pub(in crate::search) is_foreign: bool,
}

fn pieces(blocks: Blocks) -> Items {
    Box::new(blocks.map(|block| block.map(Piece::new)))
}

/// Reads on a thread of its own, which nobody waits for: a search that has its answer must not hang
/// on a pipe that stays open. Sending `None` ends the items.
fn interruptible(items: Items) -> (Items, SyncSender<Option<Item>>) {
    let (sender, receiver) = mpsc::sync_channel(1);
    let interrupt = sender.clone();
    let read = move || {
        drop(
            items
                .map(Some)
                .chain([None])
                .try_for_each(|item| sender.send(item)),
        )
    };
    let items: Items = match thread::Builder::new().spawn(read) {
        Ok(_) => Box::new(receiver.into_iter().map_while(|item| item).fuse()),
        Err(error) => Box::new(std::iter::once(Err(error.into()))),
    };
    (items, interrupt)
}

impl Opened {
    pub(in crate::search) fn new(input: Input, options: &Options) -> Result<Opened, Error> {
        let (format, is_stream) = (input.format(), input.is_stream());
        let mut opened = Opened {
            items: Box::new(std::iter::empty()),
            overhang: None,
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
        match options.shard {
            None => opened.items = pieces(input.blocks()),
            Some((number, count)) => match input.shard(number, count) {
                Ok(shard) => {
                    opening_elsewhere = shard.byte_before.map(|_| shard.opening);
                    opened.items = pieces(shard.own);
                    (opened.overhang, opened.byte_before) = (Some(shard.rest), shard.byte_before);
                }
                Err(error) => opened.items = Box::new(std::iter::once(Err(error))),
            },
        }
        if is_stream && options.threads.is_none_or(|threads| threads.get() > 1) {
            let (items, interrupt) = interruptible(opened.items);
            (opened.items, opened.interrupt) = (items, Some(interrupt));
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
            Some(_) if options.shard.is_some() => {
                return Err(Error::Unsupported(
                    "text that is converted to UTF-8 cannot be split into shards",
                ));
            }
            Some(encoding) => Opened {
                items: Box::new(Transcoded::new(opened.items, encoding)),
                ..opened
            }
            .with_opening(live),
        })
    }

    /// False for a shard with text before it.
    pub(in crate::search) fn starts_text(&self) -> bool {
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

    pub(in crate::search) fn into_source(self, rules: LineRules) -> (Source, Opening) {
        let feed = Feed {
            items: self.items,
            overhang: self.overhang,
            at_line_start: Some(self.byte_before.is_none_or(|byte| rules.ends_line(byte))),
            rules,
            taken: 0,
        };
        (
            Source {
                feed: Mutex::new(feed),
                interrupt: self.interrupt,
                is_small: self.is_small,
            },
            self.opening,
        )
    }
}

/// Hands out an input's pieces in order, to any number of threads.
pub(in crate::search) struct Source {
    feed: Mutex<Feed>,
    /// More threads pay only if its pieces turn out to be slow.
    pub(in crate::search) is_small: bool,
    interrupt: Option<SyncSender<Option<Item>>>,
}

struct Feed {
    items: Items,
    overhang: Option<Blocks>,
    /// `None` after damage.
    at_line_start: Option<bool>,
    rules: LineRules,
    taken: u64,
}

impl Source {
    /// The next item, its number, and whether more may follow.
    pub(in crate::search) fn next(&self) -> Option<(u64, Item, bool)> {
        let mut feed = lock(&self.feed);
        let mut item = feed
            .items
            .find(|item| !item.as_ref().is_ok_and(|piece| piece.last_byte().is_none()));
        if item.is_none() {
            feed.items = Box::new(std::iter::empty());
            item = feed.next_overhang();
        }
        let mut item = item?;
        feed.at_line_start = item.as_mut().ok().map(|piece| {
            let by_place = || {
                feed.rules.ends_line(b'\n') && piece.place().is_some_and(|place| place.starts_line)
            };
            piece.starts_line = feed.at_line_start.unwrap_or_else(by_place);
            piece.ends_line = piece
                .last_byte()
                .is_some_and(|byte| feed.rules.ends_line(byte));
            piece.ends_line
        });
        feed.taken += 1;
        Some((feed.taken - 1, item, feed.items.size_hint().1 != Some(0)))
    }

    /// Wakes a thread that waits for a stream.
    pub(in crate::search) fn close(&self) {
        if let Some(interrupt) = &self.interrupt {
            // If the channel is full, nobody is waiting.
            let _ = interrupt.try_send(None);
        }
    }
}

impl Feed {
    /// The next block of a later shard, as long as a line is open.
    fn next_overhang(&mut self) -> Option<Item> {
        let mut blocks = self
            .overhang
            .take()
            .filter(|_| self.taken > 0 && self.at_line_start == Some(false))?;
        let mut piece = match blocks.find(|block| {
            !block
                .as_ref()
                .is_ok_and(|block| block.facts().bytes.is_zero())
        })? {
            Ok(block) => Piece::new(block),
            Err(error) => return Some(Err(error)),
        };
        piece.overhang = true;
        let has_newline = !piece.facts().newlines.is_zero();
        if !(has_newline && self.rules.ends_line(b'\n')
            || piece.facts().has_nul && self.rules.ends_line(0))
        {
            self.overhang = Some(blocks);
        }
        Some(Ok(piece))
    }
}
