//! Appending to a local archive, in turn with the command and with other programs.

use std::io::Write;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;

use cslp::archive;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::failure::of_io;
use crate::{NAP, lock, wait};

/// It holds the archive's lock from its first write until it is closed.
#[pyclass(module = "cslp._native")]
pub(crate) struct Appender(Option<Arc<Mutex<archive::Appender>>>);

#[pymethods]
impl Appender {
    #[new]
    fn new(py: Python<'_>, path: PathBuf) -> PyResult<Appender> {
        let opened = py.detach(|| archive::Appender::open(&path));
        let appender = opened.map_err(|error| of_io(path.as_os_str(), error))?;
        Ok(Appender(Some(Arc::new(Mutex::new(appender)))))
    }

    /// It may have to wait for another's turn, which Ctrl-C must be able to end.
    fn write(&self, py: Python<'_>, bytes: Vec<u8>) -> PyResult<()> {
        let closed = || PyValueError::new_err("I/O operation on closed file");
        let (appender, (teller, outcome)) = (self.0.clone().ok_or_else(closed)?, mpsc::channel());
        thread::Builder::new().name("cslp".into()).spawn(move || {
            let written = lock(&appender).write_all(&bytes);
            drop(appender);
            teller.send(written)
        })?;
        Ok(wait(py, move || outcome.recv_timeout(NAP).ok())??)
    }

    fn close(&mut self) {
        self.0 = None;
    }
}
