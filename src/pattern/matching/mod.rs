//! What the matcher of plain bytes uses beside an automaton.

pub(super) mod approximate;
pub(super) mod backtrack;
pub(super) mod prefilter;
