//! Text in another encoding, converted to UTF-8 as it is read.

use encoding_rs::{Decoder, Encoding};

use crate::archive::Content;
use crate::collage::{AnyGrammar, Speller};
use crate::search::input::feed::{Item, Items};
use crate::search::input::piece::Piece;

pub(in crate::search) struct Transcoded {
    items: Items,
    encoding: &'static Encoding,
    decoder: Decoder,
    grammar: AnyGrammar,
    /// The last piece read, and what is left of its text.
    current: Option<(Piece, Option<Speller>)>,
}

impl Transcoded {
    pub(in crate::search) fn new(items: Items, encoding: &'static Encoding) -> Transcoded {
        Transcoded {
            items,
            encoding,
            decoder: encoding.new_decoder(),
            grammar: AnyGrammar::default(),
            current: None,
        }
    }

    fn begin(&mut self, piece: Piece) -> Item {
        let (text, speller) = match piece.load(&mut self.grammar)? {
            Content::Text(text) => (decode(&mut self.decoder, text, false), None),
            Content::Grammar => (Vec::new(), Some(piece.speller(&self.grammar)?)),
        };
        let converted = piece.with_text(text);
        self.current = Some((piece, speller));
        Ok(converted)
    }
}

fn decode(decoder: &mut Decoder, text: &[u8], last: bool) -> Vec<u8> {
    let room = decoder
        .max_utf8_buffer_length(text.len())
        .expect("the text is in memory");
    let mut converted = String::with_capacity(room);
    let _ = decoder.decode_to_string(text, &mut converted, last);
    converted.into_bytes()
}

impl Iterator for Transcoded {
    type Item = Item;

    fn next(&mut self) -> Option<Item> {
        if let Some((piece, Some(speller))) = &mut self.current
            && !speller.next_piece().is_empty()
        {
            return Some(Ok(piece.with_text(decode(
                &mut self.decoder,
                speller.piece(),
                false,
            ))));
        }
        let last = self.current.take();
        let item = match self.items.next() {
            Some(item) => item.and_then(|piece| self.begin(piece)),
            None => Ok(last?.0.with_text(decode(&mut self.decoder, &[], true))),
        };
        if item.is_err() {
            self.decoder = self.encoding.new_decoder_without_bom_handling();
        }
        Some(item)
    }
}
