//! Text in another encoding, converted to UTF-8 as it is read.

use encoding_rs::{Decoder, Encoding, UTF_16BE, UTF_16LE};

use super::load::{Form, Loaded, Loader, speller};
use super::opening::{is_odd, zero_half};
use super::piece::{Item, Items, Piece};
use crate::collage::Speller;

pub(crate) struct Transcoded {
    items: Items,
    encoding: &'static Encoding,
    decoder: Decoder,
    loader: Loader,
    /// The last piece read, and what is left of its text.
    current: Option<(Piece, Option<Speller>)>,
    /// The next piece follows damage, so it may start inside a character.
    is_adrift: bool,
    /// Damage that waits behind the end of a line.
    held: Option<Item>,
}

impl Transcoded {
    pub(crate) fn new(items: Items, encoding: &'static Encoding) -> Transcoded {
        Transcoded {
            items,
            encoding,
            decoder: encoding.new_decoder(),
            loader: Loader::default(),
            current: None,
            is_adrift: false,
            held: None,
        }
    }

    /// Finds the first whole character in a piece that follows damage. Returns whether it starts a
    /// line. Blocks are cut after the byte 0x0A, which in UTF-16LE is half of a newline.
    fn realign(&self, piece: &mut Piece) -> bool {
        let follows_0a = piece.place().is_some_and(|place| place.starts_line);
        if self.encoding != UTF_16LE && self.encoding != UTF_16BE {
            return follows_0a;
        }
        let is_little = self.encoding == UTF_16LE;
        let is_odd = match piece.place() {
            Some(place) => is_odd(place),
            None => zero_half(piece).is_some_and(|half| (half == 0) == is_little),
        };
        let ends_newline = is_odd == is_little && (!is_odd || piece.facts().first_byte == 0);
        piece.skip(usize::from(is_odd));
        follows_0a && ends_newline
    }

    fn begin(&mut self, mut piece: Piece) -> Item {
        let starts_line = std::mem::take(&mut self.is_adrift) && self.realign(&mut piece);
        let (mut text, speller) = match self.loader.load(&piece, Form::Tokens)? {
            Loaded::Text(text) => (decode(&mut self.decoder, text, false), None),
            Loaded::Tokens(grammar) | Loaded::Skeleton(grammar, _) => {
                (Vec::new(), Some(speller(&piece, grammar)?))
            }
        };
        if starts_line {
            // The search drops what comes before the first line end after damage.
            text.insert(0, b'\n');
        }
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
        if self.held.is_some() {
            return self.held.take();
        }
        if let Some((piece, Some(speller))) = &mut self.current
            && !speller.next_slice().is_empty()
        {
            return Some(Ok(piece.with_text(decode(
                &mut self.decoder,
                speller.slice(),
                false,
            ))));
        }
        let last = self.current.take();
        let item = match self.items.next() {
            Some(item) => item.and_then(|piece| self.begin(piece)),
            None => return Some(Ok(last?.0.with_text(decode(&mut self.decoder, &[], true)))),
        };
        if item.is_ok() {
            return Some(item);
        }
        // The lost block may have held only the second half of the last newline.
        let ends_line =
            self.encoding == UTF_16LE && decode(&mut self.decoder, &[0], false) == b"\n";
        self.decoder = self.encoding.new_decoder_without_bom_handling();
        self.is_adrift = true;
        match last.filter(|_| ends_line) {
            Some((piece, _)) => {
                self.held = Some(item);
                Some(Ok(piece.with_text(b"\n".to_vec())))
            }
            None => Some(item),
        }
    }
}
