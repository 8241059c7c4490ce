//! Splitting a number's text into a high limb and a low limb.

use super::{IS_OPTIONAL, MAX_NUMBER_PLACES, MEANINGS, Meaning, Spelling, spell, writes};

/// The most numbers that the low limb of a spelling can show.
pub(crate) const LOW_NUMBERS: u64 = 1000;

const HIGH: u8 = 0;
/// One more if it goes on with a streak of optional places that has started.
const LOW: u8 = 1;

/// One of the two limbs of a number's text.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limb {
    pub(crate) number: u64,
    /// Below 3. With the number and the spelling, it decides the text.
    pub(crate) kind: u8,
}

/// Where a spelling is split.
#[derive(Debug, Clone, Copy)]
pub(super) struct Limbs {
    high_places: u8,
    /// The numbers that the low limb can show.
    low: u16,
    /// 2^64 over `low`, rounded up. 0 if that is 2^64.
    inverse: u64,
    /// The numbers that the optional places just before the low limb can show.
    streak: u64,
}

/// How many of the last places show at most [`LOW_NUMBERS`] numbers, and how many those are.
pub(crate) fn low_places(codes: &[u8]) -> (usize, u64) {
    let (mut places, mut numbers) = (0, 1);
    for &code in codes.iter().rev() {
        let more = numbers * u64::from(MEANINGS[usize::from(code)].radix);
        if more > LOW_NUMBERS {
            break;
        }
        (places, numbers) = (places + 1, more);
    }
    (places, numbers)
}

impl Limbs {
    pub(super) fn of(codes: &[u8]) -> Limbs {
        let meaning = |code: &u8| MEANINGS[usize::from(*code)];
        let (places, low) = low_places(codes);
        let high = &codes[..codes.len() - places];
        let streak = high.iter().rev().map(meaning);
        let streak = streak.take_while(|meaning| meaning.kind & IS_OPTIONAL != 0);
        Limbs {
            high_places: high.len() as u8,
            low: low as u16,
            inverse: (u64::MAX / low).wrapping_add(1),
            streak: streak.fold(1, |streak, meaning| {
                streak.saturating_mul(meaning.radix.into())
            }),
        }
    }
}

impl<'a> Spelling<'a> {
    /// A number's text as two limbs. The high one seldom changes and the low one has few values, so
    /// whatever is computed from a limb is worth remembering.
    #[inline(always)]
    pub(crate) fn split(&self, number: u64) -> [Limb; 2] {
        let ((high, low), streak) = (self.limb_numbers(number), self.limbs.streak);
        let has_started =
            (high != 0) & (streak > 1) && (high < streak || !high.is_multiple_of(streak));
        [
            Limb {
                number: high,
                kind: HIGH,
            },
            Limb {
                number: low,
                kind: LOW + u8::from(has_started),
            },
        ]
    }

    /// The numbers of the two limbs.
    #[inline(always)]
    pub(crate) fn limb_numbers(&self, number: u64) -> (u64, u64) {
        let Limbs { low, inverse, .. } = self.limbs;
        // Multiplying is exact for all but the longest numbers, and much faster than dividing.
        let high = match number >> (u64::BITS - LOW_NUMBERS.ilog2() - 1) {
            0 if inverse != 0 => ((u128::from(number) * u128::from(inverse)) >> u64::BITS) as u64,
            _ => number / u64::from(low),
        };
        (high, number - high * u64::from(low))
    }

    /// How many numbers the low limb can show.
    #[inline(always)]
    pub(crate) fn low_numbers(&self) -> u64 {
        self.limbs.low.into()
    }

    /// The places of its high limb, if it has any. They may write nothing.
    pub(crate) fn without_low_limb(&self) -> Option<Spelling<'a>> {
        let codes = &self.codes[..self.limbs.high_places.into()];
        self.has_high_limb().then(|| Spelling {
            codes,
            hex_places: 0,
            letters: None,
            limbs: Limbs::of(codes),
        })
    }

    pub(crate) fn low_codes(&self) -> &'a [u8] {
        &self.codes[self.limbs.high_places.into()..]
    }

    /// What `step` makes of `start` over the text of each low limb of this `kind`, by their numbers.
    pub(crate) fn fold_low_limbs<S: Copy>(
        &self,
        kind: u8,
        start: S,
        step: impl Fn(S, u8) -> S,
    ) -> Vec<S> {
        let mut ends = vec![(start, kind > LOW)];
        for &code in self.low_codes() {
            let Meaning { first, radix, kind } = MEANINGS[usize::from(code)];
            let mut longer = Vec::with_capacity(ends.len() * usize::from(radix));
            for (end, has_started) in ends {
                longer.extend((first..first + radix).map(|byte| {
                    let (is_written, has_started) = writes(kind, byte, has_started);
                    (if is_written { step(end, byte) } else { end }, has_started)
                }));
            }
            ends = longer;
        }
        ends.into_iter().map(|(end, _)| end).collect()
    }

    #[inline(always)]
    pub(crate) fn has_high_limb(&self) -> bool {
        self.limbs.high_places > 0
    }

    /// The text of a limb, at the start of the array, and its length.
    pub(crate) fn spell_limb(&self, limb: Limb) -> ([u8; MAX_NUMBER_PLACES + 1], usize) {
        let (high, low) = self.codes.split_at(self.limbs.high_places.into());
        let codes = if limb.kind == HIGH { high } else { low };
        let (text, length, _) = spell(codes, limb.number, limb.kind > LOW);
        (text, length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::columns::random;

    #[test]
    fn the_two_limbs_join_to_the_whole_for_any_spelling_and_number() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let codes = random::codes(&mut rng);
            let Ok(spelling) = Spelling::new(&codes) else {
                continue;
            };
            let number = rng.u64(..) >> rng.u32(..64);
            let (mut whole, mut joined) = (Vec::new(), Vec::<u8>::new());
            spelling.spell_number(number, &mut whole);
            for limb in spelling.split(number) {
                let (text, length) = spelling.spell_limb(limb);
                joined.extend(&text[..length]);
            }
            assert_eq!(whole, joined, "{number} by {codes:x?}");
        }
    }
}
