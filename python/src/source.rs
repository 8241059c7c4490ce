//! An object of `cslp._sources`, as an input of the library.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::{self, ErrorKind, Read};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use cslp::archive::{Input, ReadAt};
use pyo3::exceptions::PyConnectionError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::failure::of_archive;
use crate::lock;

/// Set when nobody waits for the outcome any more.
pub(crate) type Stop = Arc<AtomicBool>;

pub(crate) struct Source {
    pub(crate) name: OsString,
    /// Of a local file that the library opens itself.
    path: Option<PathBuf>,
    object: Py<PyAny>,
    stop: Stop,
    /// What reads have raised, by offset, until another try succeeds. A decoder may take a failed
    /// read for damage, so this is asked first.
    raised: Mutex<BTreeMap<u64, PyErr>>,
}

impl Source {
    pub(crate) fn new(object: &Bound<'_, PyAny>, stop: &Stop) -> PyResult<Arc<Source>> {
        Ok(Arc::new(Source {
            name: object.getattr("name")?.extract()?,
            path: object.getattr("native_path")?.extract()?,
            object: object.clone().unbind(),
            stop: Arc::clone(stop),
            raised: Mutex::default(),
        }))
    }

    /// Call it without the GIL: the library reads on threads of its own.
    pub(crate) fn open(self: &Arc<Self>) -> PyResult<Input> {
        let failed = |error| self.or_raised(of_archive(&self.name, error));
        if let Some(path) = &self.path {
            return Input::open(path).map_err(failed);
        }
        let (size, modified): (Option<u64>, Option<f64>) = self
            .call(0, |object| object.call_method0("open")?.extract())
            .map_err(|error| failed(error.into()))?;
        let source = Arc::clone(self);
        let input = match size {
            Some(size) => Input::from_read_at(Ranges { source, size }),
            None => Input::from_reader(Stream(source)),
        };
        let input = input
            .map_err(failed)?
            .with_name(self.name.as_encoded_bytes());
        Ok(match modified.and_then(time_at) {
            Some(modified) => input.with_modified(modified),
            None => input,
        })
    }

    /// A table may hold thousands of sources, so each lets go of its file once it has been read.
    fn close(&self) {
        Python::try_attach(|py| _ = self.object.call_method0(py, "close"));
    }

    /// Fails with what a read has raised, if one has.
    pub(crate) fn check(&self) -> PyResult<()> {
        let first = lock(&self.raised).pop_first();
        first.map_or(Ok(()), |(_, raised)| Err(raised))
    }

    /// What a read has raised, or else `error`.
    pub(crate) fn or_raised(&self, error: PyErr) -> PyErr {
        self.check().err().unwrap_or(error)
    }

    /// The library tries again after a `ConnectionError`, and after nothing else.
    fn call<T>(
        &self,
        offset: u64,
        method: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>,
    ) -> io::Result<T> {
        let attached = |py: Python<'_>| {
            method(self.object.bind(py)).map_err(|raised| {
                let kind = match raised.is_instance_of::<PyConnectionError>(py) {
                    true => ErrorKind::ConnectionAborted,
                    false => ErrorKind::InvalidData,
                };
                (kind, raised)
            })
        };
        let is_wanted = !self.stop.load(Ordering::Relaxed);
        match is_wanted.then(|| Python::try_attach(attached)).flatten() {
            Some(Ok(value)) => {
                lock(&self.raised).remove(&offset);
                Ok(value)
            }
            Some(Err((kind, raised))) => {
                lock(&self.raised).insert(offset, raised);
                Err(io::Error::new(kind, "a read has failed"))
            }
            None => Err(stopped()),
        }
    }
}

/// So many seconds after 1970.
pub(crate) fn time_at(seconds: f64) -> Option<SystemTime> {
    UNIX_EPOCH.checked_add(Duration::try_from_secs_f64(seconds).ok()?)
}

pub(crate) fn stopped() -> io::Error {
    io::Error::new(ErrorKind::InvalidInput, "the search was stopped")
}

/// Returns their whole number, so that the library notices if there are too many.
fn copy(bytes: &Bound<'_, PyAny>, into: &mut [u8]) -> PyResult<usize> {
    let bytes = bytes.cast::<PyBytes>()?.as_bytes();
    let fitting = bytes.len().min(into.len());
    into[..fitting].copy_from_slice(&bytes[..fitting]);
    Ok(bytes.len())
}

struct Ranges {
    source: Arc<Source>,
    size: u64,
}

impl Drop for Ranges {
    fn drop(&mut self) {
        self.source.close();
    }
}

impl ReadAt for Ranges {
    fn size(&self) -> io::Result<u64> {
        Ok(self.size)
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> io::Result<usize> {
        self.source.call(offset, |object| {
            copy(&object.call_method1("read_at", (offset, into.len()))?, into)
        })
    }
}

struct Stream(Arc<Source>);

impl Drop for Stream {
    fn drop(&mut self) {
        self.0.close();
    }
}

impl Read for Stream {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        // Past a failure the text has a gap, so no later read may succeed.
        while lock(&self.0.raised).is_empty() {
            let count = self.0.call(0, |object| {
                let bytes = object.call_method1("read", (into.len(),))?;
                (!bytes.is_none()).then(|| copy(&bytes, into)).transpose()
            })?;
            match count {
                Some(count) if count <= into.len() => return Ok(count),
                Some(_) => return Err(io::Error::other("a read gave more than was asked for")),
                // Nothing has come yet.
                None => {}
            }
        }
        Err(io::Error::other("an earlier read has failed"))
    }
}
