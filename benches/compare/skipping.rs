//! Rare strings in long archives, and what summaries cost.

pub const SECTIONS: &[crate::Section] = &[];
