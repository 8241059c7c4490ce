//! The LZW block codec: the codes alone, from which the rules follow. See docs/format/codes.md.

use super::codes;
use crate::collage::{AnyGrammar, BYTE_TOKENS, Invalid};
use crate::encode::{MAX_PHRASES, lzw};

/// Appends the payload for a prefix of `text`, and returns its length. A block has one
/// dictionary, so it ends where a new one would do better: after a newline, if one is near.
pub(crate) fn encode(text: &[u8], out: &mut Vec<u8>) -> usize {
    let (parsed, covered) = lzw::parse(text);
    codes::write(&parsed, out);
    covered
}

#[inline(never)]
pub(crate) fn decode(payload: &[u8], into: &mut AnyGrammar) -> Result<(), Invalid> {
    let grammar = into.reuse_narrow();
    if !codes::read(payload, &mut grammar.sequence)?.is_empty() {
        return Err(Invalid::new("the block has bytes after its last code"));
    }
    let sequence = grammar.sequence.as_slice();
    let growing = &sequence[..sequence.len().min(MAX_PHRASES)];
    if !codes::all_defined(growing, BYTE_TOKENS as u16) {
        return Err(Invalid::new("a code is used before it is defined"));
    }
    let rules = sequence.len().saturating_sub(1).min(MAX_PHRASES);
    grammar.left.clear();
    grammar.left.extend_from_slice(&sequence[..rules]);

    let mut first_bytes = [0; 1 << 16];
    for byte in 0..=u8::MAX {
        first_bytes[usize::from(byte)] = byte;
    }
    for (rule, &code) in growing.iter().enumerate() {
        first_bytes[BYTE_TOKENS + rule] = first_bytes[usize::from(code)];
    }
    // A rule starts as its code does, so each rule ends with the first byte of the next.
    grammar.right.clear();
    if rules > 0 {
        let next_rules = &first_bytes[BYTE_TOKENS + 1..BYTE_TOKENS + rules];
        let last = first_bytes[usize::from(sequence[rules])];
        grammar
            .right
            .extend(next_rules.iter().map(|&byte| u16::from(byte)));
        grammar.right.push(last.into());
    }
    Ok(())
}
