//! Where stored bytes and text lie in memory: buffers, the map and huge pages.

pub(super) mod buffer;
pub(crate) mod map;
pub(super) mod pages;
