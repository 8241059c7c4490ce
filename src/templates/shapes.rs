//! Counts lines by their shapes. Partial counts merge in any order.

use super::shape::{self, ID_LETTERS, is_of_word};
use crate::collage::Invalid;
use crate::keys::Keys;
use crate::stencils::{Combination, Hole, Picker, Sample, Samples, Shows, Stenciled};
use crate::tables::{TableError, check_size};

/// A line of one of the inputs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LinePlace {
    pub(crate) input: usize,
    pub(crate) number: u64,
}

/// What is known of the lines of one shape, or of one kind.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Seen {
    pub(crate) lines: u64,
    /// They mean nothing without lines.
    pub(crate) first: LinePlace,
    pub(crate) last: LinePlace,
    /// It occurs where the new kinds must not: before a time, or in another file.
    pub(crate) is_old: bool,
}

impl Seen {
    #[inline]
    pub(crate) fn at(place: LinePlace, is_old: bool) -> Seen {
        Seen {
            lines: 1,
            first: place,
            last: place,
            is_old,
        }
    }

    #[inline]
    pub(crate) fn add(&mut self, other: Seen) {
        (self.first, self.last) = match (self.lines, other.lines) {
            (_, 0) => (self.first, self.last),
            (0, _) => (other.first, other.last),
            _ => (self.first.min(other.first), self.last.max(other.last)),
        };
        self.lines = self.lines.saturating_add(other.lines);
        self.is_old |= other.is_old;
    }
}

#[derive(Debug, Default)]
pub(crate) struct Shapes {
    pub(super) keys: Keys,
    pub(super) seen: Vec<Seen>,
    room: Vec<u8>,
}

impl Shapes {
    /// Adds lines that have the shape of `line`.
    #[inline]
    pub(crate) fn add(&mut self, line: &[u8], seen: Seen) -> Result<(), TableError> {
        shape::of(line, &mut self.room);
        let number = self.keys.number(&self.room);
        self.note(number, seen)
    }

    #[inline]
    fn note(&mut self, number: usize, seen: Seen) -> Result<(), TableError> {
        match self.seen.get_mut(number) {
            Some(known) => known.add(seen),
            None => {
                self.seen.push(seen);
                check_size(&self.keys)?;
            }
        }
        Ok(())
    }

    /// `change` is applied to what `other` has seen.
    pub(crate) fn merge(
        &mut self,
        other: &Shapes,
        change: impl Fn(Seen) -> Seen,
    ) -> Result<(), TableError> {
        for (theirs, &seen) in other.seen.iter().enumerate() {
            let number = self.keys.number(other.keys.get(theirs));
            self.note(number, change(seen))?;
        }
        Ok(())
    }
}

/// Makes, for the lines of a block's stencils, lines of the same shapes. A slot that is sure to make
/// its word a wildcard is never read.
pub(crate) struct StandIns<'a> {
    block: &'a Stenciled<'a>,
    samples: Samples,
    /// For each slot, whether it is.
    is_sure: [bool; 256],
    sample: Sample,
    text: Vec<u8>,
}

impl<'a> StandIns<'a> {
    /// The plan of a stencil is its own number.
    pub(crate) fn new(block: &'a Stenciled<'a>, uses: &[u32]) -> (StandIns<'a>, Picker<'a>) {
        let samples = Samples::new(block.table, b'0');
        let mut is_sure = [false; 256];
        for slot in &block.table.slots {
            let (text, shows) = samples.of(slot.byte);
            let has_id = |word: &[u8]| {
                word.split(|byte| !byte.is_ascii_digit())
                    .any(|id| id.len() >= ID_LETTERS)
            };
            is_sure[usize::from(slot.byte)] = match shows {
                Shows::Digits => true,
                Shows::Hex => text.split(|&byte| !is_of_word(byte)).all(has_id),
                Shows::Word | Shows::Anything => false,
            };
        }
        let mut picker = Picker::new(block);
        for stencil in (0..uses.len()).filter(|&stencil| uses[stencil] > 0) {
            let slots = block.all_slots(stencil).enumerate();
            let unsure = slots.filter(|(_, (slot, _))| !is_sure[usize::from(slot.byte)]);
            picker.choose(stencil, stencil as u32, unsure.map(|(number, _)| number));
        }
        let stand_ins = StandIns {
            block,
            samples,
            is_sure,
            sample: Sample::default(),
            text: Vec::new(),
        };
        (stand_ins, picker)
    }

    pub(crate) fn line(&mut self, line: Combination<'_>) -> Result<&[u8], Invalid> {
        let stencil = self.block.text(line.plan as usize);
        self.samples
            .fill(self.block, line.plan as usize, &mut self.sample);
        if line.values.is_empty() {
            return Ok(&self.sample.text);
        }
        self.text.clear();
        let unsure = |hole: &&Hole| !self.is_sure[usize::from(stencil[hole.at])];
        let mut done = 0;
        for (hole, &value) in self.sample.holes.iter().filter(unsure).zip(line.values) {
            self.text
                .extend_from_slice(&self.sample.text[done..hole.span.start]);
            if let Some(slot) = self.block.table.slot(stencil[hole.at]) {
                slot.spell(value, &mut self.text)?;
            }
            done = hole.span.end;
        }
        self.text.extend_from_slice(&self.sample.text[done..]);
        Ok(&self.text)
    }
}
