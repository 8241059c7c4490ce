//! The consumer that spells the selected lines, and leaves them to the driver and the sink.

use super::around::{RecordStart, records_around};
use super::partial::{Consumer, Partial};
use crate::scan::{Fault, Selection};
use crate::search::blocks::Piece;

pub(crate) struct Lines<'p> {
    /// The whole search can use no more lines than these.
    pub(crate) enough: u64,
    /// Of the piece in hand.
    pub(crate) taken: u64,
    /// Set if the records around the lines are all that the driver will fetch.
    pub(crate) records: Option<RecordStart<'p>>,
}

impl Consumer for Lines<'_> {
    fn consume(
        &mut self,
        piece: &Piece,
        selection: &mut dyn Selection,
        partial: &mut Partial,
    ) -> Result<bool, Fault> {
        let earlier = std::mem::take(&mut self.taken);
        while earlier + (partial.lines.len() as u64) < self.enough
            && let Some(spot) = selection.next_selected()?
        {
            partial.lines.push(spot, &selection.selected_text()?);
            if partial.is_full() {
                self.taken = earlier + partial.lines.len() as u64;
                return Ok(false);
            }
        }
        let has_all =
            earlier == 0 && piece.starts_line && piece.ends_line && partial.lines.len() > 0;
        if let Some(start) = self.records.as_mut().filter(|_| has_all) {
            partial.around = records_around(&partial.lines, selection, start);
        }
        Ok(true)
    }
}
