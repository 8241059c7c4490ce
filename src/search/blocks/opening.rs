//! The start of an input, which decides whether it is binary and how it is encoded. Block headers
//! answer both for nearly every text, so it is seldom expanded.

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use super::piece::{Item, Piece};
use crate::archive::Place;

pub(crate) const OPENING_BYTES: u64 = 32 << 10;

/// The pieces that cover the first 32 KiB, up to any damage.
#[derive(Default)]
pub(crate) struct Opening {
    pieces: Vec<Piece>,
    /// If the text's start is lost, and any byte-order mark with it: the piece after the damage.
    survivor: Option<Piece>,
}

pub(super) fn is_odd(place: &Place) -> bool {
    place.offset.saturating_u64() % 2 == 1
}

/// Whether the even (0) or the odd (1) bytes of a piece are mostly zeros while the others are not,
/// as in the UTF-16 of a log.
pub(super) fn zero_half(piece: &Piece) -> Option<usize> {
    let sample = text_of(std::slice::from_ref(piece), OPENING_BYTES as usize);
    let (pairs, _) = sample.as_chunks::<2>();
    let zeros = [0, 1].map(|half| pairs.iter().filter(|pair| pair[half] == 0).count());
    (0..2).find(|&half| zeros[half] > pairs.len() / 2 && zeros[1 - half] <= pairs.len() / 16)
}

impl Opening {
    /// Reads the opening, and returns the items that it took. From a `live` stream it takes only what
    /// comes first, since the rest may be hours away.
    pub(crate) fn read(items: &mut dyn Iterator<Item = Item>, live: bool) -> (Opening, Vec<Item>) {
        let (mut opening, mut taken, mut bytes) = (Opening::default(), Vec::new(), 0u64);
        while let Some(item) = items.next() {
            let Ok(piece) = item else {
                taken.push(item);
                if opening.pieces.is_empty() && !live {
                    taken.extend(items.next());
                    opening.survivor = taken.last().and_then(|next| next.as_ref().ok().cloned());
                }
                break;
            };
            bytes = bytes.saturating_add(piece.facts().bytes.saturating_u64());
            opening.pieces.push(piece.clone());
            let has_line = !piece.facts().newlines.is_zero() || piece.facts().has_nul;
            taken.push(Ok(piece));
            if bytes >= OPENING_BYTES || (live && has_line) {
                break;
            }
        }
        (opening, taken)
    }

    /// The encoding that a byte-order mark names.
    pub(crate) fn marked_encoding(&self) -> Option<&'static encoding_rs::Encoding> {
        if let Some(survivor) = &self.survivor {
            let is_little = (zero_half(survivor)? == 0) == is_odd(survivor.place()?);
            return Some(if is_little { UTF_16LE } else { UTF_16BE });
        }
        let first = self
            .pieces
            .iter()
            .find(|piece| !piece.facts().bytes.is_zero())?;
        if first.facts().first_byte < 0xEF {
            return None;
        }
        let start = text_of(&self.pieces, 4);
        // Of a damaged block, the header still tells the first byte.
        match (start.is_empty() && first.facts().has_nul).then(|| first.facts().first_byte) {
            Some(0xFF) => return Some(UTF_16LE),
            Some(0xFE) => return Some(UTF_16BE),
            _ => {}
        }
        // A UTF-32 mark starts like a UTF-16 one.
        let (encoding, _) = encoding_rs::Encoding::for_bom(&start)?;
        (encoding == UTF_8 || start != [0xFF, 0xFE, 0, 0]).then_some(encoding)
    }

    /// The bytes of its pieces.
    pub(super) fn size(&self) -> u64 {
        (self.pieces.iter().map(Piece::text_size)).fold(0, u64::saturating_add)
    }

    pub(crate) fn may_have_nul(&self) -> bool {
        self.pieces.iter().any(|piece| piece.facts().has_nul)
    }

    pub(crate) fn is_binary(&self) -> bool {
        self.may_have_nul() && self.sample().contains(&0)
    }

    pub(crate) fn sample(&self) -> Vec<u8> {
        text_of(&self.pieces, OPENING_BYTES as usize)
    }
}

/// Up to `length` bytes. Damage ends them early; the search proper reports it.
fn text_of(pieces: &[Piece], length: usize) -> Vec<u8> {
    let mut text = Vec::new();
    for piece in pieces {
        if piece.extend_to(&mut text, length).is_err() || text.len() == length {
            break;
        }
    }
    text
}
