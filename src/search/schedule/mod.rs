//! Who searches a piece, with which engine, and in what order results are handed in.

pub(super) mod density;
pub(super) mod dispatcher;
pub(super) mod fetched;
pub(super) mod findings;
pub(super) mod line_worker;
pub(super) mod occurrence_worker;
pub(super) mod plan;
mod skeleton_search;
pub(super) mod turns;
