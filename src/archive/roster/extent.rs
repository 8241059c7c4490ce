//! One member's text as blocks: those of the archive that lie within it, and an *excerpt* of each
//! that it shares with a header. A shared block is expanded only when an excerpt is loaded.

use std::io::{self, Cursor, Read};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::records::{File, Nature, Point};
use super::{Roster, fault};
use crate::archive::memory::buffer::{Pool, Shared};
use crate::archive::text::unpack::{Text, Unpacker};
use crate::archive::{Block, Blocks, Error, Place, Span};
use crate::collage::Facts;
use crate::threads::lock;

/// Where a member lies in an archive's text.
#[derive(Clone)]
pub(crate) struct Extent {
    roster: Arc<Roster>,
    file: usize,
}

/// The part of a member that lies in one shared block.
pub(crate) struct Excerpt {
    /// Of that block.
    pub(crate) number: usize,
    /// Where it starts in that block: after so many newlines, and at this offset.
    pub(crate) first_line: u64,
    pub(crate) offset: u64,
    pub(crate) newlines: u64,
    pub(crate) size: u64,
    /// Its first line, if a header comes before that.
    pub(crate) head: Option<Seam>,
    /// Its last line, if that has no newline and is not the head.
    pub(crate) tail: Option<Seam>,
    /// No line of it, and no line that it shares, reaches into another block.
    pub(crate) has_whole_lines: bool,
}

/// A member's line that is only a part of a line of the tar stream.
pub(crate) struct Seam {
    /// The number of newlines in the block before it.
    pub(crate) line: u64,
    /// Its bytes in that line, unless the line ends earlier.
    pub(crate) bytes: Range<u64>,
}

/// The blocks that were expanded last, and what has been spent and not yet reported.
#[derive(Default)]
pub(super) struct Expansions {
    unpacker: Unpacker,
    pool: Pool,
    /// Each with its number, the latest first.
    texts: Vec<(usize, Shared)>,
    bytes_expanded: u64,
    bytes_reported: u64,
}

impl Roster {
    fn text_of(&self, number: usize) -> Result<Shared, Error> {
        let expansions = &mut *lock(&self.expansions);
        let texts = &mut expansions.texts;
        if let Some(place) = texts.iter().position(|text| text.0 == number) {
            texts.swap(0, place);
            return Ok(texts[0].1.clone());
        }
        // A hard link goes back, and the next member forth again.
        texts.truncate(usize::from(
            self.records.members.len() > self.records.files.len(),
        ));
        let block = self.catalog.block(number);
        let text = match (expansions.unpacker).unpack(&block, &Span::ALL, &expansions.pool)? {
            Text::Expanded(text, range) => Shared::new(text).slice(range),
            mut pieces => {
                let mut text = Vec::new();
                while let piece @ [_, ..] = pieces.unread()? {
                    text.try_reserve(piece.len()).map_err(io::Error::from)?;
                    text.extend_from_slice(piece);
                    let size = piece.len();
                    pieces.consume(size);
                }
                Shared::new(text)
            }
        };
        expansions.bytes_expanded += text.len() as u64;
        texts.insert(0, (number, text.clone()));
        Ok(text)
    }

    /// The numbers of the blocks that hold some of a file.
    fn blocks_of(&self, file: &File) -> Range<usize> {
        let begun = (self.starts).partition_point(|start| start.offset <= file.start.offset);
        match file.size().offset {
            0 => 0..0,
            _ => begun - 1..(self.starts).partition_point(|start| start.offset < file.end.offset),
        }
    }

    /// From where to where a file lies in a block.
    fn overlap(&self, file: &File, number: usize) -> Range<Point> {
        let by_offset = |point: &Point| point.offset;
        let start = std::cmp::max_by_key(file.start, self.starts[number], by_offset);
        start..std::cmp::min_by_key(self.starts[number + 1], file.end, by_offset)
    }

    /// The same, as bytes of the block's text.
    fn bytes_in(&self, file: &File, number: usize) -> Range<usize> {
        let Range { start, end } = self.overlap(file, number);
        let [start, end] = [start, end].map(|it| it.since(self.starts[number]).offset as usize);
        start..end
    }

    /// Whether all of a block is a part of a file.
    fn lies_within(&self, file: &File, number: usize) -> bool {
        file.start.offset <= self.starts[number].offset
            && self.starts[number + 1].offset <= file.end.offset
    }

    fn excerpt(&self, file: &File, number: usize) -> Excerpt {
        let Range { start, end } = self.overlap(file, number);
        let (at, size) = (start.since(self.starts[number]), end.since(start));
        let (has_start, has_end) = (
            start.offset == file.start.offset,
            end.offset == file.end.offset,
        );
        let starts_line = |number: usize| self.catalog.place(number).starts_line;
        let is_open = has_end && file.tail > 0 && (size.newlines > 0 || !has_start);
        let has_its_start = match has_start {
            true => file.lead < at.offset || (file.lead == at.offset && starts_line(number)),
            false => starts_line(number),
        };
        Excerpt {
            number,
            first_line: at.newlines,
            offset: at.offset,
            newlines: size.newlines,
            size: size.offset,
            head: has_start.then(|| Seam {
                line: at.newlines,
                bytes: file.lead..file.lead.saturating_add(size.offset),
            }),
            tail: is_open.then(|| Seam {
                line: at.newlines + size.newlines,
                bytes: 0..file.tail,
            }),
            has_whole_lines: has_its_start && (has_end || starts_line(number + 1)),
        }
    }
}

impl Extent {
    /// Of the member with this number, if there are so many.
    pub(in crate::archive) fn of_member(roster: &Arc<Roster>, member: usize) -> Option<Extent> {
        Some(Extent {
            file: *roster.records.members.get(member)? as usize,
            roster: Arc::clone(roster),
        })
    }

    pub(in crate::archive) fn file(&self) -> &File {
        &self.roster.records.files[self.file]
    }

    pub(crate) fn size(&self) -> u64 {
        self.file().size().offset
    }

    /// The same for all members of one archive, and for no others.
    pub(crate) fn archive_id(&self) -> u64 {
        self.roster.id
    }

    pub(crate) fn has_filters(&self) -> bool {
        self.roster.catalog.has_filters()
    }

    /// Whether any block of the archive lies within it.
    pub(crate) fn has_own_blocks(&self) -> bool {
        let mut numbers = self.roster.blocks_of(self.file());
        numbers.any(|number| self.roster.lies_within(self.file(), number))
    }

    /// At most two.
    pub(crate) fn excerpts(&self) -> impl Iterator<Item = Excerpt> {
        let (roster, file) = (&*self.roster, self.file());
        let mut numbers = roster.blocks_of(file);
        let outermost = [numbers.next(), numbers.next_back()].into_iter().flatten();
        let shared = outermost.filter(|&number| !roster.lies_within(file, number));
        shared.map(|number| roster.excerpt(file, number))
    }

    /// A block of the archive, and the seams of all the texts that share it, in order.
    pub(crate) fn shared_block(&self, number: usize) -> (Block, Vec<Seam>) {
        let roster = &*self.roster;
        let (files, [start, end]) = (
            &roster.records.files,
            [0, 1].map(|it| roster.starts[number + it]),
        );
        let later = &files[files.partition_point(|file| file.end.offset <= start.offset)..];
        let excerpts = (later.iter())
            .take_while(|file| file.start.offset < end.offset)
            .filter(|file| matches!(file.nature, Nature::Text { .. }) && file.size().offset > 0)
            .map(|file| roster.excerpt(file, number))
            .filter(|excerpt| excerpt.has_whole_lines);
        let seams = excerpts.flat_map(|excerpt| [excerpt.head, excerpt.tail]);
        (roster.catalog.block(number), seams.flatten().collect())
    }

    /// Its part of the archive's block with this number, placed in its own text.
    pub(crate) fn block(&self, number: usize) -> Block {
        let (roster, file) = (&*self.roster, self.file());
        let Range { start, end } = roster.overlap(file, number);
        let (before, size) = (start.since(file.start), end.since(start));
        let place = Place {
            offset: before.offset.into(),
            newlines: before.newlines.into(),
            starts_line: before.offset == 0 || roster.catalog.place(number).starts_line,
        };
        let whole = || roster.catalog.block(number);
        let (
            false,
            Nature::Text {
                first_byte,
                last_byte,
            },
        ) = (roster.lies_within(file, number), file.nature)
        else {
            return whole().moved_to(place);
        };
        let text = ExcerptText {
            roster: Arc::clone(&self.roster),
            number,
            bytes: roster.bytes_in(file, number),
            facts: Facts {
                bytes: size.offset.into(),
                newlines: size.newlines.min(size.offset).into(),
                first_byte: match before.offset {
                    0 => first_byte,
                    _ => whole().facts().first_byte,
                },
                last_byte: match end.offset == file.end.offset {
                    true => last_byte,
                    false => whole().last_byte().unwrap_or_default(),
                },
                has_nul: false,
            },
            loaded: OnceLock::new(),
        };
        Block::of_excerpt(text).moved_to(place)
    }

    /// It must be text.
    pub(in crate::archive) fn blocks(self) -> Blocks {
        let numbers = self.roster.blocks_of(self.file());
        Blocks::of(numbers.map(move |number| Ok(self.block(number))))
    }

    pub(in crate::archive) fn reader(&self) -> impl Read + Send + 'static {
        ExtentReader {
            numbers: self.roster.blocks_of(self.file()),
            extent: self.clone(),
            unread: None,
        }
    }

    /// The stored bytes read and the bytes expanded, of the whole archive, since the last call.
    pub(crate) fn take_work(&self) -> [u64; 2] {
        let (expansions, read) = (
            &mut *lock(&self.roster.expansions),
            self.roster.meter.bytes(),
        );
        let reported = std::mem::replace(&mut expansions.bytes_reported, read);
        [
            read.saturating_sub(reported),
            std::mem::take(&mut expansions.bytes_expanded),
        ]
    }
}

/// What the roster says of an excerpt, which is checked when that is loaded.
pub(in crate::archive) struct ExcerptText {
    roster: Arc<Roster>,
    number: usize,
    bytes: Range<usize>,
    pub(in crate::archive) facts: Facts,
    loaded: OnceLock<Shared>,
}

impl ExcerptText {
    pub(in crate::archive) fn text(&self) -> Result<&Shared, Error> {
        if let Some(text) = self.loaded.get() {
            return Ok(text);
        }
        let text = self.roster.text_of(self.number)?.slice(self.bytes.clone());
        match Facts::of_text(&text) == self.facts {
            true => Ok(self.loaded.get_or_init(|| text)),
            false => Err(fault("disagrees with its text")),
        }
    }
}

struct ExtentReader {
    extent: Extent,
    numbers: Range<usize>,
    unread: Option<Cursor<Shared>>,
}

impl Read for ExtentReader {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.unread.as_mut().map_or(Ok(0), |text| text.read(into))? {
                0 if !into.is_empty() => self.unread = None,
                size => return Ok(size),
            }
            let Some(number) = self.numbers.next() else {
                return Ok(0);
            };
            let roster = &self.extent.roster;
            let text = roster.text_of(number).map_err(io::Error::other)?;
            let bytes = roster.bytes_in(self.extent.file(), number);
            self.unread = Some(Cursor::new(text.slice(bytes)));
        }
    }
}
