//! Starting a thread so that it runs at once, on another core.
//!
//! Linux often queues a new thread behind its parent, and moves it only milliseconds later. That is
//! as long as a whole search takes.

use std::io;
use std::sync::OnceLock;
use std::thread::{self, Scope, ScopedJoinHandle};

pub(crate) fn spawn_beside<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> io::Result<ScopedJoinHandle<'scope, T>> {
    let parent = system::current_core();
    let handle = thread::Builder::new().spawn_scoped(scope, move || {
        if let Some(core) = parent.filter(|_| parent == system::current_core()) {
            system::leave(core);
        }
        work()
    });
    // A child that waits for this core needs it for a moment, to move away.
    thread::yield_now();
    handle
}

/// How many threads can run at once.
pub(crate) fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| thread::available_parallelism().map_or(1, usize::from))
}

/// Whether so many threads are worth starting. Up to two, and past the cores that this process may
/// use, it spares [`cores`] its reading of several files for CPU quotas.
pub(crate) fn allows(threads: usize) -> bool {
    threads <= system::allowed_cores() && (threads <= 2 || threads <= cores())
}

#[cfg(target_os = "linux")]
mod system {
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

    /// Moves this thread to any other core that it may use, and leaves it free to move again.
    pub(super) fn leave(core: usize) {
        let Some(all) = affinity().filter(|_| core < libc::CPU_SETSIZE as usize) else {
            return;
        };
        let mut others = all;
        // SAFETY: `core` is within the set, and the calls read no more than the size given.
        unsafe {
            libc::CPU_CLR(core, &mut others);
            if libc::sched_setaffinity(0, size_of::<cpu_set_t>(), &others) == 0 {
                libc::sched_setaffinity(0, size_of::<cpu_set_t>(), &all);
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

    pub(super) fn leave(_: usize) {}
}
