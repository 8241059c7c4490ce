//! The token engines: what a phrase does to a machine, without spelling it.

pub(super) mod ac;
pub(super) mod bm;
pub(super) mod boundaries;
pub(super) mod classes;
pub(super) mod kernels;
pub(super) mod prefixes;
pub(super) mod scanner;
pub(super) mod short_shifts;
pub(super) mod tables;
