//! `--and`, `-P` and `--members` beside their peers.

pub const SECTIONS: &[crate::Section] = &[];
