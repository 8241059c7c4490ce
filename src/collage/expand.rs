//! A whole block's text, as fast as memory can be copied.

use super::{AnyGrammar, Invalid, with_grammar};

/// Holds the tables that expansion needs, so that one thread reuses them for every block.
#[derive(Debug, Default)]
pub(crate) struct Expander {}

impl Expander {
    /// Replaces `text` with the grammar's text, which must be `length` bytes long.
    pub(crate) fn expand(
        &mut self,
        grammar: &AnyGrammar,
        length: usize,
        text: &mut Vec<u8>,
    ) -> Result<(), Invalid> {
        text.clear();
        with_grammar!(grammar, g => text.extend(g.bytes_of(&g.sequence).take(length + 1)));
        if text.len() != length {
            return Err(Invalid::new("the text does not have its stated length"));
        }
        Ok(())
    }
}
