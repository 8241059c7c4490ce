//! The `cslp` binary: all of it lives in the library.

fn main() -> std::process::ExitCode {
    cslp::cli::main()
}

/// Before `main`, Rust opens /dev/null on any standard descriptor that is closed, and so lost output
/// would count as success. This runs earlier, and opens it the wrong way round: the descriptor is
/// taken, and using it fails as it should.
#[cfg(target_os = "linux")]
mod closed_descriptors {
    // SAFETY: the entry is a C function that needs nothing of Rust's runtime.
    #[unsafe(link_section = ".init_array")]
    #[used]
    static BEFORE_MAIN: extern "C" fn() = keep_unusable;

    extern "C" fn keep_unusable() {
        for (descriptor, mode) in [(0, libc::O_WRONLY), (1, libc::O_RDONLY)] {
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
