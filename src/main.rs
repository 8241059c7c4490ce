//! The `cslp` binary: all of it lives in the library.

fn main() -> std::process::ExitCode {
    cslp::cli::main()
}
