//! What the standard library cannot ask of the system.

use std::fs::File;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsRawFd, IntoRawFd};

/// The permissions of a new file. No other thread may be creating one meanwhile.
pub(super) fn default_mode() -> u32 {
    // SAFETY: `umask` takes no pointer and cannot fail.
    let mask = unsafe {
        let mask = libc::umask(0o077);
        libc::umask(mask);
        mask
    };
    0o666 & !(u64::from(mask) as u32)
}

/// Dropping a file would ignore the error, which may be that of an earlier write.
pub(super) fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor is ours, and is not used again.
    match unsafe { libc::close(file.into_raw_fd()) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// The bytes left on the file system of `file`, if it says.
pub(super) fn free_space(file: &File) -> Option<u128> {
    let mut status = MaybeUninit::<libc::statvfs>::uninit();
    // SAFETY: the descriptor is open, and `status` is read only if the call has filled it.
    let status = unsafe {
        (libc::fstatvfs(file.as_raw_fd(), status.as_mut_ptr()) == 0).then(|| status.assume_init())
    }?;
    (status.f_blocks > 0).then(|| u128::from(status.f_bfree) * u128::from(status.f_frsize))
}

/// Lets a pipe hold more, so that its writer and its reader wake each other less often.
pub(super) fn widen_pipe(pipe: &File) {
    #[cfg(target_os = "linux")]
    // SAFETY: the descriptor is open, and this command takes an integer. A refusal does no harm.
    unsafe {
        libc::fcntl(pipe.as_raw_fd(), libc::F_SETPIPE_SZ, 1 << 20);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = pipe;
}
