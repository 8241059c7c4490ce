//! The times of the lines that are printed. Only a line with no stamp makes earlier ones be fetched.

use std::collections::VecDeque;

use super::history::{AtHand, History};
use crate::collage::Natural;
use crate::scan::Fault;
use crate::search::consume::stamp_bytes;
use crate::time::{Time, TimeReader};

/// The time that a line inherits, if it has no stamp.
#[derive(Clone)]
struct Mark {
    line: Natural,
    time: Option<Time>,
    /// False if no line up to the next mark has one.
    has_stamps: bool,
}

pub(crate) struct LineTimes {
    reader: TimeReader,
    /// At the edges of the pieces that are remembered.
    marks: VecDeque<Mark>,
    /// At the line after the one last asked for.
    recent: Option<Mark>,
    /// Each source date of those pieces, after the first line that it holds for.
    dates: VecDeque<(Natural, Option<Time>)>,
}

impl LineTimes {
    pub(crate) fn new(reader: TimeReader) -> LineTimes {
        LineTimes {
            reader,
            marks: VecDeque::new(),
            recent: None,
            dates: VecDeque::new(),
        }
    }

    pub(crate) fn mark(&mut self, line: &Natural, time: Option<Time>, has_stamps: bool) {
        self.marks.pop_back_if(|last| last.line == *line);
        let line = line.clone();
        self.marks.push_back(Mark {
            line,
            time,
            has_stamps,
        });
    }

    /// The lines from `line` on start in a piece that has this source date.
    pub(crate) fn date(&mut self, line: &Natural, source_date: Option<Time>) {
        self.dates.pop_back_if(|(first, _)| first == line);
        self.dates.push_back((line.clone(), source_date));
    }

    pub(crate) fn forget_before(&mut self, line: &Natural) {
        while self.dates.get(1).is_some_and(|(first, _)| first <= line) {
            self.dates.pop_front();
        }
        while self.marks.get(1).is_some_and(|next| next.line <= *line) {
            self.marks.pop_front();
        }
    }

    pub(crate) fn clear(&mut self) {
        (self.marks, self.recent) = (VecDeque::new(), None);
        self.dates.clear();
    }

    pub(crate) fn time_of(
        &mut self,
        line: &Natural,
        history: &mut History,
        hand: AtHand<'_, '_>,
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
        // No line before the mark is read, so all are of one piece.
        let dated = self.dates.iter().rfind(|(first, _)| first <= line);
        self.reader.enter(dated.and_then(|(_, date)| *date));
        let mut at = line.clone();
        let time = loop {
            if let Some(mark) = marked.filter(|mark| !mark.has_stamps) {
                break mark.time;
            } else if let Some(time) = self
                .reader
                .time_of(&stamp_bytes(&history.line(&at, hand)?.1))
            {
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
