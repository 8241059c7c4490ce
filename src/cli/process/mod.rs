//! The process itself: its heap, its signals, and calls to the system.

pub(super) mod heap;
pub(super) mod signals;
pub(super) mod system;
