//! Whether a record is selected, as its lines come.

use crate::collage::Natural;
use crate::fields::{Filter, LineFacts, Origin};
use crate::pattern::{Matcher, Pattern};
use crate::scan::{Fault, LineText};
use crate::search::blocks::Position;
use crate::search::consume::field_bytes;
use crate::search::options::Options;
use crate::time::Time;

/// A pattern of `--and` or `--andnot`.
struct Clause<'p> {
    matcher: Matcher<'p>,
    is_wanted: bool,
    is_seen: bool,
}

pub(super) struct Condition<'p> {
    /// A line matches the main pattern. The scan finds those, so they are not tried here.
    pub(super) has_hit: bool,
    pub(super) invert: bool,
    clauses: Vec<Clause<'p>>,
    filter: Option<Filter<'p>>,
    /// For each test of the filter, whether a line has passed it.
    has_passed: Vec<bool>,
}

impl<'p> Condition<'p> {
    pub(super) fn new(
        pattern: &'p Pattern,
        options: &'p Options,
        origin: &'p Origin,
    ) -> Condition<'p> {
        let clause = |(clause, is_wanted): (&'p Pattern, bool)| Clause {
            matcher: clause.matcher(),
            is_wanted,
            is_seen: false,
        };
        let filter =
            (options.fields.has_conditions()).then(|| Filter::new(&options.fields, origin));
        Condition {
            has_hit: false,
            invert: options.invert,
            has_passed: vec![false; filter.as_ref().map_or(0, Filter::tests)],
            filter,
            clauses: pattern.clauses().skip(1).map(clause).collect(),
        }
    }

    pub(super) fn has_clauses(&self) -> bool {
        !self.clauses.is_empty() || self.filter.is_some()
    }

    /// Another record begins.
    pub(super) fn restart(&mut self) {
        self.has_hit = false;
        self.has_passed.fill(false);
        self.clauses
            .iter_mut()
            .for_each(|clause| clause.is_seen = false);
    }

    #[inline]
    pub(super) fn take(
        &mut self,
        line: &LineText<'_>,
        at: &Position,
        time: Option<Time>,
    ) -> Result<(), Fault> {
        for clause in self.clauses.iter_mut().filter(|clause| !clause.is_seen) {
            clause.is_seen = line.is_match(&mut clause.matcher)?;
        }
        if let Some(filter) = &mut self.filter {
            let number = Some(&(&at.line + &Natural::ONE));
            filter.mark(
                &field_bytes(line),
                LineFacts { number, time },
                &mut self.has_passed,
            )?;
        }
        Ok(())
    }

    fn matches(&self) -> bool {
        self.has_hit
            && self
                .clauses
                .iter()
                .all(|clause| clause.is_seen == clause.is_wanted)
    }

    /// If the record ends here.
    pub(super) fn is_selected(&self) -> bool {
        self.matches() != self.invert && !self.has_passed.contains(&false)
    }

    /// Whether the record is selected, if no further line can change that.
    pub(super) fn verdict(&self) -> Option<bool> {
        let mut unwanted = self.clauses.iter().filter(|clause| !clause.is_wanted);
        let by_pattern = if unwanted.clone().any(|clause| clause.is_seen) {
            Some(self.invert)
        } else {
            (self.matches() && unwanted.next().is_none()).then_some(!self.invert)
        };
        by_pattern.filter(|&is_selected| !is_selected || !self.has_passed.contains(&false))
    }
}
