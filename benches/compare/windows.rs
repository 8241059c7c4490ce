//! Time windows and records.

pub const SECTIONS: &[crate::Section] = &[];
