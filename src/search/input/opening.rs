//! The start of an input, which decides whether it is binary and how it is encoded. Block headers
//! answer both for nearly every text, so it is seldom expanded.

use encoding_rs::UTF_8;

use crate::archive::Content;
use crate::collage::{AnyGrammar, with_grammar};
use crate::search::input::feed::Item;
use crate::search::input::piece::Piece;

const OPENING_BYTES: u64 = 32 << 10;

/// The pieces that cover the first 32 KiB, up to any damage.
#[derive(Default)]
pub(in crate::search) struct Opening {
    pieces: Vec<Piece>,
}

impl Opening {
    /// Reads the opening, and returns the items that it took. From a `live` stream it takes only what
    /// comes first, since the rest may be hours away.
    pub(in crate::search) fn read(
        items: &mut dyn Iterator<Item = Item>,
        live: bool,
    ) -> (Opening, Vec<Item>) {
        let (mut opening, mut taken, mut bytes) = (Opening::default(), Vec::new(), 0u64);
        for item in items {
            let Ok(piece) = item else {
                taken.push(item);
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
    pub(in crate::search) fn marked_encoding(&self) -> Option<&'static encoding_rs::Encoding> {
        let first = self
            .pieces
            .iter()
            .find(|piece| !piece.facts().bytes.is_zero())?;
        if first.facts().first_byte < 0xEF {
            return None;
        }
        let start = self.text(4);
        // A UTF-32 mark starts like a UTF-16 one.
        let (encoding, _) = encoding_rs::Encoding::for_bom(&start)?;
        (encoding == UTF_8 || start != [0xFF, 0xFE, 0, 0]).then_some(encoding)
    }

    pub(in crate::search) fn may_have_nul(&self) -> bool {
        self.pieces.iter().any(|piece| piece.facts().has_nul)
    }

    pub(in crate::search) fn is_binary(&self) -> bool {
        self.may_have_nul() && self.sample().contains(&0)
    }

    pub(in crate::search) fn sample(&self) -> Vec<u8> {
        self.text(OPENING_BYTES as usize)
    }

    /// Up to `length` bytes. Damage ends them early; the search proper reports it.
    fn text(&self, length: usize) -> Vec<u8> {
        let (mut text, mut grammar) = (Vec::new(), AnyGrammar::default());
        for piece in &self.pieces {
            let wanted = length - text.len();
            match piece.load(&mut grammar) {
                Ok(Content::Text(bytes)) => {
                    text.extend_from_slice(&bytes[..wanted.min(bytes.len())])
                }
                Ok(Content::Grammar) => {
                    with_grammar!(&grammar, g => text.extend(g.bytes_of(&g.sequence).take(wanted)))
                }
                Err(_) => break,
            }
            if text.len() == length {
                break;
            }
        }
        text
    }
}
