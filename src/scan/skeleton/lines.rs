//! Spelling single lines of a block with columns, by their index.

use std::borrow::Cow;

use super::block::{Skeleton, ValuePlace};
use super::offsets::Offsets;
use crate::collage::{Id, Natural, Number};
use crate::columns::{Filler, Point, Table, Tally};
use crate::scan::lines::line_text::LineText;
use crate::scan::lines::needs::{Fault, Work};
use crate::scan::lines::token_lines::{TokenLines, false_header};

/// Tables for one block at a time, each built on first use.
#[derive(Default)]
pub(crate) struct SkeletonLines<T: Id> {
    pub(crate) tokens: TokenLines<T>,
    pub(crate) tally: Tally,
    columns: Vec<u8>,
    offsets: Offsets,
    pub(crate) filler: Filler,
    /// The line last spelled, and its index.
    text: Vec<u8>,
    index: Option<u32>,
}

impl<T: Id> SkeletonLines<T> {
    /// Must be called before any other method on another block.
    pub(crate) fn forget(&mut self, table: Option<&Table<'_>>) {
        self.tokens.forget();
        self.tally.forget();
        self.offsets.forget();
        table.inspect(|table| self.filler.forget(table));
        self.index = None;
    }

    /// The work since the last call.
    pub(crate) fn take_work(&mut self) -> Work {
        Work {
            bytes_expanded: std::mem::take(&mut self.filler.bytes_spelled),
            values_decoded: std::mem::take(&mut self.filler.values.decoded),
        }
    }

    pub(crate) fn terminators(&mut self, block: Skeleton<'_, T>) -> Result<u32, Fault> {
        let count = self.tokens.terminator_count(&block.asked())?;
        Ok(count.saturating_u64() as u32)
    }

    /// The text after `index` terminators, up to the next one or the block's end.
    pub(crate) fn text(&mut self, block: Skeleton<'_, T>, index: u32) -> Result<&[u8], Fault> {
        if self.index.take() != Some(index) {
            let (skeleton, point) = skeleton_line(&mut self.tokens, block, index)?;
            let (table, mut taken) = (block.table, [0; 256]);
            self.columns.clear();
            (self.columns).extend(table.slots_in(&skeleton).map(|(_, slot)| slot.column));
            (self.tally).taken_before((block.grammar, table), &self.columns, point, &mut taken);
            self.text.clear();
            (self.filler).stretch(table, &skeleton, &mut taken, &mut self.text)?;
            self.filler.bytes_spelled += self.text.len() as u64;
        }
        self.index = Some(index);
        Ok(&self.text)
    }

    /// Counts the columns of the lines with these indexes together.
    pub(crate) fn plan_for(&mut self, block: Skeleton<'_, T>, indexes: impl Iterator<Item = u32>) {
        self.columns.clear();
        for index in indexes {
            // A fault is met again, and reported, when the line is spelled.
            if let Ok((skeleton, _)) = skeleton_line(&mut self.tokens, block, index) {
                (self.columns).extend(block.table.slots_in(&skeleton).map(|(_, slot)| slot.column));
            }
        }
        self.columns.sort_unstable();
        self.columns.dedup();
        self.tally
            .give_fields(block.grammar, block.table, &self.columns);
    }

    /// Counts the columns of some sorted `values` together with those of `samples` of the lines.
    pub(crate) fn plan_like(
        &mut self,
        block: Skeleton<'_, T>,
        values: &[ValuePlace],
        samples: &[Vec<u8>],
    ) {
        let mut columns: Vec<u8> = values.iter().map(|value| value.column).collect();
        columns.dedup();
        let slots = samples.iter().flat_map(|line| block.table.slots_in(line));
        self.columns.clear();
        self.columns.extend(slots.map(|(_, slot)| slot.column));
        (self.tally).plan((block.grammar, block.table), &columns, &self.columns);
    }

    /// The terminators before the slot that takes a value.
    pub(crate) fn line_of(
        &mut self,
        block: Skeleton<'_, T>,
        value: ValuePlace,
    ) -> Result<u32, Fault> {
        self.terminators(block)?;
        let (terminators, mut inside) = (&mut self.tokens.terminators, T::Len::default());
        let passed = |token| inside = inside.plus(&terminators.of(token));
        let (grammar, value) = (block.grammar, (value.column, value.index));
        let at = self.tally.locate((grammar, block.table), value, passed)?;
        let before = terminators.before(&grammar.sequence, at).plus(&inside);
        Ok(before.to_natural().saturating_u64() as u32)
    }

    /// The offset of the text after `index` terminators, if offsets are needed.
    pub(crate) fn offset(&mut self, block: Skeleton<'_, T>, index: u32) -> Result<Natural, Fault> {
        let index = index as usize * usize::from(block.needs.offsets);
        let offset = (self.offsets).of_line(block, &mut self.filler.values, index)?;
        Ok(u64::from(offset).into())
    }

    /// The offset and text of the line after `index` terminators.
    pub(crate) fn line(
        &mut self,
        block: Skeleton<'_, T>,
        index: &Natural,
    ) -> Result<(Natural, LineText<'_>), Fault> {
        let index = u32::try_from(index.saturating_u64()).unwrap_or(u32::MAX);
        if index >= self.terminators(block)? {
            return Err(false_header());
        }
        let offset = self.offset(block, index)?;
        Ok((offset, LineText::Bytes(self.text(block, index)?)))
    }
}

/// The skeleton after `index` terminators, and where it starts.
pub(crate) fn skeleton_line<'t, T: Id>(
    tokens: &'t mut TokenLines<T>,
    block: Skeleton<'_, T>,
    index: u32,
) -> Result<(Cow<'t, [u8]>, Point<'t, T>), Fault> {
    if tokens.terminator_count(&block.asked())? < u64::from(index).into() {
        return Err(false_header());
    }
    let next = tokens.cut_out(block.grammar, &T::Len::of(index));
    let back = &tokens.following;
    let text = match tokens.texts.of(&block.asked(), &tokens.cut)? {
        LineText::Bytes(bytes) => bytes.into(),
        LineText::Long(text) => text.to_bytes().ok_or(Fault::LineTooLong)?.into(),
    };
    Ok((text, Point { next, back }))
}
