//! Counts distinct values: exactly at first, then with a HyperLogLog sketch.
//!
//! The state depends on the set of values alone, so any order of merging gives the same count.

use rustc_hash::FxHashSet;
use twox_hash::XxHash3_64;

const MOST_EXACT: usize = 10_000;
/// The standard error is 0.4%, a fifth of what is promised.
const INDEX_BITS: u32 = 16;
const REGISTERS: usize = 1 << INDEX_BITS;
/// So many hashes are kept in a list.
const FEW: usize = 16;

#[derive(Debug)]
pub(super) enum Distinct {
    Few(Box<[u64]>),
    Many(Box<FxHashSet<u64>>),
    Sketch(Box<[u8; REGISTERS]>),
}

impl Distinct {
    pub(super) fn new() -> Distinct {
        Distinct::Few(Box::default())
    }

    pub(super) fn add(&mut self, value: &[u8]) {
        self.add_hash(XxHash3_64::oneshot(value));
    }

    fn add_hash(&mut self, hash: u64) {
        match self {
            Distinct::Few(hashes) if hashes.contains(&hash) => {}
            Distinct::Few(hashes) if hashes.len() < FEW => {
                *hashes = [hashes, &[hash][..]].concat().into()
            }
            Distinct::Few(hashes) => {
                *self = Distinct::Many(Box::new(hashes.iter().copied().chain([hash]).collect()))
            }
            Distinct::Many(hashes) => {
                if hashes.insert(hash) && hashes.len() > MOST_EXACT {
                    self.merge(Distinct::Sketch(Box::new([0; REGISTERS])));
                }
            }
            Distinct::Sketch(registers) => {
                let register = &mut registers[(hash >> (64 - INDEX_BITS)) as usize];
                *register = (*register).max(1 + hash.trailing_zeros().min(64 - INDEX_BITS) as u8);
            }
        }
    }

    pub(super) fn merge(&mut self, mut other: Distinct) {
        if matches!(other, Distinct::Sketch(_)) {
            std::mem::swap(self, &mut other);
        }
        match (other, &mut *self) {
            (Distinct::Few(hashes), _) => hashes.iter().for_each(|&hash| self.add_hash(hash)),
            (Distinct::Many(hashes), _) => hashes.iter().for_each(|&hash| self.add_hash(hash)),
            (Distinct::Sketch(theirs), Distinct::Sketch(ours)) => {
                (ours.iter_mut().zip(theirs.iter()))
                    .for_each(|(ours, theirs)| *ours = *theirs.max(ours));
            }
            (Distinct::Sketch(_), _) => unreachable!("a sketch was swapped in"),
        }
    }

    pub(super) fn count(&self) -> u64 {
        match self {
            Distinct::Few(hashes) => hashes.len() as u64,
            Distinct::Many(hashes) => hashes.len() as u64,
            Distinct::Sketch(registers) => {
                (estimate(registers).round() as u64).max(MOST_EXACT as u64 + 1)
            }
        }
    }
}

/// Ertl's improved estimator, which needs no table of biases. Its term for full registers is left
/// out, since no input fills one.
fn estimate(registers: &[u8; REGISTERS]) -> f64 {
    let mut counts = [0_u32; 66 - INDEX_BITS as usize];
    registers
        .iter()
        .for_each(|&rank| counts[usize::from(rank)] += 1);
    let size = REGISTERS as f64;
    let filled = (counts[1..].iter().rev()).fold(0.0, |sum, &count| (sum + f64::from(count)) / 2.0);
    let mut power = f64::from(counts[0]) / size;
    let (mut empty, mut weight) = (power, 1.0);
    for _ in 0..32 {
        power *= power;
        (empty, weight) = (empty + power * weight, 2.0 * weight);
    }
    size * size / (2.0 * std::f64::consts::LN_2 * (filled + size * empty))
}
