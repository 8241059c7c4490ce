//! How much memory the engines may ask for.

use super::int::WORD_BITS;
use super::program::Program;
use super::{Engine, Error};
use crate::collage::BYTE_TOKENS;

/// The most that the tables of `mst`, `ist` or `krs` may take.
const TABLE_BYTES: u64 = 512 << 20;
/// Rules and tokens in one program.
pub(super) const PROGRAM_SIZE: usize = 1 << 26;
/// The same for periods, where none of the text turns into gaps.
pub(super) const PERIODS_SIZE: usize = 1 << 24;

pub(super) fn check_size(program: &Program, limit: usize) -> Result<(), Error> {
    if program.size() > limit {
        return Err(Error::GrammarTooLarge { limit });
    }
    Ok(())
}

/// What is left of the memory for one engine's tables.
pub(super) struct TableMemory {
    engine: Engine,
    left: u64,
    /// The bytes of one length or position.
    integer: u64,
}

impl TableMemory {
    /// Pays for what the engine takes whatever it finds. The progressions that it stores are paid
    /// for as they come, since on most texts nearly every set is empty.
    pub(super) fn new(engine: Engine, text: &Program, pattern: &Program) -> Result<Self, Error> {
        let integer = match text.length().bits() {
            ..=WORD_BITS => 8,
            bits => 40 + bits / 8,
        };
        let variables = |program: &Program| (program.size() + program.alphabet().count()) as u64;
        let (rows, columns) = (variables(text), variables(pattern));
        let mut memory = TableMemory {
            engine,
            left: TABLE_BYTES,
            integer,
        };
        // Both programs in the engine's form: for `krs`, their letters in every round.
        memory.take((rows + columns) * (32 + 4 * integer))?;
        if engine != Engine::Krs {
            memory.take(rows * columns * size_of::<u32>() as u64)?;
        }
        if engine == Engine::Ist {
            let rules = BYTE_TOKENS as u32..text.grammar().token_count() as u32;
            let descendants = rules.map(|rule| text.length_of(rule).saturating_u64());
            memory.take(descendants.sum::<u64>() * size_of::<u32>() as u64)?;
        }
        Ok(memory)
    }

    pub(super) fn take_progressions(&mut self, count: usize) -> Result<(), Error> {
        self.take(count as u64 * 3 * self.integer)
    }

    fn take(&mut self, bytes: u64) -> Result<(), Error> {
        self.left = self.left.checked_sub(bytes).ok_or(Error::TableTooLarge {
            engine: self.engine,
            limit: TABLE_BYTES,
        })?;
        Ok(())
    }
}
