//! What `aggregate` and `templates` gather from their sources, and their results as Python's objects.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::sync::Mutex;

use cslp::archive::Input;
use cslp::search::{self, OnDamage, Options, Searcher, Summary};
use cslp::tables::{GroupCounter, TableError, TableOptions, TableQuery};
use cslp::templates::{KindCounter, KindOptions};
use cslp::time::TimeRules;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::failure::{Error, of_options};
use crate::lock;
use crate::settings::Settings;

/// The attributes of `cslp._options.TableSettings`.
#[derive(FromPyObject)]
pub(crate) struct TableSettings {
    of_kinds: bool,
    by: Vec<String>,
    every: Option<String>,
    measures: Vec<String>,
    top: Option<u64>,
    new_since: Option<String>,
}

/// The span's start and the values, the count, and the measures as decimal text.
pub(crate) type Row = (Vec<Option<String>>, u64, Vec<Option<String>>);

enum Counter {
    Groups(GroupCounter),
    Kinds(KindCounter),
}

pub(crate) struct Gathered {
    counter: Counter,
    pub(crate) titles: Vec<String>,
    time: TimeRules,
    inputs: Mutex<usize>,
    /// Of the finished table.
    pub(crate) notices: Mutex<Vec<String>>,
}

fn failed(error: TableError) -> PyErr {
    Error::new_err(error.to_string())
}

impl Gathered {
    pub(crate) fn new(
        table: &TableSettings,
        settings: &Settings,
        options: &Options,
    ) -> PyResult<Gathered> {
        let mut titles = Vec::new();
        let counter = if table.of_kinds {
            let mut wanted = KindOptions::default();
            let since = |since: &String| settings.time_rules(Some(since), None);
            (wanted.top, wanted.only_in) =
                (table.top, table.new_since.as_ref().map(since).transpose()?);
            Counter::Kinds(KindCounter::new(wanted))
        } else {
            let mut wanted = TableOptions::default();
            (wanted.by, wanted.every) = (table.by.clone(), table.every.clone());
            (wanted.measures, wanted.top) = (table.measures.clone(), table.top);
            let query = TableQuery::new(&wanted, &options.fields).map_err(of_options)?;
            titles = query.titles();
            Counter::Groups(GroupCounter::new(query))
        };
        Ok(Gathered {
            counter,
            titles,
            time: options.time.clone(),
            inputs: Mutex::default(),
            notices: Mutex::default(),
        })
    }

    pub(crate) fn add(
        &self,
        searcher: &Searcher<'_>,
        input: Input,
        on_damage: OnDamage<'_>,
    ) -> Result<Summary, search::Error> {
        *lock(&self.inputs) += 1;
        match &self.counter {
            Counter::Groups(counter) => searcher.count_groups(input, counter, on_damage),
            Counter::Kinds(counter) => searcher.count_kinds(input, counter, on_damage),
        }
    }

    fn kind_counter(&self) -> PyResult<&KindCounter> {
        match &self.counter {
            Counter::Kinds(counter) => Ok(counter),
            Counter::Groups(_) => Err(of_options("this query counts groups")),
        }
    }

    pub(crate) fn leave_out(&self, other: &Gathered) -> PyResult<()> {
        self.kind_counter()?
            .leave_out(other.kind_counter()?)
            .map_err(failed)
    }

    pub(crate) fn rows(&self) -> PyResult<Vec<Row>> {
        let Counter::Groups(counter) = &self.counter else {
            return Err(of_options("this query counts kinds"));
        };
        let table = counter.finish(&self.time).map_err(failed)?;
        *lock(&self.notices) = table.notices();
        let rows = table.rows().map(|row| {
            let time = row.time().map(|time| Some(self.time.display(time)));
            let values = row
                .values()
                .map(|value| Some(String::from_utf8_lossy(value?).into_owned()));
            (
                time.into_iter().chain(values).collect(),
                row.count(),
                row.measures().collect(),
            )
        });
        Ok(rows.collect())
    }

    pub(crate) fn kinds<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let counter = self.kind_counter()?;
        let (kinds, names_files) = (py.detach(|| counter.finish()), *lock(&self.inputs) > 1);
        let dicts = kinds.as_slice().iter().map(|kind| {
            let dict = PyDict::new(py);
            dict.set_item("id", kind.id)?;
            dict.set_item("count", kind.count)?;
            dict.set_item("template", &kind.template)?;
            dict.set_item("first_line", kind.first_line)?;
            dict.set_item("last_line", kind.last_line)?;
            dict.set_item("pattern", &kind.pattern)?;
            if names_files {
                dict.set_item("first_file", OsStr::from_bytes(&kind.first_file))?;
                dict.set_item("last_file", OsStr::from_bytes(&kind.last_file))?;
            }
            Ok(dict)
        });
        dicts.collect()
    }
}
