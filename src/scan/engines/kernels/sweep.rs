//! Sweeping a trace: counts the selected head lines, and lists the steps that need a closer look.

use crate::scan::machines::step::Step;

/// A token of the sequence whose step has a wanted flag.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Marked {
    pub(crate) index: u32,
    pub(crate) step: Step,
}

/// Holding one with `avx2` set proves that the processor has it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sweeper {
    #[cfg(target_arch = "x86_64")]
    avx2: bool,
}

impl Sweeper {
    pub(crate) fn detect() -> Sweeper {
        Sweeper {
            #[cfg(target_arch = "x86_64")]
            avx2: crate::cpu::vectors() >= crate::cpu::Vectors::Avx2
                && is_x86_feature_detected!("avx2")
                && is_x86_feature_detected!("popcnt"),
        }
    }

    /// Appends the steps with any of the `wanted` flags, numbered from `first`, to `marked`. Returns
    /// how many of all steps select their head line.
    pub(crate) fn sweep(
        self,
        trace: &[Step],
        wanted: u32,
        first: u32,
        marked: &mut Vec<Marked>,
    ) -> u32 {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: `detect` has seen the features.
            return unsafe { avx2::sweep(trace, wanted, first, marked) };
        }
        portable(trace, wanted, first, marked)
    }
}

fn portable(trace: &[Step], wanted: u32, first: u32, marked: &mut Vec<Marked>) -> u32 {
    const GROUP: usize = 16;
    for (group, first) in trace.chunks(GROUP).zip((first..).step_by(GROUP)) {
        if group.iter().fold(0, |flags, step| flags | step.0) & wanted != 0 {
            let steps = group
                .iter()
                .zip(first..)
                .filter(|(step, _)| step.has(wanted));
            marked.extend(steps.map(|(&step, index)| Marked { index, step }));
        }
    }
    trace
        .iter()
        .map(|step| u32::from(step.has(Step::HEAD_SELECTED)))
        .sum()
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::{Marked, Step, portable};

    const GROUP: usize = 32;

    #[target_feature(enable = "avx2,popcnt")]
    pub(super) fn sweep(trace: &[Step], wanted: u32, first: u32, marked: &mut Vec<Marked>) -> u32 {
        let (groups, rest) = trace.as_chunks::<GROUP>();
        let mut selected = 0;
        let mut index = first;
        for group in groups {
            let flags = top_bytes(group);
            selected += having(flags, Step::HEAD_SELECTED).count_ones();
            let mut hits = having(flags, wanted);
            while hits != 0 {
                let at = hits.trailing_zeros();
                marked.push(Marked {
                    index: index + at,
                    step: group[at as usize],
                });
                hits &= hits - 1;
            }
            index += GROUP as u32;
        }
        selected + portable(rest, wanted, index, marked)
    }

    /// All flags lie in a step's top byte.
    #[target_feature(enable = "avx2")]
    fn top_bytes(group: &[Step; GROUP]) -> __m256i {
        let load = |quarter: usize| {
            // SAFETY: each of the four quarters is 8 steps of 4 bytes inside `group`.
            let steps = unsafe { _mm256_loadu_si256(group.as_ptr().add(8 * quarter).cast()) };
            _mm256_srli_epi32::<24>(steps)
        };
        let halves = (
            _mm256_packus_epi32(load(0), load(1)),
            _mm256_packus_epi32(load(2), load(3)),
        );
        // Packing works within 128-bit lanes, which leaves groups of four out of order.
        let in_order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);
        _mm256_permutevar8x32_epi32(_mm256_packus_epi16(halves.0, halves.1), in_order)
    }

    #[target_feature(enable = "avx2")]
    fn having(top_bytes: __m256i, flags: u32) -> u32 {
        let masked = _mm256_and_si256(top_bytes, _mm256_set1_epi8((flags >> 24) as i8));
        !(_mm256_movemask_epi8(_mm256_cmpeq_epi8(masked, _mm256_setzero_si256())) as u32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chosen_kernel_agrees_with_its_portable_twin_at_every_length() {
        let mut random = fastrand::Rng::with_seed(2);
        for length in 0..200 {
            let sparse =
                |random: &mut fastrand::Rng| random.u32(..) & random.u32(..) & random.u32(..);
            let trace: Vec<Step> = (0..length).map(|_| Step(sparse(&mut random))).collect();
            for wanted in [Step::INNER, Step::UNSURE, Step::HEAD | Step::INNER] {
                let (mut fast, mut plain) = (Vec::new(), Vec::new());
                let selected = Sweeper::detect().sweep(&trace, wanted, 5, &mut fast);
                assert_eq!(selected, portable(&trace, wanted, 5, &mut plain));
                assert_eq!(fast, plain);
                assert_eq!(
                    plain.len(),
                    trace.iter().filter(|step| step.has(wanted)).count()
                );
            }
        }
    }
}
