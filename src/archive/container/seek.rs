//! Going straight to a block through the index: for ranges of the text, and for shards.

use std::io::{self, Seek};
use std::path::Path;

use crate::archive::container::index::frames;
use crate::archive::container::layout::{MAGIC, VERSION};
use crate::archive::container::walker::{Bookmark, Frame, Walker};
use crate::archive::memory::buffer::Shared;
use crate::archive::source::Source;
use crate::archive::{Block, Blocks, Error, Format, Input, Place, Span};

const OPENING_SIZE: u64 = 32 << 10;

/// The point before a block.
struct Stop {
    bookmark: Bookmark,
    place: Option<Place>,
    byte_before: Option<u8>,
}

/// The point before every block and the text's end, if all indexes are intact.
fn indexed_stops(archive: &[u8]) -> Option<(Vec<Stop>, Place)> {
    let mut stops = Vec::new();
    let (mut place, mut byte_before) = (Place::default(), None);
    for (start, index) in frames(archive)? {
        if archive[start..].strip_prefix(MAGIC)?.first() != Some(&VERSION) {
            return None;
        }
        let base = place.clone();
        let mut in_frame = Place::default();
        for entry in index.entries {
            let bookmark = Bookmark {
                position: start + entry.position as usize,
                frame: Some(Frame::new(start as i128, in_frame.clone())),
                base: Some(base.clone()),
            };
            stops.push(Stop {
                bookmark,
                place: Some(place.clone()),
                byte_before,
            });
            in_frame = entry.end(&in_frame);
            place = entry.end(&place);
            if !entry.bytes.0.is_zero() {
                byte_before = Some(entry.last_byte);
            }
        }
    }
    Some((stops, place))
}

/// The point before every readable block, from the block headers.
fn walked_stops(archive: &Shared) -> Vec<Stop> {
    let mut walker = Walker::resume(archive, Bookmark::start(), None);
    let (mut stops, mut bookmark, mut byte_before) = (Vec::new(), Bookmark::start(), None);
    while let Some(item) = walker.next() {
        let Ok(block) = item else { continue };
        stops.push(Stop {
            bookmark: std::mem::replace(&mut bookmark, walker.bookmark()),
            place: block.place().cloned(),
            byte_before,
        });
        if !block.facts().bytes.is_zero() {
            byte_before = Some(block.facts().last_byte);
        }
    }
    stops
}

/// One of the parts that an input is split into at block boundaries.
pub(crate) struct Shard {
    pub(crate) own: Blocks,
    /// The blocks of all later shards, read lazily: a line may go on in them.
    pub(crate) rest: Blocks,
    /// The readable blocks that hold the start of the whole text, which decides how it is read.
    pub(crate) opening: Vec<Block>,
    /// The last byte of the text before the shard, if there is any.
    pub(crate) byte_before: Option<u8>,
}

impl Input {
    fn whole_archive(&self) -> Option<&Shared> {
        self.source.all().filter(|_| self.format() == Format::Cslp)
    }

    /// The end of the text, if an index tells.
    pub(crate) fn text_end(&self) -> Option<Place> {
        indexed_stops(self.whole_archive()?).map(|(_, end)| end)
    }

    /// The blocks from the first that `span` needs, or from an earlier one if no index tells.
    pub(in crate::archive) fn blocks_for(self, span: &Span) -> Blocks {
        let found = self.whole_archive().and_then(|archive| {
            let passed = |stop: &Stop| {
                let place = stop.place.as_ref();
                place.is_some_and(|place| span.starts_at_or_after(place))
            };
            let (stops, _) = indexed_stops(archive)?;
            let last = stops.into_iter().skip(1).take_while(passed).last()?;
            Some(Blocks::of_archive(Walker::resume(
                archive,
                last.bookmark,
                None,
            )))
        });
        found.unwrap_or_else(|| self.blocks())
    }

    /// Part `number` of `count`, counted from 1. Other formats cannot be entered in the middle, so
    /// their first shard has everything.
    pub(crate) fn shard(self, number: u64, count: u64) -> Result<Shard, Error> {
        if number == 0 || number > count {
            return Err(Error::Limit(format!(
                "there is no shard {number} of {count}"
            )));
        }
        let mut shard = Shard {
            own: Blocks::none(),
            rest: Blocks::none(),
            opening: Vec::new(),
            byte_before: None,
        };
        if self.format() != Format::Cslp {
            if number == 1 {
                shard.own = self.blocks();
            }
            return Ok(shard);
        }
        let archive = spooled(self.source)?;
        let stops = indexed_stops(&archive).map_or_else(|| walked_stops(&archive), |found| found.0);
        // The last shard is never empty, and the first boundary is the start of the file, so that
        // every damaged byte is some shard's to report.
        let boundary =
            |shards: u64| (stops.len() as u128 * u128::from(shards) / u128::from(count)) as usize;
        let bookmark = |block: usize| match block {
            0 => Bookmark::start(),
            _ => stops[block].bookmark.clone(),
        };
        let first = boundary(number - 1);
        let next = (number < count).then(|| bookmark(boundary(number)));
        shard.own = Blocks::of_archive(Walker::resume(&archive, bookmark(first), next.as_ref()));
        shard.byte_before = stops.get(first).and_then(|stop| stop.byte_before);
        let in_opening = |stop: &&Stop| {
            stop.place
                .as_ref()
                .is_some_and(|place| place.offset < OPENING_SIZE.into())
        };
        let opening_end = stops.get(stops.iter().take_while(in_opening).count());
        let opening_end = opening_end.map(|stop| &stop.bookmark);
        shard.opening = Walker::resume(&archive, Bookmark::start(), opening_end)
            .flatten()
            .collect();
        if let Some(next) = next {
            shard.rest = Blocks::of_archive(Walker::resume(&archive, next, None));
        }
        Ok(shard)
    }
}

/// All of an input's stored bytes. A stream is first copied to an unnamed file.
pub(in crate::archive) fn spooled(mut source: Source) -> io::Result<Shared> {
    if let Some(archive) = source.all() {
        return Ok(archive.clone());
    }
    let mut file = tempfile::tempfile()?;
    io::copy(&mut source, &mut file)?;
    file.rewind()?;
    Input::from_file(file, Path::new("-"))?
        .source
        .next_bytes(u64::MAX)
}
