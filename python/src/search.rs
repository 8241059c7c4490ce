//! A search on a thread of its own, which stays at most one batch ahead of its reader.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStringExt;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::{io, mem, thread};

use cslp::archive::{self, Input};
use cslp::search::{self, Line, Searcher, Sink, Summary};
use pyo3::prelude::*;

use crate::batch::Batch;
use crate::failure::{catching_panics, of_archive, of_search, sentence};
use crate::query::Prepared;
use crate::source::{Source, stopped};
use crate::{NAP, lock, wait};

/// The flags that warnings name, and their keywords.
const KEYWORDS: [(&str, &str); 4] = [
    ("--time-format '", "time_format='"),
    ("--time-base '", "time_base='"),
    ("--time-format", "time_format"),
    ("--time-zone", "time_zone"),
];

/// Where the search leaves what its reader takes.
#[derive(Default)]
struct Hatch {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    batch: Batch,
    /// The batch is to be taken at once, though it is not full.
    is_due: bool,
    outcome: Option<PyResult<()>>,
}

impl Hatch {
    fn nap<'a>(&self, state: MutexGuard<'a, State>) -> MutexGuard<'a, State> {
        let woken = self.changed.wait_timeout(state, NAP);
        woken.unwrap_or_else(PoisonError::into_inner).0
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut lock(&self.state));
        self.changed.notify_all();
    }

    /// The next batch or the end, unless neither has come within a nap.
    fn take(&self) -> Option<PyResult<Option<Batch>>> {
        let mut state = lock(&self.state);
        if !(state.is_due || state.batch.is_full() || state.outcome.is_some()) {
            state = self.nap(state);
        }
        state.is_due = false;
        if state.batch.is_empty() {
            let outcome = mem::replace(state.outcome.as_mut()?, Ok(()));
            return Some(outcome.map(|()| None));
        }
        self.changed.notify_all();
        Some(Ok(Some(mem::take(&mut state.batch))))
    }
}

/// An iterator of batches. An error comes after the lines that were found before it.
#[pyclass(frozen, module = "cslp._native")]
pub(crate) struct Search(Arc<Hatch>);

impl Search {
    pub(crate) fn start(query: Arc<Prepared>, sources: Vec<Arc<Source>>) -> PyResult<Search> {
        let hatch = Arc::<Hatch>::default();
        let search = Search(Arc::clone(&hatch));
        thread::Builder::new().name("cslp".into()).spawn(move || {
            let outcome = catching_panics(|| {
                let work = Work {
                    query: &query,
                    hatch: &hatch,
                    subjects: Mutex::default(),
                };
                (query.searcher).with_dependent(|_, searcher| work.run(searcher, &sources))
            });
            hatch.change(|state| state.outcome = Some(outcome));
        })?;
        Ok(search)
    }
}

#[pymethods]
impl Search {
    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__(&self, py: Python<'_>) -> PyResult<Option<Batch>> {
        wait(py, || self.0.take())?
    }
}

/// A source, or a member of one.
#[derive(Clone)]
struct Subject {
    name: Arc<OsStr>,
    source: Arc<Source>,
}

struct Work<'a> {
    query: &'a Prepared,
    hatch: &'a Hatch,
    /// Of the inputs that a merge has taken so far.
    subjects: Mutex<Vec<Subject>>,
}

type Inputs = Box<dyn Iterator<Item = PyResult<(Subject, Input)>>>;

impl Work<'_> {
    fn run(&self, searcher: &Searcher<'_>, sources: &[Arc<Source>]) -> PyResult<()> {
        let settings = &self.query.settings;
        match (settings.members, settings.merge) {
            (true, true) => self.merge(searcher, sources.iter().flat_map(members)),
            (false, true) => self.merge(searcher, sources.iter().map(whole)),
            (true, false) => self.each(searcher, sources.iter().flat_map(members)),
            (false, false) => self.each(searcher, sources.iter().map(whole)),
        }
    }

    fn each(
        &self,
        searcher: &Searcher<'_>,
        inputs: impl Iterator<Item = PyResult<(Subject, Input)>>,
    ) -> PyResult<()> {
        for opened in inputs {
            let (subject, input) = opened?;
            let mut sink = Collector {
                work: self,
                subject: Some(subject.clone()),
            };
            let searched = match &self.query.table {
                Some(table) => table.add(searcher, input, &mut |error| sink.damage(error)),
                None => searcher.search(input, &mut sink),
            };
            self.conclude(&subject, searched)?;
        }
        Ok(())
    }

    fn merge(
        &self,
        searcher: &Searcher<'_>,
        inputs: impl Iterator<Item = PyResult<(Subject, Input)>>,
    ) -> PyResult<()> {
        let mut unopened = None;
        let inputs = inputs.map_while(|opened| {
            let (subject, input) = opened.map_err(|error| unopened = Some(error)).ok()?;
            lock(&self.subjects).push(subject);
            Some(input)
        });
        let mut sink = Collector {
            work: self,
            subject: None,
        };
        let merged = searcher.merge(inputs, &mut sink);
        unopened.map_or(Ok(()), Err)?;
        let outcomes = merged.map_err(|error| of_search("merge".as_ref(), error))?;
        let subjects = mem::take(&mut *lock(&self.subjects));
        (subjects.iter().zip(outcomes))
            .try_for_each(|(subject, outcome)| self.conclude(subject, outcome))
    }

    fn conclude(
        &self,
        Subject { name, source }: &Subject,
        outcome: Result<Summary, search::Error>,
    ) -> PyResult<()> {
        let summary = outcome.map_err(|error| source.or_raised(of_search(name, error)))?;
        let batch = &mut lock(&self.hatch.state).batch;
        batch.selected = &batch.selected + &summary.selected;
        for mut warning in summary.time_warnings() {
            for (flag, keyword) in KEYWORDS {
                warning = warning.replace(flag, keyword);
            }
            batch.warnings.push(sentence(name, &warning));
        }
        Ok(())
    }

    /// Waits until the batch has room.
    fn room(&self) -> io::Result<MutexGuard<'_, State>> {
        let mut state = lock(&self.hatch.state);
        while !self.query.stop.load(Ordering::Relaxed) {
            if !state.batch.is_full() {
                return Ok(state);
            }
            self.hatch.changed.notify_all();
            state = self.hatch.nap(state);
        }
        Err(stopped())
    }
}

fn whole(source: &Arc<Source>) -> PyResult<(Subject, Input)> {
    let subject = Subject {
        name: source.name.as_os_str().into(),
        source: Arc::clone(source),
    };
    Ok((subject, source.open()?))
}

fn members(source: &Arc<Source>) -> Inputs {
    let input = match source.open() {
        Ok(input) => input,
        Err(error) => return Box::new([Err(error)].into_iter()),
    };
    let source = Arc::clone(source);
    Box::new(input.members().map(move |member| {
        let name = member.name(source.name.as_encoded_bytes());
        let (name, source) = (Arc::from(OsString::from_vec(name)), Arc::clone(&source));
        let failed = |error| source.or_raised(of_archive(&name, error));
        let input = member.input.map_err(failed)?;
        Ok((Subject { name, source }, input))
    }))
}

struct Collector<'a> {
    work: &'a Work<'a>,
    /// A merge says whose line is next before it gives one.
    subject: Option<Subject>,
}

impl Collector<'_> {
    fn subject(&self) -> io::Result<&Subject> {
        self.subject.as_ref().ok_or_else(stopped)
    }
}

impl Sink for Collector<'_> {
    fn line(&mut self, line: &Line<'_>) -> io::Result<()> {
        let too_long = || io::Error::other("a line is longer than 2 GiB");
        let text = line.text.bytes().ok_or_else(too_long)?;
        let name = &self.subject()?.name;
        self.work.room()?.batch.push(name, line, text);
        Ok(())
    }

    /// What could not be read may be intact, so no salvage passes over it.
    fn damage(&mut self, error: archive::Error) -> io::Result<()> {
        let Subject { name, source } = self.subject()?;
        source.check().map_err(io::Error::other)?;
        if !(self.work.query.settings.salvage && matches!(error, archive::Error::Damaged { .. })) {
            return Err(io::Error::other(of_archive(name, error)));
        }
        let warning = sentence(name, error);
        self.work.room()?.batch.warnings.push(warning);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.work.hatch.change(|state| state.is_due = true);
        Ok(())
    }

    fn switch_to(&mut self, input: usize) {
        self.subject = lock(&self.work.subjects).get(input).cloned();
    }
}
