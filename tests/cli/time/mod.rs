//! Time windows, `--tail`, records and `--merge`.

mod command;
mod dates;
mod examples;
mod formats;
mod limits;
mod naive;
mod random;
mod stamps;
