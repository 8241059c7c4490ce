//! Single occurrences. Workers decode and preprocess side by side; the sequence is scanned in turn,
//! since an occurrence may start in any earlier piece.

use std::ops::ControlFlow;

use super::output::Output;
use crate::collage::Natural;
use crate::scan::{Occurrences, Order};
use crate::search::stop::Stop;

impl Output<'_> {
    /// Takes the occurrences that end in a piece that starts at `offset`.
    pub(super) fn take_occurrences(
        &mut self,
        order: &mut Order,
        found: &mut dyn Occurrences,
        offset: &Natural,
    ) -> Result<(), Stop> {
        match self.prints() {
            true => self.report(|report| found.list(order, offset, report)),
            false => self.count(&found.count(order)),
        }
    }

    /// No match is under way: the text ends here, or some of it is missing or holds no string.
    pub(super) fn finish_occurrences(&mut self, order: &mut Order) -> Result<(), Stop> {
        self.report(|report| order.finish(report))
    }

    fn report(
        &mut self,
        list: impl FnOnce(&mut dyn FnMut(&Natural, &[u8]) -> ControlFlow<()>) -> ControlFlow<()>,
    ) -> Result<(), Stop> {
        let mut outcome = Ok(());
        let _ = list(&mut |offset, text| {
            outcome = self.occurrence(offset, text);
            match outcome {
                Ok(()) => ControlFlow::Continue(()),
                Err(_) => ControlFlow::Break(()),
            }
        });
        outcome
    }

    fn occurrence(&mut self, offset: &Natural, text: &[u8]) -> Result<(), Stop> {
        self.outlet.sink.occurrence(offset, text)?;
        self.count(&Natural::ONE)?;
        match self.outlet.sink.has_enough() {
            true => Err(Stop::Done),
            false => Ok(()),
        }
    }
}
