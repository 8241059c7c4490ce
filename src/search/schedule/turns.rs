//! Runs the pieces of one input on several threads, and keeps their results in order.
//!
//! There is no printing thread and no channel. A worker either leaves a finished result for whoever
//! comes before it, or waits for its turn and streams. So output of any size needs bounded memory,
//! and the calling thread starts searching at once.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crate::search::Error;
use crate::search::input::feed::Item;
use crate::search::input::source::Source;
use crate::threads::{self, lock};

/// How many pieces the workers may be ahead of the output.
const RUN_AHEAD: u64 = 8;
/// A small input that is still not done after this long gets more threads after all.
const PATIENCE: Duration = Duration::from_millis(3);

/// Why a search ends before its input does.
#[derive(Debug)]
pub(in crate::search) enum Halt {
    /// The answer is known.
    Done,
    Failed(Error),
}

/// The part of a search that must see the pieces in order.
pub(in crate::search) trait Ordered: Send {
    type Deposit: Send;

    fn accept(&mut self, deposit: Self::Deposit) -> Result<(), Halt>;
}

pub(in crate::search) struct Turns<O: Ordered> {
    queue: Mutex<Queue<O>>,
    moved: Condvar,
    halted: AtomicBool,
}

struct Queue<O: Ordered> {
    ordered: O,
    next: u64,
    deposits: BTreeMap<u64, O::Deposit>,
    halt: Option<Halt>,
    waiting: usize,
}

/// The right, and the duty, to hand in the result of one piece.
pub(in crate::search) struct Ticket<'t, O: Ordered> {
    turns: &'t Turns<O>,
    number: u64,
    recruit: &'t dyn Fn(),
}

impl<O: Ordered> Ticket<'_, O> {
    /// Says that this piece is slow, so that another thread is worth starting for the next.
    pub(in crate::search) fn call_for_help(&self) {
        (self.recruit)();
    }

    pub(in crate::search) fn deposit(self, deposit: O::Deposit) {
        if let Some(mut queue) = self.turns.wait(|next| self.number < next + RUN_AHEAD) {
            queue.deposits.insert(self.number, deposit);
            self.turns.drain(queue, Ok(()));
        }
    }

    /// Waits until all earlier pieces are done, then runs `action`.
    pub(in crate::search) fn in_turn(self, action: impl FnOnce(&mut O) -> Result<(), Halt>) {
        if let Some(mut queue) = self.turns.wait(|next| self.number == next) {
            let outcome = action(&mut queue.ordered);
            queue.next += 1;
            self.turns.drain(queue, outcome);
        }
    }
}

impl<O: Ordered> Turns<O> {
    /// `None` if the search has halted.
    fn wait(&self, ready: impl Fn(u64) -> bool) -> Option<MutexGuard<'_, Queue<O>>> {
        let mut queue = lock(&self.queue);
        while queue.halt.is_none() && !ready(queue.next) {
            queue.waiting += 1;
            queue = self
                .moved
                .wait(queue)
                .unwrap_or_else(PoisonError::into_inner);
            queue.waiting -= 1;
        }
        queue.halt.is_none().then_some(queue)
    }

    fn drain(&self, mut guard: MutexGuard<'_, Queue<O>>, mut outcome: Result<(), Halt>) {
        let queue = &mut *guard;
        while outcome.is_ok()
            && let Some(deposit) = queue.deposits.remove(&queue.next)
        {
            outcome = queue.ordered.accept(deposit);
            queue.next += 1;
        }
        if let Err(halt) = outcome {
            queue.halt.get_or_insert(halt);
            self.halted.store(true, Ordering::Relaxed);
        }
        if queue.waiting > 0 {
            self.moved.notify_all();
        }
    }
}

/// One thread's share of a search.
pub(in crate::search) trait Worker<O: Ordered> {
    fn work(&mut self, item: Item, ticket: Ticket<'_, O>);
}

struct Crew<'a, O: Ordered, F> {
    turns: Turns<O>,
    source: &'a Source,
    threads: Option<NonZeroUsize>,
    started: AtomicUsize,
    hire: F,
}

/// Gives every item of `source` to a worker made by `hire`. Returns `ordered`, and the halt if any.
pub(in crate::search) fn run<O: Ordered, W: Worker<O>>(
    source: &Source,
    threads: Option<NonZeroUsize>,
    ordered: O,
    hire: impl Fn() -> W + Sync,
) -> (O, Option<Halt>) {
    let queue = Queue {
        ordered,
        next: 0,
        deposits: BTreeMap::new(),
        halt: None,
        waiting: 0,
    };
    let turns = Turns {
        queue: Mutex::new(queue),
        moved: Condvar::new(),
        halted: AtomicBool::new(false),
    };
    let crew = Crew {
        turns,
        source,
        threads,
        started: AtomicUsize::new(1),
        hire,
    };
    crew.serve();
    let queue = crew
        .turns
        .queue
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner);
    (queue.ordered, queue.halt)
}

impl<O: Ordered, W: Worker<O>, F: Fn() -> W + Sync> Crew<'_, O, F> {
    /// Each thread starts the next, so no more start than there are pieces.
    fn serve(&self) {
        threads::with_helper(|| self.serve(), |start_next| self.work(start_next));
    }

    fn work(&self, start_next: &dyn Fn()) {
        let _release_others = HaltOnPanic(&self.turns);
        let (mut worker, has_recruited, start) = (None, Cell::new(false), Instant::now());
        while !self.turns.halted.load(Ordering::Relaxed)
            && let Some((number, item, more)) = self.source.next()
        {
            let recruit = || {
                if more && !has_recruited.replace(true) && self.take_vacancy() {
                    start_next();
                }
            };
            if !self.source.is_small || self.threads.is_some() || start.elapsed() > PATIENCE {
                recruit();
            }
            let ticket = Ticket {
                turns: &self.turns,
                number,
                recruit: &recruit,
            };
            worker.get_or_insert_with(&self.hire).work(item, ticket);
        }
        self.source.close();
    }

    fn take_vacancy(&self) -> bool {
        let started = self.started.fetch_add(1, Ordering::Relaxed);
        threads::allows(started + 1, self.threads)
    }
}

/// A sink that panics must not leave the other threads waiting for its turn.
struct HaltOnPanic<'t, O: Ordered>(&'t Turns<O>);

impl<O: Ordered> Drop for HaltOnPanic<'_, O> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.drain(lock(&self.0.queue), Err(Halt::Done));
        }
    }
}
