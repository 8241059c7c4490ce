//! One block's candidates: where the piece occurs and its surroundings agree as well.

use super::allowance::Allowance;
use super::anchor::{self, Excerpt, Phrase, Piece};
use super::compare::{Cursor, read_sizes, span};
use super::reader::{Reader, grammar_size};
use crate::archive::summary::{Needle, Setting};
use crate::archive::{self, Content};
use crate::collage::{AnyGrammar, with_grammar};
use crate::fcpm::Pattern;
use crate::fcpm::stretches::Placed;

/// So much of the pattern is spelled to choose the piece from, and again around the piece.
const MAX_EXCERPT: u64 = 16 << 10;
/// The text's first block is sampled in so many places, each of at most so many bytes.
const SAMPLE_SPOTS: u64 = 32;
const SPOT_SIZE: u64 = 1 << 10;

pub(super) struct Filter {
    pub(super) piece: Piece,
    /// Holds the piece.
    surroundings: Excerpt,
    /// As much of the piece's line as the surroundings hold, unless the piece has a newline.
    line: Option<Needle>,
    pattern_length: u64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Candidate {
    pub(super) start: u64,
    /// All of the pattern has been compared.
    pub(super) certain: bool,
}

pub(super) struct Filtered {
    /// Those whose piece lies within the block, rising.
    pub(super) candidates: Vec<Candidate>,
    pub(super) edges: Phrase,
    /// Rules and tokens, or those of the skeleton if the block was skipped.
    pub(super) size: u64,
}

/// What one thread reuses from block to block.
#[derive(Default)]
pub(super) struct Scratch {
    grammar: AnyGrammar,
    table: Vec<Phrase>,
    hits: Vec<u32>,
    reader: Reader,
}

impl Filter {
    /// `None` if the allowance runs out.
    pub(super) fn new(
        pattern: &Pattern,
        first: &Placed,
        [text_cursor, pattern_cursor]: &mut [Cursor; 2],
        allowance: &mut Allowance,
    ) -> Option<Filter> {
        let pattern_length = pattern.length.to_u64()?;
        let wanted = pattern_length
            .min(MAX_EXCERPT)
            .min(pattern.size * Allowance::FOR_EXCERPT / 2);
        let mut centres = Vec::new();
        if wanted < pattern_length {
            let richest = span(&pattern.blocks[pattern.richest]);
            pattern_cursor.seek(&pattern.blocks, richest.start, allowance)?;
            centres.extend(pattern_cursor.landmarks());
        }
        if centres.is_empty() {
            centres.push(0);
        }
        let size = (wanted / centres.len() as u64).max(wanted.min(2 * anchor::MAX_LENGTH as u64));
        let mut excerpts = Vec::new();
        for centre in centres {
            excerpts.push(excerpt(pattern, centre, size, pattern_cursor, allowance)?);
        }
        // A sample only improves the choice, so it does not matter why one ends early.
        let mut sample = Vec::new();
        if pattern_length > anchor::MAX_LENGTH as u64 {
            let _ = take_sample(first, text_cursor, &mut sample, allowance);
        }
        let piece = Piece::rarest(&excerpts, &sample);
        let middle = piece.offset + piece.length / 2;
        let surroundings = match excerpts.len() == 1 {
            true => excerpts.pop()?,
            false => excerpt(pattern, middle, wanted, pattern_cursor, allowance)?,
        };
        Some(Filter {
            line: line_around(&piece, &surroundings),
            piece,
            surroundings,
            pattern_length,
        })
    }

    /// The candidate for a piece found at `offset` that nothing else is known of.
    pub(super) fn candidate_at(&self, offset: u64) -> Option<Candidate> {
        Some(Candidate {
            start: offset.checked_sub(self.piece.offset)?,
            certain: self.piece.length == self.pattern_length,
        })
    }

    /// The outcome for a block that starts a line, if its summary shows that it lacks the piece's. Only
    /// blocks with columns are asked, since filling their values in is what takes long.
    pub(super) fn skip(&self, placed: &Placed, scratch: &mut Scratch) -> Option<Filtered> {
        let (block, line) = (&placed.block, self.line.as_ref()?);
        let is_clear = block.last_byte() == Some(b'\n')
            && block.has_columns()
            && !block.filter()?.may_hold(line);
        // Opening it costs little, and so damage is still reported.
        (is_clear && block.skeleton(&mut scratch.grammar, None).is_ok()).then(|| Filtered {
            candidates: Vec::new(),
            edges: self.piece.of_byte(b'\n'),
            size: grammar_size(&scratch.grammar),
        })
    }

    /// `None` if the block has more hits, or dearer ones, than its size allows.
    pub(super) fn apply(
        &self,
        placed: &Placed,
        scratch: &mut Scratch,
        allowance: &mut Allowance,
    ) -> Result<Option<Filtered>, archive::Error> {
        let Scratch {
            grammar,
            table,
            hits,
            reader,
        } = scratch;
        hits.clear();
        let (text, size) = match placed.block.load(grammar)? {
            Content::Text(text) => (Some(text), text.len() as u64),
            Content::Grammar => (None, grammar_size(grammar)),
        };
        allowance.grant(size * Allowance::FOR_BLOCK);
        let found = match text {
            Some(text) => self
                .piece
                .find_in_text(text, hits, allowance)
                .map(|edges| (edges, size)),
            None => {
                with_grammar!(&*grammar, g => self.piece.find_in_grammar(g, table, hits, allowance))
            }
        };
        let Some((edges, length)) = found else {
            return Ok(None);
        };
        if placed.length() != length.into() {
            return Err(placed.false_length());
        }
        if text.is_none() && !hits.is_empty() && self.piece.length < self.pattern_length {
            reader.prepare(grammar);
        }
        let candidates = self.sift(placed, hits, |offset, expected| match text {
            Some(text) => (allowance.spend(expected.len() as u64))
                .map(|()| text[offset as usize..].starts_with(expected)),
            None => Some(reader.read(grammar, offset, expected.len(), allowance)? == expected),
        });
        Ok(candidates.map(|candidates| Filtered {
            candidates,
            edges,
            size,
        }))
    }

    /// Keeps the hits around which the block agrees with the surroundings, as far as the two overlap.
    fn sift(
        &self,
        placed: &Placed,
        hits: &[u32],
        mut holds: impl FnMut(u64, &[u8]) -> Option<bool>,
    ) -> Option<Vec<Candidate>> {
        let block = span(placed);
        let mut kept = Vec::new();
        'hits: for &hit in hits {
            let Some(mut candidate) = self.candidate_at(block.start + u64::from(hit)) else {
                continue;
            };
            if !candidate.certain {
                let start = candidate.start;
                let Excerpt { offset, bytes } = &self.surroundings;
                let overlap = block.start.saturating_sub(start).max(*offset)
                    ..(block.end - start).min(offset + bytes.len() as u64);
                let mut at = overlap.start;
                for size in read_sizes() {
                    let end = (at + size as u64).min(overlap.end);
                    if !holds(
                        start + at - block.start,
                        &bytes[(at - offset) as usize..(end - offset) as usize],
                    )? {
                        continue 'hits;
                    }
                    if end == overlap.end {
                        break;
                    }
                    at = end;
                }
                candidate.certain = overlap == (0..self.pattern_length);
            }
            kept.push(candidate);
        }
        Some(kept)
    }
}

/// The `size` bytes of the pattern that are as nearly around `centre` as its ends allow.
fn excerpt(
    pattern: &Pattern,
    centre: u64,
    size: u64,
    cursor: &mut Cursor,
    allowance: &mut Allowance,
) -> Option<Excerpt> {
    let offset = centre
        .saturating_sub(size / 2)
        .min(pattern.length.to_u64()? - size);
    let mut bytes = Vec::new();
    while let done = bytes.len() as u64
        && done < size
    {
        let left_in_block = cursor.seek(&pattern.blocks, offset + done, allowance)?;
        let length = left_in_block.min(size - done) as usize;
        bytes.extend_from_slice(cursor.read(offset + done, length, allowance)?);
    }
    Some(Excerpt { offset, bytes })
}

/// Spends only what the block's own size grants for it.
fn take_sample(
    first: &Placed,
    cursor: &mut Cursor,
    sample: &mut Vec<u8>,
    allowance: &mut Allowance,
) -> Option<()> {
    let block = span(first);
    let size = cursor.load(first)?;
    let spot = (size * Allowance::FOR_SAMPLE / 2 / SAMPLE_SPOTS).min(SPOT_SIZE);
    let stride = (block.end - block.start) / SAMPLE_SPOTS;
    let spot = Some(spot.min(stride) as usize).filter(|&spot| spot > 0)?;
    allowance.grant(size * Allowance::FOR_SAMPLE);
    for index in 0..SAMPLE_SPOTS {
        sample.extend_from_slice(cursor.read(block.start + index * stride, spot, allowance)?);
    }
    Some(())
}

fn line_around(piece: &Piece, surroundings: &Excerpt) -> Option<Needle> {
    let start = usize::try_from(piece.offset.checked_sub(surroundings.offset)?).ok()?;
    let (before, rest) = surroundings.bytes.split_at_checked(start)?;
    let end = start + memchr::memchr(b'\n', rest).unwrap_or(rest.len());
    let line = &surroundings.bytes[memchr::memrchr(b'\n', before).map_or(0, |at| at + 1)..end];
    (end >= start + piece.length as usize).then(|| Needle::new(line, Setting::default()))?
}
