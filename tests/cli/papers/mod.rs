//! The papers' results as a user meets them: their bounds, their compact answers, and `cslp cmp`.

mod cmp;
mod progressions;
mod tables;
