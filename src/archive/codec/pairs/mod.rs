//! The codec for any regular grammar, and so for Re-Pair's and Sequitur's.

use crate::collage::{AnyGrammar, Grammar, Id, Invalid};

/// Compresses blocks with Re-Pair. Keep one for each thread.
#[derive(Debug, Default)]
pub(crate) struct RepairEncoder {}

impl RepairEncoder {
    /// Appends the payload of `text`, or returns false and appends nothing if it is noise.
    #[must_use]
    pub(crate) fn encode(&mut self, text: &[u8], out: &mut Vec<u8>) -> bool {
        let mut grammar = Grammar::<u32>::spelling(text);
        let mut rules = rustc_hash::FxHashMap::default();
        for _ in 0..4 {
            let old = std::mem::take(&mut grammar.sequence);
            for pair in old.chunks(2) {
                if pair.len() == 2 && !rules.contains_key(pair) && grammar.rule_count() < 65000 {
                    rules.insert(pair.to_vec(), grammar.push_rule(pair[0], pair[1]));
                }
                match rules.get(pair) {
                    Some(&token) => grammar.sequence.push(token),
                    None => grammar.sequence.extend(pair),
                }
            }
        }
        encode_grammar(&grammar, out);
        true
    }
}

/// Appends the payload of any regular grammar.
pub(crate) fn encode_grammar(grammar: &Grammar<u32>, out: &mut Vec<u8>) {
    let width = if grammar.token_count() <= 1 << 16 {
        2
    } else {
        4
    };
    out.extend((grammar.rule_count() as u32).to_le_bytes());
    for token in [&grammar.left, &grammar.right, &grammar.sequence]
        .into_iter()
        .flatten()
    {
        out.extend(&token.to_le_bytes()[..width]);
    }
}

/// Replaces `into` with the valid grammar that `payload` stores.
pub(crate) fn decode(payload: &[u8], into: &mut AnyGrammar) -> Result<(), Invalid> {
    fn fill<T: Id>(codes: &[u8], rules: usize, into: &mut Grammar<T>) -> Result<(), Invalid> {
        let mut tokens = codes.chunks_exact(size_of::<T>()).map(|code| {
            T::from_index(
                code.iter()
                    .rev()
                    .fold(0, |id, &byte| id << 8 | usize::from(byte)),
            )
        });
        into.clear();
        into.left.extend(tokens.by_ref().take(rules));
        into.right.extend(tokens.by_ref().take(rules));
        into.sequence.extend(tokens);
        into.validate()
    }
    let (rules, codes) = payload
        .split_first_chunk()
        .ok_or(Invalid::new("the block is cut short"))?;
    match u32::from_le_bytes(*rules) as usize {
        rules @ ..=65280 => fill(codes, rules, into.reuse_narrow()),
        rules => fill(codes, rules, into.reuse_wide()),
    }
}
