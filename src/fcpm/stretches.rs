//! An input as stretches of intact blocks, each with its offset, between pieces of damage.

use std::collections::VecDeque;
use std::ops::Range;

use crate::Natural;
use crate::archive::{self, Block, Blocks, Format, Input};
use crate::collage::Invalid;

/// A block, and the offsets that it covers in the whole text.
#[derive(Clone)]
pub(super) struct Placed {
    pub(super) block: Block,
    pub(super) start: Natural,
    pub(super) end: Natural,
}

impl Placed {
    pub(super) fn length(&self) -> Natural {
        &self.end - &self.start
    }

    pub(super) fn false_length(&self) -> archive::Error {
        (self.block).invalid(Invalid::new("the text does not have its stated length"))
    }
}

/// As an iterator it ends at damage, and goes on after [`Source::take_damage`].
pub(super) struct Source {
    blocks: std::iter::Fuse<Blocks>,
    /// What comes before the rest of `blocks`.
    returned: VecDeque<Result<Placed, archive::Error>>,
    /// Where the next of `blocks` starts, unless damage has come between.
    offset: Option<Natural>,
    wanted: Option<Range<Natural>>,
    pub(super) is_archive: bool,
    /// Whether its blocks are text that a decompressor has produced.
    is_unpacked: bool,
    pub(super) bytes_unpacked: u64,
}

impl Source {
    /// Blocks wholly outside `wanted` are passed over without being decoded.
    pub(super) fn new(input: Input, wanted: Option<Range<Natural>>) -> Source {
        Source::of(input, Input::blocks, wanted)
    }

    /// Like [`Source::new`], but the blocks have their summaries.
    pub(super) fn with_summaries(input: Input, wanted: Option<Range<Natural>>) -> Source {
        Source::of(input, Input::listed_blocks, wanted)
    }

    fn of(input: Input, blocks: fn(Input) -> Blocks, wanted: Option<Range<Natural>>) -> Source {
        Source {
            is_archive: input.format() == Format::Cslp,
            is_unpacked: !matches!(input.format(), Format::Cslp | Format::DotZ | Format::Plain),
            bytes_unpacked: 0,
            blocks: blocks(input).fuse(),
            returned: VecDeque::new(),
            offset: Some(Natural::ZERO),
            wanted,
        }
    }

    /// Makes the latest blocks come again.
    pub(super) fn put_back(&mut self, blocks: impl DoubleEndedIterator<Item = Placed>) {
        for placed in blocks.rev() {
            self.returned.push_front(Ok(placed));
        }
    }

    /// Ends the stretch, because the latest block that was not put back is damaged.
    pub(super) fn fail(&mut self, damage: archive::Error) {
        self.returned.push_front(Err(damage));
    }

    pub(super) fn take_damage(&mut self) -> Option<archive::Error> {
        self.returned.pop_front_if(|next| next.is_err())?.err()
    }

    fn read(&mut self) -> Option<Result<Placed, archive::Error>> {
        loop {
            if let (Some(offset), Some(wanted)) = (&self.offset, &self.wanted)
                && *offset >= wanted.end
            {
                return None;
            }
            let (block, offset) = match (self.blocks.next()?, self.offset.take()) {
                (Ok(block), offset) => (block, offset),
                (Err(damage), _) => return Some(Err(damage)),
            };
            if self.is_unpacked {
                self.bytes_unpacked += block.text_size();
            }
            // Offsets are the answer, so text whose offset is lost cannot be searched.
            let start = offset.or_else(|| Some(block.place()?.offset.clone()))?;
            let end = match block.text_size() {
                u64::MAX => &start + &block.facts().bytes,
                size => &start + &size.into(),
            };
            self.offset = Some(end.clone());
            if self.wanted.as_ref().is_none_or(|wanted| end > wanted.start) {
                return Some(Ok(Placed { block, start, end }));
            }
        }
    }
}

impl Iterator for Source {
    type Item = Placed;

    fn next(&mut self) -> Option<Placed> {
        let next = self.returned.pop_front().or_else(|| self.read())?;
        next.map_err(|damage| self.fail(damage)).ok()
    }
}
