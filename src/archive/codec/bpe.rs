//! Byte pair encoding (Gage) and its block codec: Re-Pair for as long as there is a byte value that
//! the text lacks to name the next rule, so that every token is one byte. See docs/format/codes.md.

use crate::collage::{AnyGrammar, BYTE_TOKENS, Invalid};
use crate::encode::exact_repair;

/// A rule takes three bytes, and each of its uses saves one.
const LEAST_USES: u32 = 4;

/// Appends the payload for a prefix of `text`, and returns its length: all of it, up to 1 GiB.
pub(crate) fn encode(text: &[u8], out: &mut Vec<u8>) -> usize {
    let text = &text[..text.len().min(exact_repair::MAX_TEXT)];
    let mut occurs = [false; BYTE_TOKENS];
    for &byte in text {
        occurs[usize::from(byte)] = true;
    }
    let spare = (0..=u8::MAX).filter(|&byte| !occurs[usize::from(byte)]);
    let codes: Vec<u8> = (0..=u8::MAX).chain(spare).collect();
    let grammar = exact_repair::parse(text, codes.len() - BYTE_TOKENS, LEAST_USES);
    let code = |token: u32| codes[token as usize];
    out.extend((grammar.sequence.len() as u32).to_le_bytes());
    out.push(grammar.rule_count() as u8);
    for (token, (left, right)) in (BYTE_TOKENS as u32..).zip(grammar.rules()) {
        out.extend([token, left, right].map(code));
    }
    out.extend(grammar.sequence.into_iter().map(code));
    text.len()
}

#[inline(never)]
pub(crate) fn decode(payload: &[u8], into: &mut AnyGrammar) -> Result<(), Invalid> {
    let false_counts =
        || Invalid::new("the block does not have the rules and tokens that it states");
    let (&[length @ .., rules], rest) =
        payload.split_first_chunk::<5>().ok_or_else(false_counts)?;
    let (rules, sequence) = (rest.split_at_checked(3 * usize::from(rules)))
        .filter(|(_, sequence)| sequence.len() == u32::from_le_bytes(length) as usize)
        .ok_or_else(false_counts)?;
    let grammar = into.reuse_narrow();
    grammar.clear();
    let mut tokens: [u16; BYTE_TOKENS] = std::array::from_fn(|byte| byte as u16);
    for rule in rules.as_chunks::<3>().0 {
        let [code, left, right] = rule.map(usize::from);
        tokens[code] = grammar.push_rule(tokens[left], tokens[right]);
    }
    let sequence = sequence.iter().map(|&code| tokens[usize::from(code)]);
    grammar.sequence.extend(sequence);
    Ok(())
}
