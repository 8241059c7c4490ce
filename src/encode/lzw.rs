//! The LZW parse (IST section 2), in one step a byte.
//!
//! Codes below 256 are bytes. Code `256 + i` is the `i`-th phrase of the parse followed by the
//! first byte of the next, so the codes are the tokens of a simple collage system.

use super::trie::{BlockEnd, MAX_PHRASES, Trie};
use crate::collage::BYTE_TOKENS;

/// The codes of as much of `text` as one dictionary serves well, and that length.
pub(crate) fn parse(text: &[u8]) -> (Vec<u16>, usize) {
    let mut trie = Trie::for_text(text);
    let mut block = BlockEnd::new(text);
    let mut codes = Vec::new();
    let mut position = 0;
    while let Some(&first) = block.text.get(position) {
        let found = trie.longest(first, block.text, position + 1);
        position = found.end;
        if codes.len() < MAX_PHRASES && position < block.text.len() {
            trie.extend(&found, BYTE_TOKENS + codes.len());
        }
        codes.push(found.code);
        block.advance(codes.len(), position);
    }
    (codes, position)
}

#[cfg(test)]
mod tests {
    use std::io::{self, Write};

    use super::*;
    use crate::collage::random;

    const CLEAR: u16 = 256;
    const END: u16 = 257;

    struct Recorder<'a>(&'a mut Vec<u16>);

    impl lzw::BitWriter for Recorder<'_> {
        fn write_bits(&mut self, code: u16, _width: u8) -> io::Result<()> {
            self.0.push(code);
            Ok(())
        }
    }

    impl Write for Recorder<'_> {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            unreachable!("the encoder writes codes only")
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    /// The crate writes GIF's variant: two reserved codes, and a new dictionary at 12 bits.
    /// Each of its dictionaries must give the codes that ours gives from the same place.
    #[test]
    fn codes_equal_those_of_the_lzw_crate() {
        let mut resets = 0;
        for seed in 0..60 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let length = rng.usize(..if seed < 30 { 300 } else { 40_000 });
            let text = random::text(&mut rng, length);
            let mut recorded = Vec::new();
            lzw::encode(&text[..], Recorder(&mut recorded), 8).unwrap();
            assert_eq!((recorded.remove(0), recorded.pop()), (CLEAR, Some(END)));
            let mut rest = &text[..];
            for (index, theirs) in recorded.split(|&code| code == CLEAR).enumerate() {
                let renumber = |&code: &u16| if code > END { code - 2 } else { code };
                let theirs: Vec<u16> = theirs.iter().map(renumber).collect();
                assert_eq!(parse(rest).0[..theirs.len()], theirs, "seed {seed}");
                let mut lengths = vec![1; BYTE_TOKENS];
                for &code in &theirs {
                    rest = &rest[lengths[usize::from(code)]..];
                    lengths.push(lengths[usize::from(code)] + 1);
                }
                resets += index.min(1);
            }
            assert!(rest.is_empty());
        }
        assert!(resets > 5);
    }
}
