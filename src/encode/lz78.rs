//! The LZ78 parse (IST section 2), in one step a byte.
//!
//! Phrase 0 is empty, and each later one is the longest earlier phrase that fits, and one byte.

use super::trie::{BlockEnd, MAX_PHRASES, Trie};

/// Phrase `i + 1` is phrase `parents[i]` followed by `bytes[i]`.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Phrases {
    pub(crate) parents: Vec<u16>,
    pub(crate) bytes: Vec<u8>,
}

/// The phrases of as much of `text` as one dictionary serves well, and that length.
pub(crate) fn parse(text: &[u8]) -> (Phrases, usize) {
    let mut trie = Trie::for_text(text);
    let mut block = BlockEnd::new(text);
    let mut phrases = Phrases::default();
    let mut position = 0;
    while position < block.text.len() {
        // The last byte is held back, so that the last phrase has the form of all the others.
        let walkable = &block.text[..block.text.len() - 1];
        let found = trie.longest(0, walkable, position);
        phrases.parents.push(found.code);
        phrases.bytes.push(block.text[found.end]);
        if phrases.bytes.len() <= MAX_PHRASES && found.end < walkable.len() {
            trie.extend(&found, phrases.bytes.len());
        }
        position = found.end + 1;
        block.advance(phrases.bytes.len(), position);
    }
    (phrases, position)
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;
    use crate::collage::random;

    fn by_definition(mut text: &[u8]) -> Phrases {
        let mut known = HashMap::from([(&text[..0], 0)]);
        let mut phrases = Phrases::default();
        while !text.is_empty() {
            let new = (1..text.len()).find(|&length| !known.contains_key(&text[..length]));
            let (phrase, rest) = text.split_at(new.unwrap_or(text.len()));
            let (&byte, parent) = phrase.split_last().unwrap();
            phrases.parents.push(known[parent]);
            phrases.bytes.push(byte);
            known.insert(phrase, phrases.bytes.len() as u16);
            text = rest;
        }
        phrases
    }

    #[test]
    fn phrases_follow_the_definition() {
        let (parents, bytes) = (vec![0, 0, 1, 3, 0], b"abbab".to_vec());
        assert_eq!(parse(b"abababab"), (Phrases { parents, bytes }, 8));
        for seed in 0..200 {
            let text = random::text(&mut fastrand::Rng::with_seed(seed), seed as usize * 11);
            assert_eq!(parse(&text), (by_definition(&text), text.len()));
        }
    }
}
