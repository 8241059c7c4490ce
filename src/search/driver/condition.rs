//! Whether a record is selected, as its lines come.

use crate::pattern::{Matcher, Pattern};
use crate::scan::{Fault, LineText};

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
}

impl<'p> Condition<'p> {
    pub(super) fn new(pattern: &'p Pattern, invert: bool) -> Condition<'p> {
        let clause = |(clause, is_wanted): (&'p Pattern, bool)| Clause {
            matcher: clause.matcher(),
            is_wanted,
            is_seen: false,
        };
        Condition {
            has_hit: false,
            invert,
            clauses: pattern.clauses().skip(1).map(clause).collect(),
        }
    }

    pub(super) fn has_clauses(&self) -> bool {
        !self.clauses.is_empty()
    }

    /// Another record begins.
    pub(super) fn restart(&mut self) {
        self.has_hit = false;
        self.clauses
            .iter_mut()
            .for_each(|clause| clause.is_seen = false);
    }

    #[inline]
    pub(super) fn take(&mut self, line: &LineText<'_>) -> Result<(), Fault> {
        for clause in self.clauses.iter_mut().filter(|clause| !clause.is_seen) {
            clause.is_seen = line.is_match(&mut clause.matcher)?;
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
        self.matches() != self.invert
    }

    /// Whether the record is selected, if no further line can change that.
    pub(super) fn verdict(&self) -> Option<bool> {
        let mut unwanted = self.clauses.iter().filter(|clause| !clause.is_wanted);
        if unwanted.clone().any(|clause| clause.is_seen) {
            Some(self.invert)
        } else {
            (self.matches() && unwanted.next().is_none()).then_some(!self.invert)
        }
    }
}
