//! The LZSS block codec: bytes and copies, told apart by flags. See docs/format/codes.md.
//!
//! As a collage system (KMTSA section 4), a copy is the run of earlier phrases that its source
//! overlaps, with the first and the last truncated. One that overlaps itself repeats that run.

use std::ops::Range;

use crate::archive::foreign::plain::through_last_line;
use crate::collage::{AnyGrammar, BYTE_TOKENS, Collage, Grammar, Invalid, Rule};
use crate::encode::lzss::{self, Phrase, SHORTEST_COPY};

/// A copy makes fewer rules than it has bytes, so this also bounds the grammar.
pub(super) const MAX_TEXT: usize = 1 << 20;
const PHRASES_A_GROUP: usize = 8;

/// Appends the payload for a prefix of `text`, and returns its length.
pub(crate) fn encode(mut text: &[u8], out: &mut Vec<u8>) -> usize {
    if text.len() > MAX_TEXT {
        text = &text[..through_last_line(&text[..MAX_TEXT])];
    }
    out.extend((text.len() as u32).to_le_bytes());
    let (mut flags_at, mut count) = (0, 0);
    lzss::parse(text, |phrase| {
        if count % PHRASES_A_GROUP == 0 {
            flags_at = out.len();
            out.push(0);
        }
        match phrase {
            Phrase::Byte(byte) => out.push(byte),
            Phrase::Copy { distance, length } => {
                out[flags_at] |= 1 << (count % PHRASES_A_GROUP);
                out.extend(((distance - 1) as u16).to_le_bytes());
                out.push((length - SHORTEST_COPY) as u8);
            }
        }
        count += 1;
    });
    text.len()
}

/// Makes the pairs at once: the truncations of [`collage`] would only have to be lowered.
#[inline(never)]
pub(crate) fn decode(payload: &[u8], into: &mut AnyGrammar) -> Result<(), Invalid> {
    let grammar = into.reuse_wide();
    grammar.clear();
    let mut pairs = Pairs {
        grammar,
        lengths: vec![1; BYTE_TOKENS],
        pieces: Vec::new(),
    };
    let sequence = read(payload, |earlier, source, length| {
        pairs.copy(earlier, source, length)
    })?;
    grammar.sequence = sequence;
    Ok(())
}

pub(crate) fn collage(payload: &[u8]) -> Result<Collage, Invalid> {
    let mut collage = Collage::default();
    let sequence = read(payload, |earlier, source, length| {
        let mut with = |token, rule: fn(u32, _) -> Rule, number: usize| match number {
            0 => token,
            _ => collage.push(rule(token, (number as u64).into())),
        };
        let truncated = |(token, part, whole): (u32, Range<usize>, usize)| {
            let token = with(token, Rule::DropFirst, part.start);
            with(token, Rule::DropLast, whole - part.end)
        };
        let tokens: Vec<u32> = earlier.overlapping(&source).map(truncated).collect();
        let mut token = joined(&tokens, &mut collage);
        if length > source.len() {
            token = collage.push(Rule::Repeat(
                token,
                (length.div_ceil(source.len()) as u64).into(),
            ));
        }
        match length.next_multiple_of(source.len()) - length {
            0 => token,
            excess => collage.push(Rule::DropLast(token, (excess as u64).into())),
        }
    })?;
    collage.sequence = sequence;
    Ok(collage)
}

fn joined(tokens: &[u32], collage: &mut Collage) -> u32 {
    if let [only] = tokens {
        return *only;
    }
    let (left, right) = tokens.split_at(tokens.len() / 2);
    let pair = Rule::Pair(joined(left, collage), joined(right, collage));
    collage.push(pair)
}

/// The phrases read so far.
struct Earlier {
    tokens: Vec<u32>,
    /// Where each starts, and last where the next will.
    starts: Vec<u32>,
}

impl Earlier {
    /// Each phrase that has a part in `source`: its token, that part of it, and its length.
    fn overlapping(
        &self,
        source: &Range<usize>,
    ) -> impl Iterator<Item = (u32, Range<usize>, usize)> {
        let (from, to) = (source.start, source.end);
        let first = self.starts.partition_point(|&start| start as usize <= from) - 1;
        let spans = self.starts[first..].array_windows();
        (self.tokens[first..].iter().zip(spans))
            .map(|(&token, &[start, end])| (token, start as usize, end as usize))
            .take_while(move |&(_, start, _)| start < to)
            .map(move |(token, start, end)| {
                let part = from.saturating_sub(start)..to.min(end) - start;
                (token, part, end - start)
            })
    }
}

/// The sequence. `copy` gives the token of so many bytes that repeat a part of the earlier text.
fn read(
    payload: &[u8],
    mut copy: impl FnMut(&Earlier, Range<usize>, usize) -> u32,
) -> Result<Vec<u32>, Invalid> {
    let false_length = || Invalid::new("the block's phrases do not have their stated length");
    let (total, mut rest) = payload.split_first_chunk().ok_or_else(false_length)?;
    let total = u32::from_le_bytes(*total) as usize;
    if total > MAX_TEXT {
        return Err(Invalid::new("an LZSS block has more than 1 MiB of text"));
    }
    let mut byte = || rest.split_off_first().copied().ok_or_else(false_length);
    let mut earlier = Earlier {
        tokens: Vec::new(),
        starts: vec![0],
    };
    let (mut position, mut flags) = (0, 0);
    while position < total {
        let place = earlier.tokens.len() % PHRASES_A_GROUP;
        if place == 0 {
            flags = byte()?;
        }
        let (token, length) = if flags >> place & 1 == 0 {
            (byte()?.into(), 1)
        } else {
            let distance = usize::from(u16::from_le_bytes([byte()?, byte()?])) + 1;
            let length = usize::from(byte()?) + SHORTEST_COPY;
            let Some(start) = position.checked_sub(distance) else {
                return Err(Invalid::new("a copy starts before the block"));
            };
            let source = start..start + length.min(distance);
            (copy(&earlier, source, length), length)
        };
        position += length;
        earlier.tokens.push(token);
        earlier.starts.push(position as u32);
    }
    if position > total || !rest.is_empty() {
        return Err(false_length());
    }
    Ok(earlier.tokens)
}

struct Pairs<'a> {
    grammar: &'a mut Grammar<u32>,
    lengths: Vec<u16>,
    /// Whole phrases, to be joined.
    pieces: Vec<u32>,
}

impl Pairs<'_> {
    fn copy(&mut self, earlier: &Earlier, source: Range<usize>, length: usize) -> u32 {
        for (token, part, _) in earlier.overlapping(&source) {
            self.cut(token, part);
        }
        let mut token = self.join();
        while let done = self.length(token)
            && done < length
        {
            self.pieces.push(token);
            self.cut(token, 0..done.min(length - done));
            token = self.join();
        }
        token
    }

    fn length(&self, token: u32) -> usize {
        self.lengths[token as usize].into()
    }

    /// Adds the fewest pieces that spell a part of a phrase. The longest copy bounds the recursion.
    fn cut(&mut self, token: u32, part: Range<usize>) {
        match self.grammar.children(token) {
            Some((left, right)) if part.len() < self.length(token) => {
                let middle = self.length(left);
                if part.start < middle {
                    self.cut(left, part.start..part.end.min(middle));
                }
                if part.end > middle {
                    self.cut(right, part.start.saturating_sub(middle)..part.end - middle);
                }
            }
            _ => self.pieces.push(token),
        }
    }

    fn join(&mut self) -> u32 {
        let known = self.grammar.rule_count();
        let token = self.grammar.join_evenly(&mut self.pieces);
        self.pieces.clear();
        for rule in known..self.grammar.rule_count() {
            let length =
                self.length(self.grammar.left[rule]) + self.length(self.grammar.right[rule]);
            self.lengths.push(length as u16);
        }
        token
    }
}
