//! Trims a line to its *head*: as far as a little past its first clock. That settles most stamps.

use crate::stencils::{Fate, Trimmer};

/// So many words may follow a clock in its stamp, or must be seen not to belong to it.
const WORDS: u8 = 4;
/// Ends a line from which nothing is cut, and any other.
pub(super) const WHOLE: u8 = b'.';
const CUT: u8 = b'-';

#[derive(Clone, PartialEq)]
pub(super) struct Heads;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum State {
    #[default]
    Before,
    Hour,
    Colon,
    /// With the words that have ended since.
    Clock(u8),
    Past,
}

impl Trimmer for Heads {
    type State = State;

    fn step(&self, state: &mut State, byte: u8, _: &mut Vec<u8>) -> Option<Fate> {
        *state = match (*state, byte) {
            (State::Past, _) => return Some(Fate::Dropped),
            (State::Clock(_), b'[' | b']' | b'"' | b'|' | b'\t') => State::Past,
            (State::Clock(words), b' ' | b',') if words + 1 == WORDS => State::Past,
            (State::Clock(words), _) => State::Clock(words + u8::from(b" ,".contains(&byte))),
            (State::Colon, b'0'..=b'9') => State::Clock(0),
            (_, b'0'..=b'9') => State::Hour,
            (State::Hour, b':') => State::Colon,
            _ => State::Before,
        };
        Some(Fate::Kept)
    }

    fn end_line(&self, state: State, added: &mut Vec<u8>) -> Option<()> {
        added.push(if state == State::Past { CUT } else { WHOLE });
        Some(())
    }

    fn may_keep_more(&self) -> bool {
        true
    }
}
