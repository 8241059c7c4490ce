//! The text of a source, to read and to seek in.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::UNIX_EPOCH;

use cslp::archive::{Input, SeekableText};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::failure::of_io;
use crate::lock;
use crate::source::{Source, Stop};

#[pyclass(frozen, module = "cslp._native")]
pub(crate) struct Text {
    source: Arc<Source>,
    stop: Stop,
    /// Locked and dropped only without the GIL, which its reads take.
    text: Mutex<Option<SeekableText>>,
    #[pyo3(get)]
    is_seekable: bool,
    /// In seconds since 1970, if it was asked for.
    #[pyo3(get)]
    source_date: Option<f64>,
}

impl Text {
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut SeekableText) -> io::Result<T> + Send,
    ) -> PyResult<T> {
        py.detach(|| match lock(&self.text).as_mut().map(work) {
            Some(outcome) => {
                outcome.map_err(|error| self.source.or_raised(of_io(&self.source.name, error)))
            }
            None => Err(PyValueError::new_err("I/O operation on closed file")),
        })
    }
}

#[pymethods]
impl Text {
    #[new]
    fn new(source: &Bound<'_, PyAny>, is_dated: bool) -> PyResult<Text> {
        let (py, stop) = (source.py(), Stop::default());
        let source = Source::new(source, &stop)?;
        let opened = |mut input: Input| {
            (
                is_dated.then(|| input.source_date()).flatten(),
                input.into_seekable_text(),
            )
        };
        let (date, text) = py.detach(|| source.open().map(opened))?;
        let age = date.and_then(|date| date.duration_since(UNIX_EPOCH).ok());
        Ok(Text {
            source,
            stop,
            source_date: age.map(|age| age.as_secs_f64()),
            is_seekable: text.is_seekable(),
            text: Mutex::new(Some(text)),
        })
    }

    /// At most `size` bytes, and none only at the end.
    fn read(&self, py: Python<'_>, size: usize) -> PyResult<Vec<u8>> {
        self.with(py, |text| {
            let mut bytes = vec![0; size.min(1 << 20)];
            let count = text.read(&mut bytes)?;
            bytes.truncate(count);
            Ok(bytes)
        })
    }

    fn seek(&self, py: Python<'_>, offset: u64) -> PyResult<u64> {
        self.with(py, |text| text.seek(SeekFrom::Start(offset)))
    }

    fn tell(&self, py: Python<'_>) -> PyResult<u64> {
        self.with(py, Seek::stream_position)
    }

    fn size(&self, py: Python<'_>) -> PyResult<u64> {
        self.with(py, |text| {
            let (position, size) = (text.stream_position()?, text.seek(SeekFrom::End(0))?);
            text.seek(SeekFrom::Start(position)).and(Ok(size))
        })
    }

    fn close(&self, py: Python<'_>) {
        self.stop.store(true, Ordering::Relaxed);
        py.detach(|| *lock(&self.text) = None);
    }
}
