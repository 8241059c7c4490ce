//! The library's errors as Python's exceptions, each with the name of its file.

use std::ffi::OsStr;
use std::fmt::Display;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use cslp::{archive, search};
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pyo3::import_exception!(cslp._errors, Error);
pyo3::import_exception!(cslp._errors, DamagedError);
pyo3::import_exception!(cslp._errors, PatternError);

pub(crate) fn sentence(name: &OsStr, cause: impl Display) -> String {
    format!("{}: {cause}", name.display())
}

pub(crate) fn of_archive(name: &OsStr, error: archive::Error) -> PyErr {
    let cause = error.to_string();
    match error {
        archive::Error::Damaged { .. } => DamagedError::new_err(sentence(name, cause)),
        archive::Error::Read(error) => match error.raw_os_error() {
            Some(code) => PyOSError::new_err((code, cause, name.to_owned())),
            None => Error::new_err(sentence(name, cause)),
        },
        _ => Error::new_err(sentence(name, cause)),
    }
}

pub(crate) fn of_search(name: &OsStr, error: search::Error) -> PyErr {
    match error {
        search::Error::Sink(error) => of_io(name, error),
        error => Error::new_err(sentence(name, error)),
    }
}

/// Takes back an exception, or an error of the library, that has passed through [`io::Error`].
pub(crate) fn of_io(name: &OsStr, error: io::Error) -> PyErr {
    let other = |error: io::Error| of_archive(name, error.into());
    error.downcast().unwrap_or_else(other)
}

pub(crate) fn of_options(cause: impl Display) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

/// For the whole work of a thread, on which a caller would otherwise wait for ever.
pub(crate) fn catching_panics<T>(work: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    let panicked = |_| Err(PyRuntimeError::new_err("cslp has panicked, which is a bug"));
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(panicked)
}
