//! The batches of searches that run side by side, on their way to the merge.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::patience::Pace;
use crate::archive;
use crate::search::options::Error;
use crate::search::summary::Summary;
use crate::threads::lock;

/// How far a search may be ahead of the merge.
const MOST_BYTES: usize = 256 << 10;

pub(super) enum Event {
    /// With the time of their coming, unless they were in the input from the start.
    Lines(Vec<u8>, Option<Instant>),
    Damage(archive::Error),
    End(Box<Result<Summary, Error>>),
}

/// One input's.
pub(super) struct Lane {
    events: VecDeque<Event>,
    bytes: usize,
    pub(super) pace: Pace,
}

impl Lane {
    /// Whether its search has to wait for the merge, or soon will.
    pub(super) fn is_crowded(&self) -> bool {
        self.bytes >= MOST_BYTES / 2
    }
}

#[derive(Default)]
pub(super) struct Traffic {
    pub(super) lanes: Vec<Lane>,
    /// A lane has become crowded since the merge last waited.
    has_pressure: bool,
    /// The merge wants no more.
    is_closed: bool,
}

#[derive(Default)]
pub(super) struct Lanes {
    traffic: Mutex<Traffic>,
    has_event: Condvar,
    has_room: Condvar,
}

impl Lanes {
    pub(super) fn lock(&self) -> MutexGuard<'_, Traffic> {
        lock(&self.traffic)
    }

    /// Adds the next input's.
    pub(super) fn add(&self, pace: Pace) {
        self.lock().lanes.push(Lane {
            events: VecDeque::new(),
            bytes: 0,
            pace,
        });
    }

    /// Waits for room. False if no more is wanted.
    pub(super) fn send_lines(&self, input: usize, batch: &[u8]) -> bool {
        let is_full = |it: &mut Traffic| it.lanes[input].bytes >= MOST_BYTES && !it.is_closed;
        let waited = self.has_room.wait_while(self.lock(), is_full);
        let mut traffic = waited.unwrap_or_else(PoisonError::into_inner);
        let lane = &mut traffic.lanes[input];
        let (was_empty, was_crowded) = (lane.events.is_empty(), lane.is_crowded());
        lane.bytes += batch.len();
        let came = lane.pace.is_live().then(Instant::now);
        lane.events.push_back(Event::Lines(batch.to_vec(), came));
        let is_newly_crowded = lane.is_crowded() && !was_crowded;
        traffic.has_pressure |= is_newly_crowded;
        if was_empty || is_newly_crowded {
            self.has_event.notify_one();
        }
        !traffic.is_closed
    }

    pub(super) fn send(&self, input: usize, event: Event) {
        self.lock().lanes[input].events.push_back(event);
        self.has_event.notify_one();
    }

    pub(super) fn take(&self, lane: &mut Lane) -> Option<Event> {
        let event = lane.events.pop_front()?;
        if let Event::Lines(batch, _) = &event {
            let was_crowded = lane.is_crowded();
            lane.bytes -= batch.len();
            // A search that is woken then has room for many batches.
            if was_crowded && !lane.is_crowded() {
                self.has_room.notify_all();
            }
        }
        Some(event)
    }

    /// Waits until one of these `inputs` has an event or any lane gets crowded, but no longer than `most`.
    pub(super) fn wait(&self, inputs: &[usize], most: Duration) {
        let is_calm = |it: &mut Traffic| {
            !std::mem::take(&mut it.has_pressure)
                && inputs
                    .iter()
                    .all(|&input| it.lanes[input].events.is_empty())
        };
        drop(
            self.has_event
                .wait_timeout_while(self.lock(), most, is_calm),
        );
    }
}

/// Ends the searches when the merge ends, in whatever way.
pub(super) struct Closing<'a>(pub(super) &'a Lanes);

impl Drop for Closing<'_> {
    fn drop(&mut self) {
        let mut traffic = self.0.lock();
        traffic.is_closed = true;
        for lane in &traffic.lanes {
            if let Pace::Followed(rapport) = &lane.pace {
                rapport.is_abandoned.store(true, SeqCst);
            }
        }
        self.0.has_room.notify_all();
    }
}
