//! A set of hashes as the solution of linear equations over single bits.
//!
//! This is the homogeneous ribbon filter of Dillinger and Walzer, with one bit a row. An equation
//! says that some of 64 neighbouring bits have even parity. Those that were put in hold, and any
//! other holds half the time, for little more than one bit each: a Bloom filter takes 1.44. A key
//! that deserves more bits puts in more equations.

const WIDTH: usize = u64::BITS as usize;
const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

/// The number of equations for each key of a class, in sixteenths.
pub(super) type Level = u8;
pub(super) const ONE_EQUATION: Level = 16;

/// The finaliser of SplitMix64.
#[inline]
fn mix(mut value: u64) -> u64 {
    value = (value ^ value >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    value = (value ^ value >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    value ^ value >> 31
}

/// Makes the keys that a level samples, and the false positives, differ from block to block.
#[derive(Debug, Clone, Copy)]
pub(super) struct Seed(u64);

impl Seed {
    pub(super) fn of_block(text_size: u64) -> Seed {
        Seed(text_size.wrapping_mul(GOLDEN))
    }

    #[inline]
    pub(super) fn hash(self, key: u64) -> Hash {
        Hash(mix(key ^ self.0))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Hash(u64);

impl Hash {
    /// The level, rounded up or down by the hash. A key's equations at one level are among those
    /// at any higher one, so a query may always assume less.
    #[inline]
    pub(super) fn equation_count(self, level: Level) -> u64 {
        (u64::from(level) + (self.0 >> 60)) / u64::from(ONE_EQUATION)
    }

    /// For each equation, the first of its bits among `size`, and which of the 64 it covers.
    #[inline]
    fn equations(self, level: Level, size: usize) -> impl Iterator<Item = (usize, u64)> {
        (1..self.equation_count(level) + 1).map(move |number| {
            let random = mix(self.0.wrapping_add(number.wrapping_mul(GOLDEN)));
            let start = (u128::from(random) * (size - WIDTH + 1) as u128) >> WIDTH;
            (start as usize, random.wrapping_mul(GOLDEN) | 1)
        })
    }
}

/// The bytes of the solution of so many equations. With less room, more of the others hold.
pub(super) fn size_for(equations: u64) -> usize {
    (equations + equations / 20).div_ceil(8) as usize + WIDTH / 8
}

/// Equations in echelon form: a row's lowest bit is the unknown of its own number.
pub(super) struct System(Vec<u64>);

impl System {
    pub(super) fn new(equations: u64) -> System {
        System(vec![0; 8 * size_for(equations)])
    }

    pub(super) fn insert(&mut self, hash: Hash, level: Level) {
        for (mut row, mut terms) in hash.equations(level, self.0.len()) {
            while self.0[row] != 0 {
                terms ^= self.0[row];
                if terms == 0 {
                    // It follows from earlier equations.
                    break;
                }
                row += terms.trailing_zeros() as usize;
                terms >>= terms.trailing_zeros();
            }
            if terms != 0 {
                self.0[row] = terms;
            }
        }
    }

    /// Appends a solution. Unknowns that are free get random values, or all bits would be zero.
    pub(super) fn solve(&self, out: &mut Vec<u8>) {
        let start = out.len();
        out.resize(start + self.0.len() / 8, 0);
        let mut later = 0u64;
        for (row, &terms) in self.0.iter().enumerate().rev() {
            later <<= 1;
            let decides = if terms == 0 {
                mix(row as u64)
            } else {
                later & terms
            };
            later |= u64::from(decides.count_ones() & 1);
            out[start + row / 8] = later as u8;
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Solution<'a>(&'a [u8]);

impl<'a> Solution<'a> {
    pub(super) fn parse(bytes: &'a [u8]) -> Option<Solution<'a>> {
        (bytes.len() >= WIDTH / 8).then_some(Solution(bytes))
    }

    #[inline]
    pub(super) fn holds(self, hash: Hash, level: Level) -> bool {
        let mut equations = hash.equations(level, 8 * self.0.len());
        equations.all(|(start, terms)| {
            let bytes = &self.0[start / 8..];
            let low = bytes
                .first_chunk()
                .map_or(0, |&low| u64::from_le_bytes(low));
            let high = bytes.get(8).copied().unwrap_or(0);
            let window = (u128::from(high) << WIDTH | u128::from(low)) >> (start % 8);
            (window as u64 & terms).count_ones().is_multiple_of(2)
        })
    }
}
