//! How large a general collage system may be. Together the limits keep lowering within 1 GB.

use super::{Invalid, Natural};

pub(crate) const MAX_RULES: usize = 4_000_000;
pub(crate) const MAX_SEQUENCE: usize = 16_000_000;
/// Counts every pair rule that lowering makes, whether or not the result keeps it.
pub(crate) const MAX_LOWERED_RULES: usize = 8_000_000;
/// Every length, count and truncation is below 2 to this power.
pub(crate) const MAX_NUMBER_BITS: u64 = 32_768;
/// For the lengths of the lowered grammar. An engine keeps a few tables of this size.
pub(crate) const MAX_TABLE_BYTES: u64 = 160 << 20;
/// For all the numbers that describe a system before it is lowered.
pub(crate) const MAX_SOURCE_BYTES: u64 = 320 << 20;
/// Steps down the rules, over all truncations: a few seconds.
pub(crate) const MAX_CUT_STEPS: u64 = 100_000_000;

pub(crate) fn check_rule_count(count: usize) -> Result<(), Invalid> {
    at_most(count, MAX_RULES, "rules")
}

pub(crate) fn check_sequence_length(length: usize) -> Result<(), Invalid> {
    at_most(length, MAX_SEQUENCE, "tokens in the sequence")
}

pub(super) fn at_most(count: usize, limit: usize, what: &str) -> Result<(), Invalid> {
    if count > limit {
        return Err(Invalid::new(format!("over the limit of {limit} {what}")));
    }
    Ok(())
}

pub(crate) fn check_bits(bits: u64) -> Result<(), Invalid> {
    if bits > MAX_NUMBER_BITS {
        return Err(Invalid::new(format!(
            "a length or count is over the limit: it must be below 2^{MAX_NUMBER_BITS}"
        )));
    }
    Ok(())
}

/// The memory that a set of numbers may take.
#[derive(Debug)]
pub(crate) struct NumberBudget {
    limit: u64,
    spent: u64,
}

impl NumberBudget {
    pub(crate) fn new(limit: u64) -> NumberBudget {
        NumberBudget { limit, spent: 0 }
    }

    /// Pays for one number. The price is the same on every machine, so that all of them accept
    /// the same systems: 16 bytes, and past 64 bits the digits and two allocations as well.
    #[inline]
    pub(crate) fn charge(&mut self, number: &Natural) -> Result<(), Invalid> {
        self.spent += 16;
        if number.to_u64().is_none() {
            check_bits(number.bits())?;
            self.spent += 48 + number.bits().div_ceil(64) * 8;
        }
        if self.spent > self.limit {
            return Err(Invalid::new(format!(
                "the lengths of the rules take more than the limit of {} MiB",
                self.limit >> 20
            )));
        }
        Ok(())
    }
}
