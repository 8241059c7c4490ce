//! A range of a text, in bytes or in lines, and how it lies to a block.

use crate::Natural;
use crate::archive::Place;

/// The part of a text to read. Whatever lies past the text's end is left out.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Span {
    /// Whether the bounds count newlines and not bytes.
    pub(in crate::archive) in_lines: bool,
    /// How many units come before the span.
    pub(in crate::archive) start: Natural,
    /// How many units come before its end.
    pub(in crate::archive) end: Option<Natural>,
}

impl Span {
    /// The whole text.
    pub const ALL: Span = Span {
        in_lines: false,
        start: Natural::ZERO,
        end: None,
    };

    /// The offsets from `start` up to, but not including, `end`. They count from 0.
    pub fn bytes<N: Into<Natural>>(start: N, end: Option<N>) -> Span {
        Span {
            in_lines: false,
            start: start.into(),
            end: end.map(N::into),
        }
    }

    /// The lines from `first` to `last`, both included, with their newlines. They count from 1.
    pub fn lines<N: Into<Natural>>(first: N, last: Option<N>) -> Span {
        Span {
            in_lines: true,
            start: first.into().saturating_sub(&Natural::ONE),
            end: last.map(N::into),
        }
    }

    /// How many bytes or lines come before it.
    pub(crate) fn skipped(&self) -> &Natural {
        &self.start
    }

    fn units<'a>(&self, place: &'a Place) -> &'a Natural {
        match self.in_lines {
            true => &place.newlines,
            false => &place.offset,
        }
    }

    /// Whether all text before `place` can be skipped.
    pub(in crate::archive) fn starts_at_or_after(&self, place: &Place) -> bool {
        let between_units = !self.in_lines || place.starts_line;
        *self.units(place) < self.start || (*self.units(place) == self.start && between_units)
    }

    pub(in crate::archive) fn ends_by(&self, place: &Place) -> bool {
        self.end
            .as_ref()
            .is_some_and(|end| end <= self.units(place))
    }

    /// The same span, counted from `place`.
    pub(in crate::archive) fn seen_from(&self, place: &Place) -> Span {
        let units = self.units(place);
        Span {
            in_lines: self.in_lines,
            start: self.start.saturating_sub(units),
            end: self.end.as_ref().map(|end| end.saturating_sub(units)),
        }
    }
}
