//! Where stored bytes and text lie in memory: buffers, the map and huge pages.

pub(super) mod buffer;
pub(crate) mod map;
pub(super) mod pages;

use crate::collage::Invalid;

impl Invalid {
    /// Whether a decoder failed to allocate, which is no fault of the block.
    pub(in crate::archive) fn is_lack_of_memory(&self) -> bool {
        self.0.ends_with("does not fit in memory")
    }
}
