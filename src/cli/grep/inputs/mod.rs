//! Which files are searched.

pub(super) mod deep;
pub(super) mod globs;
pub(super) mod walk;
