//! The unit of work: a block, or a stretch of text made from one, and where it lies in the whole text.

use std::sync::{Arc, LazyLock, OnceLock};

use crate::archive::{self, Block, Place};
use crate::collage::{Facts, Invalid, Natural};
use crate::scan::Spot;
use crate::time::Time;

/// No more text than this is ever expanded at once.
pub(super) const MAX_EXPANDED: u64 = 256 << 20;

pub(crate) type Item = Result<Piece, archive::Error>;
pub(super) type Items = Box<dyn Iterator<Item = Item> + Send>;
pub(super) type Pieces = Box<dyn Iterator<Item = Piece> + Send>;
type Start = LazyLock<Position, Box<dyn FnOnce() -> Position + Send>>;

/// A point in the whole text, counted from 0, or the distance between two.
#[derive(Debug, Clone, Default)]
pub(crate) struct Position {
    pub(crate) line: Natural,
    pub(crate) offset: Natural,
}

/// All the text that a window or a winnowing has left out of a piece, up to some line.
pub(crate) struct Gap {
    /// How many of the piece's remaining lines end before it.
    pub(super) lines_before: u64,
    pub(super) total: Position,
}

/// The times that a line with no stamp inherits at a piece's start, and at its end.
#[derive(Clone, Copy)]
pub(crate) struct Inherited {
    pub(crate) before: Option<Time>,
    pub(crate) after: Option<Time>,
    pub(crate) has_stamps: bool,
}

/// What a piece's text is.
#[derive(Clone)]
pub(super) enum Body {
    /// Its block's, without so many bytes of a byte-order mark.
    Block {
        skipped: usize,
    },
    Text(Arc<Vec<u8>>),
    /// That of consecutive pieces, which are skipped together with the lines that span them. It is
    /// spelled only if one of its lines turns out to be context, or in a record.
    Joined(Arc<(Vec<Piece>, OnceLock<Vec<u8>>)>),
}

#[derive(Clone)]
pub(crate) struct Piece {
    /// The block that the text comes from, or the first of them.
    pub(super) block: Block,
    pub(super) body: Body,
    /// Set where they differ from the block's.
    facts: Option<Facts>,
    pub(crate) starts_line: bool,
    pub(crate) ends_line: bool,
    /// It belongs to a later shard, and is read only to finish a line.
    pub(crate) overhang: bool,
    /// It belongs to a later shard, and is searched only to finish a record.
    pub(crate) is_past_shard: bool,
    /// Where it starts, if its block does not say.
    pub(super) stated_place: Option<Place>,
    /// Where it starts if it has no place, counted from the pieces before it.
    start: Option<Arc<Start>>,
    pub(super) gaps: Option<Arc<[Gap]>>,
    pub(crate) inherited: Option<Inherited>,
}

impl Position {
    #[inline]
    pub(crate) fn plus(&self, other: &Position) -> Position {
        Position {
            line: &self.line + &other.line,
            offset: &self.offset + &other.offset,
        }
    }
}

impl Piece {
    pub(crate) fn new(block: Block) -> Piece {
        Piece {
            block,
            body: Body::Block { skipped: 0 },
            facts: None,
            starts_line: true,
            ends_line: true,
            overhang: false,
            is_past_shard: false,
            stated_place: None,
            start: None,
            gaps: None,
            inherited: None,
        }
    }

    /// Other text that comes from the same block.
    pub(super) fn with_text(&self, text: Vec<u8>) -> Piece {
        Piece {
            facts: Some(Facts::of_text(&text)),
            body: Body::Text(Arc::new(text)),
            stated_place: None,
            ..self.clone()
        }
    }

    /// Only these of its lines, each with where it starts in it, and gaps for the others.
    pub(crate) fn with_only<'a>(&self, lines: impl Iterator<Item = (Position, &'a [u8])>) -> Piece {
        let (mut text, mut gaps, mut count) = (Vec::new(), Vec::new(), 0u64);
        let mut leave_out = |up_to: &Position, text: &[u8], lines_before: u64| {
            let total = Position {
                line: up_to.line.saturating_sub(&lines_before.into()),
                offset: up_to.offset.saturating_sub(&(text.len() as u64).into()),
            };
            gaps.push(Gap {
                lines_before,
                total,
            });
        };
        let size = self.size();
        for (at, line) in lines {
            leave_out(&at, &text, count);
            text.extend_from_slice(line);
            if at.line < size.line {
                text.push(b'\n');
                count += 1;
            }
        }
        if text.ends_with(b"\n") {
            leave_out(&size, &text, count);
        }
        Piece {
            stated_place: self.place().cloned(),
            gaps: Some(gaps.into()),
            ..self.with_text(text)
        }
    }

    /// There must be a piece, and together they must fit in memory.
    pub(super) fn joining(pieces: Vec<Piece>) -> Piece {
        let (first, mut all) = (pieces[0].clone(), pieces[0].facts().clone());
        for facts in pieces[1..].iter().map(Piece::facts) {
            all.bytes += &facts.bytes;
            all.newlines += &facts.newlines;
            all.last_byte = facts.last_byte;
            all.has_nul |= facts.has_nul;
        }
        Piece {
            ends_line: all.last_byte == b'\n',
            facts: Some(all),
            body: Body::Joined(Arc::new((pieces, OnceLock::new()))),
            stated_place: first.place().cloned(),
            ..first
        }
    }

    /// Drops up to `bytes` bytes, none of them a newline or NUL, and returns how many remain to drop.
    pub(super) fn skip(&mut self, bytes: usize) -> usize {
        if bytes == 0 {
            return 0;
        }
        let facts = self.facts.insert(self.block.facts().clone());
        let skipped = facts.bytes.saturating_u64().min(bytes as u64) as usize;
        facts.bytes = &facts.bytes - &(skipped as u64).into();
        self.body = Body::Block { skipped };
        bytes - skipped
    }

    /// For text that has no header, the first call takes a pass over it.
    pub(crate) fn facts(&self) -> &Facts {
        self.facts.as_ref().unwrap_or_else(|| self.block.facts())
    }

    /// Never takes a pass, so it may be called under the source's lock. `None` if the text is empty.
    pub(super) fn last_byte(&self) -> Option<u8> {
        match &self.facts {
            Some(facts) => (!facts.bytes.is_zero()).then_some(facts.last_byte),
            None => self.block.last_byte(),
        }
    }

    /// Saturated. It takes no pass.
    pub(crate) fn text_size(&self) -> u64 {
        match &self.facts {
            Some(facts) => facts.bytes.saturating_u64(),
            None => self.block.text_size(),
        }
    }

    /// Whether its text is too much for memory.
    pub(crate) fn is_long(&self) -> bool {
        self.text_size() > MAX_EXPANDED
    }

    /// Whether it has a newline, or a NUL: whichever `terminator` is.
    pub(super) fn holds(&self, terminator: u8) -> bool {
        self.last_byte() == Some(terminator)
            || match terminator {
                0 => self.facts().has_nul,
                _ => !self.facts().newlines.is_zero(),
            }
    }

    /// Its block, unless its text is converted, clipped or cut.
    pub(crate) fn whole_block(&self) -> Option<&Block> {
        matches!(self.body, Body::Block { skipped: 0 }).then_some(&self.block)
    }

    /// The date that its block remembers of its source.
    pub(crate) fn source_date(&self) -> Option<Time> {
        self.block.source_date()
    }

    pub(crate) fn invalid(&self, cause: Invalid) -> archive::Error {
        self.block.invalid(cause)
    }

    /// Where it starts, if that is known without the text before it.
    pub(crate) fn place(&self) -> Option<&Place> {
        (self.stated_place.as_ref()).or_else(|| self.whole_block()?.place())
    }

    /// Where it starts. This may wait for a pass over the piece before it.
    pub(crate) fn start(&self) -> Position {
        match (self.place(), &self.start) {
            (Some(place), _) => Position {
                line: place.newlines.clone(),
                offset: place.offset.clone(),
            },
            (None, Some(start)) => Position::clone(start),
            (None, None) => Position::default(),
        }
    }

    /// Its newlines and bytes.
    pub(crate) fn size(&self) -> Position {
        Position {
            line: self.facts().newlines.clone(),
            offset: self.facts().bytes.clone(),
        }
    }

    pub(super) fn start_at(&mut self, start: Position) {
        self.start = Some(Arc::new(LazyLock::new(Box::new(|| start))));
    }

    /// Puts it after `before`, and leaves any pass that this takes to whoever asks for its start.
    pub(super) fn start_after(&mut self, before: Piece) {
        let is_free = before.block.has_header();
        let end = move || before.start().plus(&before.size());
        match is_free {
            true => self.start_at(end()),
            false => self.start = Some(Arc::new(LazyLock::new(Box::new(end)))),
        }
    }

    /// Where a `spot` of it lies in the whole text, given its `start`.
    #[inline]
    pub(crate) fn locate(&self, start: &Position, spot: &Spot) -> Position {
        let at = Position {
            line: &start.line + &spot.index,
            offset: &start.offset + &spot.offset,
        };
        let Some(gaps) = &self.gaps else { return at };
        let passed = gaps.partition_point(|gap| gap.lines_before <= spot.index.saturating_u64());
        gaps[..passed]
            .last()
            .map(|gap| at.plus(&gap.total))
            .unwrap_or(at)
    }
}
