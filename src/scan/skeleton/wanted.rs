//! The columns whose values a search has to read.

use crate::columns::Table;
use crate::scan::machines::machine::LineRules;

/// A set of columns.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Wanted([u64; 4]);

impl Wanted {
    pub(crate) fn all() -> Wanted {
        Wanted([u64::MAX; 4])
    }

    pub(crate) fn add(&mut self, column: u8) {
        self.0[usize::from(column / 64)] |= 1 << (column % 64);
    }

    /// Adds the columns of `other`, and tells whether any was new.
    pub(crate) fn absorb(&mut self, other: Wanted) -> bool {
        let before = *self;
        self.0 = std::array::from_fn(|word| self.0[word] | other.0[word]);
        *self != before
    }

    pub(crate) fn has(&self, column: u8) -> bool {
        self.0[usize::from(column / 64)] >> (column % 64) & 1 == 1
    }

    /// How many values it has that are no ids.
    pub(crate) fn numbers_in(&self, table: &Table<'_>) -> usize {
        let mut numbers = Wanted::default();
        (table.slots.iter())
            .filter(|slot| self.has(slot.column) && slot.spelling.is_number())
            .for_each(|slot| numbers.add(slot.column));
        numbers.values_in(table)
    }

    pub(crate) fn values_in(&self, table: &Table<'_>) -> usize {
        let columns = (0..=u8::MAX).zip(&table.columns);
        let own = columns.filter(|&(place, _)| self.has(place));
        own.map(|(_, column)| column.count).sum()
    }

    pub(crate) fn is_event(
        &self,
        table: &Table<'_>,
        line_ends: Option<LineRules>,
        byte: u8,
    ) -> bool {
        line_ends.is_some_and(|rules| rules.ends_line(byte))
            || table.slot(byte).is_some_and(|slot| self.has(slot.column))
    }
}
