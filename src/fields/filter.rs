//! Tests lines against all the conditions.

use super::forms::separated::is_empty_row;
use super::perl::Groups;
use super::reader::{FieldReader, LineFacts, Origin};
use super::rules::{FieldError, FieldRules};

/// The conditions, for one input on one thread.
pub(crate) struct Filter<'a> {
    pub(super) reader: FieldReader<'a>,
    rooms: Vec<Option<Groups<'a>>>,
    pub(super) value: Vec<u8>,
}

impl<'a> Filter<'a> {
    pub(crate) fn new(rules: &'a FieldRules, origin: &'a Origin) -> Filter<'a> {
        let conditions = rules.0.conditions.iter();
        Filter {
            reader: FieldReader::of(&rules.0, &rules.0.tested, origin),
            rooms: conditions.map(|condition| condition.groups()).collect(),
            value: Vec::new(),
        }
    }

    pub(crate) fn admits(&mut self, line: &[u8], facts: LineFacts<'_>) -> Result<bool, FieldError> {
        let line = self.reader.begin(line)?;
        if !self.is_row(line) {
            return Ok(false);
        }
        for index in 0..self.rooms.len() {
            if !self.holds(index, line, facts)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// How many tests a record must pass, each on any of its lines.
    pub(crate) fn tests(&self) -> usize {
        self.rooms.len() + 1
    }

    /// Marks the tests that a line of a record passes.
    pub(crate) fn mark(
        &mut self,
        line: &[u8],
        facts: LineFacts<'_>,
        has_passed: &mut [bool],
    ) -> Result<(), FieldError> {
        let line = self.reader.begin(line)?;
        if let Some((has_row, conditions)) =
            has_passed.split_first_mut().filter(|_| self.is_row(line))
        {
            *has_row = true;
            for (index, holds) in conditions
                .iter_mut()
                .enumerate()
                .filter(|(_, holds)| !**holds)
            {
                *holds = self.holds(index, line, facts)?;
            }
        }
        Ok(())
    }

    /// Whether the condition with this index holds on the line last begun.
    pub(super) fn holds(
        &mut self,
        index: usize,
        line: &[u8],
        facts: LineFacts<'_>,
    ) -> Result<bool, FieldError> {
        self.value.clear();
        Ok(
            self.reader.value(index, line, facts, &mut self.value)?
                && self.holds_on_value(index)?,
        )
    }

    pub(super) fn holds_on_value(&mut self, index: usize) -> Result<bool, FieldError> {
        self.reader.rules.conditions[index].holds(&self.value, self.rooms[index].as_mut())
    }

    /// False for an empty row, and for the header, which joined files repeat.
    pub(super) fn is_row(&self, line: &[u8]) -> bool {
        self.reader.rules.separator.is_none_or(|separator| {
            !is_empty_row(line, separator) && self.reader.origin.header.as_deref() != Some(line)
        })
    }
}
