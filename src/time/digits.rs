//! The numbers that stamps are made of.

use super::instant::Time;

/// 2001-09-09, since when seconds have ten digits, up to the year 2100.
const LIKELY_SECONDS: std::ops::Range<i64> = 1_000_000_000..4_102_444_800;
const DIGITS_OF_SECONDS: usize = 10;

/// How many digits `text` starts with.
#[inline(always)]
pub(super) fn run(text: &[u8]) -> usize {
    text.iter().take_while(|byte| byte.is_ascii_digit()).count()
}

#[inline(always)]
pub(super) fn starts_with_digit(text: &[u8]) -> bool {
    text.first().is_some_and(u8::is_ascii_digit)
}

#[inline(always)]
pub(super) fn ends_in_digit(text: &[u8]) -> bool {
    text.last().is_some_and(u8::is_ascii_digit)
}

/// Whether a word ends before `rest`.
#[inline(always)]
pub(super) fn ends_word(rest: &[u8]) -> bool {
    !rest.first().is_some_and(u8::is_ascii_alphanumeric)
}

/// Of at most nine digits.
#[inline(always)]
pub(super) fn value(digits: &[u8]) -> u32 {
    let add = |value: u32, digit: &u8| value * 10 + u32::from(digit - b'0');
    digits.iter().fold(0, add)
}

/// The number of one or two digits that `text` starts with, and what follows it.
#[inline(always)]
pub(super) fn small(text: &[u8]) -> Option<(u32, &[u8])> {
    let (value, rest) = match *text {
        [tens @ b'0'..=b'9', ones @ b'0'..=b'9', ref rest @ ..] => (value(&[tens, ones]), rest),
        [ones @ b'0'..=b'9', ref rest @ ..] => (value(&[ones]), rest),
        _ => return None,
    };
    (!starts_with_digit(rest)).then_some((value, rest))
}

/// Of the digits after a decimal point.
#[inline(always)]
pub(super) fn nanos(digits: &[u8]) -> u32 {
    const SCALES: [u32; 10] = [
        0,
        100_000_000,
        10_000_000,
        1_000_000,
        100_000,
        10_000,
        1_000,
        100,
        10,
        1,
    ];
    let digits = &digits[..digits.len().min(9)];
    value(digits) * SCALES[digits.len()]
}

/// The nanoseconds of any fraction that `text` starts with, and what follows its last digit.
#[inline(always)]
pub(super) fn fraction(text: &[u8]) -> (u32, &[u8]) {
    match text {
        [b'.' | b',', rest @ ..] if starts_with_digit(rest) => {
            let (digits, rest) = rest.split_at(run(rest));
            (nanos(digits), rest)
        }
        _ => (0, text),
    }
}

/// The TAI64N label of daemontools, runit and s6 that `text` starts with, and what follows it.
pub(super) fn tai64n(text: &[u8]) -> Option<(Time, &[u8])> {
    /// They take TAI to be ten seconds ahead of the system's clock.
    const START_OF_1970: u128 = (1 << 62) + 10;
    let (label, rest) = text.strip_prefix(b"@")?.split_at_checked(24)?;
    let label = u128::from_str_radix(str::from_utf8(label).ok()?, 16).ok()?;
    let seconds = (label >> 32).checked_sub(START_OF_1970)?.try_into().ok()?;
    let time = Time::from_unix(seconds, label as u32);
    (LIKELY_SECONDS.contains(&seconds) && ends_word(rest)).then_some((time, rest))
}

/// The likely time that `text` starts with as a count since 1970, and what follows it. Its size
/// tells seconds from milli-, micro- and nanoseconds. It may be written as `1.7107e+09`.
pub(super) fn count_since_1970(text: &[u8]) -> Option<(Time, &[u8])> {
    let (whole, rest) = text.split_at(run(text));
    let (decimals, rest) = match rest {
        [b'.', rest @ ..] if starts_with_digit(rest) => rest.split_at(run(rest)),
        _ => (&[][..], rest),
    };
    let (exponent, rest) = match rest {
        [b'e' | b'E', b'+', after @ ..] | [b'e' | b'E', after @ ..] if whole.len() == 1 => {
            small(after)?
        }
        _ => (0, rest),
    };
    if !matches!(whole.len() + exponent as usize, 10 | 13 | 16 | 19) {
        return None;
    }
    let mut digits = [b'0'; DIGITS_OF_SECONDS + 9];
    let written = whole.iter().chain(decimals);
    digits
        .iter_mut()
        .zip(written)
        .for_each(|(to, &it)| *to = it);
    let time = Time {
        seconds: i64::from(value(&digits[..9])) * 10 + i64::from(digits[9] - b'0'),
        nanos: value(&digits[DIGITS_OF_SECONDS..]),
    };
    (LIKELY_SECONDS.contains(&time.seconds) && ends_word(rest)).then_some((time, rest))
}
