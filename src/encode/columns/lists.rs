//! Writing lists of ids and of words.

use rustc_hash::FxHashMap;

use super::code::Coder;
use super::find::Shape;
use crate::columns::bits::{Writer, push_sized, push_varint};
use crate::columns::lists::{CODED, LANE, LANES, Letters, WORDS};

/// A list that is yet to be stored.
pub(crate) struct NewList {
    pub(crate) entry_size: u8,
    pub(crate) bytes: Vec<u8>,
}

/// A shorter list is not worth the heads of its lanes.
const FEWEST_IN_LANES: usize = 64;
/// So many entries show whether lanes are worth trying.
const SAMPLE: usize = 256;

/// The ids of each shape, in the order of their first use.
pub(super) struct IdLists {
    pub(super) lists: Vec<NewList>,
    pub(super) places: FxHashMap<Shape, usize>,
    /// For each distinct id, its entry in its list.
    entries: Vec<Option<u32>>,
}

impl IdLists {
    pub(super) fn new(ids: usize) -> IdLists {
        IdLists {
            lists: Vec::new(),
            places: FxHashMap::default(),
            entries: vec![None; ids],
        }
    }

    #[inline(always)]
    pub(super) fn place(&mut self, id: usize, ids: &[&[u8]], shape: Shape) -> u64 {
        u64::from(*self.entries[id].get_or_insert_with(|| {
            let digits = ids[id].iter().filter(|byte| byte.is_ascii_hexdigit());
            let mut digits = digits.map(|digit| (digit & 0xF) + 9 * (digit >> 6));
            let place = *self.places.entry(shape).or_insert_with(|| {
                self.lists.push(NewList {
                    entry_size: digits.clone().count().div_ceil(2) as u8,
                    bytes: Vec::new(),
                });
                self.lists.len() - 1
            });
            let NewList { entry_size, bytes } = &mut self.lists[place];
            while let Some(high) = digits.next() {
                bytes.push(high << 4 | digits.next().unwrap_or(0));
            }
            (bytes.len() / usize::from(*entry_size) - 1) as u32
        }))
    }
}

impl NewList {
    /// Codes a plain list in lanes, if that saves enough to be worth decoding.
    pub(super) fn try_lanes(&mut self, coder: &mut Coder) {
        let size = usize::from(self.entry_size);
        let entries: Vec<&[u8]> = self.bytes.chunks(size).collect();
        // Random ids share few bytes with the ids just before them.
        let sampled = entries
            .windows(3)
            .step_by(entries.len().div_ceil(SAMPLE).max(1));
        let is_shared =
            |three: &[&[u8]], at: usize| three[..2].iter().any(|id| id[at] == three[2][at]);
        let shared = sampled
            .clone()
            .map(|three| (0..size).filter(|&at| is_shared(three, at)).count());
        if entries.len() < FEWEST_IN_LANES || shared.sum::<usize>() < sampled.count() * size / 8 {
            return;
        }
        let mut bytes = vec![LANES, self.entry_size];
        push_varint(entries.len() as u64, &mut bytes);
        for start in (0..size).step_by(LANE) {
            let lane = |entry: &&[u8]| {
                let bytes = entry[start..].iter().take(LANE);
                bytes.fold(0, |value, &byte| value << 8 | u64::from(byte))
            };
            let values: Vec<u64> = entries.iter().map(lane).collect();
            push_sized(&coder.lane(&values), &mut bytes);
        }
        if bytes.len() < self.bytes.len() / 5 * 4 {
            (self.entry_size, self.bytes) = (CODED, bytes);
        }
    }

    /// `words` is not empty.
    pub(super) fn of_words(words: &[&[u8]]) -> NewList {
        let mut is_used = [false; 256];
        (words.iter().copied().flatten()).for_each(|&byte| is_used[usize::from(byte)] = true);
        let alphabet: Vec<u8> = (0..=u8::MAX)
            .filter(|&byte| is_used[usize::from(byte)])
            .collect();
        let codes: [u64; 256] = std::array::from_fn(|byte| {
            alphabet.partition_point(|&letter| usize::from(letter) < byte) as u64
        });
        let lengths = words.iter().map(|word| word.len() as u8);
        let letters = Letters {
            alphabet: &alphabet,
            shortest: lengths.clone().min().unwrap_or(1),
            longest: lengths.clone().max().unwrap_or(1),
        };
        let mut bytes = vec![WORDS];
        push_varint(words.len() as u64, &mut bytes);
        push_sized(&alphabet, &mut bytes);
        bytes.extend([letters.shortest, letters.longest]);
        let (mut packed, bits) = (Writer::default(), letters.length_bits());
        lengths.for_each(|length| packed.push((length - letters.shortest).into(), bits));
        packed.finish(&mut bytes);
        let (mut packed, bits) = (Writer::default(), letters.bits());
        (words.iter().copied().flatten())
            .for_each(|&byte| packed.push(codes[usize::from(byte)], bits));
        packed.finish(&mut bytes);
        NewList {
            entry_size: CODED,
            bytes,
        }
    }
}
