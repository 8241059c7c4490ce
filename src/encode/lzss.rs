//! The LZSS parse (Storer and Szymanski): a copy of the longest match in a window of earlier text
//! wherever that is shorter to write than its bytes.

pub(crate) const WINDOW: usize = 1 << 16;
pub(crate) const SHORTEST_COPY: usize = 4;
pub(crate) const LONGEST_COPY: usize = SHORTEST_COPY + u8::MAX as usize;
/// A match is looked for at so many of the latest places that begin alike.
const PLACES_TRIED: usize = 256;
const HASH_BITS: u32 = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phrase {
    Byte(u8),
    /// A copy overlaps itself if it is longer than its distance.
    Copy {
        distance: usize,
        length: usize,
    },
}

/// Gives each phrase of `text`, which is shorter than 4 GiB, to `emit`.
pub(crate) fn parse(text: &[u8], mut emit: impl FnMut(Phrase)) {
    let mut chains = Chains {
        text,
        latest: vec![0; 1 << HASH_BITS],
        earlier: vec![0; text.len().min(WINDOW)],
    };
    let mut position = 0;
    while position < text.len() {
        let (phrase, length) = match chains.longest_match(position) {
            (distance, length @ SHORTEST_COPY..) => (Phrase::Copy { distance, length }, length),
            _ => (Phrase::Byte(text[position]), 1),
        };
        emit(phrase);
        (position..position + length).for_each(|position| chains.insert(position));
        position += length;
    }
}

/// The places in the window by the hash of their first bytes. A link is a position plus one, or 0.
struct Chains<'a> {
    text: &'a [u8],
    latest: Vec<u32>,
    earlier: Vec<u32>,
}

impl Chains<'_> {
    fn hash(&self, position: usize) -> Option<usize> {
        let bytes = u32::from_le_bytes(*self.text[position..].first_chunk::<SHORTEST_COPY>()?);
        Some((bytes.wrapping_mul(0x9E37_79B1) >> (u32::BITS - HASH_BITS)) as usize)
    }

    fn insert(&mut self, position: usize) {
        if let Some(hash) = self.hash(position) {
            self.earlier[position % WINDOW] = self.latest[hash];
            self.latest[hash] = position as u32 + 1;
        }
    }

    /// Its distance and length: the nearest of the longest.
    fn longest_match(&self, position: usize) -> (usize, usize) {
        let wanted = &self.text[position..self.text.len().min(position + LONGEST_COPY)];
        let mut link = self.hash(position).map_or(0, |hash| self.latest[hash]);
        let (mut distance, mut longest) = (0, 0);
        for _ in 0..PLACES_TRIED {
            let source = (link as usize).wrapping_sub(1);
            if link == 0 || position - source > WINDOW || longest == wanted.len() {
                break;
            }
            if self.text[source + longest] == wanted[longest] {
                let pairs = wanted.iter().zip(&self.text[source..]);
                let length = pairs.take_while(|(one, other)| one == other).count();
                if length > longest {
                    (distance, longest) = (position - source, length);
                }
            }
            link = self.earlier[source % WINDOW];
        }
        (distance, longest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::collage::random;

    fn phrases(text: &[u8]) -> Vec<Phrase> {
        let mut phrases = Vec::new();
        parse(text, |phrase| phrases.push(phrase));
        phrases
    }

    fn by_definition(text: &[u8]) -> Vec<Phrase> {
        let (mut phrases, mut at) = (Vec::new(), 0);
        while at < text.len() {
            let agreeing = |distance: usize| {
                let most = LONGEST_COPY.min(text.len() - at);
                (0..most).take_while(move |i| text[at + i] == text[at + i - distance])
            };
            let matches = (1..=at).rev().map(|back| (back, agreeing(back).count()));
            let longest = matches.max_by_key(|&(_, length)| length);
            let copy = longest.filter(|&(_, length)| length >= SHORTEST_COPY);
            phrases.push(match copy {
                Some((distance, length)) => Phrase::Copy { distance, length },
                None => Phrase::Byte(text[at]),
            });
            at += copy.map_or(1, |(_, length)| length);
        }
        phrases
    }

    #[test]
    fn phrases_follow_the_definition() {
        for seed in 0..PLACES_TRIED {
            let text = random::text(&mut fastrand::Rng::with_seed(seed as u64), seed);
            assert_eq!(phrases(&text), by_definition(&text), "seed {seed}");
        }
        assert_eq!(phrases(&[7; 900]), by_definition(&[7; 900]));
    }

    #[test]
    fn a_copy_reaches_to_the_edge_of_the_window_and_no_further() {
        for (distance, last) in [
            (
                WINDOW,
                Phrase::Copy {
                    distance: WINDOW,
                    length: 4,
                },
            ),
            (WINDOW + 1, Phrase::Byte(b'k')),
        ] {
            let text = [b"mark", &vec![0; distance - 4][..], b"mark"].concat();
            assert_eq!(phrases(&text).last(), Some(&last));
        }
    }
}
