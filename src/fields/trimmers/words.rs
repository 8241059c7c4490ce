//! Trims a line to some of its words. Each earlier one becomes an `x`.

use crate::fields::field::{Field, Kind};
use crate::fields::forms::words::is_blank;
use crate::stencils::Fate;

/// A bit for each word that is kept. The first word has bit 1.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Words(u64);

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct State {
    begun: u8,
    is_in_word: bool,
}

impl Words {
    /// `None` unless all `fields` are words that count from the line's start.
    pub(super) fn new(fields: &[&Field]) -> Option<Words> {
        let bit = |field: &&Field| match field.kind {
            Kind::Word(number @ 1..64) => Some(1 << number),
            _ => None,
        };
        fields
            .iter()
            .try_fold(0, |bits, field| Some(bits | bit(field)?))
            .map(Words)
    }

    pub(super) fn step(&self, state: &mut State, byte: u8, added: &mut Vec<u8>) -> Fate {
        let has_more = self.0 >> state.begun > 1;
        if !state.is_in_word && !has_more {
            return Fate::Dropped;
        }
        let was_in_word = std::mem::replace(&mut state.is_in_word, !is_blank(byte));
        if is_blank(byte) {
            return Fate::kept_if(was_in_word);
        }
        state.begun += u8::from(!was_in_word);
        let is_kept = self.0 >> state.begun & 1 == 1;
        added.extend((!is_kept && !was_in_word).then_some(b'x'));
        Fate::kept_if(is_kept)
    }
}
