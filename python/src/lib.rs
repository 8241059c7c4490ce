//! `cslp._native`: the library's search, text and compression, for the Python package around it.
//!
//! Work runs on other threads without the GIL. The caller waits in short naps, and looks for signals
//! between them.
#![forbid(unsafe_code)]

mod appender;
mod batch;
mod compressor;
mod failure;
mod query;
mod search;
mod settings;
mod source;
mod table;
mod text;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;

/// The longest that Ctrl-C, or a line that has been found, waits to be noticed.
const NAP: Duration = Duration::from_millis(20);

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        appender::Appender, batch::Batch, compressor::Compressor, query::Query, search::Search,
        text::Text,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

/// Repeats `nap` without the GIL until it gives something, or a signal's handler raises.
fn wait<T: Send>(py: Python<'_>, mut nap: impl FnMut() -> Option<T> + Send) -> PyResult<T> {
    loop {
        py.check_signals()?;
        if let Some(outcome) = py.detach(&mut nap) {
            return Ok(outcome);
        }
    }
}

/// A panic is reported on its own, so what it has poisoned need not be.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
