//! A binary range coder whose odds adapt, quickly at first.

/// The odds that a bit is 0, in 65,536ths, and how many bits they have learnt from.
#[derive(Clone, Copy)]
pub(super) struct Odds {
    zero: u16,
    seen: u8,
}

/// Past so many bits, odds learn at a steady rate.
const PATIENCE: u8 = 30;
/// The range is widened when it falls below this.
const SMALL_RANGE: u64 = 1 << 32;
/// The most bits that one step takes as they are.
const MOST_RAW_BITS: u32 = 16;

impl Default for Odds {
    fn default() -> Odds {
        Odds {
            zero: 1 << 15,
            seen: 0,
        }
    }
}

impl Odds {
    /// Those that have seen little lean on `general` ones.
    #[inline(always)]
    fn leaning_on(self, general: Odds) -> u32 {
        static WEIGHTS: [u8; 32] = {
            let (mut weights, mut seen) = ([0; 32], 0);
            while seen < 32 {
                weights[seen] = (256 * seen / (seen + 4)) as u8;
                seen += 1;
            }
            weights
        };
        let weight = u32::from(WEIGHTS[usize::from(self.seen % 32)]);
        (weight * u32::from(self.zero) + (256 - weight) * u32::from(general.zero)) >> 8
    }

    /// They stay between 1 and 65,535.
    #[inline(always)]
    fn learn(&mut self, bit: bool) {
        let (zero, shift) = (u32::from(self.zero), (u32::from(self.seen) + 2).ilog2());
        let moved = [zero + ((0xFFFF - zero) >> shift), zero - (zero >> shift)];
        self.zero = moved[usize::from(bit)] as u16;
        self.seen += u8::from(self.seen < PATIENCE);
    }
}

/// One side of the coder, so that a model is written once. A decoder ignores the values given.
pub(super) trait Coder {
    /// `zero` is the odds that it is 0.
    fn bit_at(&mut self, zero: u32, bit: bool) -> bool;

    /// A value below `count`, which is at most 2^31, all being alike.
    fn uniform(&mut self, count: u32, value: u32) -> u32;

    #[inline(always)]
    fn bit(&mut self, odds: &mut Odds, bit: bool) -> bool {
        let bit = self.bit_at(odds.zero.into(), bit);
        odds.learn(bit);
        bit
    }

    /// Like [`Coder::tree`] for a value up to `most`, with odds that lean on the second tree's.
    #[inline(always)]
    fn leaning_tree<const N: usize>(
        &mut self,
        [own, general]: [&mut [Odds; N]; 2],
        most: usize,
        value: usize,
    ) -> usize {
        let mut node = 1;
        for place in (0..N.ilog2()).rev() {
            let may_be_set = ((2 * node + 1) << place) - N <= most;
            let (own, general) = (&mut own[node % N], &mut general[node % N]);
            let bit = may_be_set && {
                own.zero = if own.seen == 0 {
                    general.zero
                } else {
                    own.zero
                };
                let bit = self.bit_at(own.leaning_on(*general), value >> place & 1 == 1);
                general.learn(bit);
                own.learn(bit);
                bit
            };
            node = 2 * node + usize::from(bit);
        }
        node - N
    }

    fn few_raw(&mut self, bits: u32, value: u32) -> u32;

    /// Up to 32 bits that are as often 0 as 1.
    #[inline(always)]
    fn raw(&mut self, bits: u32, value: u32) -> u32 {
        let low_bits = bits.min(MOST_RAW_BITS);
        let low = self.few_raw(low_bits, value & ((1 << low_bits) - 1));
        match bits - low_bits {
            0 => low,
            rest => self.few_raw(rest, value >> low_bits) << low_bits | low,
        }
    }

    /// A value below `N`, a power of two, from its highest bit down. Each has odds by those above.
    #[inline(always)]
    fn tree<const N: usize>(&mut self, odds: &mut [Odds; N], value: usize) -> usize {
        let bits = (0..N.ilog2()).rev();
        let node = bits.fold(1, |node, bit| {
            2 * node + usize::from(self.bit(&mut odds[node % N], value >> bit & 1 == 1))
        });
        node - N
    }
}

pub(super) struct Encoder {
    low: u64,
    range: u64,
    /// Digits of 32 bits, the highest first.
    words: Vec<u32>,
}

impl Encoder {
    pub(super) fn new() -> Encoder {
        Encoder {
            low: 0,
            range: u64::MAX,
            words: Vec::new(),
        }
    }

    #[inline(always)]
    fn shrink(&mut self, start: u64, range: u64) {
        let mut carry;
        ((self.low, carry), self.range) = (self.low.overflowing_add(start), range);
        let mut words = self.words.iter_mut().rev();
        while carry && let Some(word) = words.next() {
            (*word, carry) = word.overflowing_add(1);
        }
        if self.range < SMALL_RANGE {
            self.words.push((self.low >> 32) as u32);
            (self.low, self.range) = (self.low << 32, self.range << 32);
        }
    }

    pub(super) fn finish(mut self, out: &mut Vec<u8>) {
        self.words
            .extend([(self.low >> 32) as u32, self.low as u32]);
        out.extend(self.words.into_iter().flat_map(u32::to_le_bytes));
    }
}

impl Coder for Encoder {
    #[inline(always)]
    fn bit_at(&mut self, zero: u32, bit: bool) -> bool {
        let bound = (self.range >> 16) * u64::from(zero);
        match bit {
            false => self.shrink(0, bound),
            true => self.shrink(bound, self.range - bound),
        }
        bit
    }

    #[inline(always)]
    fn uniform(&mut self, count: u32, value: u32) -> u32 {
        let share = self.range / u64::from(count);
        self.shrink(share * u64::from(value), share);
        value
    }

    #[inline(always)]
    fn few_raw(&mut self, bits: u32, value: u32) -> u32 {
        let share = self.range >> bits;
        self.shrink(share * u64::from(value), share);
        value
    }
}

pub(super) struct Decoder<'a> {
    /// How far the coded number lies past the start of the range.
    code: u64,
    range: u64,
    words: &'a [[u8; 4]],
    read: usize,
}

impl<'a> Decoder<'a> {
    pub(super) fn new(words: &'a [[u8; 4]]) -> Decoder<'a> {
        let mut decoder = Decoder {
            code: 0,
            range: u64::MAX,
            words,
            read: 0,
        };
        decoder.code = decoder.word() << 32 | decoder.word();
        decoder
    }

    #[inline(always)]
    fn word(&mut self) -> u64 {
        self.read += 1;
        let word = self.words.get(self.read - 1);
        word.map_or(0, |&word| u32::from_le_bytes(word).into())
    }

    #[inline(always)]
    fn widen(&mut self) {
        if self.range < SMALL_RANGE {
            (self.code, self.range) = (self.code << 32 | self.word(), self.range << 32);
        }
    }

    /// How the words read so far compare with those that there are.
    pub(super) fn progress(&self) -> std::cmp::Ordering {
        self.read.cmp(&self.words.len())
    }
}

impl Coder for Decoder<'_> {
    #[inline(always)]
    fn bit_at(&mut self, zero: u32, _: bool) -> bool {
        let bound = (self.range >> 16) * u64::from(zero);
        let bit = self.code >= bound;
        self.code -= std::hint::select_unpredictable(bit, bound, 0);
        self.range = std::hint::select_unpredictable(bit, self.range - bound, bound);
        self.widen();
        bit
    }

    #[inline(always)]
    fn uniform(&mut self, count: u32, _: u32) -> u32 {
        self.range /= u64::from(count);
        let value = (self.code / self.range).min(u64::from(count) - 1);
        self.code -= value * self.range;
        self.widen();
        value as u32
    }

    #[inline(always)]
    fn few_raw(&mut self, bits: u32, _: u32) -> u32 {
        self.range >>= bits;
        let value = (self.code / self.range).min((1 << bits) - 1);
        self.code -= value * self.range;
        self.widen();
        value as u32
    }
}
