//! Random archives, and the patterns that trouble engines.

use std::num::NonZeroUsize;

use fastrand::Rng;

use crate::archive::codec::general;
use crate::archive::{CompressOptions, Method, compress, write_imported};
use crate::collage::random;

pub(super) struct Archive {
    pub(super) bytes: Vec<u8>,
    pub(super) text: Vec<u8>,
}

pub(super) fn archive(rng: &mut Rng, alphabet: &[u8]) -> Archive {
    if rng.bool() {
        imported(rng, alphabet)
    } else {
        compressed(rng, alphabet)
    }
}

/// General collage systems, one a block.
pub(super) fn imported(rng: &mut Rng, alphabet: &[u8]) -> Archive {
    let (mut bytes, mut text, mut blocks) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..rng.usize(1..6) {
        let collage = random::collage(rng, alphabet, 600);
        let mut payload = Vec::new();
        general::encode(&collage, &mut payload);
        text.extend(random::naive_text(&collage));
        blocks.push(Ok((payload, collage.lower().unwrap().facts())));
    }
    write_imported(blocks, &mut bytes).unwrap();
    Archive { bytes, text }
}

/// Any method. Blocks are tiny, so that lines and matches cross them, or long enough for every lane.
fn compressed(rng: &mut Rng, alphabet: &[u8]) -> Archive {
    let (length, block_size) = match rng.u8(..10) {
        0 => (40_000, 1 << 20),
        1..4 => (rng.usize(..200), rng.usize(1..12)),
        _ => (rng.usize(..4000), rng.usize(100..1000)),
    };
    let letters = if rng.u8(..4) == 0 {
        &alphabet[..alphabet.len() - 1]
    } else {
        alphabet
    };
    let mut text = Vec::new();
    while text.len() < length {
        if rng.u8(..12) == 0 && !text.is_empty() {
            let start = rng.usize(..text.len());
            text.extend_from_within(start..text.len().min(start + rng.usize(..60)));
        }
        text.push(if rng.u8(..40) == 0 {
            alphabet[alphabet.len() - 1]
        } else {
            letters[rng.usize(..letters.len())]
        });
    }
    let method = Method::ALL[rng.usize(..Method::ALL.len())];
    let options = CompressOptions {
        method,
        block_size: NonZeroUsize::new(block_size),
        threads: NonZeroUsize::new(1),
        ..CompressOptions::default()
    };
    let mut bytes = Vec::new();
    compress(text.as_slice(), &mut bytes, &options).unwrap();
    Archive { bytes, text }
}

/// Pieces of the text, short and longer than any phrase, periodic strings, and strings inside others.
pub(super) fn strings(
    rng: &mut Rng,
    text: &[u8],
    forbidden: &[u8],
    may_be_empty: bool,
) -> Vec<Vec<u8>> {
    let mut strings: Vec<Vec<u8>> = Vec::new();
    let shortest = [1, 1, 4, 9][rng.usize(..4)];
    for _ in 0..[1, 1, 2, 4, 20][rng.usize(..5)] {
        let piece = |rng: &mut Rng, of: &[u8], longest: usize| {
            let start = rng.usize(..=of.len());
            of[start..of.len().min(start + shortest + rng.usize(..longest))].to_vec()
        };
        let mut string = match (rng.u8(..6), strings.last()) {
            (0, Some(last)) => piece(rng, last, 6),
            (1, _) => piece(rng, b"aabab", 3).repeat(rng.usize(1..6)),
            (2, _) => piece(rng, text, 70),
            _ => piece(rng, text, 6),
        };
        string.retain(|byte| !forbidden.contains(byte));
        if string.is_empty() && !(may_be_empty && rng.u8(..4) == 0) {
            string = b"cab".to_vec();
        }
        strings.push(string);
    }
    strings
}
