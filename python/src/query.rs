//! A pattern and options, checked once for any number of sources.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread;
use std::time::{Duration, Instant};

use cslp::Pattern;
use cslp::fields::FieldRules;
use cslp::search::Searcher;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::failure::of_options;
use crate::lock;
use crate::search::Search;
use crate::settings::Settings;
use crate::source::{Source, Stop};
use crate::table::{Gathered, Row};

/// How long `stop` waits for reads that are under way.
const PATIENCE: Duration = Duration::from_millis(500);

self_cell::self_cell!(
    pub(crate) struct OwnedSearcher {
        owner: Pattern,
        #[not_covariant]
        dependent: Searcher,
    }
);

/// What the threads of a query share.
pub(crate) struct Prepared {
    pub(crate) searcher: OwnedSearcher,
    pub(crate) settings: Settings,
    pub(crate) stop: Stop,
    fields: FieldRules,
    /// Set if the answer is a table, and not lines.
    pub(crate) table: Option<Gathered>,
}

/// A range of blocks, or `None` for the whole source, and the stored bytes that its search reads.
type Part = (Option<(u64, u64)>, u64);

#[pyclass(frozen, module = "cslp._native")]
pub(crate) struct Query(Arc<Prepared>);

impl Query {
    fn table(&self) -> PyResult<&Gathered> {
        (self.0.table.as_ref()).ok_or_else(|| of_options("this query has no table"))
    }
}

#[pymethods]
impl Query {
    #[new]
    fn new(py: Python<'_>, settings: Settings) -> PyResult<Query> {
        py.detach(|| {
            let (stop, mut options) = (Stop::default(), settings.options()?);
            options.stop = Some(stop.clone());
            let table = settings
                .table
                .as_ref()
                .map(|table| Gathered::new(table, &settings, &options));
            let (table, fields) = (table.transpose()?, options.fields.clone());
            let searcher = OwnedSearcher::try_new(settings.pattern()?, |pattern| {
                Searcher::new(pattern, options).map_err(of_options)
            })?;
            Ok(Query(Arc::new(Prepared {
                searcher,
                settings,
                stop,
                fields,
                table,
            })))
        })
    }

    /// Starts to search `sources`: in turn, or as one stream by time in a merge.
    fn search(&self, sources: Vec<Bound<'_, PyAny>>) -> PyResult<Search> {
        let source = |object| Source::new(object, &self.0.stop);
        let sources = sources.iter().map(source).collect::<PyResult<_>>()?;
        Search::start(Arc::clone(&self.0), sources)
    }

    fn parts(&self, source: &Bound<'_, PyAny>, most_stored_bytes: u64) -> PyResult<Vec<Part>> {
        let (py, source) = (source.py(), Source::new(source, &self.0.stop)?);
        py.detach(|| {
            let input = source.open()?;
            let parts = (self.0.searcher)
                .with_dependent(|_, searcher| searcher.parts(&input, most_stored_bytes));
            drop(input);
            source.check()?;
            let plain = |part: cslp::search::Part| {
                let blocks = part.blocks.map(|blocks| (blocks.start, blocks.end));
                (blocks, part.stored_bytes)
            };
            Ok(parts.into_iter().map(plain).collect())
        })
    }

    fn titles(&self) -> PyResult<Vec<String>> {
        Ok(self.table()?.titles.clone())
    }

    /// Finishes the table of all that has been searched.
    fn rows(&self, py: Python<'_>) -> PyResult<Vec<Row>> {
        py.detach(|| self.table()?.rows())
    }

    /// Likewise, for kinds of message.
    fn kinds<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        self.table()?.kinds(py)
    }

    /// Leaves out the kinds that `other` has seen.
    fn leave_out(&self, other: &Query) -> PyResult<()> {
        self.table()?.leave_out(other.table()?)
    }

    /// Of missing fields, and of what a finished table has left out.
    fn notices(&self) -> Vec<String> {
        let of_table = self
            .0
            .table
            .iter()
            .flat_map(|table| lock(&table.notices).clone());
        of_table.chain(self.0.fields.notices()).collect()
    }

    /// Ends all its searches, and gives them a moment to let go of their sources.
    fn stop(&self, py: Python<'_>) {
        self.0.stop.store(true, Ordering::Relaxed);
        let start = Instant::now();
        py.detach(|| {
            while Arc::strong_count(&self.0) > 1 && start.elapsed() < PATIENCE {
                thread::sleep(Duration::from_micros(200));
            }
        });
    }
}
