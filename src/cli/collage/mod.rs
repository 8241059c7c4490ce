//! The commands that treat a text as a collage system.

pub(super) mod cmp;
pub(super) mod export;
pub(super) mod import;
pub(super) mod pattern_archive;
pub(super) mod periods;
