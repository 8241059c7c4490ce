//! Spellings: how a number, an id or a word is spelled, place by place.

mod limbs;

pub(super) use limbs::low_places;
pub(crate) use limbs::{LOW_NUMBERS, Limb};

use super::lists::Letters;
use crate::collage::Invalid;
use crate::lanes::ones;
use limbs::Limbs;

pub(crate) const MAX_NUMBER_PLACES: usize = 31;
pub(crate) const MAX_ID_PLACES: usize = 128;

const HIDDEN: u8 = 0;
const LOWER_HEX: u8 = 1;
const UPPER_HEX: u8 = 2;
/// Alone in a spelling, it stands for a word of the slot's list.
pub(crate) const WORD: u8 = 3;
const DIGIT: u8 = 0x80;
const OPTIONAL: u8 = 0xF0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Place {
    /// A printable ASCII character.
    Literal(u8),
    /// A decimal digit from `first` to `last`, which are 0 to 9.
    Digit { first: u8, last: u8 },
    /// A digit from 0 to `last`. Leading zeros in a streak of these are not written.
    Optional { last: u8 },
    /// A decimal digit that is not written.
    Hidden,
    /// Four bits of an id.
    Hex { upper: bool },
    /// A letter of a word, with a bit for each character that it can be. A shorter word lacks it if it is optional.
    Letter {
        alphabet: [u64; 2],
        is_optional: bool,
    },
}

impl Place {
    pub(crate) fn code(self) -> u8 {
        match self {
            Place::Literal(byte) => byte,
            Place::Digit { first, last } => DIGIT + 10 * first + last,
            Place::Optional { last } => OPTIONAL + last,
            Place::Hidden => HIDDEN,
            Place::Hex { upper } => LOWER_HEX + u8::from(upper),
            Place::Letter { .. } => WORD,
        }
    }

    pub(crate) const fn of_code(code: u8) -> Option<Place> {
        Some(match code {
            HIDDEN => Place::Hidden,
            LOWER_HEX | UPPER_HEX => Place::Hex {
                upper: code == UPPER_HEX,
            },
            b' '..=b'~' => Place::Literal(code),
            DIGIT..=0xE3 if (code - DIGIT) / 10 <= (code - DIGIT) % 10 => Place::Digit {
                first: (code - DIGIT) / 10,
                last: (code - DIGIT) % 10,
            },
            OPTIONAL..=0xF9 => Place::Optional {
                last: code - OPTIONAL,
            },
            _ => return None,
        })
    }

    /// The characters that it can show.
    pub(crate) fn bytes(self) -> impl Iterator<Item = u8> {
        let digits = |first: u8, last: u8| (2 << (b'0' + last)) - (1 << (b'0' + first));
        let bytes: u128 = match self {
            Place::Literal(byte) => 1 << byte,
            Place::Digit { first, last } => digits(first, last),
            Place::Optional { last } => digits(0, last),
            Place::Hidden => 0,
            Place::Hex { upper } => digits(0, 9) | 0x3F << if upper { b'A' } else { b'a' },
            Place::Letter { alphabet, .. } => {
                u128::from(alphabet[1]) << 64 | u128::from(alphabet[0])
            }
        };
        let high = ones((bytes >> 64) as u64).map(|bit| 64 + bit);
        ones(bytes as u64).chain(high).map(|byte| byte as u8)
    }

    /// What a place of a number writes for a `digit`. `has_started` says that the place before it is an
    /// optional one that was written.
    #[inline]
    pub(crate) fn shows(self, digit: u8, has_started: bool) -> Option<u8> {
        let Meaning { first, kind, .. } = MEANINGS[usize::from(self.code())];
        writes(kind, first + digit, has_started)
            .0
            .then_some(first + digit)
    }

    pub(crate) fn may_write_nothing(self) -> bool {
        matches!(
            self,
            Place::Optional { .. }
                | Place::Hidden
                | Place::Letter {
                    is_optional: true,
                    ..
                }
        )
    }

    /// How many values it tells apart in a number.
    pub(crate) const fn radix(self) -> u8 {
        match self {
            Place::Literal(_) | Place::Hex { .. } | Place::Letter { .. } => 1,
            Place::Digit { first, last } => last - first + 1,
            Place::Optional { last } => last + 1,
            Place::Hidden => 10,
        }
    }
}

/// What a code means to the loops that check and follow spellings.
#[derive(Clone, Copy)]
struct Meaning {
    /// The character that the lowest value shows.
    first: u8,
    radix: u8,
    kind: u8,
}

const ALWAYS_WRITTEN: u8 = 1;
const OF_NUMBER: u8 = 2;
const OF_ID: u8 = 4;
const IS_OPTIONAL: u8 = 8;
const UNKNOWN: u8 = 16;

static MEANINGS: [Meaning; 256] = {
    let mut meanings = [Meaning {
        first: 0,
        radix: 1,
        kind: UNKNOWN,
    }; 256];
    let mut code = 0;
    while code < 256 {
        if let Some(place) = Place::of_code(code as u8) {
            let (first, kind) = match place {
                Place::Literal(byte) => (byte, ALWAYS_WRITTEN),
                Place::Digit { first, .. } => (b'0' + first, ALWAYS_WRITTEN | OF_NUMBER),
                Place::Optional { .. } => (b'0', OF_NUMBER | IS_OPTIONAL),
                Place::Hidden => (b'0', OF_NUMBER),
                Place::Hex { .. } => (b'0', ALWAYS_WRITTEN | OF_ID),
                Place::Letter { .. } => (0, UNKNOWN),
            };
            let radix = place.radix();
            meanings[code] = Meaning { first, radix, kind };
        }
        code += 1;
    }
    meanings
};

/// A valid streak of places, of which at least one is always written.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Spelling<'a> {
    codes: &'a [u8],
    hex_places: u8,
    /// Of a word.
    letters: Option<Letters<'a>>,
    limbs: Limbs,
}

impl<'a> Spelling<'a> {
    pub(crate) fn new(codes: &'a [u8]) -> Result<Spelling<'a>, Invalid> {
        let (kinds, hex_places) = codes.iter().fold((0, 0), |(kinds, hex), &code| {
            let kind = MEANINGS[usize::from(code)].kind;
            (kinds | kind, hex + usize::from(kind & OF_ID != 0))
        });
        let (most, foreign) = match hex_places {
            0 => (MAX_NUMBER_PLACES, UNKNOWN),
            _ => (MAX_ID_PLACES, UNKNOWN | OF_NUMBER),
        };
        if codes.len() > most || kinds & foreign != 0 || kinds & ALWAYS_WRITTEN == 0 {
            return Err(Invalid::new("a slot has a false spelling"));
        }
        Ok(Spelling {
            codes,
            hex_places: hex_places as u8,
            letters: None,
            limbs: Limbs::of(if hex_places == 0 { codes } else { &[] }),
        })
    }

    pub(crate) fn of_words(letters: Letters<'a>) -> Spelling<'a> {
        Spelling {
            codes: &[],
            hex_places: 0,
            letters: Some(letters),
            limbs: Limbs::of(&[]),
        }
    }

    /// Of the places of a number or an id. A word has none.
    pub(crate) fn codes(&self) -> &'a [u8] {
        self.codes
    }

    pub(crate) fn places(&self) -> impl Iterator<Item = Place> + use<'a> {
        let of_word = self.letters.into_iter().flat_map(|letters| {
            let mut alphabet = [0; 2];
            for &letter in letters.alphabet {
                alphabet[usize::from(letter / 64)] |= 1 << (letter % 64);
            }
            (0..letters.longest).map(move |at| Place::Letter {
                alphabet,
                is_optional: at >= letters.shortest,
            })
        });
        let stored = self.codes.iter().filter_map(|&code| Place::of_code(code));
        stored.chain(of_word)
    }

    /// If not, its texts are those of a list's entries.
    #[inline(always)]
    pub(crate) fn is_number(&self) -> bool {
        (self.hex_places == 0) & self.letters.is_none()
    }

    #[inline(always)]
    pub(crate) fn is_word(&self) -> bool {
        self.letters.is_some()
    }

    /// None of its texts is longer.
    #[inline(always)]
    pub(crate) fn longest(&self) -> usize {
        self.letters
            .map_or(self.codes.len(), |letters| letters.longest.into())
    }

    /// The bytes of an id. `None` if it spells numbers or words.
    #[inline(always)]
    pub(crate) fn id_size(&self) -> Option<usize> {
        (self.hex_places > 0).then_some(usize::from(self.hex_places).div_ceil(2))
    }

    /// The length of its texts, if they all have the same.
    pub(crate) fn length(&self) -> Option<u32> {
        self.places().try_fold(0, |length, place| match place {
            Place::Optional { .. }
            | Place::Letter {
                is_optional: true, ..
            } => None,
            _ => Some(length + u32::from(place != Place::Hidden)),
        })
    }

    /// Whether its texts differ only in the digits, and the lengths, of streaks of digits.
    pub(crate) fn is_only_digits_to_strings(&self) -> bool {
        let mut places = self.places().peekable();
        while let Some(place) = places.next() {
            let goes_on = matches!(
                places.peek(),
                Some(Place::Optional { .. } | Place::Digit { .. })
            );
            if matches!(place, Place::Optional { .. }) && !goes_on {
                return false;
            }
        }
        self.is_number()
    }

    /// Appends one of its texts.
    pub(crate) fn spell_any(&self, out: &mut Vec<u8>) {
        match self.letters {
            Some(letters) => out.resize(
                out.len() + usize::from(letters.shortest),
                letters.alphabet[0],
            ),
            None if self.is_number() => self.spell_number(0, out),
            None => self.spell_id(&[0; MAX_ID_PLACES / 2], out),
        }
    }

    pub(super) fn spell_id(&self, id: &[u8], out: &mut Vec<u8>) {
        let start = out.len();
        out.extend_from_slice(self.codes);
        let (mut rest, mut taken) = (&mut out[start..], 0);
        while let Some(&code) = rest.first() {
            let mut done = 1;
            if let Some(pairs) = hex_pairs(code) {
                let fours = rest.as_chunks_mut().0.iter_mut();
                let whole = fours.take_while(|four| taken % 2 == 0 && **four == [code; 4]);
                done = 0;
                for (four, bytes) in whole.zip(id[taken / 2..].as_chunks::<2>().0) {
                    let [[a, b], [c, d]] = bytes.map(|byte| pairs[usize::from(byte)]);
                    (*four, done) = ([a, b, c, d], done + 4);
                }
                if done == 0 {
                    (rest[0], done) = (pairs[usize::from(id[taken / 2])][taken % 2], 1);
                }
                taken += done;
            }
            rest = &mut rest[done..];
        }
    }

    /// What `step` makes of `start` over the text of each of `ids`. `pair_step` gives a step over both
    /// digits of a byte, in upper case or not. Many go side by side, so that no step waits for the one
    /// before.
    pub(crate) fn fold_ids<S: Copy, P: Fn(S, u8) -> S>(
        &self,
        ids: &[u8],
        start: S,
        step: impl Fn(S, u8) -> S,
        pair_step: impl Fn(bool) -> P,
    ) -> Vec<S> {
        const SIDE_BY_SIDE: usize = 256;
        let size = self.id_size().unwrap_or(1);
        let mut ends = vec![start; ids.len() / size];
        for (ends, ids) in ends
            .chunks_mut(SIDE_BY_SIDE)
            .zip(ids.chunks(SIDE_BY_SIDE * size))
        {
            let (mut codes, mut taken) = (self.codes.iter().peekable(), 0);
            while let Some(&code) = codes.next() {
                let Some(pairs) = hex_pairs(code) else {
                    ends.iter_mut().for_each(|end| *end = step(*end, code));
                    continue;
                };
                let ends = ends.iter_mut().zip(ids[taken / 2..].chunks(size));
                if taken % 2 == 0 && codes.next_if_eq(&&code).is_some() {
                    let step = pair_step(code == UPPER_HEX);
                    ends.for_each(|(end, id)| *end = step(*end, id[0]));
                    taken += 2;
                } else {
                    ends.for_each(|(end, id)| {
                        *end = step(*end, pairs[usize::from(id[0])][taken % 2])
                    });
                    taken += 1;
                }
            }
        }
        ends
    }

    pub(crate) fn spell_number(&self, number: u64, out: &mut Vec<u8>) {
        let (text, length, _) = spell(self.codes, number, false);
        out.extend_from_slice(&text[..length]);
    }
}

/// The text of each byte, in lower and in upper case.
pub(crate) static HEX_PAIRS: [[[u8; 2]; 256]; 2] = {
    const HEX_DIGITS: [&[u8; 16]; 2] = [b"0123456789abcdef", b"0123456789ABCDEF"];
    let mut pairs = [[[0; 2]; 256]; 2];
    let mut entry = 0;
    while entry < 2 * 256 {
        let (digits, byte) = (HEX_DIGITS[entry / 256], entry % 256);
        pairs[entry / 256][byte] = [digits[byte / 16], digits[byte % 16]];
        entry += 1;
    }
    pairs
};

#[inline(always)]
fn hex_pairs(code: u8) -> Option<&'static [[u8; 2]; 256]> {
    HEX_PAIRS.get(usize::from(code.wrapping_sub(LOWER_HEX)))
}

/// The text of `number` in these places, and its length. `has_started` says that an optional place
/// just before them has been written, and the result says the same of the last one.
#[inline]
pub(super) fn spell(
    codes: &[u8],
    mut number: u64,
    mut has_started: bool,
) -> ([u8; MAX_NUMBER_PLACES + 1], usize, bool) {
    let mut text = [0; MAX_NUMBER_PLACES + 1];
    let mut kinds = ALWAYS_WRITTEN;
    for (byte, &code) in text.iter_mut().zip(codes).rev() {
        let Meaning { first, radix, kind } = MEANINGS[usize::from(code)];
        let rest = match radix {
            10 => number / 10,
            1 => number,
            6 => number / 6,
            _ => number / u64::from(radix),
        };
        *byte = first + (number - rest * u64::from(radix)) as u8;
        (number, kinds) = (rest, kinds & kind);
    }
    if kinds != 0 {
        return (text, codes.len(), false);
    }
    let mut length = 0;
    for (at, &code) in codes.iter().enumerate() {
        let is_written;
        (is_written, has_started) = writes(MEANINGS[usize::from(code)].kind, text[at], has_started);
        text[length] = text[at];
        length += usize::from(is_written);
    }
    (text, length, has_started)
}

/// Whether a place of this kind writes `byte`, and whether a streak of optional places has then started.
#[inline(always)]
fn writes(kind: u8, byte: u8, has_started: bool) -> (bool, bool) {
    let has_started = (kind & IS_OPTIONAL != 0) & (has_started | (byte != b'0'));
    (has_started | (kind & ALWAYS_WRITTEN != 0), has_started)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_shows_its_half_bytes_in_order_whatever_lies_between() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let mut codes = vec![LOWER_HEX];
            for _ in 0..rng.usize(..8) {
                let code = [LOWER_HEX, UPPER_HEX, b'-'][rng.usize(..3)];
                codes.extend(vec![code; rng.usize(..14)]);
            }
            let spelling = Spelling::new(&codes).unwrap();
            let id: Vec<u8> = (0..spelling.id_size().unwrap())
                .map(|_| rng.u8(..))
                .collect();
            let digits: String = id.iter().map(|byte| format!("{byte:02x}")).collect();
            let mut digits = digits.bytes();
            let expected = codes.iter().map(|&code| match code {
                LOWER_HEX => digits.next().unwrap(),
                UPPER_HEX => digits.next().unwrap().to_ascii_uppercase(),
                literal => literal,
            });
            let mut text = Vec::new();
            spelling.spell_id(&id, &mut text);
            assert!(text.iter().copied().eq(expected), "{codes:x?}");
            let step = |hash: u64, byte: u8| hash.wrapping_mul(31).wrapping_add(byte.into());
            let pair_step = |upper: bool| {
                move |hash, byte: u8| {
                    HEX_PAIRS[upper as usize][byte as usize]
                        .into_iter()
                        .fold(hash, step)
                }
            };
            let folded = spelling.fold_ids(&id.repeat(3), 0, step, pair_step);
            assert_eq!(folded, [text.into_iter().fold(0, step); 3], "{codes:x?}");
        }
    }
}
