//! Lines of context from an earlier piece that has columns.

use crate::archive::read_table;
use crate::collage::{AnyGrammar, Invalid, Natural};
use crate::scan::skeleton::{Skeleton, SkeletonLines};
use crate::scan::{Fault, LineText, Needs};
use crate::search::input::piece::Piece;

#[derive(Default)]
pub(super) struct SkeletonLineReader {
    payload: Vec<u8>,
    grammar: AnyGrammar,
    narrow: SkeletonLines<u16>,
    wide: SkeletonLines<u32>,
}

impl SkeletonLineReader {
    pub(super) fn load(&mut self, piece: &Piece) -> Result<(), Invalid> {
        let table = piece.skeleton(&mut self.grammar, Some(&mut self.payload));
        let table = table.map_err(|error| Invalid::new(error.to_string()))?;
        self.narrow.forget(&table);
        self.wide.forget(&table);
        Ok(())
    }

    /// The offset and text of a line of the piece that was loaded.
    pub(super) fn line(
        &mut self,
        piece: &Piece,
        needs: Needs,
        index: &Natural,
    ) -> Result<(Natural, LineText<'_>), Fault> {
        let (table, facts) = (&read_table(&self.payload)?.0, piece.facts());
        match &self.grammar {
            AnyGrammar::Narrow(grammar) => self.narrow.line(
                Skeleton {
                    grammar,
                    table,
                    facts,
                },
                needs,
                index,
            ),
            AnyGrammar::Wide(grammar) => self.wide.line(
                Skeleton {
                    grammar,
                    table,
                    facts,
                },
                needs,
                index,
            ),
        }
    }
}
