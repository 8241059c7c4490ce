//! The `cslp` binary: all of it lives in the library.

#![cfg_attr(all(target_os = "linux", target_env = "gnu", not(test)), no_main)]

use std::process::ExitCode;

#[cfg(not(all(target_os = "linux", target_env = "gnu", not(test))))]
fn main() -> ExitCode {
    cslp::cli::main()
}

/// Rust's own start reads /proc and gives each thread a second stack, only to name a stack overflow.
/// That is a twentieth of a short search. With glibc, the arguments are known without it.
#[cfg(all(target_os = "linux", target_env = "gnu", not(test)))]
// SAFETY: it has the signature of C's `main`, and there is no other.
#[unsafe(no_mangle)]
extern "C" fn main(_: libc::c_int, _: *const *const libc::c_char) -> libc::c_int {
    let status = cslp::cli::main();
    let code = (0..=u8::MAX).find(|&code| ExitCode::from(code) == status);
    // Unlike returning, this flushes standard output.
    std::process::exit(code.map_or(2, i32::from))
}

/// A standard descriptor that is closed must not go to the next file. Rust's own start would open
/// /dev/null on it, and so lost output would count as success. This runs earlier, and opens input and
/// output the wrong way round: the descriptor is taken, and using it fails as it should.
#[cfg(target_os = "linux")]
mod closed_descriptors {
    // SAFETY: the entry is a C function that needs nothing of Rust's runtime.
    #[unsafe(link_section = ".init_array")]
    #[used]
    static BEFORE_MAIN: extern "C" fn() = keep_unusable;

    extern "C" fn keep_unusable() {
        for (descriptor, mode) in [
            (0, libc::O_WRONLY),
            (1, libc::O_RDONLY),
            (2, libc::O_WRONLY),
        ] {
            // SAFETY: the path is a C string. `open` gives the lowest descriptor that is closed.
            unsafe {
                if libc::fcntl(descriptor, libc::F_GETFD) == -1 {
                    libc::open(c"/dev/null".as_ptr(), mode);
                }
            }
        }
    }
}

/// Loading libgcc_s and libm is a noticeable part of a short search. With what they are needed for
/// in the binary itself, the linker leaves both out.
#[cfg(all(
    target_os = "linux",
    target_env = "gnu",
    not(target_feature = "crt-static")
))]
mod fewer_shared_libraries {
    // SAFETY: this declares nothing. It links the static twin of libgcc_s.
    #[link(name = "gcc_eh", kind = "static", modifiers = "-bundle")]
    unsafe extern "C" {}

    // SAFETY: it has the signature and the meaning of the C function that it replaces.
    #[unsafe(no_mangle)]
    extern "C" fn log2(value: f64) -> f64 {
        libm::log2(value)
    }

    // SAFETY: likewise.
    #[unsafe(no_mangle)]
    extern "C" fn pow(base: f64, exponent: f64) -> f64 {
        libm::pow(base, exponent)
    }
}
