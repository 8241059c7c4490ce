//! Spelling numbers in groups of three digits.
//!
//! Left to itself, pairing splits each number wherever its digits happen to be frequent, and so
//! splits similar numbers differently. Fixed groups give fewer tokens, and save the first rounds.

use super::draft::{Draft, Meaning};

const GROUP: usize = 3;
const RADIX: usize = 16;

/// The symbols of the groups seen so far.
#[derive(Default)]
pub(super) struct DigitGroups {
    /// Indexed by a group's value behind a leading 1. Zero where there is no symbol yet.
    symbols: Vec<u32>,
}

/// Lower-case hexadecimal too, which is how logs write ids and hashes.
fn is_digit(byte: u8) -> bool {
    matches!(byte, b'0'..=b'9' | b'a'..=b'f')
}

fn value(digit: u8) -> usize {
    usize::from((digit & 0xf) + 9 * (digit >> 6))
}

impl DigitGroups {
    /// Appends `text` to the draft's last string: digits in groups counted from the right of their
    /// number, and all else as bytes.
    pub(super) fn spell(&mut self, text: &[u8], draft: &mut Draft) {
        self.symbols.resize(2 * RADIX.pow(GROUP as u32), 0);
        let first = draft.strings.len();
        let mut rest = text;
        while let Some((&last, before)) = rest.split_last() {
            let digits = rest
                .iter()
                .rev()
                .take(GROUP)
                .take_while(|&&byte| is_digit(byte))
                .count();
            let symbol = if digits < 2 {
                rest = before;
                u32::from(last)
            } else {
                let group;
                (rest, group) = rest.split_at(rest.len() - digits);
                self.symbol(group, draft)
            };
            draft.strings.push(symbol);
        }
        draft.strings[first..].reverse();
    }

    fn symbol(&mut self, group: &[u8], draft: &mut Draft) -> u32 {
        let (mut symbol, mut index) = (u32::from(group[0]), RADIX + value(group[0]));
        for &digit in &group[1..] {
            index = index * RADIX + value(digit);
            if self.symbols[index] == 0 {
                self.symbols[index] = draft.define(Meaning::Pair(symbol, digit.into()));
            }
            symbol = self.symbols[index];
        }
        symbol
    }
}
