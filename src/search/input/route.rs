//! What is decided about a piece before it is searched, and what is learned by reading its stamps.

use std::sync::{Arc, Mutex, OnceLock};

use crate::search::input::piece::Piece;
use crate::search::output::history::Position;
use crate::search::schedule::fetched::Fetched;
use crate::threads::lock;
use crate::time::{Period, Time, TimeReader};

/// The time of the last line that has begun by the end of a piece. A summary tells it at once;
/// otherwise the next piece's worker waits for it, if that piece starts without a stamp.
pub(in crate::search) type Carry = Arc<OnceLock<Option<Time>>>;

#[derive(Clone, Default)]
pub(in crate::search) enum Route {
    #[default]
    Search,
    /// Its stamps must be read first.
    Narrow(Arc<Surroundings>),
    /// It stands for a run of pieces that are not searched.
    Skip(Arc<Run>),
}

#[derive(Default)]
pub(in crate::search) struct Run {
    pub(in crate::search) pieces: Vec<Skipped>,
    /// How many blocks it has that are not read.
    pub(in crate::search) blocks: u64,
}

/// What the times of a piece's lines depend on, beside its text.
pub(in crate::search) struct Surroundings {
    pub(in crate::search) before: Carry,
    pub(in crate::search) after: Carry,
    /// Unlike the piece's own flag, this never takes NUL for the end of a line.
    pub(in crate::search) starts_line: bool,
    /// The pieces in which the stamp of its last line may go on.
    pub(in crate::search) following: Vec<Piece>,
}

pub(in crate::search) enum Skipped {
    /// It is outside the window, and so are the lines and bytes given.
    LeftOut(Piece, Position),
    /// No line in it matches. Its lines may still be context.
    Unmatched(Piece),
}

/// Text that the window leaves out of a piece.
pub(in crate::search) struct Gap {
    /// How many of the piece's remaining lines end before it.
    pub(in crate::search) lines_before: u64,
    pub(in crate::search) size: Position,
}

/// The times that a line with no stamp inherits at a piece's start, and at its end.
#[derive(Clone, Copy)]
pub(in crate::search) struct Inherited {
    pub(in crate::search) before: Option<Time>,
    pub(in crate::search) after: Option<Time>,
    pub(in crate::search) has_stamps: bool,
}

#[derive(Clone, Default)]
pub(in crate::search) struct Notes {
    pub(in crate::search) route: Route,
    pub(in crate::search) gaps: Option<Arc<[Gap]>>,
    pub(in crate::search) inherited: Option<Inherited>,
    pub(in crate::search) fetched: Option<Arc<Fetched>>,
}

/// What a search has learned of an input's times.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Sightings {
    pub(crate) has_text: bool,
    /// `None` if no line has a stamp.
    pub(crate) period: Option<Period>,
    pub(crate) has_line_in_window: bool,
}

impl Sightings {
    pub(in crate::search) fn add(&mut self, other: Sightings) {
        self.has_text |= other.has_text;
        self.period = other
            .period
            .map(|period| period.with(self.period))
            .or(self.period);
        self.has_line_in_window |= other.has_line_in_window;
    }
}

/// One input's times. Its clones share their sightings.
#[derive(Clone)]
pub(in crate::search) struct Timeline {
    pub(in crate::search) reader: TimeReader,
    sightings: Arc<Mutex<Sightings>>,
}

impl Timeline {
    pub(in crate::search) fn new(reader: TimeReader) -> Timeline {
        Timeline {
            reader,
            sightings: Arc::default(),
        }
    }

    pub(in crate::search) fn note(&self, period: Option<Period>, has_line_in_window: bool) {
        lock(&self.sightings).add(Sightings {
            has_text: true,
            period,
            has_line_in_window,
        });
    }

    pub(in crate::search) fn sightings(&self) -> Sightings {
        *lock(&self.sightings)
    }
}

impl Skipped {
    pub(in crate::search) fn piece(&self) -> &Piece {
        let (Skipped::LeftOut(piece, _) | Skipped::Unmatched(piece)) = self;
        piece
    }
}

impl Run {
    /// The piece that stands for it. It must not be empty.
    pub(super) fn into_piece(self) -> Piece {
        let mut piece = self.pieces[0].piece().clone();
        piece.notes.route = Route::Skip(Arc::new(self));
        piece
    }
}
