//! The groups of a table while lines are added. Partial tables merge in any order.

use super::measure::Cell;
use super::{TableError, TableQuery};
use crate::fields::Values;
use crate::keys::Keys;

pub(super) const MAX_GROUPS: usize = 10_000_000;
pub(super) const MAX_KEY_BYTES: usize = 2 << 30;

/// Fails if the keys are more than a table may have.
pub(crate) fn check_size(keys: &Keys) -> Result<(), TableError> {
    match keys.len() > MAX_GROUPS || keys.size() > MAX_KEY_BYTES {
        true => Err(TableError::TooManyGroups),
        false => Ok(()),
    }
}

/// A group's key is the start of its span, if there are spans, then its values, packed.
#[derive(Debug, Default)]
pub(crate) struct Groups {
    pub(super) keys: Keys,
    pub(super) counts: Vec<u64>,
    /// For each group, one for each measure.
    pub(super) cells: Vec<Cell>,
    /// For each measure, the lines whose value is no number.
    pub(super) not_numbers: Vec<u64>,
    pub(super) without_time: u64,
    /// No other count is larger, so only this one needs checking.
    lines: u64,
    key: Vec<u8>,
}

impl Groups {
    /// Adds so many lines, which have the same `values` of the query's fields and lie in the `span`
    /// that starts at this second.
    #[inline]
    pub(crate) fn add(
        &mut self,
        query: &TableQuery,
        span: Option<i64>,
        values: &Values,
        lines: u64,
    ) -> Result<(), TableError> {
        self.lines = self
            .lines
            .checked_add(lines)
            .ok_or(TableError::TooManyLines)?;
        self.key.clear();
        match span {
            Some(start) => self.key.extend(start.to_le_bytes()),
            None if query.every.is_some() => {
                self.without_time += lines;
                return Ok(());
            }
            None => {}
        }
        self.key.extend_from_slice(values.packed_up_to(query.by));
        let group = self.keys.number(&self.key);
        if group == self.counts.len() {
            self.open_group()?;
            (self.cells).extend(
                query
                    .measures
                    .iter()
                    .map(|measure| Cell::new(measure.function)),
            );
        }
        self.counts[group] += lines;
        let cells = &mut self.cells[group * query.measures.len()..];
        for (place, (measure, cell)) in query.measures.iter().zip(cells).enumerate() {
            if values
                .get(measure.field)
                .is_some_and(|value| !cell.add(value, lines))
            {
                self.not_numbers.resize(query.measures.len(), 0);
                self.not_numbers[place] += lines;
            }
        }
        Ok(())
    }

    fn open_group(&mut self) -> Result<(), TableError> {
        self.counts.push(0);
        check_size(&self.keys)
    }

    /// `other` is of the same query.
    pub(crate) fn merge(&mut self, mut other: Groups) -> Result<(), TableError> {
        if other.counts.len() > self.counts.len() {
            std::mem::swap(self, &mut other);
        }
        self.lines = self
            .lines
            .checked_add(other.lines)
            .ok_or(TableError::TooManyLines)?;
        self.without_time += other.without_time;
        self.not_numbers
            .resize(self.not_numbers.len().max(other.not_numbers.len()), 0);
        (self.not_numbers.iter_mut().zip(other.not_numbers))
            .for_each(|(ours, theirs)| *ours += theirs);
        let width = other.cells.len() / other.counts.len().max(1);
        let mut cells = other.cells.into_iter();
        for (theirs, count) in other.counts.into_iter().enumerate() {
            let (group, cells) = (
                self.keys.number(other.keys.get(theirs)),
                cells.by_ref().take(width),
            );
            if group == self.counts.len() {
                self.open_group()?;
                self.cells.extend(cells);
            } else {
                (cells.zip(&mut self.cells[group * width..]))
                    .for_each(|(theirs, ours)| ours.merge(theirs));
            }
            self.counts[group] += count;
        }
        Ok(())
    }

    /// The start of a group's span, and the rest of its key.
    pub(super) fn key_of(&self, query: &TableQuery, group: usize) -> (Option<i64>, &[u8]) {
        let key = self.keys.get(group);
        match key.split_first_chunk().filter(|_| query.every.is_some()) {
            Some((start, rest)) => (Some(i64::from_le_bytes(*start)), rest),
            None => (None, key),
        }
    }
}
