//! Runs the pieces of one input on several threads, and keeps their results in order.
//!
//! There is no printing thread and no channel. A worker either leaves a finished result for whoever
//! comes before it, or waits for its turn and streams. So output of any size needs bounded memory,
//! and the calling thread starts searching at once.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::iter::Enumerate;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::mpsc::SyncSender;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crate::archive::fetch_ahead;
use crate::search::blocks::{Item, Source, Task, Tasks};
use crate::search::stop::Stop;
use crate::threads::{self, lock};

/// How many pieces the workers may be ahead of the output.
const MOST_AHEAD: u64 = 8;
/// How many bytes of results a worker may hold before its turn, and as many may be left waiting.
pub(super) const MAX_AHEAD: usize = 12 << 20;
/// A small input that is still not done after this long gets more threads after all.
const PATIENCE: Duration = Duration::from_millis(3);

/// Threads spend longer on taking turns than on pieces with less text, such as a live log's frames.
const TINY_PIECE: u64 = 1 << 10;

/// What in a search must see the pieces in order.
pub(crate) trait Ordered: Send {
    type Deposit: Send;

    fn accept(&mut self, deposit: Self::Deposit) -> Result<(), Stop>;
}

struct Turns<O: Ordered> {
    tasks: Mutex<Enumerate<Tasks>>,
    interrupt: Option<SyncSender<Option<Item>>>,
    is_eager: bool,
    threads: Option<NonZeroUsize>,
    started: AtomicUsize,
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
    halt: Option<Stop>,
    waiting: usize,
}

/// A piece's place in the order. Its holder must [finish](Ticket::finish) it.
pub(crate) struct Ticket<'t, O: Ordered> {
    turns: &'t Turns<O>,
    number: u64,
    /// `None` for the last piece, and for a tiny one.
    shift: Option<&'t Shift<'t, O>>,
}

impl<O: Ordered> Ticket<'_, O> {
    /// Says that this piece is slow, so that another thread is worth starting for the next.
    pub(crate) fn call_for_help(&self) {
        self.shift.inspect(|shift| shift.recruit());
    }

    /// Whether all earlier pieces are done, or the search is: [`Ticket::in_turn`] would not wait.
    pub(crate) fn is_due(&self) -> bool {
        self.turns.due() == self.number || self.turns.halted.load(Ordering::Relaxed)
    }

    /// Waits until all earlier pieces are done, then runs `action`. False if the search has halted.
    pub(crate) fn in_turn(&self, action: impl FnOnce(&mut O) -> Result<(), Stop>) -> bool {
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

    fn apply(&self, action: impl FnOnce(&mut O) -> Result<(), Stop>) -> bool {
        let outcome = action(&mut lock(&self.ordered));
        outcome.map_err(|halt| self.halt(halt)).is_ok()
    }

    fn halt(&self, halt: Stop) {
        let mut queue = lock(&self.queue);
        queue.halt.get_or_insert(halt);
        self.halted.store(true, Ordering::Relaxed);
        if queue.waiting > 0 {
            self.moved.notify_all();
        }
    }
}

/// Runs `work` on as many threads as pay. Returns `ordered`, and why the search has halted, if it has.
pub(crate) fn run<O: Ordered>(
    source: Source,
    threads: Option<NonZeroUsize>,
    ordered: O,
    work: &(dyn Fn(&Shift<'_, O>) + Sync),
) -> (O, Option<Stop>) {
    let tasks: Tasks = Box::new(fetch_ahead(source.tasks, |task| match task {
        Task::Search(piece, _) => piece.whole_block(),
        _ => None,
    }));
    let turns = Turns {
        tasks: Mutex::new(tasks.enumerate()),
        interrupt: source.interrupt,
        is_eager: !source.is_small || threads.is_some(),
        threads,
        started: AtomicUsize::new(1),
        ordered: Mutex::new(ordered),
        queue: Mutex::new(Queue {
            deposits: BTreeMap::new(),
            halt: None,
            waiting: 0,
        }),
        due: AtomicU64::new(0),
        moved: Condvar::new(),
        halted: AtomicBool::new(false),
    };
    serve(&turns, work);
    let ordered = turns
        .ordered
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner);
    (ordered, lock(&turns.queue).halt.take())
}

/// Each thread starts the next, so no more start than there are pieces.
fn serve<O: Ordered>(turns: &Turns<O>, work: &(dyn Fn(&Shift<'_, O>) + Sync)) {
    threads::with_helper(
        || serve(turns, work),
        |start_next| {
            let (has_recruited, start) = (Cell::new(false), Instant::now());
            work(&Shift {
                turns,
                start_next,
                has_recruited,
                start,
            });
        },
    );
}

/// One thread's share of a search.
pub(crate) struct Shift<'t, O: Ordered> {
    turns: &'t Turns<O>,
    start_next: &'t dyn Fn(),
    has_recruited: Cell<bool>,
    start: Instant,
}

impl<O: Ordered> Shift<'_, O> {
    pub(crate) fn next(&self) -> Option<(Task, Ticket<'_, O>)> {
        let turns = self.turns;
        let mut tasks = (!turns.halted.load(Ordering::Relaxed)).then(|| lock(&turns.tasks))?;
        let (number, task) = tasks.next()?;
        let is_tiny = turns.threads.is_none()
            && matches!(&task, Task::Search(piece, _) if piece.text_size() < TINY_PIECE);
        let (number, shift) = (
            number as u64,
            (tasks.size_hint().1 != Some(0) && !is_tiny).then_some(self),
        );
        drop(tasks);
        let ticket = Ticket {
            turns,
            number,
            shift,
        };
        if turns.is_eager || self.start.elapsed() > PATIENCE {
            ticket.call_for_help();
        }
        Some((task, ticket))
    }

    fn recruit(&self) {
        if !self.has_recruited.replace(true)
            && threads::allows(
                self.turns.started.fetch_add(1, Ordering::Relaxed) + 1,
                self.turns.threads,
            )
        {
            (self.start_next)();
        }
    }
}

impl<O: Ordered> Drop for Shift<'_, O> {
    fn drop(&mut self) {
        // A sink that panics must not leave the other threads waiting for its turn.
        if thread::panicking() {
            self.turns.halt(Stop::Done);
        }
        if let Some(interrupt) = &self.turns.interrupt {
            // If the channel is full, nobody is waiting.
            let _ = interrupt.try_send(None);
        }
    }
}
