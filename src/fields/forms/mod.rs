//! The forms in which lines hold fields. Each finds spans, and copies nothing.
//!
//! None looks at which digit stands in a place, or at how many do, except to compare a name or to
//! check JSON. `settled` relies on this.

pub(super) mod json;
pub(super) mod level;
pub(super) mod pairs;
pub(super) mod separated;
pub(super) mod web;
pub(super) mod words;
