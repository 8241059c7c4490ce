//! Time in logs: stamps, the times of lines, and windows.
#![forbid(unsafe_code)]

mod forms;
mod instant;
mod range;
mod stamp;
#[cfg(test)]
mod tests;

pub use instant::Time;
pub(crate) use range::TimeRange;
