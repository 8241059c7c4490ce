//! Which vector kernels may run. Each kernel still checks that the processor has what it needs.

use std::sync::OnceLock;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Vectors {
    Portable,
    Avx2,
    Avx512,
}

/// The widest kind allowed. `CSLP_VECTORS` lowers it, so that the benchmark can compare the twins.
pub(crate) fn vectors() -> Vectors {
    static ALLOWED: OnceLock<Vectors> = OnceLock::new();
    *ALLOWED.get_or_init(|| match std::env::var("CSLP_VECTORS").as_deref() {
        Ok("portable") => Vectors::Portable,
        Ok("avx2") => Vectors::Avx2,
        _ => Vectors::Avx512,
    })
}
