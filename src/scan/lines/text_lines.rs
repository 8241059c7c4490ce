//! The lines of a text that is at hand, by their index.

use memchr::{memchr, memrchr};

use super::line_text::LineText;
use super::needs::Fault;
use super::token_lines::false_header;
use crate::collage::Natural;

/// A place among the lines of a text, which moves to nearby lines cheaply.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct TextLines {
    pub(crate) index: u64,
    pub(crate) start: usize,
}

impl TextLines {
    /// The offset and text of the line after `index` terminators.
    pub(crate) fn line<'t>(
        &mut self,
        text: &'t [u8],
        terminator: u8,
        index: &Natural,
    ) -> Result<(Natural, LineText<'t>), Fault> {
        let wanted = index.saturating_u64();
        while self.index > wanted {
            self.start = memrchr(terminator, &text[..self.start - 1]).map_or(0, |end| end + 1);
            self.index -= 1;
        }
        loop {
            let end =
                self.start + memchr(terminator, &text[self.start..]).ok_or_else(false_header)?;
            if self.index == wanted {
                return Ok((
                    (self.start as u64).into(),
                    LineText::Bytes(&text[self.start..end]),
                ));
            }
            (self.index, self.start) = (self.index + 1, end + 1);
        }
    }
}
