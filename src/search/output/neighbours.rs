//! Fetches lines by number: from the piece in hand, or else from the history.

use crate::collage::Natural;
use crate::scan::{BlockView, Fault, LineText, Needs};
use crate::search::output::history::{History, Position};

/// The piece in hand, whose lines need not be fetched from the history.
pub(in crate::search) struct Current<'a> {
    pub(in crate::search) view: &'a mut dyn BlockView,
    pub(in crate::search) start: &'a Position,
    pub(in crate::search) first_own_line: &'a Natural,
}

pub(in crate::search) type AtHand<'c, 'a> = Option<&'c mut Current<'a>>;

pub(in crate::search) struct Neighbours<'c, 'a> {
    pub(in crate::search) history: &'c mut History,
    pub(in crate::search) current: AtHand<'c, 'a>,
    pub(in crate::search) needs: Needs,
}

impl<'c> Neighbours<'c, '_> {
    /// The offset and text of a line.
    #[inline]
    pub(in crate::search) fn into_line(
        self,
        line: &Natural,
    ) -> Result<(Natural, LineText<'c>), Fault> {
        match self
            .current
            .filter(|current| line >= current.first_own_line)
        {
            Some(Current { view, start, .. }) => {
                let (offset, text) = view.line(&(line - &start.line))?;
                Ok((&start.offset + &offset, text))
            }
            None => self.history.line(line, self.needs),
        }
    }

    #[inline]
    pub(in crate::search) fn line(
        &mut self,
        line: &Natural,
    ) -> Result<(Natural, LineText<'_>), Fault> {
        let again = Neighbours {
            history: self.history,
            current: self.current.as_deref_mut(),
            needs: self.needs,
        };
        again.into_line(line)
    }
}
