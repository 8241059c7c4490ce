//! Lines on their way to Python, which takes them as tuples or as Arrow's buffers.

use std::ffi::OsStr;
use std::ops::Range;
use std::sync::Arc;

use cslp::Natural;
use cslp::search::Line;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyInt, PyList, PyString};

use crate::failure::{Error, sentence};

const MOST_ROWS: usize = 8192;
const MOST_BYTES: usize = 1 << 20;

struct Row {
    file: Arc<OsStr>,
    number: Natural,
    offset: Natural,
    /// In microseconds since the start of 1970, rounded down.
    time: Option<i64>,
    is_selected: bool,
    text: Range<usize>,
}

#[derive(Default)]
#[pyclass(frozen, module = "cslp._native")]
pub(crate) struct Batch {
    rows: Vec<Row>,
    text: Vec<u8>,
    /// Where the fields of one row after another are in the text.
    fields: Vec<Option<Range<usize>>>,
    /// The count of the inputs that have ended since the last batch.
    pub(crate) selected: Natural,
    #[pyo3(get)]
    pub(crate) warnings: Vec<String>,
}

impl Batch {
    pub(crate) fn push(&mut self, file: &Arc<OsStr>, line: &Line<'_>, text: &[u8]) {
        let start = self.text.len();
        self.text.extend_from_slice(text);
        self.rows.push(Row {
            file: Arc::clone(file),
            number: line.number.cloned().unwrap_or_default(),
            offset: line.offset.cloned().unwrap_or_default(),
            time: line.time.map(|time| {
                let whole = time.unix_seconds().saturating_mul(1_000_000);
                whole.saturating_add((time.subsec_nanos() / 1000).into())
            }),
            is_selected: line.selected,
            text: start..self.text.len(),
        });
        for value in line.fields() {
            let start = self.text.len();
            self.text.extend_from_slice(value.unwrap_or_default());
            self.fields.push(value.map(|_| start..self.text.len()));
        }
    }

    pub(crate) fn is_full(&self) -> bool {
        self.rows.len() + self.warnings.len() >= MOST_ROWS || self.text.len() >= MOST_BYTES
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.rows.is_empty() && self.warnings.is_empty() && self.selected.is_zero()
    }
}

#[pymethods]
impl Batch {
    fn __len__(&self) -> usize {
        self.rows.len()
    }

    #[getter]
    fn selected<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        integer(py, &self.selected)
    }

    /// The fields of each `Hit`. `errors` is as in `bytes.decode`, and `to_time` takes microseconds.
    fn tuples<'py>(
        &self,
        errors: &Bound<'py, PyString>,
        to_time: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyList>> {
        let py = errors.py();
        let tuples = PyList::empty(py);
        for rows in self.rows.chunk_by(|a, b| Arc::ptr_eq(&a.file, &b.file)) {
            let file = (*rows[0].file).into_bound_py_any(py)?;
            for row in rows {
                let line = decoded(&self.text[row.text.clone()], errors)?;
                let (number, offset) = (integer(py, &row.number)?, integer(py, &row.offset)?);
                let time = row.time.map(|time| to_time.call1((time,))).transpose()?;
                tuples.append((&file, number, offset, line, time, row.is_selected))?;
            }
        }
        Ok(tuples)
    }

    /// The values of the fields, row after row.
    fn field_values<'py>(
        &self,
        errors: &Bound<'py, PyString>,
    ) -> PyResult<Vec<Option<Bound<'py, PyAny>>>> {
        let value = |span: &Option<Range<usize>>| {
            span.clone()
                .map(|span| decoded(&self.text[span], errors))
                .transpose()
        };
        self.fields.iter().map(value).collect()
    }

    /// The buffers of an Arrow array for each field.
    fn field_columns(&self, py: Python<'_>) -> PyResult<Vec<Vec<Option<Vec<u8>>>>> {
        let width = self.fields.len() / self.rows.len().max(1);
        let column = |field: usize| {
            let (mut values, mut is_there) =
                (Strings::default(), vec![0; self.rows.len().div_ceil(8)]);
            for (index, span) in self.fields[field..].iter().step_by(width).enumerate() {
                is_there[index / 8] |= u8::from(span.is_some()) << (index % 8);
                values.push(&self.text[span.clone().unwrap_or_default()])?;
            }
            let mut buffers = values.into_buffers();
            buffers[0] = Some(is_there);
            Some(buffers)
        };
        let columns = py.detach(|| (0..width).map(column).collect::<Option<_>>());
        columns.ok_or_else(|| Error::new_err("a field is too long for a column"))
    }

    /// The buffers of the Arrow arrays `file`, `line_number`, `offset`, `time` and `line`. Bytes
    /// that are not UTF-8 become U+FFFD.
    fn columns(&self, py: Python<'_>) -> PyResult<[Vec<Option<Vec<u8>>>; 5]> {
        py.detach(|| {
            let (mut files, mut lines) = (Strings::default(), Strings::default());
            let (mut numbers, mut offsets, mut times) = (Vec::new(), Vec::new(), Vec::new());
            let mut has_time = vec![0; self.rows.len().div_ceil(8)];
            for (index, row) in self.rows.iter().enumerate() {
                let too_large = |cause| Error::new_err(sentence(&row.file, cause));
                let long = |natural: &Natural| {
                    let long = natural.to_u64().and_then(|value| i64::try_from(value).ok());
                    long.ok_or_else(|| too_large("an offset is past 2^63, the limit of a column"))
                };
                (files.push(row.file.as_encoded_bytes()))
                    .and(lines.push(&self.text[row.text.clone()]))
                    .ok_or_else(|| too_large("a line is too long for a column"))?;
                numbers.extend(long(&row.number)?.to_ne_bytes());
                offsets.extend(long(&row.offset)?.to_ne_bytes());
                times.extend(row.time.unwrap_or(0).to_ne_bytes());
                has_time[index / 8] |= u8::from(row.time.is_some()) << (index % 8);
            }
            Ok([
                files.into_buffers(),
                vec![None, Some(numbers)],
                vec![None, Some(offsets)],
                vec![Some(has_time), Some(times)],
                lines.into_buffers(),
            ])
        })
    }
}

#[derive(Default)]
struct Strings {
    ends: Vec<u8>,
    text: String,
}

impl Strings {
    /// `None` once the text is past 2 GiB.
    fn push(&mut self, bytes: &[u8]) -> Option<()> {
        match str::from_utf8(bytes) {
            Ok(text) => self.text += text,
            Err(_) => self.text += &String::from_utf8_lossy(bytes),
        }
        let end = i32::try_from(self.text.len()).ok()?;
        self.ends.extend(end.to_ne_bytes());
        Some(())
    }

    fn into_buffers(self) -> Vec<Option<Vec<u8>>> {
        let bounds = [&0i32.to_ne_bytes(), &self.ends[..]].concat();
        vec![None, Some(bounds), Some(self.text.into_bytes())]
    }
}

fn decoded<'py>(text: &[u8], errors: &Bound<'py, PyString>) -> PyResult<Bound<'py, PyAny>> {
    match PyString::from_bytes(errors.py(), text) {
        Ok(text) => Ok(text.into_any()),
        Err(_) => PyBytes::new(errors.py(), text).call_method1("decode", ("utf-8", errors)),
    }
}

fn integer<'py>(py: Python<'py>, natural: &Natural) -> PyResult<Bound<'py, PyAny>> {
    match natural.to_u64() {
        Some(small) => small.into_bound_py_any(py),
        None => py.get_type::<PyInt>().call1((natural.to_string(),)),
    }
}
