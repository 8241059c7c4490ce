//! A block's text, checked against everything that its header states.

use std::hash::Hasher;
use std::io;
use std::ops::Range;

use twox_hash::XxHash3_64;

use crate::Natural;
use crate::archive::block::FALSE_LENGTH;
use crate::archive::container::layout::agree;
use crate::archive::memory::buffer::{Buffer, Pool, Shared};
use crate::archive::{Block, Error, MAX_BLOCK_SIZE, Span};
use crate::collage::{AnyGrammar, Expander, Facts, Invalid, Speller, with_grammar};
use crate::columns::{FILL_ROOM, Filler};

/// Text up to this size is always expanded in one piece.
const SMALL_TEXT: u64 = 32 << 20;
/// Larger text is, only if it is at most this many times its stored size: a few stored bytes must
/// not be able to claim gigabytes of memory.
const LARGEST_RATIO: u64 = 256;
/// The checks all pass over one piece of this size while it is in the first-level cache.
const CHECKED_PIECE: usize = 16 << 10;

/// One thread's tables.
#[derive(Default)]
pub(in crate::archive) struct Unpacker {
    grammar: AnyGrammar,
    expander: Expander,
    filler: Filler,
}

/// The wanted part of a block's text, given in pieces.
pub(in crate::archive) enum Text {
    Stored(Shared),
    Expanded(Buffer, Range<usize>),
    Long(Box<LongText>),
}

/// Text that is spelled as it is read.
pub(in crate::archive) struct LongText {
    block: Block,
    speller: Speller,
    /// How much of the speller's piece has been read.
    consumed: usize,
    /// Runs if the whole text is read and the header has a checksum for it.
    hasher: Option<XxHash3_64>,
}

impl Unpacker {
    /// Checks `block`, and gives the part of its text in `span`, which counts from its start.
    pub(in crate::archive) fn unpack(
        &mut self,
        block: &Block,
        span: &Span,
        pool: &Pool,
    ) -> Result<Text, Error> {
        if block.has_columns() {
            let (table, mut text) = (block.skeleton(&mut self.grammar, None)?, pool.take());
            let size = block.text_size() as usize;
            text.make_room(size + FILL_ROOM);
            let filled = self.filler.block((&self.grammar, &table), size, &mut text);
            filled.map_err(|cause| block.invalid(cause))?;
            let range = checked_range(block, &text, span)?;
            return Ok(Text::Expanded(text, range));
        }
        match block.load_shared(&mut self.grammar)? {
            Some(text) if block.has_header() => return checked_copy(block, text, span, pool),
            Some(text) => return Ok(Text::Stored(text.slice(checked_range(block, text, span)?))),
            None => {}
        }
        let size = block.text_size();
        let credible = SMALL_TEXT.max(block.stored_size() as u64 * LARGEST_RATIO);
        let mut text = pool.take();
        if size > credible.min(MAX_BLOCK_SIZE as u64) || !text.make_room(size as usize) {
            return self.spell(block, span);
        }
        let expanded = self
            .expander
            .expand(&self.grammar, size as usize, &mut text);
        match expanded {
            Err(cause) if cause.is_lack_of_memory() => return self.spell(block, span),
            expanded => expanded.map_err(|cause| block.invalid(cause))?,
        }
        let range = checked_range(block, &text, span)?;
        Ok(Text::Expanded(text, range))
    }

    fn spell(&mut self, block: &Block, span: &Span) -> Result<Text, Error> {
        let grammar = std::mem::take(&mut self.grammar);
        check_facts(block, &with_grammar!(&grammar, g => g.facts()))?;
        let size = &block.facts().bytes;
        let offset = |units: &Natural| match span.in_lines {
            true => with_grammar!(&grammar, g => g.offset_after_newlines(units)),
            false => units.min(size).clone(),
        };
        let (start, end) = (
            offset(&span.start),
            span.end.as_ref().map_or(size.clone(), offset),
        );
        let whole = start.is_zero() && end == *size;
        Ok(Text::Long(Box::new(LongText {
            block: block.clone(),
            speller: Speller::new(grammar, &start, &end),
            consumed: 0,
            hasher: (whole && block.text_checksum().is_some()).then(XxHash3_64::new),
        })))
    }
}

impl Text {
    /// The next bytes, which are empty only at the end.
    pub(in crate::archive) fn unread(&mut self) -> Result<&[u8], Error> {
        let long = match self {
            Text::Stored(text) => return Ok(text),
            Text::Expanded(text, range) => return Ok(&text[range.clone()]),
            Text::Long(long) => long,
        };
        if long.consumed == long.speller.slice().len() {
            long.consumed = 0;
            match long.speller.next_slice() {
                [] => long
                    .hasher
                    .take()
                    .map_or(Ok(()), |all| check_checksum(&long.block, &all))?,
                piece => long
                    .hasher
                    .iter_mut()
                    .for_each(|hasher| hasher.write(piece)),
            }
        }
        Ok(&long.speller.slice()[long.consumed..])
    }

    pub(in crate::archive) fn consume(&mut self, size: usize) {
        match self {
            Text::Expanded(_, range) => range.start += size,
            Text::Stored(text) => *text = text.slice(size..text.len()),
            Text::Long(long) => long.consumed += size,
        }
    }

    /// Finishes the checks, spelling the text only if there is a checksum to compare it with.
    pub(in crate::archive) fn verify(&mut self) -> Result<(), Error> {
        while matches!(self, Text::Long(long) if long.hasher.is_some()) {
            let size = self.unread()?.len();
            self.consume(size);
        }
        Ok(())
    }
}

/// A raw block's `text` lies in a mapped file, which may change while the output waits. So it is
/// the copy that is checked.
fn checked_copy(block: &Block, text: &[u8], span: &Span, pool: &Pool) -> Result<Text, Error> {
    let mut copy = pool.take();
    copy.clear();
    copy.make_room(text.len());
    copy.try_reserve(text.len()).map_err(io::Error::from)?;
    copy.extend_from_slice(text);
    block.check_copy(&copy)?;
    let range = checked_range(block, &copy, span)?;
    Ok(Text::Expanded(copy, range))
}

/// Checks a block's whole `text`, and finds `span` in it.
fn checked_range(block: &Block, text: &[u8], span: &Span) -> Result<Range<usize>, Error> {
    if block.has_header() {
        check_text(block, text)?;
    }
    let offset = |units: &Natural| match usize::try_from(units.saturating_u64()) {
        Ok(0) => 0,
        Ok(lines) if span.in_lines => {
            let newline = memchr::memchr_iter(b'\n', text).nth(lines - 1);
            newline.map_or(text.len(), |newline| newline + 1)
        }
        bytes => bytes.unwrap_or(usize::MAX).min(text.len()),
    };
    let end = span.end.as_ref().map_or(text.len(), offset);
    Ok(offset(&span.start).min(end)..end)
}

fn check_text(block: &Block, text: &[u8]) -> Result<(), Error> {
    let mut hasher = block.text_checksum().map(|_| XxHash3_64::new());
    let (mut newlines, mut has_nul) = (0, false);
    for piece in text.chunks(CHECKED_PIECE) {
        newlines += memchr::memchr_iter(b'\n', piece).count() as u64;
        has_nul = has_nul || memchr::memchr(0, piece).is_some();
        hasher.iter_mut().for_each(|hasher| hasher.write(piece));
    }
    let found = Facts {
        bytes: (text.len() as u64).into(),
        newlines: newlines.into(),
        first_byte: text.first().copied().unwrap_or(0),
        last_byte: text.last().copied().unwrap_or(0),
        has_nul,
    };
    check_facts(block, &found)?;
    hasher.map_or(Ok(()), |hasher| check_checksum(block, &hasher))
}

pub(in crate::archive) fn check_facts(block: &Block, found: &Facts) -> Result<(), Error> {
    let stated = block.facts();
    let cause = match found {
        _ if found == stated => return Ok(()),
        _ if found.bytes != stated.bytes => FALSE_LENGTH,
        _ if found.newlines != stated.newlines => "the text does not have its stated line count",
        _ => "the text does not have the bytes that its header states",
    };
    Err(block.invalid(Invalid::new(cause)))
}

fn check_checksum(block: &Block, hasher: &XxHash3_64) -> Result<(), Error> {
    match agree(block.text_checksum(), Some(hasher.finish())) {
        true => Ok(()),
        false => Err(block.invalid(Invalid::new("the text does not match its checksum"))),
    }
}
