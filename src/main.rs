//! The `cslp` binary: all of it lives in the library.

fn main() -> std::process::ExitCode {
    cslp::cli::main()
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
