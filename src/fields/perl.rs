//! The Perl patterns of `--extract` and of conditions, which run on a line or on a value.

use std::ops::Range;

use pcre2::bytes::{CaptureLocations, Regex, RegexBuilder};

use super::FieldError;

/// Each thread reserves so much for compiled code to backtrack in.
const JIT_STACK: usize = 8 << 20;

#[derive(Debug, Clone)]
pub(super) struct Perl(Regex);

/// A pattern on one thread.
pub(super) struct Groups<'p> {
    perl: &'p Perl,
    locations: CaptureLocations,
    has_matched: bool,
}

impl Perl {
    pub(super) fn new(pattern: &str) -> Result<Perl, FieldError> {
        let mut builder = RegexBuilder::new();
        // The crate lets a line hold invalid UTF-8 only together with Unicode's classes.
        builder.ucp(true).jit_if_available(true);
        let regex = builder.max_jit_stack_size(Some(JIT_STACK)).build(pattern);
        regex.map(Perl).map_err(|error| failure(pattern, &error))
    }

    /// The name and number of each group that has a name.
    pub(super) fn names(&self) -> impl Iterator<Item = (&str, usize)> {
        let names = self.0.capture_names().iter().zip(0..);
        names.filter_map(|(name, group)| Some((name.as_deref()?, group)))
    }

    pub(super) fn groups(&self) -> Groups<'_> {
        Groups {
            perl: self,
            locations: self.0.capture_locations(),
            has_matched: false,
        }
    }
}

impl Groups<'_> {
    /// Looks for the first match in `text`, and says whether there is one.
    pub(super) fn run(&mut self, text: &[u8]) -> Result<bool, FieldError> {
        let regex = &self.perl.0;
        let found = regex.captures_read(&mut self.locations, text);
        self.has_matched = found
            .map_err(|error| failure(regex.as_str(), &error))?
            .is_some();
        Ok(self.has_matched)
    }

    pub(super) fn span(&self, group: usize) -> Option<Range<usize>> {
        let (start, end) = self.locations.get(group).filter(|_| self.has_matched)?;
        Some(start..end)
    }
}

fn failure(pattern: &str, error: &pcre2::Error) -> FieldError {
    // PCRE2's own words follow two labels of the crate's.
    let words = error.to_string();
    FieldError::Pattern {
        pattern: pattern.into(),
        cause: words.splitn(3, ": ").last().unwrap_or_default().into(),
    }
}
