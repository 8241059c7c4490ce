//! A stencil with a made-up value in each slot, which stands for all of its lines.

use std::ops::Range;

use super::Stenciled;
use crate::collage::Invalid;
use crate::columns::{Place, Slot, Table, Values};

/// What a slot can show, beside the characters that all of its texts have.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Shows {
    /// Streaks of digits, none of which is ever empty.
    #[default]
    Digits,
    /// Streaks of four or more small hexadecimal digits, each of one length.
    Hex,
    /// One word of letters, digits and `+-._/`, or streaks of letters and digits that are never empty.
    Word,
    /// Its texts differ in more than that, so no sample stands for them.
    Anything,
}

#[derive(Debug, Clone, Default)]
struct SlotSample {
    text: Vec<u8>,
    shows: Shows,
    /// A bit for each byte that it can show.
    alphabet: u128,
    /// Its column has been searched for a leading zero.
    is_tried: bool,
}

/// For each slot of a block, a text that stands for all of its texts.
pub(crate) struct Samples(Vec<SlotSample>);

/// Where a slot lies in a sample.
#[derive(Debug, Clone)]
pub(crate) struct Hole {
    pub(crate) span: Range<usize>,
    /// Its place in the stencil.
    pub(crate) at: usize,
    pub(crate) shows: Shows,
}

#[derive(Debug, Default)]
pub(crate) struct Sample {
    pub(crate) text: Vec<u8>,
    pub(crate) holes: Vec<Hole>,
    /// The most that any of the holes shows.
    pub(crate) shows: Shows,
}

impl Samples {
    /// Each is as short as can be. It has the lowest digit in a digit's place, so that it shows a
    /// leading zero if any text can, and `letter` in a place that can hold a letter.
    pub(crate) fn new(table: &Table<'_>, letter: u8) -> Samples {
        let mut samples = vec![SlotSample::default(); 256];
        for slot in &table.slots {
            samples[usize::from(slot.byte)] = SlotSample::of(slot, letter);
        }
        Samples(samples)
    }

    /// With other texts. `text_of` appends a slot's.
    pub(super) fn with_texts(
        table: &Table<'_>,
        mut text_of: impl FnMut(&Slot<'_>, &mut Vec<u8>),
    ) -> Samples {
        let mut samples = vec![SlotSample::default(); 256];
        (table.slots.iter())
            .for_each(|slot| text_of(slot, &mut samples[usize::from(slot.byte)].text));
        Samples(samples)
    }

    pub(crate) fn of(&self, slot: u8) -> (&[u8], Shows) {
        let sample = &self.0[usize::from(slot)];
        (&sample.text, sample.shows)
    }

    pub(crate) fn can_show(&self, slot: u8, byte: u8) -> bool {
        byte < 128 && self.0[usize::from(slot)].alphabet >> byte & 1 == 1
    }

    /// Makes the text of a slot of digits start with 1 in place of 0, if none of the texts that the
    /// values of its column give does. Says whether that has changed it.
    pub(crate) fn drop_leading_zero(
        &mut self,
        table: &Table<'_>,
        byte: u8,
        decoder: &mut Values,
    ) -> Result<bool, Invalid> {
        let sample = &mut self.0[usize::from(byte)];
        let may_have =
            sample.shows == Shows::Digits && matches!(sample.text[..], [b'0', b'0'..=b'9', ..]);
        let Some(slot) = table.slot(byte).filter(|_| may_have && !sample.is_tried) else {
            return Ok(false);
        };
        sample.is_tried = true;
        if !lacks_leading_zero(table, slot, decoder)? {
            return Ok(false);
        }
        sample.text[0] = b'1';
        Ok(true)
    }

    #[inline]
    pub(crate) fn fill(&self, block: &Stenciled<'_>, stencil: usize, sample: &mut Sample) {
        self.fill_start(block, stencil, usize::MAX, sample);
    }

    /// With no more than the first `length` bytes of the stencil.
    #[inline]
    pub(super) fn fill_start(
        &self,
        block: &Stenciled<'_>,
        stencil: usize,
        length: usize,
        sample: &mut Sample,
    ) {
        sample.text.clear();
        sample.holes.clear();
        sample.shows = Shows::Digits;
        let (text, mut done) = (block.text(stencil), 0);
        let places = block.slots(stencil).iter().map(|&at| at as usize);
        let places = places.filter(|&at| at < text.len());
        for at in places.take_while(|&at| at < length) {
            let slot = &self.0[usize::from(text[at])];
            append(&text[done..], at - done, &mut sample.text);
            let start = sample.text.len();
            match slot.text[..] {
                [only] => sample.text.push(only),
                _ => sample.text.extend_from_slice(&slot.text),
            }
            sample.holes.push(Hole {
                span: start..sample.text.len(),
                at,
                shows: slot.shows,
            });
            (sample.shows, done) = (sample.shows.max(slot.shows), at + 1);
        }
        sample
            .text
            .extend_from_slice(&text[done..text.len().min(length)]);
    }
}

/// Whether none of the texts that its column's values give a slot starts with a zero.
pub(super) fn lacks_leading_zero(
    table: &Table<'_>,
    slot: &Slot<'_>,
    decoder: &mut Values,
) -> Result<bool, Invalid> {
    let places: Vec<Place> = slot.spelling.places().collect();
    // Optional places are left out while they are zero, so there is a leading zero just if all
    // places up to the first that is always written are.
    let optional = places
        .iter()
        .take_while(|place| place.may_write_nothing())
        .count();
    let is_plain = slot.spelling.is_number() && !places.contains(&Place::Hidden);
    if !is_plain || !matches!(places[optional], Place::Digit { first: 0, .. }) {
        return Ok(false);
    }
    let (high, low) = places.split_at(optional + 1);
    let [Some(high), Some(low)] = [high, low].map(capacity) else {
        return Ok(false);
    };
    let span = high.checked_mul(low);
    let has_zero = |&value: &u64| match slot.number(value) {
        Ok(number) if span.is_none_or(|span| number < span) => number < low,
        Ok(number) => number / low % high == 0,
        Err(_) => true,
    };
    let count = table.columns[usize::from(slot.column)].count;
    decoder.for_each_page(table, slot.column, 0..count, |_, page| {
        !page.iter().any(has_zero)
    })
}

/// Appends the first `length` bytes. A short stretch is copied at a fixed width, which is quicker.
#[inline(always)]
fn append(bytes: &[u8], length: usize, out: &mut Vec<u8>) {
    match bytes
        .first_chunk::<32>()
        .filter(|chunk| length <= chunk.len())
    {
        Some(chunk) => {
            let end = out.len() + length;
            out.extend_from_slice(chunk);
            out.truncate(end);
        }
        None => out.extend_from_slice(&bytes[..length]),
    }
}

/// How many numbers some places tell apart, unless that is 2^64 or more.
pub(super) fn capacity(places: &[Place]) -> Option<u64> {
    places.iter().try_fold(1_u64, |product, place| {
        product.checked_mul(place.radix().into())
    })
}

fn bits(bytes: impl IntoIterator<Item = u8>) -> u128 {
    bytes
        .into_iter()
        .fold(0, |bits, byte| bits | 1 << (byte & 127))
}

impl SlotSample {
    fn of(slot: &Slot<'_>, letter: u8) -> SlotSample {
        let digits = bits(b'0'..=b'9');
        let (hex, letters) = (
            digits | bits(b'a'..=b'f'),
            bits((b'a'..=b'z').chain(b'A'..=b'Z')),
        );
        let places = slot
            .spelling
            .places()
            .map(|place: Place| (bits(place.bytes()), place.may_write_nothing()));
        let places: Vec<(u128, bool)> = places.filter(|&(bytes, _)| bytes != 0).collect();
        let is_literal = |&(bytes, is_optional): &(u128, bool)| {
            bytes.is_power_of_two() && bytes & digits == 0 && !is_optional
        };
        let streaks = || places.split(is_literal).filter(|streak| !streak.is_empty());
        let union = |places: &[(u128, bool)]| places.iter().fold(0, |all, (bytes, _)| all | bytes);
        let alphabet = union(&places);
        let is_number =
            |streak: &[(u128, bool)]| union(streak) & !digits == 0 && !streak[streak.len() - 1].1;
        let is_id = |streak: &[(u128, bool)]| {
            streak.len() >= 4
                && streak
                    .iter()
                    .all(|&(bytes, is_optional)| bytes & !hex == 0 && !is_optional)
        };
        let is_name = |streak: &[(u128, bool)]| {
            union(streak) & !(digits | letters) == 0 && streak.iter().any(|place| !place.1)
        };
        let is_word = alphabet & !(digits | letters | bits(*b"+-._/")) == 0;
        let shows = if alphabet & bits(*b"\"'\\={}\t\r") != 0 {
            Shows::Anything
        } else if streaks().all(is_number) {
            Shows::Digits
        } else if streaks().all(is_id) {
            Shows::Hex
        } else if is_word || streaks().all(is_name) {
            Shows::Word
        } else {
            Shows::Anything
        };
        let byte = |place: &(u128, bool)| match is_literal(place) || place.0 & !digits == 0 {
            true => place.0.trailing_zeros() as u8,
            false => letter,
        };
        let text = match shows {
            Shows::Digits | Shows::Hex => {
                places.iter().filter(|place| !place.1).map(byte).collect()
            }
            Shows::Word if !is_word => {
                let written = places.iter().filter(|place| !place.1);
                written
                    .map(|place| {
                        if is_literal(place) {
                            byte(place)
                        } else {
                            letter
                        }
                    })
                    .collect()
            }
            Shows::Word | Shows::Anything => vec![letter],
        };
        SlotSample {
            text,
            shows,
            alphabet,
            is_tried: false,
        }
    }
}
