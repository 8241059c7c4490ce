//! Runs the pieces of one input on several threads, and keeps their results in order.
//!
//! There is no printing thread and no channel. A worker either leaves a finished result for whoever
//! comes before it, or waits for its turn and streams. So output of any size needs bounded memory,
//! and the calling thread starts searching at once.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crate::search::blocks::{Source, Task};
use crate::search::options::Error;
use crate::threads::{self, lock};

/// How many pieces the workers may be ahead of the output.
const MOST_AHEAD: u64 = 8;
/// How many bytes of results a worker may hold before its turn, and as many may be left waiting.
pub(super) const MAX_AHEAD: usize = 12 << 20;
/// A small input that is still not done after this long gets more threads after all.
const PATIENCE: Duration = Duration::from_millis(3);

/// Why a search ends before its input does.
#[derive(Debug)]
pub(crate) enum Halt {
    /// The answer is known.
    Done,
    Failed(Error),
}

/// What in a search must see the pieces in order.
pub(crate) trait Ordered: Send {
    type Deposit: Send;

    fn accept(&mut self, deposit: Self::Deposit) -> Result<(), Halt>;
}

struct Turns<O: Ordered> {
    /// Only the thread whose turn it is takes this lock, so no other waits while the output is written.
    ordered: Mutex<O>,
    queue: Mutex<Queue<O::Deposit>>,
    moved: Condvar,
    /// The number of the piece whose turn it is. It changes under the queue's lock.
    due: AtomicU64,
    halted: AtomicBool,
}

struct Queue<D> {
    /// Each with its size.
    deposits: BTreeMap<u64, (D, usize)>,
    halt: Option<Halt>,
    waiting: usize,
}

/// A piece's place in the order. Its holder must [finish](Ticket::finish) it.
pub(crate) struct Ticket<'t, O: Ordered> {
    turns: &'t Turns<O>,
    number: u64,
    recruit: &'t dyn Fn(),
}

impl<O: Ordered> Ticket<'_, O> {
    /// Says that this piece is slow, so that another thread is worth starting for the next.
    pub(crate) fn call_for_help(&self) {
        (self.recruit)();
    }

    /// Whether all earlier pieces are done, or the search is: [`Ticket::in_turn`] would not wait.
    pub(crate) fn is_due(&self) -> bool {
        self.turns.due() == self.number || self.turns.halted.load(Ordering::Relaxed)
    }

    /// Waits until all earlier pieces are done, then runs `action`. False if the search has halted.
    pub(crate) fn in_turn(&self, action: impl FnOnce(&mut O) -> Result<(), Halt>) -> bool {
        let is_due = self.turns.wait(|_| self.is_due()).is_some();
        is_due && self.turns.apply(action)
    }

    /// Leaves the last of the piece's results for whoever comes before it, or passes them on together
    /// with those that have been left after it.
    pub(crate) fn finish(self, deposit: O::Deposit, size: usize) {
        let turns = self.turns;
        let has_room = |queue: &Queue<O::Deposit>| {
            let left: usize = queue.deposits.values().map(|deposit| deposit.1).sum();
            self.number < turns.due() + MOST_AHEAD && left + size <= MAX_AHEAD
        };
        let Some(mut queue) = turns.wait(|queue| self.is_due() || has_room(queue)) else {
            return;
        };
        queue.deposits.insert(self.number, (deposit, size));
        while let Some((deposit, _)) = queue.deposits.remove(&turns.due()) {
            drop(queue);
            if !turns.apply(|ordered| ordered.accept(deposit)) {
                return;
            }
            queue = lock(&turns.queue);
            turns.due.fetch_add(1, Ordering::Relaxed);
            if queue.waiting > 0 {
                turns.moved.notify_all();
            }
        }
    }
}

impl<O: Ordered> Turns<O> {
    fn due(&self) -> u64 {
        self.due.load(Ordering::Relaxed)
    }

    /// `None` if the search has halted.
    fn wait(
        &self,
        ready: impl Fn(&Queue<O::Deposit>) -> bool,
    ) -> Option<MutexGuard<'_, Queue<O::Deposit>>> {
        let mut queue = lock(&self.queue);
        while queue.halt.is_none() && !ready(&queue) {
            queue.waiting += 1;
            queue = (self.moved.wait(queue)).unwrap_or_else(PoisonError::into_inner);
            queue.waiting -= 1;
        }
        queue.halt.is_none().then_some(queue)
    }

    fn apply(&self, action: impl FnOnce(&mut O) -> Result<(), Halt>) -> bool {
        let outcome = action(&mut lock(&self.ordered));
        outcome.map_err(|halt| self.halt(halt)).is_ok()
    }

    fn halt(&self, halt: Halt) {
        let mut queue = lock(&self.queue);
        queue.halt.get_or_insert(halt);
        self.halted.store(true, Ordering::Relaxed);
        if queue.waiting > 0 {
            self.moved.notify_all();
        }
    }
}

/// One thread's share of a search.
pub(crate) trait Worker<O: Ordered> {
    fn work(&mut self, task: Task, ticket: Ticket<'_, O>);
}

struct Crew<'a, O: Ordered, F> {
    turns: Turns<O>,
    source: &'a Source,
    threads: Option<NonZeroUsize>,
    started: AtomicUsize,
    hire: F,
}

/// Gives every task of `source` to a worker made by `hire`. Returns `ordered`, and the halt if any.
pub(crate) fn run<O: Ordered, W: Worker<O>>(
    source: &Source,
    threads: Option<NonZeroUsize>,
    ordered: O,
    hire: impl Fn() -> W + Sync,
) -> (O, Option<Halt>) {
    let queue = Queue {
        deposits: BTreeMap::new(),
        halt: None,
        waiting: 0,
    };
    let turns = Turns {
        ordered: Mutex::new(ordered),
        queue: Mutex::new(queue),
        due: AtomicU64::new(0),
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
    let Turns { ordered, queue, .. } = crew.turns;
    let ordered = ordered.into_inner().unwrap_or_else(PoisonError::into_inner);
    (ordered, lock(&queue).halt.take())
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
            && let Some((number, task, more)) = self.source.next()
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
            worker.get_or_insert_with(&self.hire).work(task, ticket);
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
            self.0.halt(Halt::Done);
        }
    }
}
