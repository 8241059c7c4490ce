//! Threads: how many to start, starting one so that it runs at once on another core, and locking.
//!
//! Linux often queues a new thread behind its parent, and moves it only milliseconds later. That is
//! as long as a whole search takes.

use std::cell::Cell;
use std::io;
use std::num::NonZeroUsize;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, JoinHandle, Scope, ScopedJoinHandle};

/// For work of tens of milliseconds, where it does little harm that the move sometimes comes late.
pub(crate) fn spawn_beside<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> io::Result<ScopedJoinHandle<'scope, T>> {
    let handle = thread::Builder::new().spawn_scoped(scope, moving_away(work));
    // A child that waits for this core needs it for a moment, to move away.
    thread::yield_now();
    handle
}

/// Runs `body`, which may start `helper` on a thread of its own, and then waits for that thread.
/// A scoped thread's handle would not let its parent place it, which is the only sure way.
pub(crate) fn with_helper(helper: impl FnOnce() + Send, body: impl FnOnce(&dyn Fn())) {
    struct Joined(Cell<Option<JoinHandle<()>>>);

    impl Drop for Joined {
        fn drop(&mut self) {
            if let Some(Err(panic)) = self.0.take().map(JoinHandle::join)
                && !thread::panicking()
            {
                std::panic::resume_unwind(panic);
            }
        }
    }

    // Placing the child narrows its affinity for a moment. If it ran meanwhile, it would count too
    // few cores, and its own children would inherit that set for ever.
    let placing = Mutex::new(());
    let helper = || {
        drop(lock(&placing));
        helper();
    };
    let (helper, joined) = (Cell::new(Some(helper)), Joined(Cell::new(None)));
    body(&|| {
        let Some(helper) = helper.take() else { return };
        let _placing = lock(&placing);
        // SAFETY: `joined` waits for the thread before this function returns or unwinds, so all that
        // `helper` borrows outlives the thread.
        let spawned = unsafe { thread::Builder::new().spawn_unchecked(helper) };
        // Without the thread, `body` does all the work.
        joined.0.set(spawned.ok().inspect(system::send_away));
    });
}

/// For a child that gets its parent's core before the parent has it back.
fn moving_away<T>(work: impl FnOnce() -> T) -> impl FnOnce() -> T {
    let parent = system::current_core();
    move || {
        if parent == system::current_core() {
            system::leave();
        }
        work()
    }
}

/// How many threads can run at once.
pub(crate) fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| thread::available_parallelism().map_or(1, usize::from))
}

/// Whether so many threads may run: up to `most`, or without it one a core. Up to two, and past the
/// cores that this process may use, it spares [`cores`] its reading of several files for CPU quotas.
pub(crate) fn allows(threads: usize, most: Option<NonZeroUsize>) -> bool {
    match most {
        Some(most) => threads <= most.get(),
        None => threads <= system::allowed_cores() && (threads <= 2 || threads <= cores()),
    }
}

/// Locks even after another thread's panic, so that the others can wind down.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(target_os = "linux")]
mod system {
    use std::os::unix::thread::JoinHandleExt;
    use std::thread::JoinHandle;

    use libc::cpu_set_t;

    pub(super) fn current_core() -> Option<usize> {
        // SAFETY: the call takes no arguments.
        usize::try_from(unsafe { libc::sched_getcpu() }).ok()
    }

    fn affinity() -> Option<cpu_set_t> {
        // SAFETY: all zeros is an empty set, and the call writes no more than the size given.
        unsafe {
            let mut cores: cpu_set_t = std::mem::zeroed();
            (libc::sched_getaffinity(0, size_of::<cpu_set_t>(), &mut cores) == 0).then_some(cores)
        }
    }

    pub(super) fn allowed_cores() -> usize {
        // SAFETY: the set is initialised. Asking fails only with more cores than a set can hold.
        affinity().map_or(usize::MAX, |cores| unsafe { libc::CPU_COUNT(&cores) }
            as usize)
    }

    pub(super) fn leave() {
        // SAFETY: the call takes no arguments.
        move_off_this_core(unsafe { libc::pthread_self() });
    }

    pub(super) fn send_away(thread: &JoinHandle<()>) {
        move_off_this_core(thread.as_pthread_t() as libc::pthread_t);
    }

    /// Moves a thread that has not been joined to any other allowed core, and leaves it free to move again.
    fn move_off_this_core(thread: libc::pthread_t) {
        let core = current_core().filter(|&core| core < libc::CPU_SETSIZE as usize);
        let Some((all, core)) = affinity().zip(core) else {
            return;
        };
        let mut others = all;
        // SAFETY: the thread's id is valid, `core` is within the set, and the calls read no more than
        // the size given.
        unsafe {
            libc::CPU_CLR(core, &mut others);
            if libc::pthread_setaffinity_np(thread, size_of::<cpu_set_t>(), &others) == 0 {
                libc::pthread_setaffinity_np(thread, size_of::<cpu_set_t>(), &all);
            }
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub(super) fn current_core() -> Option<usize> {
        None
    }

    pub(super) fn allowed_cores() -> usize {
        super::cores()
    }

    pub(super) fn leave() {}

    pub(super) fn send_away(_: &std::thread::JoinHandle<()>) {}
}
