//! A pattern and options, checked once for any number of sources.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread;
use std::time::{Duration, Instant};

use cslp::Pattern;
use cslp::search::Searcher;
use pyo3::prelude::*;

use crate::failure::of_options;
use crate::search::Search;
use crate::settings::Settings;
use crate::source::{Source, Stop};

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
}

/// A range of blocks, or `None` for the whole source, and the stored bytes that its search reads.
type Part = (Option<(u64, u64)>, u64);

#[pyclass(frozen, module = "cslp._native")]
pub(crate) struct Query(Arc<Prepared>);

#[pymethods]
impl Query {
    #[new]
    fn new(py: Python<'_>, settings: Settings) -> PyResult<Query> {
        py.detach(|| {
            let (stop, mut options) = (Stop::default(), settings.options()?);
            options.stop = Some(stop.clone());
            let searcher = OwnedSearcher::try_new(settings.pattern()?, |pattern| {
                Searcher::new(pattern, options).map_err(of_options)
            })?;
            Ok(Query(Arc::new(Prepared {
                searcher,
                settings,
                stop,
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
