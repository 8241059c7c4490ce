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

/// Runs `work` compiled for AVX2 and the bit instructions that came with it, if they may be used.
/// Only what is inlined into `work` gains, and `work` itself must be marked to be.
#[inline(always)]
pub(crate) fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn run<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        if has_avx2() {
            // SAFETY: the processor has these features.
            return unsafe { run(work) };
        }
    }
    work()
}

#[cfg(target_arch = "x86_64")]
#[inline]
fn has_avx2() -> bool {
    static HAS: OnceLock<bool> = OnceLock::new();
    *HAS.get_or_init(|| {
        vectors() >= Vectors::Avx2
            && is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt")
    })
}
