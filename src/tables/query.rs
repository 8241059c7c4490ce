//! Which table is wanted: as the user says it, and checked.

use super::groups::{MAX_GROUPS, MAX_KEY_BYTES};
use super::measure::{self, Function};
use super::spans;
use crate::fields::{FieldError, FieldRules, Fields};

/// The flags of `cslp count`, as text. Start from `TableOptions::default()`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableOptions {
    /// A row for each combination of the values of these fields.
    pub by: Vec<String>,
    /// A row for each such span of time: `30s`, `5m`, `1h` or `1d`.
    pub every: Option<String>,
    /// A column for each: `sum(FIELD)`, and likewise `min`, `max`, `mean`, `distinct` and `p99`.
    pub measures: Vec<String>,
    /// Only so many combinations of values, or else spans, that have the most lines.
    pub top: Option<u64>,
}

/// Why a table was refused or given up.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TableError {
    /// A field was refused, or could not be read.
    #[error(transparent)]
    Field(#[from] FieldError),
    /// This is no measure.
    #[error(
        "cannot read the measure '{0}'; write it like 'p99(FIELD)', with sum, min, max, mean, \
         distinct or p0 to p100"
    )]
    Measure(String),
    /// This is no span of time.
    #[error("cannot read the span of time '{0}'; write it like 30s, 5m, 1h or 1d")]
    Every(String),
    /// The table is past its limit.
    #[error(
        "there are more than {} million groups, or their values take more than {} GiB; select \
         fewer lines, or count by fewer fields or longer spans",
        MAX_GROUPS / 1_000_000,
        MAX_KEY_BYTES >> 30
    )]
    TooManyGroups,
    /// A count would not fit in 64 bits.
    #[error("there are more than 2^64 lines, which is too many for a table")]
    TooManyLines,
}

/// Checked [`TableOptions`].
#[derive(Debug, Clone)]
pub struct TableQuery {
    /// Those of `by`, then the others that are measured.
    pub(crate) fields: Fields,
    pub(super) by: usize,
    /// In seconds.
    pub(crate) every: Option<i64>,
    pub(super) measures: Vec<Measure>,
    pub(super) top: Option<u64>,
}

#[derive(Debug, Clone)]
pub(super) struct Measure {
    pub(super) title: String,
    pub(super) function: Function,
    /// Its place among the query's fields.
    pub(super) field: usize,
}

impl TableQuery {
    /// Checks `options`. `rules` say how the fields are read.
    pub fn new(options: &TableOptions, rules: &FieldRules) -> Result<TableQuery, TableError> {
        let mut names: Vec<&str> = options.by.iter().map(String::as_str).collect();
        let mut measures = Vec::new();
        for title in &options.measures {
            let (function, name) = measure::parse(title)?;
            let known = names.iter().position(|known| *known == name);
            measures.push(Measure {
                title: title.clone(),
                function,
                field: known.unwrap_or(names.len()),
            });
            names.extend(known.is_none().then_some(name));
        }
        let seconds =
            |text: &String| spans::seconds(text).ok_or_else(|| TableError::Every(text.clone()));
        Ok(TableQuery {
            fields: rules.fields(&names)?,
            by: options.by.len(),
            every: options.every.as_ref().map(seconds).transpose()?,
            measures,
            top: options.top,
        })
    }

    /// The names of the columns: `time` if there are spans, the fields, `count`, and the measures.
    pub fn titles(&self) -> Vec<String> {
        let by = self.fields.names().take(self.by);
        let time = self.every.map(|_| "time".to_owned());
        (time.into_iter())
            .chain(by.map(|name| String::from_utf8_lossy(name).into_owned()))
            .chain(["count".to_owned()])
            .chain(self.measures.iter().map(|measure| measure.title.clone()))
            .collect()
    }
}
