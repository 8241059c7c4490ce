//! What a search learns of an input's times.

use std::sync::{Arc, Mutex};

use crate::threads::lock;
use crate::time::{Doubts, Period, TimeReader};

/// What a search has learned of an input's times.
#[derive(Debug, Clone, Default)]
pub(crate) struct Sightings {
    pub(crate) has_text: bool,
    /// `None` if no line has a stamp.
    pub(crate) period: Option<Period>,
    pub(crate) has_line_in_window: bool,
    pub(crate) doubts: Doubts,
}

impl Sightings {
    pub(crate) fn add(&mut self, other: Sightings) {
        self.has_text |= other.has_text;
        self.period = other
            .period
            .map(|period| period.with(self.period))
            .or(self.period);
        self.has_line_in_window |= other.has_line_in_window;
        self.doubts.add(other.doubts);
    }

    /// Only a part of the text was read, so nothing is known of the whole.
    pub(crate) fn of_part(self) -> Sightings {
        Sightings {
            doubts: self.doubts,
            ..Sightings::default()
        }
    }
}

/// One input's times. Its clones share their sightings.
#[derive(Clone)]
pub(crate) struct Timeline {
    pub(crate) reader: TimeReader,
    sightings: Arc<Mutex<Sightings>>,
}

impl Timeline {
    pub(crate) fn new(reader: TimeReader) -> Timeline {
        Timeline {
            reader,
            sightings: Arc::default(),
        }
    }

    pub(crate) fn note(&self, period: Option<Period>, has_line_in_window: bool) {
        lock(&self.sightings).add(Sightings {
            has_text: true,
            period,
            has_line_in_window,
            ..Sightings::default()
        });
    }

    pub(crate) fn sightings(&self) -> Sightings {
        Sightings {
            doubts: self.reader.doubts(),
            ..lock(&self.sightings).clone()
        }
    }
}
