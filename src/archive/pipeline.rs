//! Work on all cores whose results leave in order, with a bounded number of them in memory.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread::{self, Scope};

use super::Error;
use crate::threads::{allows, lock, spawn_beside};

/// More threads than this only cost memory.
const MAX_THREADS: usize = 256;

/// Runs `work` on every job, and passes the results to `emit` in the order of the jobs.
///
/// Each thread has a `State` of its own. Beside one result a thread, `spare` more may wait for
/// their turn. A thread is started only when the size hint of `jobs` admits work for it.
pub(super) fn in_order<Job, State: Default, Done: Send>(
    jobs: impl Iterator<Item = Job> + Send,
    threads: Option<NonZeroUsize>,
    spare: usize,
    work: impl Fn(&mut State, Job) -> Done + Sync,
    emit: impl FnMut(Done) -> Result<(), Error> + Send,
) -> Result<(), Error> {
    let pipeline = Pipeline {
        most_threads: threads,
        jobs: Mutex::new(jobs.fuse().enumerate()),
        emit: Mutex::new(emit),
        queue: Mutex::new(Queue {
            free_slots: 1 + spare,
            threads: 1,
            due: 0,
            waiting: BTreeMap::new(),
            failure: None,
        }),
        slot_freed: Condvar::new(),
    };
    thread::scope(|scope| pipeline.run(scope, &work));
    lock(&pipeline.queue).failure.take().map_or(Ok(()), Err)
}

struct Pipeline<Jobs, Emit, Done> {
    /// `None` is one for each core.
    most_threads: Option<NonZeroUsize>,
    jobs: Mutex<Jobs>,
    emit: Mutex<Emit>,
    queue: Mutex<Queue<Done>>,
    slot_freed: Condvar,
}

struct Queue<Done> {
    free_slots: usize,
    threads: usize,
    /// The number of the job whose result is emitted next.
    due: usize,
    waiting: BTreeMap<usize, Done>,
    failure: Option<Error>,
}

/// Wakes the other threads when one leaves, even by a panic in the caller's reader or writer.
struct Leaving<'a, Jobs, Emit, Done>(&'a Pipeline<Jobs, Emit, Done>);

impl<Jobs, Emit, Done> Drop for Leaving<'_, Jobs, Emit, Done> {
    fn drop(&mut self) {
        let mut queue = lock(&self.0.queue);
        if thread::panicking() {
            queue.failure = Some(Error::Limit("a thread panicked".to_owned()));
        }
        queue.free_slots += 1;
        self.0.slot_freed.notify_all();
    }
}

impl<Job, Jobs, Emit, Done> Pipeline<Jobs, Emit, Done>
where
    Jobs: Iterator<Item = (usize, Job)> + Send,
    Emit: FnMut(Done) -> Result<(), Error> + Send,
    Done: Send,
{
    fn run<'scope, State: Default>(
        &'scope self,
        scope: &'scope Scope<'scope, '_>,
        work: &'scope (impl Fn(&mut State, Job) -> Done + Sync),
    ) {
        let _leaving = Leaving(self);
        let mut state = State::default();
        while self.take_slot() {
            let mut jobs = lock(&self.jobs);
            let Some((number, job)) = jobs.next() else {
                return;
            };
            let more = jobs.size_hint().1 != Some(0);
            drop(jobs);
            if more && self.take_thread() {
                // If the system has no thread to give, those that run do all the work.
                let _ = spawn_beside(scope, move || self.run(scope, work));
            }
            self.deliver(number, work(&mut state, job));
        }
    }

    fn take_slot(&self) -> bool {
        let full = |queue: &mut Queue<Done>| queue.free_slots == 0 && queue.failure.is_none();
        let waited = self.slot_freed.wait_while(lock(&self.queue), full);
        let mut queue = waited.unwrap_or_else(PoisonError::into_inner);
        queue.free_slots = queue.free_slots.saturating_sub(1);
        queue.failure.is_none()
    }

    fn take_thread(&self) -> bool {
        let mut queue = lock(&self.queue);
        let wanted = queue.threads + 1;
        if !allows(wanted, self.most_threads) || wanted > MAX_THREADS {
            return false;
        }
        queue.threads = wanted;
        queue.free_slots += 1;
        true
    }

    /// Whoever holds the result that is due emits it, and those that were waiting for it.
    fn deliver(&self, number: usize, done: Done) {
        let mut queue = lock(&self.queue);
        queue.waiting.insert(number, done);
        loop {
            let due = queue.due;
            let Some(done) = queue.waiting.remove(&due) else {
                return;
            };
            drop(queue);
            let emitted = lock(&self.emit)(done);
            queue = lock(&self.queue);
            if let Err(error) = emitted {
                queue.failure = Some(error);
                return;
            }
            queue.due += 1;
            queue.free_slots += 1;
            self.slot_freed.notify_one();
        }
    }
}
