//! The text of a line: bytes, or tokens where the bytes would be too many to hold.

use std::io::{self, Write};
use std::sync::Arc;

use super::machine::Machine;
use super::scanner::Scanner;
use super::step::State;
use super::view::Fault;
use crate::collage::{AnyGrammar, Grammar, Id, Natural, Speller};
use crate::pattern::Matcher;

/// A line of up to this many bytes is simply expanded.
pub(crate) const LONG_LINE: usize = 1 << 20;
/// The longest line that is put into memory, for a check or for `-o`.
const MAX_HELD_LINE: u64 = 2 << 30;

pub(crate) enum LineText<'a> {
    Bytes(&'a [u8]),
    Long(&'a LongText),
}

/// A text of any length, in parts that may come from several blocks. Cloning shares the parts.
#[derive(Debug, Clone, Default)]
pub(crate) struct LongText {
    parts: Vec<Part>,
    length: Natural,
    has_nul: bool,
}

#[derive(Debug, Clone)]
enum Part {
    Bytes(Arc<Vec<u8>>),
    Tokens(Arc<Grammar<u32>>),
}

impl LineText<'_> {
    pub(crate) fn length(&self) -> Natural {
        match self {
            LineText::Bytes(bytes) => (bytes.len() as u64).into(),
            LineText::Long(text) => text.length.clone(),
        }
    }

    pub(crate) fn has_nul(&self) -> bool {
        match self {
            LineText::Bytes(bytes) => memchr::memchr(0, bytes).is_some(),
            LineText::Long(text) => text.has_nul,
        }
    }

    pub(crate) fn is_match(&self, matcher: &mut Matcher<'_>) -> Result<bool, Fault> {
        match self {
            LineText::Bytes(bytes) => Ok(matcher.is_match(bytes)),
            LineText::Long(text) => {
                Ok(matcher.is_match(&text.to_bytes().ok_or(Fault::LineTooLong)?))
            }
        }
    }

    /// The state of `machine` after this text. `scanner` keeps a simulation of that machine, made
    /// when tokens first turn up.
    pub(crate) fn advance(
        &self,
        machine: &Machine<'_>,
        mut state: State,
        scanner: &mut Option<Scanner>,
    ) -> State {
        let parts = match self {
            LineText::Bytes(bytes) => return machine.advance(state, bytes),
            LineText::Long(text) => &text.parts,
        };
        for part in parts {
            state = match part {
                Part::Bytes(bytes) => machine.advance(state, bytes),
                Part::Tokens(grammar) => {
                    *scanner = scanner.take().or_else(|| Scanner::simulating(machine));
                    let prepared = scanner
                        .as_mut()
                        .and_then(|s| s.prepare(grammar, u64::MAX).ok().map(|()| s));
                    match prepared {
                        Some(scanner) => scanner.advance(grammar, state, &grammar.sequence),
                        None => {
                            let bytes = grammar.bytes_of(&grammar.sequence);
                            bytes.fold(state, |state, byte| machine.step(state, byte).state())
                        }
                    }
                }
            };
        }
        state
    }
}

impl LongText {
    pub(super) fn of_tokens<T: Id>(grammar: &Grammar<T>, tokens: &[T]) -> LongText {
        let widen = |tokens: &[T]| tokens.iter().map(|token| token.index() as u32).collect();
        let grammar = Grammar {
            left: widen(&grammar.left),
            right: widen(&grammar.right),
            sequence: widen(tokens),
        };
        let facts = grammar.facts();
        LongText {
            parts: vec![Part::Tokens(Arc::new(grammar))],
            length: facts.bytes,
            has_nul: facts.has_nul,
        }
    }

    pub(crate) fn append(&mut self, text: &LineText<'_>) {
        self.length += &text.length();
        self.has_nul |= text.has_nul();
        match (text, self.parts.last_mut()) {
            (LineText::Bytes([]), _) => {}
            (LineText::Bytes(bytes), Some(Part::Bytes(last))) => {
                Arc::make_mut(last).extend_from_slice(bytes)
            }
            (LineText::Bytes(bytes), _) => self.parts.push(Part::Bytes(Arc::new(bytes.to_vec()))),
            (LineText::Long(text), _) => self.parts.extend_from_slice(&text.parts),
        }
    }

    pub(crate) fn as_text(&self) -> LineText<'_> {
        match self.parts.as_slice() {
            [] => LineText::Bytes(&[]),
            [Part::Bytes(bytes)] => LineText::Bytes(bytes),
            _ => LineText::Long(self),
        }
    }

    /// All the bytes, unless they are too many.
    pub(crate) fn to_bytes(&self) -> Option<Vec<u8>> {
        let length = self
            .length
            .to_u64()
            .filter(|&length| length <= MAX_HELD_LINE)?;
        let mut bytes = Vec::new();
        bytes
            .try_reserve_exact(usize::try_from(length).ok()?)
            .ok()?;
        self.write_to(&mut bytes).ok()?;
        Some(bytes)
    }

    pub(crate) fn write_to(&self, out: &mut dyn Write) -> io::Result<()> {
        self.parts.iter().try_for_each(|part| match part {
            Part::Bytes(bytes) => out.write_all(bytes),
            Part::Tokens(grammar) => {
                let mut speller = Speller::new(
                    AnyGrammar::Wide(Grammar::clone(grammar)),
                    &Natural::ZERO,
                    &self.length,
                );
                while !speller.next_piece().is_empty() {
                    out.write_all(speller.piece())?;
                }
                Ok(())
            }
        })
    }
}
