//! Finding the numbers and ids in a text, by their look alone.

use crate::columns::bits::{WINDOW_BITS, window};
use crate::columns::{MAX_ID_PLACES, MAX_NUMBER_PLACES, Place};
use crate::lanes::{STRIDE, mask};

/// Any number of so many digits fits 64 bits.
const MAX_DIGITS: usize = 19;
const MAX_GROUPS: usize = 8;
/// Shorter streaks of hexadecimal digits are as often words and names.
const SHORTEST_ID: usize = 8;
const UUID: &[u8; 36] = b"........-....-....-....-............";
const HARDWARE_ADDRESS: &[u8; 17] = b"..:..:..:..:..:..";
/// What may join groups of digits. The last stands before minutes or seconds.
const JOINTS: &[u8; 8] = b".:-/ T,:";
const BASE_60: u8 = 7;

/// How a value is written, but for its digits and the width of its first group.
///
/// A number has a byte for each later group, with its joint and its width, the last group lowest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Shape(pub(super) u64);

const ID: u64 = 1 << 63;
const UPPER: u64 = 1 << 62;
const DASHED: u64 = 1 << 61;
const COLONED: u64 = 1 << 59;
const ADDRESS: Shape = Shape(1 << 60);
/// Each part of an address has three places, of which the first goes up to 2.
const OCTET: u64 = 300;

impl Shape {
    pub(super) const INTEGER: Shape = Shape(0);

    pub(super) fn is_id(self) -> bool {
        self.0 & ID != 0
    }

    /// The digits in the first group of a value of this `length`, given the bytes that follow that group.
    #[inline(always)]
    pub(super) fn lead(self, length: u8, tail: u8) -> u8 {
        if self == ADDRESS { 1 } else { length - tail }
    }

    /// Its places, with `lead` digits in the first group of which the last `sure` are always written.
    pub(super) fn places(self, lead: u8, sure: u8) -> Vec<Place> {
        let digit = |last| Place::Digit { first: 0, last };
        let optional = |last| Place::Optional { last };
        if self.is_id() {
            let upper = self.0 & UPPER != 0;
            let place = |at: usize| match () {
                () if self.0 & DASHED != 0 && UUID[at] == b'-' => Place::Literal(b'-'),
                () if self.0 & COLONED != 0 && HARDWARE_ADDRESS[at] == b':' => Place::Literal(b':'),
                () => Place::Hex { upper },
            };
            return (0..usize::from(self.0 as u8)).map(place).collect();
        }
        if self == ADDRESS {
            return [Place::Literal(b'.'), optional(2), optional(9), digit(9)].repeat(4)[1..]
                .into();
        }
        let mut places = vec![optional(9); usize::from(lead - sure)];
        places.resize(lead.into(), digit(9));
        for group in self.0.to_be_bytes().into_iter().filter(|&group| group != 0) {
            places.push(Place::Literal(JOINTS[usize::from(group >> 5)]));
            places.push(digit(if group >> 5 == BASE_60 { 5 } else { 9 }));
            places.extend((1..group & 31).map(|_| digit(9)));
        }
        places
    }
}

/// A number or an id in the text.
#[derive(Debug, Clone, Copy)]
pub(super) struct Found {
    pub(super) start: usize,
    pub(super) end: usize,
    pub(super) shape: Shape,
    pub(super) number: u64,
    /// The digits in a number's first group.
    pub(super) lead: u8,
    /// The zeros that a fraction of a second has lost from its end.
    pub(super) hidden: u8,
}

/// A text with a bit for each byte of some kinds, so that the end of a streak is one instruction away.
pub(super) struct Finder<'t> {
    text: &'t [u8],
    digits: Vec<u8>,
    letters: Vec<u8>,
    hex: Vec<u8>,
    /// Where the last value ended, and where the search goes on.
    floor: usize,
    at: usize,
}

/// How many bits from `at` on are set.
#[inline(always)]
fn streak_after(bits: &[u8], at: usize) -> usize {
    let mut end = at;
    loop {
        let streak = window(bits, end).trailing_ones().min(WINDOW_BITS);
        end += streak as usize;
        if streak < WINDOW_BITS {
            return end - at;
        }
    }
}

/// The 32 bits before `at`, the nearest highest.
#[inline(always)]
fn before(bits: &[u8], at: usize) -> u32 {
    match at.checked_sub(32) {
        Some(start) => window(bits, start) as u32,
        None => (window(bits, 0) << (32 - at)) as u32,
    }
}

impl<'t> Finder<'t> {
    #[inline(always)]
    pub(super) fn new(text: &'t [u8]) -> Finder<'t> {
        let bitmap = || Vec::with_capacity(text.len() / 8 + 16);
        let (mut digits, mut letters, mut hex) = (bitmap(), bitmap(), bitmap());
        let letter = |byte: u8| (byte | 0x20).wrapping_sub(b'a');
        for stride in text.chunks(STRIDE) {
            let decimal = mask(stride, |byte| byte.wrapping_sub(b'0') < 10);
            digits.extend(decimal.to_le_bytes());
            letters.extend(mask(stride, |byte| letter(byte) < 26).to_le_bytes());
            hex.extend((decimal | mask(stride, |byte| letter(byte) < 6)).to_le_bytes());
        }
        Finder {
            text,
            digits,
            letters,
            hex,
            floor: 0,
            at: 0,
        }
    }

    #[inline(always)]
    fn byte(&self, at: usize) -> u8 {
        self.text.get(at).copied().unwrap_or(0)
    }

    /// The value of the `width` digits at `at`.
    #[inline(always)]
    fn decimal(&self, at: usize, width: usize) -> u64 {
        let eight = |word: u64| {
            let word = (word & 0x0F0F_0F0F_0F0F_0F0F).wrapping_mul(10 << 8 | 1) >> 8;
            let word = (word & 0x00FF_00FF_00FF_00FF).wrapping_mul(100 << 16 | 1) >> 16;
            (word & 0x0000_FFFF_0000_FFFF).wrapping_mul(10_000 << 32 | 1) >> 32
        };
        let first = (width - 1) % 8 + 1;
        let mut value = eight(window(self.text, 8 * at) << (64 - 8 * first));
        let mut done = first;
        while done < width {
            value = value * 100_000_000 + eight(window(self.text, 8 * (at + done)));
            done += 8;
        }
        value
    }

    /// The id around the digit at `at`, whose streak of hexadecimal digits is `start..end`.
    #[inline(never)]
    fn id(&self, at: usize, mut start: usize, mut end: usize) -> Option<Found> {
        const UUID_HEX: u64 = 0xF_FF7B_DEFF;
        let is_uuid = |start: usize| {
            window(&self.hex, start) & 0xF_FFFF_FFFF == UUID_HEX
                && [8, 13, 18, 23]
                    .iter()
                    .all(|dash| self.text[start + dash] == b'-')
        };
        let mut kind = ID;
        // Its first digit may come after its first dash.
        let starts = [end.checked_sub(8), end.checked_sub(13)]
            .into_iter()
            .flatten();
        if let Some(uuid) = starts
            .filter(|&at| at >= self.floor)
            .find(|&at| is_uuid(at))
        {
            (start, end, kind) = (uuid, uuid + UUID.len(), ID | DASHED);
        } else if !(SHORTEST_ID..=MAX_ID_PLACES).contains(&(end - start))
            || (start == at && streak_after(&self.digits, at) == end - at && end - at <= MAX_DIGITS)
        {
            return None;
        }
        self.id_of_one_case(start, end, kind)
    }

    /// The hardware address in which two hexadecimal digits and a colon end at `end`.
    #[inline(always)]
    fn hardware_address(&self, end: usize) -> Option<Found> {
        const HEX: u64 = 0x1_B6DB;
        let is_one = |&start: &usize| {
            window(&self.hex, start) & 0x3_FFFF == HEX
                && (2..17)
                    .step_by(3)
                    .all(|colon| self.text[start + colon] == b':')
        };
        // Its first digit may come after a few colons.
        let starts = [9, 6, 3]
            .into_iter()
            .filter_map(|back| end.checked_sub(back));
        let start = starts.filter(|&start| start >= self.floor).find(is_one)?;
        self.id_of_one_case(start, start + HARDWARE_ADDRESS.len(), ID | COLONED)
    }

    fn id_of_one_case(&self, start: usize, end: usize, mut kind: u64) -> Option<Found> {
        let cases = self.text[start..end].iter().fold(0, |cases, &byte| {
            cases | u8::from(byte >= b'a') | u8::from((b'A'..=b'F').contains(&byte)) << 1
        });
        kind |= if cases == 2 { UPPER } else { 0 };
        (cases < 3).then_some(Found {
            start,
            end,
            shape: Shape(kind | (end - start) as u64),
            number: 0,
            lead: 0,
            hidden: 0,
        })
    }

    /// The address of four parts at `start`.
    fn address(&self, start: usize) -> Option<Found> {
        let (mut at, mut number) = (start, 0);
        for part in 0..4 {
            let width = streak_after(&self.digits, at);
            let is_plain = width == 1 || (matches!(width, 2 | 3) && self.text[at] != b'0');
            if !is_plain || (part < 3 && self.byte(at + width) != b'.') {
                return None;
            }
            let octet = Some(self.decimal(at, width)).filter(|&octet| octet < OCTET)?;
            (at, number) = (at + width + 1, number * OCTET + octet);
        }
        Some(Found {
            start,
            end: at - 1,
            shape: ADDRESS,
            number,
            lead: 1,
            hidden: 0,
        })
    }

    /// The number whose first group is `lead` digits at `start`. If it has too many digits, this
    /// gives where its second group starts: what comes first changes least.
    #[inline(always)]
    fn number(&self, start: usize, lead: usize) -> Result<Found, usize> {
        let mut found = Found {
            start,
            end: start + lead,
            shape: Shape::INTEGER,
            number: self.decimal(start, lead),
            lead: lead as u8,
            hidden: 0,
        };
        let (mut digits, mut is_clock) = (lead, false);
        for group in 1..MAX_GROUPS {
            let (at, joint) = (found.end + 1, self.byte(found.end));
            let mut width = streak_after(&self.digits, at);
            let mut joint = match joint {
                _ if width == 0 => break,
                b'.' => 0,
                b':' if width == 2 && self.text[at] < b'6' => BASE_60,
                b':' if width == 2 => 1,
                b'-' if width == 2 => 2,
                b'/' if width == 2 => 3,
                b' ' | b'T' if width == 2 && group > 1 && !is_clock => 4 + u8::from(joint == b'T'),
                b',' if is_clock && found.shape.0 as u8 >> 5 == BASE_60 && width == 3 => 6,
                _ => break,
            };
            if matches!(joint, 4 | 5) && self.byte(at + 2) != b':' {
                break;
            }
            if joint == 0
                && group == 1
                && self.byte(at + width) == b'.'
                && let Some(address) = self.address(start)
            {
                return Ok(address);
            }
            // In `2013:10:07:52` the first colon stands before hours.
            joint = if joint == BASE_60 && group == 1 && lead > 2 {
                1
            } else {
                joint
            };
            let is_fraction = is_clock && joint == 0;
            let hidden = if is_fraction && (4..9).contains(&width) {
                (9 - width) % 3
            } else {
                0
            };
            digits += width + hidden;
            if digits > MAX_DIGITS && is_clock {
                return Err(start + lead + 1);
            } else if digits > MAX_DIGITS {
                break;
            }
            let value = self.decimal(at, width) * POWERS[hidden];
            (found.end, width) = (at + width, width + hidden);
            found.number = found.number * if joint == BASE_60 { 60 } else { POWERS[width] } + value;
            found.shape.0 = found.shape.0 << 8 | u64::from(joint << 5 | width as u8);
            found.hidden = hidden as u8;
            is_clock |= joint == BASE_60;
            if is_fraction {
                break;
            }
        }
        const { assert!(MAX_DIGITS + MAX_GROUPS <= MAX_NUMBER_PLACES) };
        Ok(found)
    }
}

pub(super) const POWERS: [u64; MAX_DIGITS + 1] = {
    let (mut powers, mut exponent) = ([1; MAX_DIGITS + 1], 1);
    while exponent <= MAX_DIGITS {
        powers[exponent] = 10 * powers[exponent - 1];
        exponent += 1;
    }
    powers
};

impl Iterator for Finder<'_> {
    type Item = Found;

    #[inline(always)]
    fn next(&mut self) -> Option<Found> {
        while self.at < self.text.len() {
            let ahead = window(&self.digits, self.at);
            if ahead == 0 {
                self.at += WINDOW_BITS as usize;
                continue;
            }
            let at = self.at + ahead.trailing_zeros() as usize;
            let lead = streak_after(&self.digits, at);
            let hex_start = self
                .floor
                .max(at - before(&self.hex, at).leading_ones() as usize);
            let hex_end = at + streak_after(&self.hex, at);
            let hex_length = hex_end - hex_start;
            let id = match hex_length >= SHORTEST_ID || (hex_length == 4 && lead < 4) {
                true => self.id(at, hex_start, hex_end),
                false if hex_length == 2 && self.byte(hex_end) == b':' => {
                    self.hardware_address(hex_end + 1)
                }
                false => None,
            };
            let is_in_word =
                before(&self.letters, at) >> 31 & window(&self.letters, at + lead) as u32;
            let found = match id {
                Some(id) => Ok(id),
                None if hex_length > MAX_ID_PLACES => Err(hex_end),
                None if lead > MAX_DIGITS || is_in_word != 0 => Err(at + lead),
                None => self.number(at, lead),
            };
            self.at = found.map_or_else(|next| next, |found| found.end);
            if let Ok(found) = found {
                self.floor = found.end;
                return Some(found);
            }
        }
        None
    }
}
