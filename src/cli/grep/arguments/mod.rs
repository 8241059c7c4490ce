//! From the command line to settings and patterns.

pub(crate) mod flags;
pub(crate) mod getopt;
pub(crate) mod locale;
pub(crate) mod patterns;
pub(crate) mod settings;
pub(crate) mod tools;
