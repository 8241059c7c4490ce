//! What the standard library cannot ask of the system.

use std::fs::File;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsRawFd, FromRawFd, IntoRawFd, RawFd};
use std::path::Path;

/// The permissions of a new file. No other thread may be creating one meanwhile.
pub(crate) fn default_mode() -> u32 {
    // SAFETY: `umask` takes no pointer and cannot fail.
    let mask = unsafe {
        let mask = libc::umask(0o077);
        libc::umask(mask);
        mask
    };
    0o666 & !(u64::from(mask) as u32)
}

/// Dropping a file would ignore the error, which may be that of an earlier write.
pub(crate) fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor is ours, and is not used again.
    match unsafe { libc::close(file.into_raw_fd()) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// A file on what an inherited descriptor refers to.
pub(crate) fn duplicate(descriptor: RawFd) -> io::Result<File> {
    // SAFETY: the call takes only integers, and a descriptor that it returns is new and ours.
    unsafe {
        match libc::fcntl(descriptor, libc::F_DUPFD_CLOEXEC, 3) {
            -1 => Err(io::Error::last_os_error()),
            new => Ok(File::from_raw_fd(new)),
        }
    }
}

/// Renames unless `to` exists. Some file systems cannot.
#[cfg(target_os = "linux")]
pub(crate) fn rename_exclusively(from: &Path, to: &Path) -> io::Result<()> {
    let c_string = |path: &Path| std::ffi::CString::new(path.as_os_str().as_encoded_bytes());
    let (from, to, here) = (c_string(from)?, c_string(to)?, libc::AT_FDCWD);
    let (call, flags) = (libc::SYS_renameat2, libc::RENAME_NOREPLACE);
    // SAFETY: both pointers are to live C strings.
    match unsafe { libc::syscall(call, here, from.as_ptr(), here, to.as_ptr(), flags) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn rename_exclusively(_from: &Path, _to: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Syncs all of the file system that `file` is on.
pub(crate) fn sync_file_system(file: &File) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    // SAFETY: the descriptor is open.
    if unsafe { libc::syncfs(file.as_raw_fd()) } != 0 {
        return Err(io::Error::last_os_error());
    }
    #[cfg(not(target_os = "linux"))]
    // SAFETY: the call takes no arguments.
    let _ = (file, unsafe { libc::sync() });
    Ok(())
}

/// Whether any process has the file open for writing, as far as the system tells: Linux refuses a
/// read lease then.
#[cfg(target_os = "linux")]
pub(crate) fn is_being_written(file: &File) -> bool {
    const F_SETSIG: libc::c_int = 10;
    let descriptor = file.as_raw_fd();
    let mut status = MaybeUninit::<libc::statfs>::zeroed();
    // SAFETY: the descriptor is open, these commands take integers, and all zeros are a `statfs`.
    unsafe {
        // A writer that comes during the lease raises a signal, which must be one that is ignored.
        libc::fcntl(descriptor, F_SETSIG, libc::SIGURG);
        if libc::fcntl(descriptor, libc::F_SETLEASE, libc::F_RDLCK) == 0 {
            libc::fcntl(descriptor, libc::F_SETLEASE, libc::F_UNLCK);
            return false;
        }
        let is_refused = io::Error::last_os_error().kind() == io::ErrorKind::WouldBlock;
        libc::fstatfs(descriptor, status.as_mut_ptr());
        // NFS and SMB also refuse whenever their server has granted nothing.
        let is_remote = matches!(
            status.assume_init().f_type as u32,
            0x6969 | 0xFF53_4D42 | 0xFE53_4D42
        );
        is_refused && !is_remote
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn is_being_written(_file: &File) -> bool {
    false
}

/// The bytes that this user has left on the file system of `file`, if it says.
pub(crate) fn free_space(file: &File) -> Option<u128> {
    let mut status = MaybeUninit::<libc::statvfs>::uninit();
    // SAFETY: the descriptor is open, and `status` is read only if the call has filled it.
    let status = unsafe {
        (libc::fstatvfs(file.as_raw_fd(), status.as_mut_ptr()) == 0).then(|| status.assume_init())
    }?;
    // SAFETY: the call takes no arguments.
    let is_root = unsafe { libc::geteuid() } == 0;
    let blocks = if is_root {
        status.f_bfree
    } else {
        status.f_bavail
    };
    (status.f_blocks > 0).then(|| u128::from(blocks) * u128::from(status.f_frsize))
}

/// Lets a pipe hold more, so that its writer and its reader wake each other less often.
pub(crate) fn widen_pipe(pipe: &File) {
    #[cfg(target_os = "linux")]
    // SAFETY: the descriptor is open, and this command takes an integer. A refusal does no harm.
    unsafe {
        libc::fcntl(pipe.as_raw_fd(), libc::F_SETPIPE_SZ, 1 << 20);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = pipe;
}

/// How many columns standard output has, if it is a terminal. One that does not say has 80.
pub(crate) fn terminal_width() -> Option<usize> {
    // SAFETY: all zeros are a valid `winsize`, and the request writes one through its pointer.
    let (status, size) = unsafe {
        let mut size: libc::winsize = std::mem::zeroed();
        let status = libc::ioctl(libc::STDOUT_FILENO, libc::TIOCGWINSZ, &raw mut size);
        (status, size)
    };
    (status == 0).then_some(match size.ws_col {
        0 => 80,
        columns => columns.into(),
    })
}

/// Raises the limit on open files as far as it may go.
pub(crate) fn allow_most_open_files() {
    let mut limit = MaybeUninit::<libc::rlimit>::uninit();
    // SAFETY: both pointers are to a live value, which is read only if the first call has filled it.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, limit.as_mut_ptr()) == 0 {
            let limit = limit.assume_init_mut();
            limit.rlim_cur = limit.rlim_max;
            libc::setrlimit(libc::RLIMIT_NOFILE, limit);
        }
    }
}

/// Ends the process, as a write would, once nobody reads the pipe that is its standard output. So
/// `| head` ends a command that may have nothing to write for hours.
pub(crate) fn end_with_reader_of_output() {
    let watch = || {
        let mut output = libc::pollfd {
            fd: libc::STDOUT_FILENO,
            events: 0,
            revents: 0,
        };
        // SAFETY: the pointer is to one live value, and `raise` takes an integer.
        unsafe {
            if libc::poll(&mut output, 1, -1) > 0 && output.revents & libc::POLLERR != 0 {
                libc::raise(libc::SIGPIPE);
            }
        }
    };
    // Without the thread, the next write ends it.
    let _ = std::thread::Builder::new().spawn(watch);
}
