//! What every command reads and writes: its files, its output and its messages.

pub(super) mod cells;
pub(super) mod clip;
pub(super) mod files;
pub(super) mod message;
pub(super) mod output;
pub(super) mod partial;
