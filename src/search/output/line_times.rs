//! The times of the lines that are printed. Only a line with no stamp makes earlier ones be fetched.

use std::borrow::Cow;
use std::collections::VecDeque;

use crate::collage::Natural;
use crate::scan::{Fault, LineText};
use crate::search::output::neighbours::Neighbours;
use crate::time::{STAMP_ENDS_WITHIN, Time, TimeReader};

/// The time that a line inherits, if it has no stamp.
#[derive(Clone)]
pub(in crate::search) struct Mark {
    pub(in crate::search) line: Natural,
    pub(in crate::search) time: Option<Time>,
    /// False if no line up to the next mark has one.
    pub(in crate::search) has_stamps: bool,
}

pub(in crate::search) struct LineTimes {
    reader: TimeReader,
    /// At the edges of the pieces that are remembered.
    marks: VecDeque<Mark>,
    /// At the line after the one last asked for.
    recent: Option<Mark>,
}

impl LineTimes {
    pub(in crate::search) fn new(reader: TimeReader) -> LineTimes {
        LineTimes {
            reader,
            marks: VecDeque::new(),
            recent: None,
        }
    }

    pub(in crate::search) fn mark(&mut self, mark: Mark) {
        self.marks.pop_back_if(|last| last.line == mark.line);
        self.marks.push_back(mark);
    }

    pub(in crate::search) fn forget_before(&mut self, line: &Natural) {
        while self.marks.get(1).is_some_and(|next| next.line <= *line) {
            self.marks.pop_front();
        }
    }

    pub(in crate::search) fn clear(&mut self) {
        (self.marks, self.recent) = (VecDeque::new(), None);
    }

    pub(in crate::search) fn time_of(
        &mut self,
        line: &Natural,
        lines: &mut Neighbours<'_, '_>,
    ) -> Result<Option<Time>, Fault> {
        let marked = self
            .marks
            .partition_point(|mark| mark.line <= *line)
            .checked_sub(1);
        let marked = marked.map(|index| &self.marks[index]);
        let known = self
            .recent
            .iter()
            .chain(marked)
            .filter(|mark| mark.line <= *line)
            .max_by_key(|mark| &mark.line);
        let mut at = line.clone();
        let time = loop {
            if let Some(mark) = marked.filter(|mark| !mark.has_stamps) {
                break mark.time;
            } else if let Some(time) = self.reader.time_of(&stamp_bytes(&lines.line(&at)?.1)) {
                break Some(time);
            } else if known.is_none_or(|known| known.line == at) {
                break known.and_then(|known| known.time);
            }
            at = &at - &Natural::ONE;
        };
        self.recent = Some(Mark {
            line: line + &Natural::ONE,
            time,
            has_stamps: true,
        });
        Ok(time)
    }
}

/// As much of a line as its stamp can lie in.
#[inline]
pub(in crate::search) fn stamp_bytes<'t>(text: &LineText<'t>) -> Cow<'t, [u8]> {
    match *text {
        LineText::Bytes(bytes) => bytes.into(),
        LineText::Long(long) => {
            let mut start = [0; STAMP_ENDS_WITHIN];
            let mut room = &mut start[..];
            // It fails once there is no more room.
            let _ = long.write_to(&mut room);
            let length = STAMP_ENDS_WITHIN - room.len();
            start[..length].to_vec().into()
        }
    }
}
