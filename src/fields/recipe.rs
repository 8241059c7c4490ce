//! How one field is made on all lines of a stencil: it is missing, or a stretch of skeleton.

use std::ops::Range;

use super::found::{Found, Written};
use crate::stencils::Hole;

/// Where a field starts or ends inside a slot's text, such as a date with its clock. It counts the
/// *marks* that are cut off, which are what is no letter or digit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Cut {
    marks: u8,
    /// The letters and digits after those marks are cut off too.
    reaches_mark: bool,
}

impl Cut {
    /// From what is cut off and the byte that is kept beside it, both in the direction of cutting.
    fn of(off: impl DoubleEndedIterator<Item = u8> + Clone, kept: u8) -> Option<Cut> {
        let reaches_mark = off
            .clone()
            .next_back()
            .is_some_and(|last| last.is_ascii_alphanumeric());
        let marks = off
            .filter(|byte| !byte.is_ascii_alphanumeric())
            .count()
            .try_into()
            .ok()?;
        (!reaches_mark || !kept.is_ascii_alphanumeric()).then_some(Cut {
            marks,
            reaches_mark,
        })
    }

    /// How many bytes it cuts off.
    pub(super) fn length(self, bytes: impl Iterator<Item = u8>) -> usize {
        let mut marks = bytes
            .enumerate()
            .filter(|(_, byte)| !byte.is_ascii_alphanumeric());
        match (self.reaches_mark, usize::from(self.marks)) {
            (false, 0) => 0,
            (false, count) => marks.nth(count - 1).map_or(0, |(at, _)| at + 1),
            (true, count) => marks.nth(count).map_or(0, |(at, _)| at),
        }
    }
}

#[derive(Debug, Clone)]
pub(super) enum Recipe<'a> {
    Missing,
    File,
    /// Of a condition that holds on all lines of the stencil.
    Holds,
    Stretch {
        skeleton: &'a [u8],
        /// Among the stencil's slots at first, and in a plan among those that are picked.
        slots: Range<usize>,
        cuts: [Cut; 2],
        written: Written,
    },
}

impl<'a> Recipe<'a> {
    pub(super) fn of(
        found: &Found,
        stencil: &'a [u8],
        holes: &[Hole],
        sample: &[u8],
    ) -> Option<Recipe<'a>> {
        let (Range { start, end }, written) = (found.span.clone(), found.written);
        let first = holes.partition_point(|hole| hole.span.end <= start);
        let slots = first
            ..first + holes[first..].partition_point(|hole| hole.span.start < end && start < end);
        // Where a byte of the sample is in the stencil, if so many holes lie wholly before it.
        let place = |at: usize, before: usize| {
            holes[..before]
                .last()
                .map_or(at, |hole| hole.at + 1 + at - hole.span.end)
        };
        let (mut stretch, mut cuts) = (0..0, [Cut::default(); 2]);
        if start < end {
            stretch.start = match holes
                .get(slots.start)
                .filter(|hole| hole.span.start < start)
            {
                Some(hole) => {
                    cuts[0] = Cut::of(
                        sample[hole.span.start..start].iter().copied(),
                        sample[start],
                    )?;
                    hole.at
                }
                None => place(start, slots.start),
            };
            stretch.end = match holes[slots.clone()]
                .last()
                .filter(|hole| hole.span.end > end)
            {
                Some(hole) => {
                    cuts[1] = Cut::of(
                        sample[end..hole.span.end].iter().copied().rev(),
                        sample[end - 1],
                    )?;
                    hole.at + 1
                }
                None => place(end, slots.end),
            };
        }
        let skeleton = &stencil[stretch];
        Some(Recipe::Stretch {
            skeleton,
            slots,
            cuts,
            written,
        })
    }

    /// If the field is one whole slot and perhaps a unit: the slot's byte, its place, and the unit.
    pub(super) fn lone_slot(&self) -> Option<(u8, usize, &'a [u8])> {
        let Recipe::Stretch {
            skeleton: [byte, unit @ ..],
            slots,
            cuts,
            written,
        } = self
        else {
            return None;
        };
        let is_whole =
            slots.len() == 1 && *cuts == [Cut::default(); 2] && *written != Written::Level;
        (is_whole && unit.iter().all(u8::is_ascii_alphabetic)).then_some((*byte, slots.start, unit))
    }

    pub(super) fn slots(&self) -> Range<usize> {
        match self {
            Recipe::Stretch { slots, .. } => slots.clone(),
            _ => 0..0,
        }
    }

    /// Makes it count its slots among those that are `picked`, and appends what tells it from others.
    pub(super) fn settle(&mut self, picked: &[usize], key: &mut Vec<u8>) {
        match self {
            Recipe::Missing => key.push(0),
            Recipe::File => key.push(1),
            Recipe::Holds => key.push(2),
            Recipe::Stretch {
                skeleton,
                slots,
                cuts,
                written,
            } => {
                let first = if Range::is_empty(slots) {
                    0
                } else {
                    picked.partition_point(|&slot| slot < slots.start)
                };
                *slots = first..first + slots.len();
                key.push(3 + *written as u8);
                key.extend(
                    cuts.iter()
                        .flat_map(|cut| [cut.marks, cut.reaches_mark.into()]),
                );
                key.extend(
                    [first, skeleton.len()]
                        .iter()
                        .flat_map(|&number| (number as u32).to_le_bytes()),
                );
                key.extend_from_slice(skeleton);
            }
        }
    }
}
