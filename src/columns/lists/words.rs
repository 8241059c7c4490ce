//! A list of words, whose letters take only as many bits as their alphabet needs.

use std::ops::Range;
use std::sync::OnceLock;

use super::{false_size, missing_entry};
use crate::collage::Invalid;
use crate::columns::MAX_ID_PLACES;
use crate::columns::bits::{self, Reader, width, window};

/// One window of bits holds so many letters.
const AT_ONCE: usize = 8;
const SIDE_BY_SIDE: usize = 4;

/// Whether a word may hold this byte. None of these parts two fields of a line.
#[inline(always)]
pub(crate) fn is_word_byte(byte: u8) -> bool {
    ((byte | 0x20).wrapping_sub(b'a') < 26)
        | (byte.wrapping_sub(b'-') <= b'9' - b'-')
        | (byte == b'_')
        | (byte == b'+')
}

/// What all words of a list have in common.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Letters<'a> {
    pub(crate) alphabet: &'a [u8],
    pub(crate) shortest: u8,
    pub(crate) longest: u8,
}

impl Letters<'_> {
    /// Of one letter.
    pub(crate) fn bits(&self) -> u32 {
        width(self.alphabet.len() as u64 - 1).max(1)
    }

    pub(crate) fn length_bits(&self) -> u32 {
        width((self.longest - self.shortest).into())
    }

    #[inline(always)]
    pub(crate) fn letter(&self, code: usize) -> u8 {
        self.alphabet[code.min(self.alphabet.len() - 1)]
    }
}

#[derive(Debug)]
pub(crate) struct Words<'a> {
    pub(crate) letters: Letters<'a>,
    pub(crate) count: usize,
    lengths: &'a [u8],
    codes: &'a [u8],
    /// Of each word and of the end, in letters, if their lengths differ.
    starts: OnceLock<Result<Vec<u32>, Invalid>>,
}

impl<'a> Words<'a> {
    pub(super) fn read(mut reader: Reader<'a>) -> Result<Words<'a>, Invalid> {
        let count = reader.count()?;
        let letters = Letters {
            alphabet: reader.sized()?,
            shortest: reader.byte()?,
            longest: reader.byte()?,
        };
        let alphabet = letters.alphabet;
        if alphabet.is_empty()
            || !alphabet.is_sorted_by(|a, b| a < b)
            || !alphabet.iter().all(|&byte| is_word_byte(byte))
        {
            return Err(Invalid::new("a list of words has a false alphabet"));
        }
        if !(1..=letters.longest).contains(&letters.shortest)
            || usize::from(letters.longest) > MAX_ID_PLACES
        {
            return Err(false_size());
        }
        let size = (count as u64 * u64::from(letters.length_bits())).div_ceil(8);
        let words = Words {
            letters,
            count,
            lengths: reader.bytes(size as usize)?,
            codes: reader.0,
            starts: OnceLock::new(),
        };
        words.check_room(count as u64 * u64::from(letters.shortest))?;
        Ok(words)
    }

    fn check_room(&self, letters: u64) -> Result<(), Invalid> {
        let fits = letters * u64::from(self.letters.bits()) <= 8 * self.codes.len() as u64;
        (fits && letters <= u32::MAX.into())
            .then_some(())
            .ok_or_else(false_size)
    }

    /// About how many letters it has.
    pub(crate) fn size(&self) -> usize {
        8 * self.codes.len() / self.letters.bits() as usize
    }

    #[cold]
    fn measure(&self) -> Result<Vec<u32>, Invalid> {
        let (letters, bits) = (self.letters, self.letters.length_bits());
        let (mut starts, mut end, mut longest) = (Vec::with_capacity(self.count + 1), 0, 0);
        starts.push(0);
        starts.extend((0..self.count).map(|place| {
            let length =
                bits::read(self.lengths, place * bits as usize, bits) + u64::from(letters.shortest);
            (end, longest) = (end + length, longest.max(length));
            end as u32
        }));
        self.check_room(end)?;
        (longest <= letters.longest.into())
            .then_some(starts)
            .ok_or_else(false_size)
    }

    /// Gives the letters of the word at a place below `count`.
    #[inline(always)]
    fn spans(&self) -> Result<impl Fn(usize) -> Range<usize>, Invalid> {
        let length = usize::from(self.letters.longest);
        let starts = match self.letters.shortest == self.letters.longest {
            true => None,
            false => Some(self.starts.get_or_init(|| self.measure()).as_deref()),
        };
        let starts = starts.transpose().map_err(Invalid::clone)?;
        Ok(move |place: usize| match starts {
            None => place * length..(place + 1) * length,
            Some(starts) => starts[place] as usize..starts[place + 1] as usize,
        })
    }

    /// Where the letters of a word lie.
    pub(in crate::columns) fn span(&self, place: u64) -> Result<Range<usize>, Invalid> {
        match place < self.count as u64 {
            true => Ok(self.spans()?(place as usize)),
            false => Err(missing_entry()),
        }
    }

    pub(in crate::columns) fn spell(&self, place: u64, out: &mut Vec<u8>) -> Result<(), Invalid> {
        let (span, bits) = (self.span(place)?, self.letters.bits() as usize);
        let end = out.len() + span.len();
        for start in span.step_by(AT_ONCE) {
            let codes = window(self.codes, start * bits) as usize;
            let mut letters = [0; AT_ONCE];
            for (at, letter) in letters.iter_mut().enumerate() {
                *letter = self
                    .letters
                    .letter(codes >> (at * bits) & ((1 << bits) - 1));
            }
            out.extend_from_slice(&letters);
        }
        out.truncate(end);
        Ok(())
    }

    /// Gives `visit` what the steps make of `start` over each word in turn. `step` takes the code of a
    /// letter, and `pair_step` those of two, the first one lowest.
    #[inline(always)]
    pub(crate) fn fold<S: Copy>(
        &self,
        start: S,
        step: impl Fn(S, usize) -> S,
        pair_step: impl Fn(S, usize) -> S,
        mut visit: impl FnMut(S),
    ) -> Result<(), Invalid> {
        let (spans, bits) = (self.spans()?, self.letters.bits() as usize);
        let (letter_mask, pair_mask) = ((1 << bits) - 1, (1 << (2 * bits)) - 1);
        let mut done = 0;
        // Words of one length go side by side, so that no step waits for the one before.
        if self.letters.shortest == self.letters.longest {
            let length = usize::from(self.letters.longest);
            while done + SIDE_BY_SIDE <= self.count {
                let mut states = [start; SIDE_BY_SIDE];
                for at in (0..length).step_by(AT_ONCE) {
                    let (mut windows, letters) = ([0; SIDE_BY_SIDE], AT_ONCE.min(length - at));
                    for (word, codes) in windows.iter_mut().enumerate() {
                        *codes = window(self.codes, ((done + word) * length + at) * bits) as usize;
                    }
                    for _ in 0..letters / 2 {
                        for word in 0..SIDE_BY_SIDE {
                            states[word] = pair_step(states[word], windows[word] & pair_mask);
                            windows[word] >>= 2 * bits;
                        }
                    }
                    for word in 0..SIDE_BY_SIDE * (letters % 2) {
                        states[word] = step(states[word], windows[word] & letter_mask);
                    }
                }
                for state in states {
                    visit(state);
                }
                done += SIDE_BY_SIDE;
            }
        }
        for Range { start: mut at, end } in (done..self.count).map(spans) {
            let mut state = start;
            while at < end {
                let (mut codes, letters) = (
                    window(self.codes, at * bits) as usize,
                    AT_ONCE.min(end - at),
                );
                for _ in 0..letters / 2 {
                    (state, codes) = (pair_step(state, codes & pair_mask), codes >> (2 * bits));
                }
                if letters % 2 == 1 {
                    state = step(state, codes & letter_mask);
                }
                at += letters;
            }
            visit(state);
        }
        Ok(())
    }
}
