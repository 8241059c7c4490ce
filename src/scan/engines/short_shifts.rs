//! Boyer-Moore's shift without the paper's tables: `rightmost_occ` of a phrase's last seven bytes,
//! up to 255. Its table is linear in the strings, and a shorter shift is always safe.

use super::prefixes::PACKED;
use crate::scan::machines::trie::Trie;

/// How soon after some last bytes an occurrence can end. Keys that collide share the smaller
/// distance, which is safe.
pub(crate) struct ShortShifts {
    /// For bytes anywhere inside a string.
    inside: Vec<u8>,
    /// For bytes at the start of a string.
    opening: Vec<u8>,
    /// The length of the shortest string, as far as a byte can say.
    pub(crate) longest_shift: u8,
}

impl ShortShifts {
    pub(crate) fn new(trie: &Trie) -> ShortShifts {
        let [_, shortest] = trie.shortest_strings();
        let longest_shift = shortest.clamp(1, u8::MAX.into());
        let slots = (trie.strings().len() * longest_shift * 32)
            .next_power_of_two()
            .clamp(1 << 10, 1 << 24);
        let mut shifts = ShortShifts {
            inside: vec![longest_shift as u8; slots],
            opening: vec![longest_shift as u8; slots],
            longest_shift: longest_shift as u8,
        };
        for string in trie.strings() {
            for distance in 1..longest_shift {
                let before = &string[..string.len() - distance];
                let mut key = 0;
                for (taken, &byte) in before.iter().rev().take(PACKED).enumerate() {
                    key = ShortShifts::extended(key, trie.bucket_of(byte));
                    let slot = shifts.slot(key);
                    shifts.inside[slot] = shifts.inside[slot].min(distance as u8);
                    if taken + 1 == before.len() {
                        shifts.opening[slot] = shifts.opening[slot].min(distance as u8);
                    }
                }
            }
        }
        shifts
    }

    fn extended(key: u64, bucket: u8) -> u64 {
        (key.rotate_left(23) + u64::from(bucket) + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    }

    fn slot(&self, key: u64) -> usize {
        (key >> 40) as usize & (self.inside.len() - 1)
    }

    /// `last_bytes` holds `count` bytes, the last one lowest.
    pub(crate) fn after(&self, trie: &Trie, last_bytes: u64, count: usize) -> u8 {
        let (mut key, mut shift) = (0, self.longest_shift);
        for &byte in &last_bytes.to_le_bytes()[..count] {
            key = ShortShifts::extended(key, trie.bucket_of(byte));
            shift = shift.min(self.opening[self.slot(key)]);
        }
        shift.min(self.inside[self.slot(key)])
    }
}
