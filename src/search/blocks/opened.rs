//! From an input to its pieces: shards, byte-order marks and encodings.

use std::ops::Range;
use std::time::SystemTime;

use encoding_rs::UTF_8;

use super::feed::Feed;
use super::opening::{OPENING_BYTES, Opening};
use super::piece::{Item, Items, Piece, Pieces};
use super::router::{Router, Routing};
use super::stream::{Interrupt, arrivals, interruptible, take_prompt};
use super::task::{Source, Task, Tasks};
use super::transcode::Transcoded;
use crate::archive::{Blocks, Extent, Format, Input, Meter, Place};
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
    interrupt: Option<Interrupt>,
    pub(crate) opening: Opening,
    /// The length of a byte-order mark that was skipped.
    pub(crate) first_offset: u64,
    /// Reading may block, so results are flushed as they come.
    pub(crate) is_stream: bool,
    pub(crate) is_followed: bool,
    is_small: bool,
    is_archive: bool,
    /// Its items are listed without decoding any, and another look at the input can go straight to any.
    pub(crate) is_seekable: bool,
    /// Its blocks may have filters, and are searched as they are stored.
    pub(crate) has_filters: bool,
    pub(crate) meter: Meter,
    pub(crate) modified: Option<SystemTime>,
    /// Its text comes out of a decompressor.
    pub(crate) is_foreign: bool,
    /// Where it lies, if it is a member of an archive's tar stream.
    pub(crate) extent: Option<Extent>,
}

fn pieces(blocks: Blocks) -> Items {
    Box::new(blocks.map(|block| block.map(Piece::new)))
}

impl Opened {
    pub(crate) fn new(mut input: Input, options: &Options) -> Result<Opened, Error> {
        let (format, is_stream) = (input.format(), input.is_stream());
        let follower = input.follower.take();
        // A tail opens the input again, and may need only its last indexes.
        let is_glance = options.seeks_tail() && input.lacks_catalog();
        let mut opened = Opened {
            items: Box::new(std::iter::empty()),
            overhang: None,
            earlier: Box::new(std::iter::empty()),
            is_archive: format == Format::Cslp,
            is_seekable: matches!(format, Format::Cslp | Format::Plain)
                && !is_stream
                && !options.is_of_part(),
            has_filters: !is_glance && input.catalog().is_some_and(|catalog| catalog.has_filters())
                || (input.extent()).is_some_and(|it| it.has_filters() && it.has_own_blocks()),
            extent: input.extent().cloned(),
            meter: input.meter(),
            modified: input.modified(),
            byte_before: None,
            interrupt: None,
            opening: Opening::default(),
            first_offset: 0,
            is_stream,
            is_followed: follower.is_some(),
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
                opened.items = pieces(if is_glance {
                    input.blocks()
                } else {
                    input.listed_blocks()
                });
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
        let has_threads = options.threads.is_none_or(|threads| threads.get() > 1);
        if is_stream && has_threads {
            (opened.items, opened.interrupt) = interruptible(opened.items);
        }
        let is_first = opening_elsewhere.is_none();
        opened = match opening_elsewhere {
            Some(blocks) => {
                let opening =
                    Opening::read(&mut blocks.into_iter().map(Piece::new).map(Ok), false).0;
                Opened { opening, ..opened }
            }
            None if is_stream && format != Format::Plain => opened.with_prompt_opening(),
            None => opened.with_opening(),
        };
        if let Some(follower) = follower {
            let mut later = arrivals(*follower);
            if has_threads {
                (later, opened.interrupt) = interruptible(later);
            }
            (opened.items, opened.is_stream) = (Box::new(opened.items.chain(later)), true);
            if opened.opening.size() == 0 {
                opened = opened.with_opening();
            }
        }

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
            .with_opening(),
        })
    }

    /// False for a shard with text before it.
    pub(crate) fn starts_text(&self) -> bool {
        self.byte_before.is_none()
    }

    /// A stream of blocks has the opening that its file would have, unless it pauses before that is whole.
    fn with_prompt_opening(mut self) -> Opened {
        let (first, mut taken) = Opening::read(&mut self.items, true);
        let missing = OPENING_BYTES.saturating_sub(first.size());
        if missing > 0 && self.items.size_hint().1 != Some(0) {
            let prompt;
            (prompt, self.items) = take_prompt(self.items, missing);
            taken.extend(prompt);
        }
        let mut prompt = taken.into_iter();
        let (opening, taken) = Opening::read(&mut prompt, false);
        Opened {
            items: Box::new(taken.into_iter().chain(prompt).chain(self.items)),
            opening,
            ..self
        }
    }

    fn with_opening(mut self) -> Opened {
        let (opening, taken) = Opening::read(&mut self.items, self.is_stream);
        Opened {
            items: Box::new(taken.into_iter().chain(self.items)),
            opening,
            ..self
        }
    }

    /// With each of `pieces` in place of the one that starts where it does.
    pub(crate) fn replacing(self, mut pieces: Vec<Piece>) -> Opened {
        let items = self.items.map(move |item| {
            item.map(
                |piece| match pieces.iter().position(|new| new.place() == piece.place()) {
                    Some(place) => pieces.remove(place),
                    None => piece,
                },
            )
        });
        let items = Box::new(items);
        Opened { items, ..self }.with_opening()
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

    /// Uses up its items.
    pub(crate) fn count_items(&mut self) -> usize {
        self.items.by_ref().count()
    }

    /// Makes it a shard of the items in `range`, which reaches into what a follower gives if it ends at
    /// the largest number. Plain text before them is read if it `counts_lines`.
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
        let (own, overhang): (Items, Option<Items>) = match range.end {
            usize::MAX => (self.items, None),
            _ => {
                let own: Vec<Item> = self.items.by_ref().take(range.len()).collect();
                (Box::new(own.into_iter()), Some(self.items))
            }
        };
        let mut place = (!self.is_archive).then_some(place);
        let placed = move |mut piece: Piece| {
            let first = place.take();
            piece.stated_place = piece.stated_place.take().or(first);
            piece
        };
        Opened {
            items: Box::new(own.scan(placed, |placed, item| Some(item.map(placed)))),
            overhang,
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
