//! What is decided about a piece before it is searched.

use std::sync::mpsc::SyncSender;
use std::sync::{Arc, OnceLock};

use super::piece::{Item, Piece, Position};
use crate::archive;
use crate::time::Time;

/// The time of the last line that has begun by the end of a piece. A summary tells it at once;
/// otherwise the next piece's worker waits for it, if that piece starts without a stamp.
pub(crate) type Carry = Arc<OnceLock<Option<Time>>>;

pub(crate) type Tasks = Box<dyn Iterator<Item = Task> + Send>;

/// An input's tasks, in order.
pub(crate) struct Source {
    pub(crate) tasks: Tasks,
    /// More threads pay only if its pieces turn out to be slow.
    pub(crate) is_small: bool,
    /// Sending `None` wakes a thread that waits for a stream.
    pub(crate) interrupt: Option<SyncSender<Option<Item>>>,
}

/// What a worker is handed.
pub(crate) enum Task {
    /// With surroundings, its stamps must be read first, to clip it to the window.
    Search(Piece, Option<Box<Surroundings>>),
    /// Consecutive pieces that are not read, and the number of their blocks.
    Skip(Vec<Skipped>, u64),
    Damage(archive::Error),
}

/// What the times of a piece's lines depend on, beside its text.
pub(crate) struct Surroundings {
    pub(crate) before: Carry,
    pub(crate) after: Carry,
    /// Unlike the piece's own flag, this never takes NUL for the end of a line.
    pub(crate) starts_line: bool,
    /// The pieces in which the stamp of its last line may go on.
    pub(crate) following: Vec<Piece>,
}

pub(crate) enum Skipped {
    /// It is outside the window, and so are the lines and bytes given.
    LeftOut(Piece, Position),
    /// No line in it matches. Its lines may still be context.
    Unmatched(Piece),
}

impl From<Item> for Task {
    fn from(item: Item) -> Task {
        item.map_or_else(Task::Damage, |piece| Task::Search(piece, None))
    }
}
