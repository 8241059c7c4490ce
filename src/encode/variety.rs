//! Telling a log, which says the same things again and again, from prose and other varied text.

use crate::columns::bits::window;

const STRETCHES: usize = 4;
const STRETCH: usize = 64 << 10;
const TABLE_BITS: u32 = 16;

/// Whether over a third of the strings of eight bytes in a sample are new, if digits are not told apart, or
/// a number starts at every eighth byte. A long block of such a text takes too much memory, or more rules
/// than 16 bits can name.
pub(crate) fn is_varied(text: &[u8]) -> bool {
    let (mut known, mut new, mut numbers, mut all) = (vec![0u16; 1 << TABLE_BITS], 0, 0, 0);
    let blur = |&byte: &u8| if byte.is_ascii_digit() { b'0' } else { byte };
    for part in text.chunks(text.len().div_ceil(STRETCHES).max(1)) {
        let stretch: Vec<u8> = part.iter().take(STRETCH).map(blur).collect();
        for at in 0..stretch.len() {
            let hash = window(&stretch, 8 * at).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            let (place, check) = (hash >> (u64::BITS - TABLE_BITS), (hash >> 32) as u16);
            new += usize::from(std::mem::replace(&mut known[place as usize], check) != check);
        }
        numbers += stretch
            .array_windows()
            .filter(|[a, b]| !b"0.:-".contains(a) && *b == b'0')
            .count();
        all += stretch.len();
    }
    3 * new > all || 8 * numbers > all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prose_and_tables_of_numbers_are_varied_and_a_log_is_not() {
        let rng = &mut fastrand::Rng::with_seed(1);
        let mut text = |line: fn(&mut fastrand::Rng) -> String| {
            (0..20_000).map(|_| line(rng)).collect::<String>()
        };
        assert!(is_varied(
            text(|rng| (0..6).map(|_| rng.lowercase()).chain([' ']).collect()).as_bytes()
        ));
        assert!(is_varied(
            text(|rng| format!("{},{}\n", rng.u16(..), rng.u8(..))).as_bytes()
        ));
        assert!(!is_varied(
            text(|rng| format!("worker {} is done after {} ms\n", rng.u8(..), rng.u32(..)))
                .as_bytes()
        ));
    }
}
