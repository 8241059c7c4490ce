//! The consumer that counts the selected lines.

use super::partial::{Consumer, Partial};
use crate::scan::{Fault, Selection};
use crate::search::blocks::Piece;

pub(crate) struct Count {
    /// As in the [needs](crate::scan::Needs).
    pub(crate) enough: u64,
}

impl Consumer for Count {
    fn consume(
        &mut self,
        _: &Piece,
        selection: &mut dyn Selection,
        partial: &mut Partial,
    ) -> Result<bool, Fault> {
        partial.counted = selection.count(self.enough)?;
        Ok(true)
    }
}
