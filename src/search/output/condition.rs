//! Whether a record is selected, as its lines come.

use crate::pattern::{Matcher, Pattern};
use crate::scan::{Fault, LineText};

/// A pattern of `--and` or `--andnot`.
struct Part<'p> {
    matcher: Matcher<'p>,
    is_wanted: bool,
    is_seen: bool,
}

pub(super) struct Condition<'p> {
    /// A line matches the main pattern. The scan finds those, so they are not tried here.
    pub(super) has_hit: bool,
    pub(super) invert: bool,
    parts: Vec<Part<'p>>,
}

impl<'p> Condition<'p> {
    pub(super) fn new(pattern: &'p Pattern, invert: bool) -> Condition<'p> {
        let part = |(part, is_wanted): (&'p Pattern, bool)| Part {
            matcher: part.matcher(),
            is_wanted,
            is_seen: false,
        };
        Condition {
            has_hit: false,
            invert,
            parts: pattern.parts().skip(1).map(part).collect(),
        }
    }

    pub(super) fn has_parts(&self) -> bool {
        !self.parts.is_empty()
    }

    /// Another record begins.
    pub(super) fn restart(&mut self) {
        self.has_hit = false;
        self.parts.iter_mut().for_each(|part| part.is_seen = false);
    }

    #[inline]
    pub(super) fn take(&mut self, line: &LineText<'_>) -> Result<(), Fault> {
        for part in self.parts.iter_mut().filter(|part| !part.is_seen) {
            part.is_seen = line.is_match(&mut part.matcher)?;
        }
        Ok(())
    }

    fn matches(&self) -> bool {
        self.has_hit && self.parts.iter().all(|part| part.is_seen == part.is_wanted)
    }

    /// If the record ends here.
    pub(super) fn is_selected(&self) -> bool {
        self.matches() != self.invert
    }

    /// Whether the record is selected, if no further line can change that.
    pub(super) fn verdict(&self) -> Option<bool> {
        let mut unwanted = self.parts.iter().filter(|part| !part.is_wanted);
        if unwanted.clone().any(|part| part.is_seen) {
            Some(self.invert)
        } else {
            (self.matches() && unwanted.next().is_none()).then_some(!self.invert)
        }
    }
}
