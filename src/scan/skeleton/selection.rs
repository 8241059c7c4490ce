//! The selected lines of a block with columns, from a list of those that may be.

use std::ops::Range;

use super::block::Skeleton;
use super::lines::SkeletonLines;
use crate::collage::{Id, Natural};
use crate::pattern::{Matcher, Sketcher};
use crate::scan::lines::line_text::LineText;
use crate::scan::lines::needs::{Edge, Fault, Spot};
use crate::scan::selection::face::{LONGEST_WITH_SPANS, Selection, find_spans};
use crate::stencils::{Shown, Stenciled, Writer};

/// The own lines of a block that are selected, or may be.
#[derive(Default)]
pub(crate) struct Candidates {
    /// Each one's index, and whether it is unsure.
    pub(crate) lines: Vec<(u32, bool)>,
    pub(crate) unsure: u64,
    /// Selected lines that are not listed, since only their number is needed.
    pub(crate) counted: u64,
}

impl Candidates {
    pub(crate) fn clear(&mut self) {
        self.lines.clear();
        (self.unsure, self.counted) = (0, 0);
    }

    pub(crate) fn push(&mut self, index: u32, is_unsure: bool) {
        self.lines.push((index, is_unsure));
        self.unsure += u64::from(is_unsure);
    }

    /// Lists `indexes` as unsure, in place of whatever was listed for them.
    pub(crate) fn doubt(&mut self, indexes: &[u32]) {
        let lines = &mut self.lines;
        lines.extend(indexes.iter().map(|&index| (index, true)));
        lines.sort_by_key(|&(index, is_unsure)| (index, !is_unsure));
        lines.dedup_by_key(|&mut (index, _)| index);
        self.count_unsure();
    }

    pub(super) fn count_unsure(&mut self) {
        let flags = self
            .lines
            .iter()
            .map(|&(_, is_unsure)| u64::from(is_unsure));
        self.unsure = flags.sum();
    }
}

pub(crate) struct SkeletonSelection<'a, 'p, T: Id> {
    block: Skeleton<'a, T>,
    lines: &'a mut SkeletonLines<T>,
    matcher: &'a mut Matcher<'p>,
    rest: std::slice::Iter<'a, (u32, bool)>,
    are_all_sure: bool,
    counted: u64,
    selected: u32,
    /// Where the lines are many.
    stencils: Option<(&'a Stenciled<'a>, Option<&'a mut Sketcher<'p>>)>,
    writer: Option<(Writer<'a>, Shown)>,
}

impl<'a, 'p, T: Id> SkeletonSelection<'a, 'p, T> {
    pub(crate) fn new(
        block: Skeleton<'a, T>,
        lines: &'a mut SkeletonLines<T>,
        found: &'a Candidates,
        matcher: &'a mut Matcher<'p>,
    ) -> Self {
        SkeletonSelection {
            block,
            lines,
            matcher,
            rest: found.lines.iter(),
            are_all_sure: found.unsure == 0,
            counted: found.counted,
            selected: 0,
            stencils: None,
            writer: None,
        }
    }

    /// Its lines are then written from their stencils, and the sketcher says where their matches lie.
    pub(crate) fn use_stencils(
        &mut self,
        block: &'a Stenciled<'a>,
        sketcher: Option<&'a mut Sketcher<'p>>,
    ) {
        self.stencils = Some((block, sketcher));
    }

    /// The text of the line last taken from the list. With nothing `shown` the line is unsure, and
    /// any writer spells it whole.
    #[inline]
    fn spell(&mut self, shown: Option<Shown>) -> Result<(&[u8], &mut Matcher<'p>), Fault> {
        let Some((block, sketcher)) = &mut self.stencils else {
            return Ok((self.lines.text(self.block, self.selected)?, self.matcher));
        };
        let filler = &mut self.lines.filler;
        self.writer
            .take_if(|(_, planned)| shown.is_some_and(|shown| shown != *planned));
        let (writer, _) = self.writer.get_or_insert_with(|| {
            let lines = self
                .rest
                .clone()
                .copied()
                .chain([(self.selected, shown.is_none())]);
            let shown = shown.unwrap_or(Shown::Text);
            (
                block.writer(lines, shown, sketcher.as_deref_mut(), filler),
                shown,
            )
        });
        Ok((writer.write(filler, self.selected)?, self.matcher))
    }

    #[inline]
    fn matches(
        &mut self,
        shown: Shown,
        spans: &mut Vec<Range<usize>>,
    ) -> Result<LineText<'_>, Fault> {
        self.spell(Some(shown))?;
        let text = match &self.writer {
            Some((writer, _)) if writer.spans(spans) => return Ok(LineText::Bytes(writer.text())),
            Some((writer, _)) => writer.text(),
            None => self.lines.text(self.block, self.selected)?,
        };
        find_spans(LineText::Bytes(text), self.matcher, spans)
    }

    /// Appends the indexes of all selected lines that are left.
    pub(crate) fn take_indexes(&mut self, indexes: &mut Vec<u32>) -> Result<(), Fault> {
        indexes.reserve(self.rest.len());
        if self.are_all_sure {
            indexes.extend(std::mem::take(&mut self.rest).map(|&(index, _)| index));
        }
        while let Some(index) = self.next_confirmed()? {
            indexes.push(index);
        }
        Ok(())
    }

    #[inline]
    fn next_confirmed(&mut self) -> Result<Option<u32>, Fault> {
        while let Some(&(index, is_unsure)) = self.rest.next() {
            self.selected = index;
            if !is_unsure {
                return Ok(Some(index));
            }
            let (text, matcher) = self.spell(None)?;
            let is_match = matcher.is_match_soon(text);
            matcher.check()?;
            if is_match != self.block.needs.rules.invert {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }
}

impl<T: Id> Selection for SkeletonSelection<'_, '_, T> {
    fn has_terminator(&self) -> bool {
        let (rules, facts) = (self.block.needs.rules, self.block.facts);
        (rules.ends_line(b'\n') && !facts.newlines.is_zero())
            || (rules.ends_line(0) && facts.has_nul)
    }

    fn terminators(&mut self) -> Result<Natural, Fault> {
        if self.block.needs.rules.terminator == b'\n' {
            return Ok(self.block.facts.newlines.clone());
        }
        Ok(u64::from(self.lines.terminators(self.block)?).into())
    }

    fn count(&mut self, enough: u64) -> Result<Natural, Fault> {
        let mut count = self.counted;
        while count < enough && self.next_confirmed()?.is_some() {
            count += 1;
        }
        Ok(count.into())
    }

    fn next_selected(&mut self) -> Result<Option<Spot>, Fault> {
        let Some(index) = self.next_confirmed()? else {
            return Ok(None);
        };
        Ok(Some(Spot {
            index: (u64::from(index) * u64::from(self.block.needs.indexes)).into(),
            offset: self.lines.offset(self.block, index)?,
        }))
    }

    fn selected_text(&mut self) -> Result<LineText<'_>, Fault> {
        let keeps_text = matches!(self.writer, Some((_, Shown::TextAndMatches)));
        Ok(LineText::Bytes(
            self.spell((!keeps_text).then_some(Shown::Text))?.0,
        ))
    }

    fn selected_matches(&mut self, spans: &mut Vec<Range<usize>>) -> Result<LineText<'_>, Fault> {
        self.matches(Shown::TextAndMatches, spans)
    }

    fn selected_matches_alone(
        &mut self,
        spans: &mut Vec<Range<usize>>,
    ) -> Result<LineText<'_>, Fault> {
        self.matches(Shown::Matches(LONGEST_WITH_SPANS), spans)
    }

    fn line(&mut self, index: &Natural) -> Result<(Natural, LineText<'_>), Fault> {
        self.lines.line(self.block, index)
    }

    fn edge(&mut self, edge: Edge) -> Result<LineText<'_>, Fault> {
        let index = match edge {
            Edge::Head => 0,
            Edge::Tail => self.lines.terminators(self.block)?,
        };
        (self.lines.text(self.block, index)).map(LineText::Bytes)
    }

    fn tail_offset(&mut self) -> Result<Natural, Fault> {
        if !self.block.needs.offsets {
            return Ok(Natural::ZERO);
        }
        let bytes = &self.block.facts.bytes;
        Ok(bytes.saturating_sub(&self.edge(Edge::Tail)?.length()))
    }
}
