//! Tables of counts and measures, by fields and by time.
#![forbid(unsafe_code)]

mod counter;
mod distinct;
mod groups;
mod measure;
mod query;
mod rows;
mod spans;
#[cfg(test)]
mod tests;

pub use counter::GroupCounter;
pub(crate) use groups::{Groups, check_size};
pub use query::{TableError, TableOptions, TableQuery};
pub use rows::{Row, Table};
pub(crate) use spans::Spans;
