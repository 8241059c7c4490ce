//! The LZ78 block codec: each phrase as an earlier one and a byte. See docs/format/codes.md.

use super::codes;
use crate::collage::{AnyGrammar, BYTE_TOKENS, Invalid};
use crate::encode::{MAX_PHRASES, lz78};

/// Appends the payload for a prefix of `text`, and returns its length, as the LZW codec does.
pub(crate) fn encode(text: &[u8], out: &mut Vec<u8>) -> usize {
    let (phrases, covered) = lz78::parse(text);
    codes::write(&phrases.parents, out);
    out.extend(phrases.bytes);
    covered
}

/// A grammar has no empty phrase, so a phrase of one byte is that byte's token and has no rule.
#[inline(never)]
pub(crate) fn decode(payload: &[u8], into: &mut AnyGrammar) -> Result<(), Invalid> {
    let grammar = into.reuse_narrow();
    let mut parents = Vec::new();
    let bytes = codes::read(payload, &mut parents)?;
    if bytes.len() != parents.len() {
        return Err(Invalid::new(
            "the block does not have one byte for each code",
        ));
    }
    let (growing, late) = parents.split_at(parents.len().min(MAX_PHRASES));
    let latest = late.iter().copied().fold(0, u16::max);
    if !codes::all_defined(growing, 1) || usize::from(latest) > MAX_PHRASES {
        return Err(Invalid::new("a code is used before it is defined"));
    }
    grammar.left.resize(growing.len(), 0);
    grammar.right.resize(growing.len(), 0);
    // While the dictionary grows, the sequence is also the token of each phrase.
    grammar.sequence.resize(growing.len() + 2 * late.len(), 0);
    let (tokens, late_tokens) = grammar.sequence.split_at_mut(growing.len());
    let mut rules = 0;
    for (phrase, (&parent, &byte)) in growing.iter().zip(bytes).enumerate() {
        tokens[phrase] = byte.into();
        if parent > 0 {
            grammar.left[rules] = tokens[usize::from(parent) - 1];
            grammar.right[rules] = byte.into();
            tokens[phrase] = (BYTE_TOKENS + rules) as u16;
            rules += 1;
        }
    }
    let mut filled = 0;
    for (&parent, &byte) in late.iter().zip(&bytes[growing.len()..]) {
        if parent > 0 {
            late_tokens[filled] = tokens[usize::from(parent) - 1];
            filled += 1;
        }
        late_tokens[filled] = byte.into();
        filled += 1;
    }
    grammar.left.truncate(rules);
    grammar.right.truncate(rules);
    grammar.sequence.truncate(growing.len() + filled);
    Ok(())
}
