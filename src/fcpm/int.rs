//! The integers that every algorithm here is generic over: a machine word, or a big integer.

use std::fmt::Debug;
use std::hash::Hash;

use num_bigint::BigUint;

use crate::Natural;

/// Lengths of up to this many bits use `u64`. The rest of the word is room for their sums.
pub(super) const WORD_BITS: u64 = 61;

pub(super) trait Int: Clone + Ord + Hash + Default + Debug {
    fn of(value: u64) -> Self;
    /// The caller has chosen a type that holds `value`.
    fn from_natural(value: &Natural) -> Self;
    fn to_natural(&self) -> Natural;
    fn is_zero(&self) -> bool;
    fn grow(&mut self, other: &Self);
    fn plus(&self, other: &Self) -> Self;
    /// Here and in `minus`, `other` is no larger than `self`.
    fn shrink(&mut self, other: &Self);
    fn minus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    fn div_rem(&self, divisor: &Self) -> (Self, Self);
    fn times_mod(&self, other: &Self, modulus: &Self) -> Self;

    fn zero() -> Self {
        Self::default()
    }

    fn one() -> Self {
        Self::of(1)
    }

    fn checked_minus(&self, other: &Self) -> Option<Self> {
        (self >= other).then(|| self.minus(other))
    }

    fn saturating_minus(&self, other: &Self) -> Self {
        self.checked_minus(other).unwrap_or_default()
    }
}

impl Int for u64 {
    #[inline]
    fn of(value: u64) -> u64 {
        value
    }
    #[inline]
    fn from_natural(value: &Natural) -> u64 {
        value.saturating_u64()
    }
    #[inline]
    fn to_natural(&self) -> Natural {
        (*self).into()
    }
    #[inline]
    fn is_zero(&self) -> bool {
        *self == 0
    }
    #[inline]
    fn grow(&mut self, other: &u64) {
        *self += other;
    }
    #[inline]
    fn plus(&self, other: &u64) -> u64 {
        self + other
    }
    #[inline]
    fn shrink(&mut self, other: &u64) {
        *self -= other;
    }
    #[inline]
    fn minus(&self, other: &u64) -> u64 {
        self - other
    }
    #[inline]
    fn times(&self, other: &u64) -> u64 {
        self * other
    }
    #[inline]
    fn div_rem(&self, divisor: &u64) -> (u64, u64) {
        (self / divisor, self % divisor)
    }
    #[inline]
    fn times_mod(&self, other: &u64, modulus: &u64) -> u64 {
        (u128::from(*self) * u128::from(*other) % u128::from(*modulus)) as u64
    }
}

impl Int for BigUint {
    fn of(value: u64) -> BigUint {
        value.into()
    }
    fn from_natural(value: &Natural) -> BigUint {
        value.to_big()
    }
    fn to_natural(&self) -> Natural {
        Natural::from_big(self.clone())
    }
    fn is_zero(&self) -> bool {
        self.bits() == 0
    }
    fn grow(&mut self, other: &BigUint) {
        *self += other;
    }
    fn plus(&self, other: &BigUint) -> BigUint {
        self + other
    }
    fn shrink(&mut self, other: &BigUint) {
        *self -= other;
    }
    fn minus(&self, other: &BigUint) -> BigUint {
        self - other
    }
    fn times(&self, other: &BigUint) -> BigUint {
        self * other
    }
    fn div_rem(&self, divisor: &BigUint) -> (BigUint, BigUint) {
        num_integer::Integer::div_rem(self, divisor)
    }
    fn times_mod(&self, other: &BigUint, modulus: &BigUint) -> BigUint {
        self * other % modulus
    }
}

/// Evaluates `$body` with `$int` naming the narrowest [`Int`] for lengths up to `$longest`.
macro_rules! with_int {
    ($longest:expr, $int:ident => $body:expr) => {
        if $longest.bits() <= $crate::fcpm::int::WORD_BITS {
            type $int = u64;
            $body
        } else {
            type $int = num_bigint::BigUint;
            $body
        }
    };
}
pub(super) use with_int;
