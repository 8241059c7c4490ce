//! What signals do: a closed pipe ends the process in silence, a shrinking file with a message,
//! and none leaves an unfinished output behind.

use std::ffi::{CString, c_char, c_int, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr;
use std::sync::Once;
use std::sync::atomic::{AtomicI32, AtomicPtr, Ordering::SeqCst};

use crate::archive::memory::map::with_file_at;

pub(super) const SHRANK: &str = "the file shrank or became unreadable while it was being read";

/// Null, or a `CString` that belongs to whoever swaps it out.
static UNFINISHED: AtomicPtr<c_char> = AtomicPtr::new(ptr::null_mut());
static FAILURE_CODE: AtomicI32 = AtomicI32::new(1);

type Handler = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);

/// `action` is `SIG_DFL`, `SIG_IGN` or a [`Handler`]. Returns the action before.
fn set_action(signal: c_int, action: libc::sighandler_t) -> libc::sighandler_t {
    // SAFETY: all zeros are a valid `sigaction`, both pointers are to live values, and the
    // handlers of this file do only what is safe in one.
    unsafe {
        let (mut new, mut old): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
        new.sa_sigaction = action;
        new.sa_flags = libc::SA_SIGINFO;
        libc::sigaction(signal, &new, &mut old);
        old.sa_sigaction
    }
}

/// `failure_code` is the exit code for a file that shrinks while it is mapped.
pub(super) fn install(failure_code: i32) {
    FAILURE_CODE.store(failure_code, SeqCst);
    set_action(libc::SIGPIPE, libc::SIG_DFL);
    set_action(libc::SIGBUS, on_bus_error as Handler as libc::sighandler_t);
}

/// Names the one file to remove if a signal ends the process.
pub(super) fn set_unfinished(file: Option<&Path>) {
    static HANDLERS: Once = Once::new();
    HANDLERS.call_once(|| {
        use libc::{SIGABRT, SIGHUP, SIGINT, SIGPIPE, SIGQUIT, SIGTERM, SIGXCPU};
        for signal in [SIGHUP, SIGINT, SIGQUIT, SIGABRT, SIGPIPE, SIGTERM, SIGXCPU] {
            // What nohup has set to be ignored stays so.
            if set_action(signal, on_fatal as Handler as libc::sighandler_t) == libc::SIG_IGN {
                set_action(signal, libc::SIG_IGN);
            }
        }
        // A file past its size limit then is a write error like any other.
        set_action(libc::SIGXFSZ, libc::SIG_IGN);
    });
    let name = file.and_then(|file| CString::new(file.as_os_str().as_bytes()).ok());
    let before = UNFINISHED.swap(name.map_or(ptr::null_mut(), CString::into_raw), SeqCst);
    if !before.is_null() {
        // SAFETY: it came from `into_raw`, and the swap has made it ours alone.
        drop(unsafe { CString::from_raw(before) });
    }
}

fn remove_unfinished() {
    let name = UNFINISHED.swap(ptr::null_mut(), SeqCst);
    if !name.is_null() {
        // SAFETY: it is a C string that the swap has made ours alone.
        unsafe { libc::unlink(name) };
    }
}

/// Ends the process by the signal itself, which is how a shell knows to stop its loop.
extern "C" fn on_fatal(signal: c_int, _: *mut libc::siginfo_t, _: *mut c_void) {
    remove_unfinished();
    set_action(signal, libc::SIG_DFL);
    // SAFETY: `raise` takes no pointer and may be called in a handler.
    unsafe { libc::raise(signal) };
}

extern "C" fn on_bus_error(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: with `SA_SIGINFO`, the kernel passes a valid `siginfo_t`.
    let address = unsafe { (*info).si_addr() }.addr();
    // The record stays locked until the exit, so threads that fault together report once.
    with_file_at(address, |file| {
        for part in [
            b"cslp: ",
            file.as_os_str().as_bytes(),
            b": ",
            SHRANK.as_bytes(),
            b"\n",
        ] {
            // SAFETY: the pointer and the length are those of a live slice.
            unsafe { libc::write(libc::STDERR_FILENO, part.as_ptr().cast(), part.len()) };
        }
        remove_unfinished();
        // SAFETY: `_exit` runs no destructor and may be called in a handler.
        unsafe { libc::_exit(FAILURE_CODE.load(SeqCst)) }
    });
    on_fatal(signal, info, context);
}
