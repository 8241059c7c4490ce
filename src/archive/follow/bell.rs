//! Waiting for files to change. Linux says when they do; they are looked at in any case, since a
//! network file system says nothing.

use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use crate::threads::lock;

const SHORTEST_PAUSE: Duration = Duration::from_millis(150);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// So many files are looked at after each shortest pause. More get a longer one, if the system helps.
const LOOKED_AT_OFTEN: u32 = 16;

static BELLS: AtomicU32 = AtomicU32::new(0);

#[derive(Default)]
struct Signal {
    has_rung: Mutex<bool>,
    rung: Condvar,
}

/// Rings when any of the files or folders that it watches changes.
pub(super) struct Bell {
    signal: Arc<Signal>,
    /// The system has refused to watch something.
    is_deaf: bool,
}

impl Bell {
    pub(super) fn new() -> Bell {
        BELLS.fetch_add(1, Relaxed);
        Bell {
            signal: Arc::default(),
            is_deaf: false,
        }
    }

    /// Of a file it hears the writes, and of a folder the new names.
    pub(super) fn watch(&mut self, path: &Path) {
        self.is_deaf |= system::watch(path, &self.signal).is_none();
    }

    /// Returns at once if it has rung since the last wait.
    pub(super) fn wait(&self) {
        let pauses = match self.is_deaf {
            true => 1,
            false => BELLS.load(Relaxed).div_ceil(LOOKED_AT_OFTEN),
        };
        let pause = (SHORTEST_PAUSE * pauses).min(LONGEST_PAUSE);
        let Signal { has_rung, rung } = &*self.signal;
        if let Ok((mut has_rung, _)) = rung.wait_timeout_while(lock(has_rung), pause, |it| !*it) {
            *has_rung = false;
        }
    }
}

impl Drop for Bell {
    fn drop(&mut self) {
        BELLS.fetch_sub(1, Relaxed);
    }
}

#[cfg(target_os = "linux")]
mod system {
    use std::collections::BTreeMap;
    use std::ffi::CString;
    use std::fs::File;
    use std::io::{ErrorKind, Read};
    use std::os::fd::{AsRawFd, FromRawFd};
    use std::path::Path;
    use std::sync::{Arc, LazyLock, Mutex, Weak};
    use std::thread;

    use super::Signal;
    use crate::threads::lock;

    /// One serves the whole process, since a user may have only about a hundred.
    static INOTIFY: LazyLock<Option<Arc<File>>> = LazyLock::new(start);
    /// By the numbers of their watches.
    static SIGNALS: Mutex<BTreeMap<i32, Vec<Weak<Signal>>>> = Mutex::new(BTreeMap::new());

    fn start() -> Option<Arc<File>> {
        // SAFETY: the call takes an integer, and a descriptor that it returns is new and ours.
        let events = unsafe {
            let descriptor = libc::inotify_init1(libc::IN_CLOEXEC);
            Arc::new((descriptor >= 0).then(|| File::from_raw_fd(descriptor))?)
        };
        let listener = Arc::clone(&events);
        thread::Builder::new()
            .spawn(move || listen(&listener))
            .ok()?;
        Some(events)
    }

    fn listen(mut events: &File) {
        let mut buffer = [0; 4096];
        loop {
            let mut unread = match events.read(&mut buffer) {
                Ok(size) => &buffer[..size],
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                Err(_) => return,
            };
            let mut signals = lock(&SIGNALS);
            while let Some((&[watch, mask, _, name_size], _)) =
                unread.as_chunks::<4>().0.split_first_chunk()
            {
                let watch = i32::from_ne_bytes(watch);
                for signal in signals
                    .get(&watch)
                    .into_iter()
                    .flatten()
                    .filter_map(Weak::upgrade)
                {
                    *lock(&signal.has_rung) = true;
                    signal.rung.notify_one();
                }
                if u32::from_ne_bytes(mask) & libc::IN_IGNORED != 0 {
                    signals.remove(&watch);
                }
                let size =
                    size_of::<libc::inotify_event>() + u32::from_ne_bytes(name_size) as usize;
                unread = unread.get(size..).unwrap_or_default();
            }
        }
    }

    pub(super) fn watch(path: &Path, signal: &Arc<Signal>) -> Option<()> {
        let mask = match path.is_dir() {
            true => libc::IN_CREATE | libc::IN_MOVED_TO,
            false => libc::IN_MODIFY,
        };
        let name = CString::new(path.as_os_str().as_encoded_bytes()).ok()?;
        let descriptor = INOTIFY.as_ref()?.as_raw_fd();
        // SAFETY: the descriptor is open, and the pointer is to a live C string.
        let watch = unsafe { libc::inotify_add_watch(descriptor, name.as_ptr(), mask) };
        let mut signals = (watch >= 0).then(|| lock(&SIGNALS))?;
        let (signals, signal) = (signals.entry(watch).or_default(), Arc::downgrade(signal));
        signals.retain(|other| other.strong_count() > 0 && !other.ptr_eq(&signal));
        signals.push(signal);
        Some(())
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub(super) fn watch(_: &std::path::Path, _: &std::sync::Arc<super::Signal>) -> Option<()> {
        None
    }
}
