//! The Sequitur block codec: long right-hand sides in postfix form, so that the first use of a
//! rule costs no token. See docs/format/codes.md.

use crate::collage::{AnyGrammar, BYTE_TOKENS, Grammar, Id, Invalid};
use crate::encode::sequitur::{self, Step};

/// Appends the payload for a prefix of `text`, and returns its length: all of it, up to 1 GiB.
pub(crate) fn encode(text: &[u8], out: &mut Vec<u8>) -> usize {
    let text = &text[..text.len().min(sequitur::MAX_TEXT)];
    let start = out.len();
    out.extend([0; 8]);
    let mut bits = BitWriter::default();
    let (mut tokens, mut pushes, mut pairs) = (BYTE_TOKENS, 0u32, 0u32);
    sequitur::parse(text, |step| match step {
        Step::Push(token) => {
            bits.write(u64::from(token) << 1, 1 + width(tokens), out);
            pushes += 1;
        }
        Step::Define(length) => {
            let joins = length - 1;
            let extra = joins.ilog2();
            bits.write(1 | 2 << extra, 2 + extra, out);
            bits.write((joins - (1 << extra)).into(), extra, out);
            tokens += 1;
            pairs += joins;
        }
    });
    bits.write(0, 7, out);
    out[start..start + 4].copy_from_slice(&pairs.to_le_bytes());
    out[start + 4..start + 8].copy_from_slice(&(pushes - pairs).to_le_bytes());
    text.len()
}

/// Each long right-hand side becomes a balanced tree of pairs.
#[inline(never)]
pub(crate) fn decode(payload: &[u8], into: &mut AnyGrammar) -> Result<(), Invalid> {
    let (counts, steps) = payload.split_first_chunk().ok_or_else(false_counts)?;
    let counts = u64::from_le_bytes(*counts);
    let (pairs, sequence) = (counts & u64::from(u32::MAX), counts >> 32);
    // Each of them takes a push, and a push takes more than a byte.
    if pairs + sequence > steps.len().min(sequitur::MAX_TEXT) as u64 {
        return Err(false_counts());
    }
    let (pairs, sequence) = (pairs as usize, sequence as usize);
    if BYTE_TOKENS + pairs <= 1 << 16 {
        run(steps, pairs, sequence, into.reuse_narrow())
    } else {
        run(steps, pairs, sequence, into.reuse_wide())
    }
}

fn false_counts() -> Invalid {
    Invalid::new("the block does not have the rules and tokens that it states")
}

/// The bits of a token, when there are so many.
fn width(tokens: usize) -> u32 {
    (tokens - 1).ilog2() + 1
}

fn run<T: Id>(
    steps: &[u8],
    pairs: usize,
    sequence: usize,
    grammar: &mut Grammar<T>,
) -> Result<(), Invalid> {
    grammar.clear();
    grammar.left.reserve(pairs);
    grammar.right.reserve(pairs);
    let mut stack = std::mem::take(&mut grammar.sequence);
    // The token in the grammar of each stored token.
    let mut tokens: Vec<T> = (0..BYTE_TOKENS).map(T::from_index).collect();
    let mut token_bits = width(tokens.len());
    let mut position = 0;
    let mut pushes_left = pairs + sequence;
    while pushes_left > 0 || grammar.rule_count() < pairs {
        let bits = bits_at(steps, position);
        if bits & 1 == 0 {
            let stored = (bits >> 1) & ((1 << token_bits) - 1);
            let Some(&token) = tokens.get(stored as usize) else {
                return Err(Invalid::new("a rule is used before it is defined"));
            };
            stack.push(token);
            pushes_left = pushes_left.checked_sub(1).ok_or_else(false_counts)?;
            position += 1 + u64::from(token_bits);
        } else {
            let extra = (bits >> 1).trailing_zeros().min(31);
            position += 2 + u64::from(extra);
            let joins = (1 << extra | bits_at(steps, position) & ((1 << extra) - 1)) as usize;
            position += u64::from(extra);
            if joins >= stack.len() || joins > pairs - grammar.rule_count() {
                return Err(false_counts());
            }
            let start = stack.len() - 1 - joins;
            tokens.push(grammar.join_evenly(&mut stack[start..]));
            stack.truncate(start + 1);
            token_bits = width(tokens.len());
        }
    }
    if position.div_ceil(8) != steps.len() as u64 {
        return Err(false_counts());
    }
    grammar.sequence = stack;
    Ok(())
}

/// At least 57 bits from `position` on, with zeros past the end.
#[inline]
fn bits_at(bytes: &[u8], position: u64) -> u64 {
    let rest = bytes.get((position / 8) as usize..).unwrap_or_default();
    let word = match rest.first_chunk() {
        Some(word) => u64::from_le_bytes(*word),
        None => rest
            .iter()
            .rev()
            .fold(0, |word, &byte| word << 8 | u64::from(byte)),
    };
    word >> (position % 8)
}

/// Writes the lowest bit first, and holds back the bits that do not fill a byte.
#[derive(Default)]
struct BitWriter {
    pending: u64,
    count: u32,
}

impl BitWriter {
    fn write(&mut self, value: u64, width: u32, out: &mut Vec<u8>) {
        self.pending |= value << self.count;
        self.count += width;
        while self.count >= 8 {
            out.push(self.pending as u8);
            self.pending >>= 8;
            self.count -= 8;
        }
    }
}
