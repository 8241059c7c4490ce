//! The places in a line where a stamp may lie, found 64 bytes at a time.
//!
//! Every stamp has a colon between digits, six digits in a row, or a clock with dots. Most of a
//! line has none of them, so a time at the end of a long JSON object is found without parsing it.

use crate::lanes::{STRIDE, mask, ones};

/// An anchor is told by the byte before it and by so many after it.
const AHEAD: usize = 8;
const STEP: usize = STRIDE - AHEAD;

/// Gives the offset of each such colon, and of the first digit of the others.
pub(super) struct Anchors<'t> {
    /// The line, and whatever follows it.
    text: &'t [u8],
    length: usize,
    /// Where the next step starts.
    next: usize,
    waiting: u64,
}

impl<'t> Anchors<'t> {
    /// Of the first `length` bytes of `text`, which no digit, dot or colon follows.
    #[inline(always)]
    pub(super) fn new(text: &'t [u8], length: usize) -> Anchors<'t> {
        Anchors {
            text,
            length,
            next: 0,
            waiting: 0,
        }
    }

    /// Only those from `start` on.
    #[inline(always)]
    pub(super) fn from(self, start: usize) -> Anchors<'t> {
        Anchors {
            next: start,
            ..self
        }
    }
}

impl Iterator for Anchors<'_> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.waiting == 0 {
            if self.next >= self.length {
                return None;
            }
            let (before, rest) = self.text.split_at(self.next);
            let follows_digit = before.last().is_some_and(u8::is_ascii_digit);
            let found = match rest.first_chunk() {
                Some(bytes) => anchors(bytes, follows_digit),
                None => near_end(rest, follows_digit),
            };
            self.waiting = found & ((1 << STEP.min(self.length - self.next)) - 1);
            self.next += STEP;
        }
        let place = self.waiting.trailing_zeros() as usize;
        self.waiting &= self.waiting - 1;
        Some(self.next - STEP + place)
    }
}

fn near_end(rest: &[u8], follows_digit: bool) -> u64 {
    let mut padded = [0; STRIDE];
    padded[..rest.len()].copy_from_slice(rest);
    anchors(&padded, follows_digit)
}

#[inline(always)]
fn anchors(bytes: &[u8; STRIDE], follows_digit: bool) -> u64 {
    let digits = mask(bytes, |byte| byte.is_ascii_digit());
    let after_digit = digits << 1 | u64::from(follows_digit);
    let pairs = digits & digits >> 1;
    let mut found = pairs & pairs >> 2 & pairs >> 4 & !after_digit;
    // These are few, so a look at each costs less than a mask of colons and one of dots.
    for at in ones(after_digit & digits >> 1 & !digits) {
        found |= u64::from(bytes[at] == b':') << at;
    }
    for at in ones(pairs & pairs >> 3 & pairs >> 6 & !(digits >> 8) & !after_digit & !found) {
        let is_dotted = bytes[(at + 2) % STRIDE] == b'.' && bytes[(at + 5) % STRIDE] == b'.';
        found |= u64::from(is_dotted) << at;
    }
    found
}
