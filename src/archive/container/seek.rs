//! Going straight to a block through the index: for ranges of the text, and for shards.

use std::io::{self, Seek};
use std::iter;
use std::ops::Range;

use crate::archive::container::bookmark::Bookmark;
use crate::archive::container::catalog::Catalog;
use crate::archive::container::walker::Walker;
use crate::archive::memory::buffer::Shared;
use crate::archive::source::Source;
use crate::archive::{Block, Blocks, Error, Format, Input, Place, Span};

const OPENING_SIZE: u64 = 32 << 10;

/// One of the parts that an input is split into at block boundaries.
pub(crate) struct Shard {
    pub(crate) own: Blocks,
    /// The blocks of all later shards, read lazily: a line may go on in them.
    pub(crate) rest: Blocks,
    /// The readable blocks before it, the nearest first.
    pub(crate) earlier: Box<dyn Iterator<Item = Block> + Send>,
    /// The readable blocks that hold the start of the whole text, which decides how it is read.
    pub(crate) opening: Vec<Block>,
    /// The last byte of the text before the shard, if there is any.
    pub(crate) byte_before: Option<u8>,
}

impl Shard {
    fn new(
        (own, rest): (Blocks, Blocks),
        all: impl Iterator<Item = Block>,
        earlier: impl Iterator<Item = Block> + Clone + Send + 'static,
    ) -> Shard {
        let opens = |place: &Place| place.offset < OPENING_SIZE.into();
        Shard {
            own,
            rest,
            opening: all
                .take_while(|block| block.place().is_some_and(opens))
                .collect(),
            byte_before: earlier.clone().find_map(|block| block.last_byte()),
            earlier: Box::new(earlier),
        }
    }

    /// For a format that cannot be entered in the middle.
    fn alone(own: Blocks) -> Shard {
        Shard::new((own, Blocks::none()), [].into_iter(), [].into_iter())
    }

    /// From the block headers of an archive whose index is damaged.
    fn walked(archive: &Shared, choose: impl FnOnce(usize) -> Range<usize>) -> Shard {
        let mut walker = Walker::resume(archive, Bookmark::start(), None);
        // The first is the start of the file and there is no last, so that every damaged byte is
        // some shard's to report.
        let (mut before_blocks, mut blocks) = (vec![Bookmark::start()], Vec::new());
        while let Some(item) = walker.next() {
            if let Ok(block) = item {
                blocks.push(block);
                before_blocks.push(walker.bookmark());
            }
        }
        before_blocks.truncate(blocks.len().max(1));
        let numbers = choose(before_blocks.len());
        let from = |number: usize, stop: Option<&Bookmark>| match before_blocks.get(number) {
            Some(start) => Blocks::of_archive(Walker::resume(archive, start.clone(), stop)),
            None => Blocks::none(),
        };
        let own = from(numbers.start, before_blocks.get(numbers.end));
        let earlier = blocks[..numbers.start.min(blocks.len())].to_vec();
        Shard::new(
            (own, from(numbers.end, None)),
            blocks.into_iter(),
            earlier.into_iter().rev(),
        )
    }
}

impl Catalog {
    /// Unless the catalog is whole, `numbers` must leave out its first block, whose place is not known.
    pub(crate) fn part(&self, numbers: Range<usize>) -> Shard {
        let catalog = self.clone();
        let block = move |number: usize| catalog.block(number);
        let rest = (numbers.end..self.len()).map(block.clone()).map(Ok);
        let blocks = (self.blocks(numbers.clone()), Blocks::of(rest));
        let earlier = (0..numbers.start).rev().map(block.clone());
        if self.is_whole() {
            return Shard::new(blocks, (0..self.len()).map(block), earlier);
        }
        let (store, listed) = (self.store().clone(), self.len());
        let opening = Walker::new(store.source_from(0)).map_while(Result::ok);
        let unlisted = iter::once_with(move || Catalog::read(store).ok().flatten())
            .flatten()
            .flat_map(move |whole| {
                let numbers = 0..whole.len().saturating_sub(listed);
                numbers.rev().map(move |number| whole.block(number))
            });
        Shard::new(blocks, opening, earlier.chain(unlisted))
    }
}

impl Input {
    /// The end of the text, if an index tells.
    pub(crate) fn text_end(&self) -> Option<Place> {
        self.catalog().map(|catalog| catalog.end().clone())
    }

    /// The blocks from the first that `span` needs, or from an earlier one if no index tells.
    pub(in crate::archive) fn blocks_for(self, span: &Span) -> Blocks {
        let Some(catalog) = self.catalog() else {
            return self.blocks();
        };
        let started = catalog.count_early(|place| span.starts_at_or_after(place));
        let first = started.saturating_sub(1);
        catalog.blocks(first..first.max(catalog.count_early(|place| !span.ends_by(place))))
    }

    /// Part `number` of `count`, counted from 1. Other formats cannot be entered in the middle, so
    /// their first shard has everything.
    pub(crate) fn shard(self, number: u64, count: u64) -> Result<Shard, Error> {
        if number == 0 || number > count {
            return Err(Error::Limit(format!(
                "there is no shard {number} of {count}"
            )));
        }
        self.cut(number == 1, |blocks| {
            let boundary = |shards: u64| blocks as u128 * u128::from(shards) / u128::from(count);
            boundary(number - 1) as usize..boundary(number) as usize
        })
    }

    /// The blocks with these numbers, as far as there are such. Another format is all block 0.
    pub(crate) fn part(self, numbers: Range<u64>) -> Result<Shard, Error> {
        self.cut(numbers.contains(&0), |blocks| {
            let end = numbers.end.min(blocks as u64);
            numbers.start.min(end) as usize..end as usize
        })
    }

    /// `choose` takes the number of blocks.
    fn cut(
        self,
        is_first: bool,
        choose: impl FnOnce(usize) -> Range<usize>,
    ) -> Result<Shard, Error> {
        if self.format() != Format::Cslp {
            return Ok(Shard::alone(if is_first {
                self.blocks()
            } else {
                Blocks::none()
            }));
        }
        let catalog = match self.source.catalog()? {
            Some(catalog) => catalog,
            None => {
                let archive = spooled(self.source)?;
                match Source::whole(archive.clone()).catalog()? {
                    Some(catalog) => catalog,
                    None => return Ok(Shard::walked(&archive, choose)),
                }
            }
        };
        Ok(catalog.part(choose(catalog.len())))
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
    Input::from_copy(file)?.source.next_bytes(u64::MAX)
}
