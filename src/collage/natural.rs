//! Exact lengths, offsets and counts: a machine word where one is enough, a big integer beyond.

use std::fmt;
use std::ops::{Add, AddAssign, Sub};
use std::str::FromStr;

use num_bigint::BigUint;

/// A non-negative integer of any size. Values below 2^64 never allocate.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Natural(Repr);

/// `Big` holds only values past `u64::MAX`, which makes the derived order the numeric one.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Repr {
    Small(u64),
    Big(Box<BigUint>),
}

impl Natural {
    /// The number 0.
    pub const ZERO: Natural = Natural(Repr::Small(0));
    /// The number 1.
    pub const ONE: Natural = Natural(Repr::Small(1));

    /// The value, if it fits a `u64`.
    #[inline]
    pub fn to_u64(&self) -> Option<u64> {
        match self.0 {
            Repr::Small(value) => Some(value),
            Repr::Big(_) => None,
        }
    }

    /// Whether this is 0.
    #[inline]
    pub fn is_zero(&self) -> bool {
        self.to_u64() == Some(0)
    }

    /// `self - other`, or 0 if `other` is larger.
    #[inline]
    pub fn saturating_sub(&self, other: &Natural) -> Natural {
        match (&self.0, &other.0) {
            (Repr::Small(a), Repr::Small(b)) => a.saturating_sub(*b).into(),
            _ if self <= other => Natural::ZERO,
            _ => Natural::from_big(self.to_big() - other.to_big()),
        }
    }

    #[inline]
    pub(crate) fn saturating_u64(&self) -> u64 {
        self.to_u64().unwrap_or(u64::MAX)
    }

    pub(crate) fn bits(&self) -> u64 {
        match &self.0 {
            Repr::Small(value) => u64::from(u64::BITS - value.leading_zeros()),
            Repr::Big(value) => value.bits(),
        }
    }

    pub(crate) fn to_big(&self) -> BigUint {
        match &self.0 {
            Repr::Small(value) => BigUint::from(*value),
            Repr::Big(value) => (**value).clone(),
        }
    }

    pub(crate) fn from_big(value: BigUint) -> Natural {
        match u64::try_from(&value) {
            Ok(small) => small.into(),
            Err(_) => Natural(Repr::Big(Box::new(value))),
        }
    }

    #[cold]
    fn big_sum(&self, other: &Natural) -> Natural {
        Natural::from_big(self.to_big() + other.to_big())
    }
}

impl Default for Natural {
    fn default() -> Natural {
        Natural::ZERO
    }
}

impl From<u64> for Natural {
    #[inline]
    fn from(value: u64) -> Natural {
        Natural(Repr::Small(value))
    }
}

impl Add<&Natural> for &Natural {
    type Output = Natural;

    #[inline]
    fn add(self, other: &Natural) -> Natural {
        if let (Repr::Small(a), Repr::Small(b)) = (&self.0, &other.0)
            && let Some(sum) = a.checked_add(*b)
        {
            return sum.into();
        }
        self.big_sum(other)
    }
}

impl AddAssign<&Natural> for Natural {
    #[inline]
    fn add_assign(&mut self, other: &Natural) {
        *self = &*self + other;
    }
}

/// Panics if the result would be negative, as the built-in integers do.
impl Sub<&Natural> for &Natural {
    type Output = Natural;

    #[inline]
    fn sub(self, other: &Natural) -> Natural {
        assert!(self >= other, "a natural number cannot be negative");
        self.saturating_sub(other)
    }
}

impl fmt::Display for Natural {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Repr::Small(value) => value.fmt(formatter),
            Repr::Big(value) => value.fmt(formatter),
        }
    }
}

impl fmt::Debug for Natural {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

/// Reads decimal digits, and nothing else.
impl FromStr for Natural {
    type Err = std::num::ParseIntError;

    fn from_str(digits: &str) -> Result<Natural, Self::Err> {
        digits.parse::<u64>().map(Natural::from).or_else(|error| {
            let plain = digits.bytes().all(|byte| byte.is_ascii_digit());
            let big = BigUint::parse_bytes(digits.as_bytes(), 10).filter(|_| plain);
            big.map(Natural::from_big).ok_or(error)
        })
    }
}

/// A length or count inside one grammar. `u32` saturates, so that a false header is caught by
/// comparing totals and never by an overflow.
pub(crate) trait Number: Clone + Ord + Default + fmt::Debug + Send + Sync + 'static {
    fn of(value: u32) -> Self;
    fn plus(&self, other: &Self) -> Self;
    /// Stops at zero.
    fn minus(&self, other: &Self) -> Self;
    fn to_natural(&self) -> Natural;
    fn saturating_from(value: &Natural) -> Self;

    fn sum<'a>(values: impl Iterator<Item = &'a Self>) -> Self {
        values.fold(Self::default(), |total, value| total.plus(value))
    }

    #[inline]
    fn is_positive(&self) -> bool {
        *self != Self::default()
    }
}

impl Number for u32 {
    #[inline]
    fn of(value: u32) -> u32 {
        value
    }
    #[inline]
    fn plus(&self, other: &u32) -> u32 {
        self.saturating_add(*other)
    }
    #[inline]
    fn minus(&self, other: &u32) -> u32 {
        self.saturating_sub(*other)
    }
    #[inline]
    fn to_natural(&self) -> Natural {
        u64::from(*self).into()
    }
    #[inline]
    fn saturating_from(value: &Natural) -> u32 {
        u32::try_from(value.saturating_u64()).unwrap_or(u32::MAX)
    }
    /// Saturates once, at the end, so that no addition waits for a check.
    #[inline]
    fn sum<'a>(values: impl Iterator<Item = &'a u32>) -> u32 {
        u32::try_from(values.map(|&value| u64::from(value)).sum::<u64>()).unwrap_or(u32::MAX)
    }
}

impl Number for Natural {
    #[inline]
    fn of(value: u32) -> Natural {
        u64::from(value).into()
    }
    #[inline]
    fn plus(&self, other: &Natural) -> Natural {
        self + other
    }
    #[inline]
    fn minus(&self, other: &Natural) -> Natural {
        self.saturating_sub(other)
    }
    #[inline]
    fn to_natural(&self) -> Natural {
        self.clone()
    }
    #[inline]
    fn saturating_from(value: &Natural) -> Natural {
        value.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_crosses_the_word_boundary_both_ways() {
        let largest = Natural::from(u64::MAX);
        let beyond = &largest + &Natural::ONE;
        assert_eq!(beyond.to_string(), "18446744073709551616");
        assert!(beyond > largest);
        assert_eq!((&beyond - &Natural::ONE).to_u64(), Some(u64::MAX));
        assert_eq!(largest.saturating_sub(&beyond), Natural::ZERO);
        assert_eq!("18446744073709551616".parse(), Ok(beyond));
    }

    #[test]
    fn only_digits_parse() {
        for bad in ["", "-1", "1_000", "99999999999999999999_9", "1e9"] {
            assert!(bad.parse::<Natural>().is_err(), "{bad}");
        }
    }
}
