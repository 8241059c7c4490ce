//! How long a line waits for inputs that have nothing to say yet.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use crate::archive::{Input, Meter, Rapport};
use crate::search::options::Reached;
use crate::threads::lock;
use crate::time::Time;

/// It leaves time to notice and to print within a second.
const PATIENCE: Duration = Duration::from_millis(900);

/// How an input's text comes.
pub(super) enum Pace {
    /// It is all there.
    File,
    Pipe(Pipe),
    Followed(Arc<Rapport>),
}

pub(super) struct Pipe {
    /// `None` until its first bytes have come.
    pub(super) meter: Option<Meter>,
    /// Its bytes at the last look, and since when it has had so many.
    bytes: u64,
    heard: Instant,
    pub(super) reached: Reached,
}

/// The line that would be next, by time.
pub(super) struct Candidate {
    pub(super) time: Option<Time>,
    pub(super) came: Instant,
    /// Many lines wait behind it.
    pub(super) is_pressed: bool,
}

impl Pace {
    pub(super) fn of(input: &Input) -> Pace {
        match &input.follower {
            Some(follower) => Pace::Followed(Arc::clone(&follower.rapport)),
            None if input.is_stream() => Pace::pipe(),
            None => Pace::File,
        }
    }

    pub(super) fn pipe() -> Pace {
        Pace::Pipe(Pipe {
            meter: None,
            bytes: 0,
            heard: Instant::now(),
            reached: Reached::default(),
        })
    }

    /// Whether its next lines may not have been written yet.
    pub(super) fn is_live(&self) -> bool {
        match self {
            Pace::File => false,
            Pace::Pipe(_) => true,
            Pace::Followed(rapport) => rapport.has_caught_up.load(SeqCst),
        }
    }

    /// Whether `line` may go although this input, which has none waiting, could still give an earlier one.
    pub(super) fn lets_pass(&mut self, line: &Candidate) -> bool {
        let has_waited = line.is_pressed || line.came.elapsed() >= PATIENCE;
        let Pace::Pipe(pipe) = self else {
            return has_waited && self.is_live();
        };
        let meter = pipe.meter.as_ref();
        let bytes = meter.map_or(0, Meter::bytes);
        if bytes != pipe.bytes || meter.is_some_and(|meter| !meter.is_waiting()) {
            (pipe.bytes, pipe.heard) = (bytes, Instant::now());
        }
        // A pipe that is not quiet may be passing over earlier lines, and is waited for until it has.
        let is_later = |reached: Option<Time>| reached.is_none() || reached >= line.time;
        (has_waited && pipe.heard.elapsed() >= PATIENCE)
            || (line.came.elapsed() >= PATIENCE && lock(&pipe.reached).is_some_and(is_later))
    }
}
