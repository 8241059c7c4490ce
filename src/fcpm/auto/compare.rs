//! Comparing a candidate with the whole pattern through a small buffer, across blocks.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use super::allowance::Allowance;
use super::landmarks;
use super::reader::{Reader, grammar_size};
use crate::archive::Content;
use crate::collage::AnyGrammar;
use crate::fcpm::stretches::Placed;

/// Most candidates differ early, so reads start small.
const FIRST_READ: usize = 32;
const LARGEST_READ: usize = 32 << 10;

pub(super) fn read_sizes() -> impl Iterator<Item = usize> {
    std::iter::successors(Some(FIRST_READ), |size| Some((size * 4).min(LARGEST_READ)))
}

/// The offsets of a block that the scan has accepted, and so are small.
pub(super) fn span(placed: &Placed) -> Range<u64> {
    placed.start.saturating_u64()..placed.end.saturating_u64()
}

/// Reads a run of blocks, keeping one of them decoded.
#[derive(Default)]
pub(super) struct Cursor {
    span: Range<u64>,
    grammar: AnyGrammar,
    reader: Reader,
    /// The block's text, if it is stored without rules.
    text: Option<Vec<u8>>,
}

impl Cursor {
    /// Decodes the block that holds `offset`, and returns how many of its bytes are left there.
    /// `None` if the allowance runs out or the block is damaged.
    pub(super) fn seek(
        &mut self,
        blocks: &[Placed],
        offset: u64,
        allowance: &mut Allowance,
    ) -> Option<u64> {
        if !self.span.contains(&offset) {
            let placed = &blocks[blocks.partition_point(|placed| span(placed).end <= offset)];
            allowance.spend(self.load(placed)?)?;
        }
        Some(self.span.end - offset)
    }

    /// Decodes a block unless it is damaged, and returns its size in rules and tokens.
    pub(super) fn load(&mut self, placed: &Placed) -> Option<u64> {
        self.span = 0..0;
        let size = match placed.block.load(&mut self.grammar).ok()? {
            Content::Text(text) => {
                text.clone_into(self.text.get_or_insert_default());
                text.len() as u64
            }
            Content::Grammar if placed.length() == self.reader.prepare(&self.grammar).into() => {
                self.text = None;
                grammar_size(&self.grammar)
            }
            Content::Grammar => return None,
        };
        self.span = span(placed);
        Some(size)
    }

    /// Those of the block that was decoded last, as offsets in the whole text.
    pub(super) fn landmarks(&self) -> impl Iterator<Item = u64> {
        let within = match &self.text {
            Some(text) => landmarks::of_text(text),
            None => self.reader.landmarks(&self.grammar),
        };
        within.into_iter().map(|offset| self.span.start + offset)
    }

    /// Bytes of the block that was decoded last.
    pub(super) fn read(
        &mut self,
        offset: u64,
        length: usize,
        allowance: &mut Allowance,
    ) -> Option<&[u8]> {
        let offset = offset - self.span.start;
        match &self.text {
            Some(text) => allowance
                .spend(length as u64)
                .map(|()| &text[offset as usize..][..length]),
            None => self.reader.read(&self.grammar, offset, length, allowance),
        }
    }
}

pub(super) struct Comparison<'a> {
    pub(super) text: &'a [Placed],
    pub(super) pattern: &'a [Placed],
    /// Where the pattern would start in the text.
    pub(super) start: u64,
    /// Lets every thread stop when one has found a difference.
    pub(super) differs: AtomicBool,
}

impl Comparison<'_> {
    /// Compares one range of the pattern. `None` if that could not be done.
    pub(super) fn check(
        &self,
        mut range: Range<u64>,
        [text, pattern]: &mut [Cursor; 2],
        allowance: &mut Allowance,
    ) -> Option<()> {
        for size in read_sizes() {
            if range.is_empty() || self.differs.load(Ordering::Relaxed) {
                break;
            }
            let at = range.start;
            let in_text = text.seek(self.text, self.start + at, allowance)?;
            let in_pattern = pattern.seek(self.pattern, at, allowance)?;
            let size = (size as u64)
                .min(range.end - at)
                .min(in_text)
                .min(in_pattern) as usize;
            if text.read(self.start + at, size, allowance)? != pattern.read(at, size, allowance)? {
                self.differs.store(true, Ordering::Relaxed);
            }
            range.start += size as u64;
        }
        Some(())
    }
}
