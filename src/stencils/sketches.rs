//! What a pattern does on the lines of each stencil, whatever their values.

use std::ops::Range;

use super::Stenciled;
use super::writer::{Extent, Writer};
use crate::columns::{Filler, Place};
use crate::pattern::{HolePlace, Sketcher, Verdict};

/// What is asked of a selected line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shown {
    Text,
    TextAndMatches,
    /// Of a line that cannot be longer than this, nothing but the matches.
    Matches(usize),
}

impl<'a> Stenciled<'a> {
    /// Makes this block's slots the holes of `sketcher`.
    pub(crate) fn teach(&self, sketcher: &mut Sketcher<'_>) {
        sketcher.forget_holes();
        for slot in &self.table.slots {
            let written = slot
                .spelling
                .places()
                .filter(|&place| place != Place::Hidden);
            let places = written.map(|place| HolePlace {
                characters: place.bytes().fold(0, |set, byte| set | 1 << byte),
                is_optional: place.may_write_nothing(),
            });
            sketcher.add_hole(slot.byte, places);
        }
    }

    /// Settles the unsure `lines` whose stencils say whether they match, and drops those that are
    /// not selected. Returns how many stay unsure, or `None`, with all as they may be, past `most`.
    pub(crate) fn settle(
        &self,
        lines: &mut Vec<(u32, bool)>,
        sketcher: &mut Sketcher<'_>,
        invert: bool,
        most: u64,
    ) -> Option<u64> {
        let (mut verdicts, mut unsure) = (vec![None; self.stencil_count()], 0);
        lines.retain_mut(|(line, is_unsure)| {
            if !*is_unsure || unsure > most {
                return true;
            }
            let stencil = self.order[*line as usize] as usize;
            let verdict =
                *verdicts[stencil].get_or_insert_with(|| sketcher.verdict(self.text(stencil)));
            *is_unsure = verdict == Verdict::Maybe;
            unsure += u64::from(*is_unsure);
            *is_unsure || (verdict == Verdict::Yes) != invert
        });
        (unsure <= most).then_some(unsure)
    }

    /// A writer of `lines`. Of those that are unsure it writes the whole text.
    pub(crate) fn writer(
        &'a self,
        lines: impl Iterator<Item = (u32, bool)>,
        shown: Shown,
        mut sketcher: Option<&mut Sketcher<'_>>,
        filler: &mut Filler,
    ) -> Writer<'a> {
        let mut uses = vec![(0_u32, false); self.stencil_count()];
        for (line, is_unsure) in lines {
            let (count, has_unsure) = &mut uses[self.order[line as usize] as usize];
            (*count, *has_unsure) = (*count + 1, *has_unsure | is_unsure);
        }
        let (mut writer, mut spans) = (Writer::new(self, filler), Vec::<Range<u32>>::new());
        for (stencil, &(_, has_unsure)) in uses.iter().enumerate().filter(|(_, uses)| uses.0 > 0) {
            spans.clear();
            let has_spans = shown != Shown::Text
                && (sketcher.as_mut())
                    .is_some_and(|sketcher| sketcher.spans(self.text(stencil), &mut spans));
            let extent = match shown {
                _ if !has_spans => Extent::Line,
                Shown::Matches(most) if !has_unsure && self.longest_line(stencil) <= most => {
                    Extent::Only(&spans)
                }
                _ => Extent::LineWith(&spans),
            };
            writer.plan(stencil, extent);
        }
        writer
    }

    fn longest_line(&self, stencil: usize) -> usize {
        self.text(stencil).len() + self.slots(stencil).len() * Filler::VALUE_ROOM
    }
}
