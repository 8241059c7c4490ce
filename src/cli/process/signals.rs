//! What signals do: a closed pipe ends the process in silence, a shrinking archive and a failed
//! allocation get a message, and none leaves an unfinished output behind.

use std::backtrace::Backtrace;
use std::ffi::{CString, c_char, c_int, c_void};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicPtr, Ordering::SeqCst};
use std::{env, panic, ptr};

use crate::archive::memory::map::{note_fault_handler, replace_lost_pages};

pub(crate) const SHRANK: &str = "the file shrank or became unreadable while it was being read";

/// Null, or a `CString` that belongs to whoever swaps it out.
static UNFINISHED: AtomicPtr<c_char> = AtomicPtr::new(ptr::null_mut());
static FAILURE_CODE: AtomicI32 = AtomicI32::new(1);
static OUTLIVES_SHRINKING: AtomicBool = AtomicBool::new(false);
static HAS_SHRUNK: AtomicBool = AtomicBool::new(false);

type Handler = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);

/// `action` is `SIG_DFL`, `SIG_IGN` or a [`Handler`]. Returns the action before.
fn set_action(signal: c_int, action: libc::sighandler_t) -> libc::sighandler_t {
    // SAFETY: all zeros are a valid `sigaction`, both pointers are to live values, and the
    // handlers of this file do only what is safe in one.
    unsafe {
        let (mut new, mut old): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
        new.sa_sigaction = action;
        new.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(signal, &new, &mut old);
        old.sa_sigaction
    }
}

/// `failure_code` is the exit code for a mapped file that shrinks, and for lack of memory. Call it
/// before any other thread starts.
pub(crate) fn install(failure_code: i32) {
    FAILURE_CODE.store(failure_code, SeqCst);
    set_action(libc::SIGPIPE, libc::SIG_DFL);
    set_action(libc::SIGBUS, on_bus_error as Handler as libc::sighandler_t);
    note_fault_handler();
    set_action(libc::SIGABRT, on_abort as Handler as libc::sighandler_t);
    trace_only_panics();
}

/// Asked for backtraces, Rust prints one when an allocation fails too. That takes memory and stack
/// where there is none, and may crash.
fn trace_only_panics() {
    const VARIABLE: &str = "RUST_BACKTRACE";
    if env::var_os(VARIABLE).is_some_and(|value| value != "0") {
        // SAFETY: there is no other thread yet.
        unsafe { env::remove_var(VARIABLE) };
        panic::set_hook(Box::new(|panic| {
            let _ = writeln!(io::stderr(), "{panic}\n{}", Backtrace::force_capture());
        }));
    }
}

/// Runs `search`, in which the rest of a mapped file that shrinks reads as zeros, and so as damage.
/// `None` if that has happened.
pub(crate) fn outliving_shrunk_files<T>(search: impl FnOnce() -> T) -> Option<T> {
    OUTLIVES_SHRINKING.store(true, SeqCst);
    Some(search()).filter(|_| !HAS_SHRUNK.load(SeqCst))
}

/// Those that end a process by default, can be caught, and have no handler of their own here.
fn fatal_signals() -> impl Iterator<Item = c_int> {
    use libc::*;
    let everywhere = [
        SIGHUP, SIGINT, SIGQUIT, SIGILL, SIGTRAP, SIGFPE, SIGUSR1, SIGSEGV, SIGUSR2, SIGPIPE,
        SIGALRM, SIGTERM, SIGXCPU, SIGVTALRM, SIGPROF, SIGSYS,
    ];
    #[cfg(target_os = "linux")]
    let others = [SIGIO, SIGPWR, SIGSTKFLT]
        .into_iter()
        .chain(SIGRTMIN()..=SIGRTMAX());
    #[cfg(not(target_os = "linux"))]
    let others = [];
    everywhere.into_iter().chain(others)
}

/// Names the one file to remove if a signal ends the process.
pub(crate) fn set_unfinished(file: Option<&Path>) {
    static HANDLERS: Once = Once::new();
    HANDLERS.call_once(|| {
        for signal in fatal_signals() {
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
    static IS_REMOVING: AtomicBool = AtomicBool::new(false);
    // A thread that fails at the same time must not end the process before the file is gone. The
    // wait is bounded, since the remover may be this very thread, interrupted.
    if IS_REMOVING.swap(true, SeqCst) {
        // SAFETY: with no descriptors it only sleeps, and may be called in a handler.
        unsafe { libc::poll(ptr::null_mut(), 0, 200) };
    }
    let name = UNFINISHED.swap(ptr::null_mut(), SeqCst);
    if !name.is_null() {
        // SAFETY: it is a C string that the swap has made ours alone.
        unsafe { libc::unlink(name) };
    }
}

fn write_message(parts: &[&[u8]]) {
    for part in parts {
        // SAFETY: the pointer and the length are those of a live slice.
        unsafe { libc::write(libc::STDERR_FILENO, part.as_ptr().cast(), part.len()) };
    }
}

fn fail() -> ! {
    remove_unfinished();
    // SAFETY: `_exit` runs no destructor and may be called in a handler.
    unsafe { libc::_exit(FAILURE_CODE.load(SeqCst)) }
}

/// Ends the process by the signal itself, which is how a shell knows to stop its loop.
extern "C" fn on_fatal(signal: c_int, _: *mut libc::siginfo_t, _: *mut c_void) {
    remove_unfinished();
    set_action(signal, libc::SIG_DFL);
    // SAFETY: `raise` takes no pointer and may be called in a handler.
    unsafe { libc::raise(signal) };
}

/// Rust aborts when an allocation fails, on the thread whose last error is then the allocator's.
extern "C" fn on_abort(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    if io::Error::last_os_error().raw_os_error() == Some(libc::ENOMEM) {
        write_message(&[b"cslp: out of memory\n"]);
        fail();
    }
    on_fatal(signal, info, context);
}

extern "C" fn on_bus_error(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: with `SA_SIGINFO`, the kernel passes a valid `siginfo_t`.
    let address = unsafe { (*info).si_addr() }.addr();
    let is_mended = replace_lost_pages(address, |file| {
        let file = file.as_os_str().as_bytes();
        write_message(&[b"cslp: ", file, b": ", SHRANK.as_bytes(), b"\n"]);
        HAS_SHRUNK.store(true, SeqCst);
        if !OUTLIVES_SHRINKING.load(SeqCst) {
            fail();
        }
    });
    if !is_mended {
        on_fatal(signal, info, context);
    }
}
