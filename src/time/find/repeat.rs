//! Most lines begin as the one before them does, but for the seconds of their stamp. Such a line has
//! that line's sign with other seconds, which is told at a fraction of the cost of the rule.

use std::ops::Range;

use super::{Found, Sign, settled_end};
use crate::time::digits;

/// A line's start is remembered only if it is no longer.
const LONGEST_START: usize = 128;

/// The start of an earlier line, as far as its sign depends on it.
#[derive(Clone, Default)]
pub(super) struct Repeat {
    start: Vec<u8>,
    found: Option<Found>,
    /// Where its two digits of seconds stand.
    seconds_at: usize,
    /// The value of those in `found`.
    seconds: u32,
    /// No higher value is an ordinary second.
    highest: u32,
    /// The digits after those, and after any point.
    fraction: Range<usize>,
}

impl Repeat {
    /// `found` must be final, and of the first candidate of `line`.
    pub(super) fn learn(&mut self, line: &[u8], found: &Found, seconds_at: usize) {
        let (Sign::Stamp(stamp), end) = (&found.sign, settled_end(line, found) + 1) else {
            return;
        };
        let has_point = matches!(
            line[seconds_at + 2..found.span.end],
            [b'.' | b',' | b':', ..]
        );
        let start = seconds_at + 2 + usize::from(has_point);
        let fraction = start..start + digits::run(&line[start..found.span.end]);
        let seconds = digits::value(&line[seconds_at..][..2]);
        let highest = if line[seconds_at - 1] == b':' { 59 } else { 99 };
        if end <= LONGEST_START.min(line.len())
            && seconds <= highest
            && digits::nanos(&line[fraction.clone()]) == stamp.civil.nanos
        {
            line[..end].clone_into(&mut self.start);
            self.found = Some(found.clone());
            (self.seconds_at, self.seconds, self.highest) = (seconds_at, seconds, highest);
            self.fraction = fraction;
        }
    }

    /// The sign of `line`, if it begins alike.
    #[inline(always)]
    pub(super) fn of(&mut self, line: &[u8]) -> Option<&Found> {
        let (known, at, found) = (&self.start[..], self.seconds_at, self.found.as_mut()?);
        let line = line.get(..known.len())?;
        let (seconds, fraction) = (&line[at..at + 2], &line[self.fraction.clone()]);
        let is_alike = line[..at] == known[..at]
            && line[self.fraction.end..] == known[self.fraction.end..]
            && (self.fraction.start == at + 2 || line[at + 2] == known[at + 2])
            && seconds.iter().all(u8::is_ascii_digit)
            && fraction.iter().all(u8::is_ascii_digit);
        let seconds = is_alike
            .then(|| digits::value(seconds))
            .filter(|it| *it <= self.highest)?;
        if let Sign::Stamp(stamp) = &mut found.sign {
            stamp.civil.seconds += i64::from(seconds) - i64::from(self.seconds);
            (stamp.civil.nanos, self.seconds) = (digits::nanos(fraction), seconds);
        }
        Some(found)
    }
}
