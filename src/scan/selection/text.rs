//! The baseline: the selected lines of a block whose text is at hand.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memrchr};

use super::face::{Selection, find_spans};
use crate::collage::Natural;
use crate::pattern::Matcher;
use crate::scan::lines::line_text::LineText;
use crate::scan::lines::needs::{Edge, Fault, Needs, Spot};
use crate::scan::lines::text_lines::TextLines;

pub(crate) struct TextSelection<'a, 'p> {
    /// If NUL also ends lines, the caller has replaced it with the terminator.
    text: &'a [u8],
    needs: Needs,
    matcher: &'a mut Matcher<'p>,
    /// The own lines that are still to be looked at.
    rest: Range<usize>,
    /// When inverting: the next matching line, which is not selected.
    next_match: Option<Range<usize>>,
    selected: Range<usize>,
    /// At the selected line.
    counted: TextLines,
    /// At the line last asked for by index.
    fetched: TextLines,
}

impl<'a, 'p> TextSelection<'a, 'p> {
    pub(crate) fn new(
        text: &'a [u8],
        starts_line: bool,
        needs: Needs,
        matcher: &'a mut Matcher<'p>,
    ) -> Self {
        let after = |terminator: Option<usize>| terminator.map_or(0, |at| at + 1);
        let start = if starts_line {
            0
        } else {
            after(memchr(needs.rules.terminator, text))
        };
        TextSelection {
            text,
            needs,
            matcher,
            rest: start..after(memrchr(needs.rules.terminator, text)),
            next_match: None,
            selected: 0..0,
            counted: TextLines::default(),
            fetched: TextLines::default(),
        }
    }

    fn count_terminators(&self, range: Range<usize>) -> u64 {
        memchr_iter(self.needs.rules.terminator, &self.text[range]).count() as u64
    }

    fn find_match(&mut self) -> Option<Range<usize>> {
        if self.rest.is_empty() {
            return None;
        }
        self.matcher
            .next_matching_line(&self.text[..self.rest.end], self.rest.start)
    }

    fn next_matching(&mut self) -> Option<Range<usize>> {
        let line = self.find_match();
        self.rest.start = line.as_ref().map_or(self.rest.end, |line| line.end + 1);
        line
    }

    fn next_other(&mut self) -> Option<Range<usize>> {
        while !self.rest.is_empty() {
            let none = self.rest.end..self.rest.end;
            let matching = self
                .next_match
                .take()
                .or_else(|| self.find_match())
                .unwrap_or(none);
            let start = self.rest.start;
            if start < matching.start {
                let end = start + memchr(self.needs.rules.terminator, &self.text[start..])?;
                (self.rest.start, self.next_match) = (end + 1, Some(matching));
                return Some(start..end);
            }
            self.rest.start = matching.end + 1;
        }
        None
    }

    fn next_line(&mut self) -> Option<Range<usize>> {
        if self.needs.rules.invert {
            self.next_other()
        } else {
            self.next_matching()
        }
    }
}

impl Selection for TextSelection<'_, '_> {
    fn has_terminator(&self) -> bool {
        self.rest.end > 0
    }

    fn terminators(&mut self) -> Result<Natural, Fault> {
        Ok(self.count_terminators(0..self.rest.end).into())
    }

    fn count(&mut self, enough: u64) -> Result<Natural, Fault> {
        let count = if self.needs.rules.invert && enough == u64::MAX {
            let lines = self.count_terminators(self.rest.clone());
            lines - std::iter::from_fn(|| self.next_matching()).count() as u64
        } else {
            let lines = (0..enough).take_while(|_| self.next_line().is_some());
            lines.count() as u64
        };
        self.matcher.check()?;
        Ok(count.into())
    }

    fn next_selected(&mut self) -> Result<Option<Spot>, Fault> {
        let line = self.next_line();
        self.matcher.check()?;
        let Some(line) = line else { return Ok(None) };
        if self.needs.indexes {
            let index = self.counted.index + self.count_terminators(self.counted.start..line.start);
            self.counted = TextLines {
                index,
                start: line.start,
            };
        }
        let spot = Spot {
            index: self.counted.index.into(),
            offset: (line.start as u64).into(),
        };
        self.selected = line;
        Ok(Some(spot))
    }

    fn selected_text(&mut self) -> Result<LineText<'_>, Fault> {
        Ok(LineText::Bytes(&self.text[self.selected.clone()]))
    }

    fn selected_matches(&mut self, spans: &mut Vec<Range<usize>>) -> Result<LineText<'_>, Fault> {
        let text = LineText::Bytes(&self.text[self.selected.clone()]);
        find_spans(text, self.matcher, spans)
    }

    fn line(&mut self, index: &Natural) -> Result<(Natural, LineText<'_>), Fault> {
        let distance = |place: TextLines| place.index.abs_diff(index.saturating_u64());
        if distance(self.counted) < distance(self.fetched) {
            self.fetched = self.counted;
        }
        self.fetched
            .line(self.text, self.needs.rules.terminator, index)
    }

    fn edge(&mut self, edge: Edge) -> Result<LineText<'_>, Fault> {
        Ok(LineText::Bytes(match edge {
            Edge::Head => {
                &self.text
                    [..memchr(self.needs.rules.terminator, self.text).unwrap_or(self.text.len())]
            }
            Edge::Tail => &self.text[self.rest.end..],
        }))
    }

    fn tail_offset(&mut self) -> Result<Natural, Fault> {
        Ok((self.rest.end as u64).into())
    }
}
