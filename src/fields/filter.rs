//! Tests lines against all the conditions.

use memchr::memmem::Finder;

use super::forms::separated::is_empty_row;
use super::perl::Groups;
use super::reader::{FieldReader, LineFacts, Origin};
use super::rules::{FieldError, FieldRules};

/// The conditions, for one input on one thread.
pub(crate) struct Filter<'a> {
    pub(super) reader: FieldReader<'a>,
    rooms: Vec<Option<Groups<'a>>>,
    pub(super) value: Vec<u8>,
    needed: Vec<Needed<'a>>,
}

/// A text without which a line fails.
struct Needed<'a> {
    finder: Finder<'a>,
    may_be_escaped: bool,
    has_digits: bool,
}

impl<'a> Filter<'a> {
    pub(crate) fn new(rules: &'a FieldRules, origin: &'a Origin) -> Filter<'a> {
        let conditions = rules.0.conditions.iter();
        Filter {
            reader: FieldReader::of(&rules.0, &rules.0.tested, origin),
            rooms: conditions.map(|condition| condition.groups()).collect(),
            value: Vec::new(),
            needed: Vec::from_iter(rules.needed_values().map(|value| Needed {
                finder: Finder::new(value.text),
                may_be_escaped: value.may_be_escaped,
                has_digits: value.text.iter().any(u8::is_ascii_digit),
            })),
        }
    }

    pub(crate) fn admits(&mut self, line: &[u8], facts: LineFacts<'_>) -> Result<bool, FieldError> {
        let line = self.reader.begin(line)?;
        if !self.is_row(line) || self.lacks_value(line, true) {
            return Ok(false);
        }
        for index in 0..self.rooms.len() {
            if !self.holds(index, line, facts)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether a line is seen to fail without reading its fields. Unless it `has_its_digits`, the
    /// answer holds whatever they are.
    #[inline]
    pub(super) fn lacks_value(&self, line: &[u8], has_its_digits: bool) -> bool {
        let is_lacking = |needed: &Needed<'_>| {
            (has_its_digits || !needed.has_digits)
                && needed.finder.find(line).is_none()
                && !(needed.may_be_escaped
                    && memchr::memchr_iter(b'\\', line).any(|at| line.get(at + 1) == Some(&b'u')))
        };
        // Until then, reading shows whether there is such a field at all.
        self.reader
            .fields
            .first()
            .is_some_and(|field| field.sighting.is_found())
            && self.needed.iter().any(is_lacking)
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
