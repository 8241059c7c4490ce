//! The lock through which those who append to a file, replace it or remove it take turns.
//!
//! It is an `fcntl` lock on bytes far beyond the file's end. `flock` would not do: `xargs -P` gives
//! all its commands one open file, and a script that runs `flock FILE cslp ...` would wait for itself.
//! The number of locked bytes tells readers where the frame starts that is being written.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;

use libc::{c_int, c_short, off_t};

const FIRST_BYTE: off_t = off_t::MAX / 2 + 1;
const SHARED: c_short = libc::F_RDLCK as c_short;
const EXCLUSIVE: c_short = libc::F_WRLCK as c_short;
const FREE: c_short = libc::F_UNLCK as c_short;

/// Whose a lock is, as the commands that test it, take it and wait for it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Owner {
    test: c_int,
    take: c_int,
    wait: c_int,
}

impl Owner {
    /// For an inherited file, which other processes share and which outlives this one.
    pub(super) const PROCESS: Owner = Owner {
        test: libc::F_GETLK,
        take: libc::F_SETLK,
        wait: libc::F_SETLKW,
    };

    /// For a file that was opened here. This keeps threads apart too.
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    pub(super) const OPEN_FILE: Owner = Owner {
        test: libc::F_OFD_GETLK,
        take: libc::F_OFD_SETLK,
        wait: libc::F_OFD_SETLKW,
    };
    #[cfg(not(any(target_os = "linux", target_os = "macos")))]
    pub(super) const OPEN_FILE: Owner = Owner::PROCESS;

    /// Waits for the right to append. False if there is no lock to be had.
    pub(super) fn lock(self, file: &File) -> bool {
        self.acquire(file, EXCLUSIVE)
    }

    /// For the lock's holder: tells readers that the bytes from `start` on are not whole yet.
    pub(super) fn announce(self, file: &File, start: u64) {
        let length = off_t::try_from(start.saturating_add(2));
        // If this fails, a reader may only find the archive cut short.
        let _ = length.map(|length| control(file, self.take, EXCLUSIVE, length));
    }

    pub(super) fn unlock(self, file: &File) {
        let _ = control(file, self.take, FREE, 0);
    }

    fn acquire(self, file: &File, kind: c_short) -> bool {
        if control(file, self.take, kind, 1).is_ok() {
            return true;
        }
        match control(file, self.test, kind, 1) {
            // Whoever has locked the whole file may be the very program that waits for this one.
            Ok(other) if other.l_type != FREE && other.l_start != FIRST_BYTE => false,
            Ok(_) => control(file, self.wait, kind, 1).is_ok(),
            Err(_) => false,
        }
    }
}

fn control(file: &File, command: c_int, kind: c_short, length: off_t) -> io::Result<libc::flock> {
    // SAFETY: all zeros are a `flock`.
    let mut lock: libc::flock = unsafe { std::mem::zeroed() };
    (lock.l_type, lock.l_whence) = (kind, libc::SEEK_SET as c_short);
    (lock.l_start, lock.l_len) = (FIRST_BYTE, length);
    // SAFETY: the descriptor is open, and these commands take a pointer to a live `flock`.
    while unsafe { libc::fcntl(file.as_raw_fd(), command, &raw mut lock) } != 0 {
        let error = io::Error::last_os_error();
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
    Ok(lock)
}

/// The lock of another that keeps a lock of this `kind` from being taken.
fn obstacle(file: &File, kind: c_short) -> Option<libc::flock> {
    let lock = control(file, Owner::OPEN_FILE.test, kind, 1).ok()?;
    (lock.l_type != FREE && lock.l_start == FIRST_BYTE).then_some(lock)
}

/// The size of an archive's file without the frame that an [`Appender`](super::Appender) is writing
/// at this moment. It never waits.
pub fn settled_size(file: &File) -> io::Result<u64> {
    /// A file that still grows after so many looks has a writer that takes no lock.
    const LOOKS: usize = 16;
    let mut size = file.metadata()?.len();
    for _ in 0..LOOKS {
        let announced = obstacle(file, SHARED).and_then(|lock| u64::try_from(lock.l_len - 2).ok());
        let before = std::mem::replace(&mut size, file.metadata()?.len());
        match announced {
            Some(start) => return Ok(start.min(size)),
            None if size == before => break,
            None => {}
        }
    }
    Ok(size)
}

/// Keeps appenders waiting while a file is replaced or removed. It needs only the right to read.
pub(crate) struct Standstill<'a>(&'a File);

impl Standstill<'_> {
    /// Waits for the frame that is being written. `None` if another is about to do the same to the file.
    pub(crate) fn of(file: &File) -> Option<Standstill<'_>> {
        let is_locked = Owner::OPEN_FILE.acquire(file, SHARED);
        let standstill = Standstill(file);
        (!is_locked || obstacle(file, EXCLUSIVE).is_none()).then_some(standstill)
    }
}

impl Drop for Standstill<'_> {
    fn drop(&mut self) {
        Owner::OPEN_FILE.unlock(self.0);
    }
}

/// How a file was opened.
pub(super) fn open_flags(file: &File) -> c_int {
    // SAFETY: the descriptor is open, and the command takes no argument.
    unsafe { libc::fcntl(file.as_raw_fd(), libc::F_GETFL) }
}
