//! Which files are searched.

pub(crate) mod deep;
pub(crate) mod globs;
pub(crate) mod live;
pub(crate) mod texts;
pub(crate) mod walk;
