//! How the papers' engines grow with the pattern and the grammar.

pub const SECTIONS: &[crate::Section] = &[];
