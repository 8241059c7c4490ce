//! From the command line to settings and patterns.

pub(super) mod flags;
pub(super) mod getopt;
pub(super) mod locale;
pub(super) mod patterns;
pub(super) mod settings;
