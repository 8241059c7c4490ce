//! How much memory the engines may ask for.

use super::int::WORD_BITS;
use super::program::Program;
use super::{Engine, Error};
use crate::collage::BYTE_TOKENS;

/// The most that the table of `mst`, `ist` or `krs` may take if every entry is filled.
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

pub(super) fn check_table(engine: Engine, text: &Program, pattern: &Program) -> Result<(), Error> {
    let variables = |program: &Program| (program.size() + program.alphabet().count()) as u64;
    let integer = match text.length().bits() {
        ..=WORD_BITS => 8,
        bits => 40 + bits / 8,
    };
    let (progressions, descendants) = match engine {
        Engine::Ist => {
            let rules = BYTE_TOKENS as u32..text.grammar().token_count() as u32;
            (
                3,
                rules
                    .map(|rule| 4 * text.length_of(rule).saturating_u64())
                    .sum(),
            )
        }
        _ => (1, 0),
    };
    let entry = 4 + progressions * 3 * integer;
    // Beside its row, a variable takes about as much as eight entries.
    let bytes = (variables(text) * (variables(pattern) + 8)).saturating_mul(entry);
    if bytes.saturating_add(descendants) > TABLE_BYTES {
        let limit = TABLE_BYTES;
        return Err(Error::TableTooLarge { engine, limit });
    }
    Ok(())
}
