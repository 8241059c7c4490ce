//! Time windows, `--tail`, records and `--merge`.

mod command;
mod examples;
mod limits;
mod naive;
mod random;
