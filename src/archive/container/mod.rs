//! The container of docs/format.md: frames, sections and the index, read and written.

pub(super) mod advice;
mod backwards;
mod bookmark;
pub(super) mod catalog;
mod cut;
pub(super) mod index;
pub(super) mod layout;
pub(super) mod listing;
mod page;
pub(super) mod seek;
pub(super) mod walker;
pub(super) mod write;
