//! Exact decimal numbers, so that no comparison is rounded and no sum depends on its order.

use std::cmp::Ordering;
use std::fmt;

use num_bigint::BigInt;

/// A longer text, or a larger exponent, is no number. This bounds the work of one sum.
const MOST_DIGITS: usize = 1000;
/// So many digits always fit in an `i64`.
const SMALL_DIGITS: usize = 18;

/// The seconds in each unit of a duration, as a factor and a power of ten.
const UNITS: [(&str, u64, i32); 9] = [
    ("ns", 1, -9),
    ("us", 1, -6),
    ("µs", 1, -6),
    ("μs", 1, -6),
    ("ms", 1, -3),
    ("s", 1, 0),
    ("m", 60, 0),
    ("h", 3600, 0),
    ("d", 86_400, 0),
];

/// A whole number of units, times ten to an exponent.
#[derive(Debug, Clone)]
pub(crate) enum Number {
    Small(i64, i32),
    Large(Box<BigInt>, i32),
}

impl Number {
    pub(crate) const ZERO: Number = Number::Small(0, 0);

    /// A decimal number, or a duration such as `250ms` or `1m30s`, which counts as its seconds.
    #[inline]
    pub(crate) fn parse(text: &[u8]) -> Option<Number> {
        if (1..=SMALL_DIGITS).contains(&text.len()) && text.iter().all(u8::is_ascii_digit) {
            return Some(Number::Small(small(text.iter()), 0));
        }
        Number::parse_any(text)
    }

    fn parse_any(text: &[u8]) -> Option<Number> {
        if text.len() > MOST_DIGITS {
            return None;
        }
        let (is_negative, text) = signed(text.trim_ascii());
        let (first, rest) = decimal(text)?;
        let number = match rest {
            [] => first,
            [b'e' | b'E', power @ ..] => first.shifted(exponent(power)?),
            _ => duration(text)?,
        };
        Some(if is_negative {
            number.negated()
        } else {
            number
        })
    }

    fn exponent(&self) -> i32 {
        let (Number::Small(_, exponent) | Number::Large(_, exponent)) = self;
        *exponent
    }

    fn shifted(mut self, places: i32) -> Number {
        let (Number::Small(_, exponent) | Number::Large(_, exponent)) = &mut self;
        *exponent += places;
        self
    }

    /// Of a number that is not negative.
    fn negated(self) -> Number {
        match self {
            Number::Small(units, exponent) => Number::Small(-units, exponent),
            Number::Large(units, exponent) => Number::Large(Box::new(-*units), exponent),
        }
    }

    /// Its units at an exponent that is no larger than its own, if they are few.
    #[inline]
    fn small_at(&self, lower: i32) -> Option<i64> {
        match *self {
            Number::Small(units, exponent) if exponent == lower => Some(units),
            Number::Small(units, exponent) => {
                units.checked_mul(10_i64.checked_pow(exponent.abs_diff(lower))?)
            }
            Number::Large(..) => None,
        }
    }

    fn large_at(&self, lower: i32) -> BigInt {
        let scale = BigInt::from(10).pow(self.exponent().abs_diff(lower));
        match self {
            Number::Small(units, _) => scale * units,
            Number::Large(units, _) => scale * &**units,
        }
    }

    /// Adds `other`, so many times.
    #[inline]
    pub(crate) fn add(&mut self, other: &Number, times: u64) {
        let lower = self.exponent().min(other.exponent());
        let quickly = || {
            let product = other.small_at(lower)?.checked_mul(times.try_into().ok()?)?;
            self.small_at(lower)?.checked_add(product)
        };
        *self = match quickly() {
            Some(units) => Number::Small(units, lower),
            None => {
                let units = self.large_at(lower) + other.large_at(lower) * times;
                Number::Large(Box::new(units), lower)
            }
        };
    }

    /// The quotient, rounded toward zero after at least 15 significant digits.
    pub(crate) fn divided_by(&self, count: u64) -> Number {
        const SIGNIFICANT: usize = 15;
        let lower = self.exponent() - (SIGNIFICANT + 21) as i32;
        let units = self.large_at(lower) / count;
        let excess = (units.magnitude().to_string().len()).saturating_sub(SIGNIFICANT);
        // No digit before the point is dropped.
        let dropped = excess.min((-lower).max(0) as usize) as u32;
        let units = units / BigInt::from(10).pow(dropped);
        Number::Large(Box::new(units), lower + dropped as i32)
    }

    /// Stands for its sign, its size and its first three digits, and rises with the number. Numbers
    /// of one rank differ by less than 1%.
    #[inline]
    pub(crate) fn rank(&self) -> i32 {
        let (sign, leading, length) = match self {
            Number::Small(0, _) => return 0,
            Number::Small(units, _) => {
                let (size, length) = (units.unsigned_abs(), units.unsigned_abs().ilog10() + 1);
                let leading = match length {
                    ..=3 => size * 10_u64.pow(3 - length),
                    _ => size / 10_u64.pow(length - 3),
                };
                (units.signum() as i32, leading as i32, length as i32)
            }
            Number::Large(units, _) => {
                let digits = units.magnitude().to_string();
                let leading = small(digits.as_bytes().iter().chain(b"00").take(3));
                let sign = (**units).cmp(&BigInt::ZERO) as i32;
                (sign, leading as i32, digits.len() as i32)
            }
        };
        sign * ((length + self.exponent() + 3 * MOST_DIGITS as i32) * 1000 + leading)
    }
}

fn small<'a>(digits: impl Iterator<Item = &'a u8>) -> i64 {
    digits.fold(0, |units, digit| 10 * units + i64::from(digit - b'0'))
}

/// Whether there is a minus, and what follows any sign.
fn signed(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [sign @ (b'-' | b'+'), rest @ ..] => (*sign == b'-', rest),
        _ => (false, text),
    }
}

fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

/// Digits with or without a point, and what follows them.
fn decimal(text: &[u8]) -> Option<(Number, &[u8])> {
    let (whole, rest) = split_digits(text);
    let (fraction, rest) = (rest.strip_prefix(b".")).map_or((&[][..], rest), split_digits);
    let exponent = -(fraction.len() as i32);
    let number = match whole.len() + fraction.len() {
        0 => return None,
        1..=SMALL_DIGITS => Number::Small(small(whole.iter().chain(fraction)), exponent),
        _ => {
            let units = BigInt::parse_bytes(&[whole, fraction].concat(), 10)?;
            Number::Large(Box::new(units), exponent)
        }
    };
    Some((number, rest))
}

fn exponent(text: &[u8]) -> Option<i32> {
    let (is_negative, text) = signed(text);
    let (digits @ [_, ..], []) = split_digits(text) else {
        return None;
    };
    let size: i32 = str::from_utf8(digits).ok()?.parse().ok()?;
    (size <= MOST_DIGITS as i32).then_some(if is_negative { -size } else { size })
}

fn duration(mut text: &[u8]) -> Option<Number> {
    let mut seconds = Number::ZERO;
    while !text.is_empty() {
        let (amount, rest) = decimal(text)?;
        let (unit, factor, places) = UNITS
            .into_iter()
            .find(|(unit, ..)| rest.starts_with(unit.as_bytes()))?;
        seconds.add(&amount.shifted(places), factor);
        text = &rest[unit.len()..];
    }
    Some(seconds)
}

impl Ord for Number {
    #[inline]
    fn cmp(&self, other: &Number) -> Ordering {
        let lower = self.exponent().min(other.exponent());
        match (self.small_at(lower), other.small_at(lower)) {
            (Some(left), Some(right)) => left.cmp(&right),
            _ => self.large_at(lower).cmp(&other.large_at(lower)),
        }
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Number) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Number) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Number {}

/// With no exponent and no needless zero, so that equal numbers look the same.
impl fmt::Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = match self {
            Number::Small(units, _) => units.to_string(),
            Number::Large(units, _) => units.to_string(),
        };
        let (sign, digits) = units.split_at(usize::from(units.starts_with('-')));
        let places = self.exponent().unsigned_abs() as usize;
        if digits == "0" {
            return formatter.write_str(digits);
        } else if self.exponent() >= 0 {
            return write!(formatter, "{units}{:0<places$}", "");
        }
        let padded = format!("{digits:0>width$}", width = places + 1);
        let (whole, fraction) = padded.split_at(padded.len() - places);
        match fraction.trim_end_matches('0') {
            "" => write!(formatter, "{sign}{whole}"),
            fraction => write!(formatter, "{sign}{whole}.{fraction}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Number {
        Number::parse(text.as_bytes()).unwrap()
    }

    #[test]
    fn numbers_and_durations_are_read_exactly() {
        let thirty = "123456789012345678901234567891";
        for (text, shown) in [
            (" 007", "7"),
            ("-0.0", "0"),
            ("+1.50", "1.5"),
            (".5", "0.5"),
            ("-12e-4", "-0.0012"),
            ("1E3", "1000"),
            ("250ms", "0.25"),
            ("1h2m3.5s", "3723.5"),
            ("-3µs", "-0.000003"),
            (thirty, thirty),
        ] {
            assert_eq!(number(text).to_string(), shown);
        }
        for text in [
            "", "-", ".", "NaN", "inf", "1e", "1e9999", "0x10", "1 2", "1.2.3", "5min", "1m3",
        ] {
            assert_eq!(Number::parse(text.as_bytes()), None, "{text}");
        }
        assert!(number(thirty) > number("123456789012345678901234567890"));
        assert_eq!(number("2").divided_by(3).to_string(), "0.666666666666666");
        assert_eq!(number(thirty).divided_by(1).to_string(), thirty);
    }

    #[test]
    fn sums_order_and_ranks_agree_with_whole_numbers() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut random = || {
            let (units, places) = (rng.i128(..) >> rng.u32(50..127), rng.u32(..10));
            (
                number(&format!("{units}e-{places}")),
                units * 10_i128.pow(9 - places),
            )
        };
        for _ in 0..5000 {
            let ((mut a, x), (b, y)) = (random(), random());
            assert_eq!(a.cmp(&b), x.cmp(&y));
            match a.rank() == b.rank() {
                true => assert!((x - y).abs() * 100 <= x.abs().min(y.abs())),
                false => assert_eq!(a.rank().cmp(&b.rank()), x.cmp(&y)),
            }
            a.add(&b, 3);
            assert_eq!(
                a.to_string(),
                number(&format!("{}e-9", x + 3 * y)).to_string()
            );
        }
    }
}
