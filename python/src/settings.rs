//! The keywords of a search, which carry the names of the long flags, as the library's options.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::SystemTime;

use cslp::fields::{FieldOptions, FieldRules};
use cslp::search::{Binary, Encoding, Engine, Options, Records, Report};
use cslp::time::{ForInputs, TimeOptions, TimeRules};
use cslp::{Pattern, PatternOptions, Syntax};
use pyo3::prelude::*;

use crate::failure::{PatternError, of_options};
use crate::table::TableSettings;

/// Patterns of which any one may match.
type Alternatives = Vec<Vec<u8>>;

/// The attributes of `cslp._options.Settings`.
#[derive(FromPyObject)]
pub(crate) struct Settings {
    patterns: Alternatives,
    and_: Vec<Alternatives>,
    andnot: Vec<Alternatives>,
    extended_regexp: bool,
    fixed_strings: bool,
    perl_regexp: bool,
    ignore_case: bool,
    word_regexp: bool,
    line_regexp: bool,
    invert_match: bool,
    max_errors: u32,
    crlf: bool,
    null_data: bool,
    utf8: bool,
    encoding: String,
    binary_files: String,

    since: Option<String>,
    until: Option<String>,
    time_zone: Option<String>,
    time_format: Option<String>,
    time_format_for: Vec<(String, String)>,
    time_zone_for: Vec<(String, String)>,
    time_base: Option<String>,
    year: Option<u16>,
    now: SystemTime,
    line_times: bool,
    records: bool,
    record_start: Option<Alternatives>,

    #[pyo3(attribute("where"))]
    conditions: Vec<Vec<u8>>,
    extract: Vec<String>,
    separator: Option<u8>,
    header: bool,
    fields: Vec<String>,
    pub(crate) table: Option<TableSettings>,

    count: bool,
    max_count: Option<u64>,
    tail: Option<u64>,
    before_context: u64,
    after_context: u64,
    pub(crate) merge: bool,
    pub(crate) members: bool,
    pub(crate) salvage: bool,

    engine: String,
    threads: usize,
    shard: Option<(u64, u64)>,
    blocks: Option<(u64, u64)>,
}

impl Settings {
    pub(crate) fn pattern(&self) -> PyResult<Pattern> {
        let mut options = self.pattern_options();
        options.ignore_case = self.ignore_case;
        options.whole_word = self.word_regexp;
        options.whole_line = self.line_regexp;
        options.max_errors = self.max_errors;
        let mut pattern = Pattern::new(&self.patterns, &options).map_err(blame(&self.patterns))?;
        for texts in &self.and_ {
            pattern = pattern.and(texts).map_err(blame(texts))?;
        }
        for texts in &self.andnot {
            pattern = pattern.and_not(texts).map_err(blame(texts))?;
        }
        Ok(pattern)
    }

    /// What holds for the start of a record too.
    fn pattern_options(&self) -> PatternOptions {
        let mut options = PatternOptions::default();
        options.syntax = match self {
            _ if self.extended_regexp => Syntax::Extended,
            _ if self.fixed_strings => Syntax::Fixed,
            _ if self.perl_regexp => Syntax::Perl,
            _ => Syntax::Basic,
        };
        (options.utf8, options.crlf, options.null_data) = (self.utf8, self.crlf, self.null_data);
        options
    }

    pub(crate) fn options(&self) -> PyResult<Options> {
        let mut options = Options::default();
        if self.count {
            options.report = Report::Count;
        } else {
            (options.line_numbers, options.byte_offsets) = (true, true);
            (options.before, options.after) = (self.before_context, self.after_context);
            options.line_times = self.line_times || self.merge;
        }
        options.invert = self.invert_match;
        options.max_count = self.max_count.map(Into::into);
        options.tail = self.tail;
        options.records = self.records()?;
        options.time = self.time_rules(self.since.as_ref(), self.until.as_ref())?;
        options.fields = self.field_rules()?;
        let shown =
            (!self.fields.is_empty() && !self.count).then(|| options.fields.fields(&self.fields));
        options.shown = shown.transpose().map_err(of_options)?;
        options.threads = NonZeroUsize::new(self.threads);
        options.shard = self.shard;
        options.blocks = self.blocks.map(|(start, end)| start..end);
        options.engine = self.engine()?;
        options.encoding = match self.encoding.as_str() {
            "auto" => Encoding::Auto,
            "none" => Encoding::Raw,
            label => Encoding::Label(label.into()),
        };
        options.binary = match self.binary_files.as_str() {
            "text" => Binary::Text,
            "without-match" => Binary::WithoutMatch,
            _ => return Err(of_options("binary_files is 'text' or 'without-match'")),
        };
        Ok(options)
    }

    fn engine(&self) -> PyResult<Engine> {
        use Engine::{Ac, Auto, Bm, Classes, Expand};
        [Auto, Classes, Ac, Bm, Expand]
            .into_iter()
            .find(|engine| engine.to_string() == self.engine)
            .ok_or_else(|| of_options("engine is 'auto', 'classes', 'ac', 'bm' or 'expand'"))
    }

    fn records(&self) -> PyResult<Option<Records>> {
        let Some(texts) = &self.record_start else {
            return Ok(self.records.then_some(Records::Stamped));
        };
        let mut options = self.pattern_options();
        if options.syntax == Syntax::Fixed {
            options.syntax = Syntax::Basic;
        }
        let start = Pattern::new(texts, &options).map_err(blame(texts))?;
        Ok(Some(Records::StartingAt(Arc::new(start))))
    }

    fn field_rules(&self) -> PyResult<FieldRules> {
        let mut fields = FieldOptions::default();
        (fields.conditions, fields.extract) = (self.conditions.clone(), self.extract.clone());
        (fields.separator, fields.header) = (self.separator, self.header);
        FieldRules::new(&fields).map_err(of_options)
    }

    pub(crate) fn time_rules(
        &self,
        since: Option<&String>,
        until: Option<&String>,
    ) -> PyResult<TimeRules> {
        let mut time = TimeOptions::default();
        (time.since, time.until) = (since.cloned(), until.cloned());
        (time.zone, time.format) = (self.time_zone.clone(), self.time_format.clone());
        (time.year, time.now) = (self.year, Some(self.now));
        time.base = self.time_base.clone();
        let for_inputs = |pairs: &[(String, String)]| {
            let pairs = pairs.iter().cloned();
            pairs
                .map(|(glob, value)| ForInputs { glob, value })
                .collect()
        };
        time.formats_for = for_inputs(&self.time_format_for);
        time.zones_for = for_inputs(&self.time_zone_for);
        TimeRules::new(&time).map_err(of_options)
    }
}

fn blame(texts: &Alternatives) -> impl Fn(cslp::PatternError) -> PyErr {
    |error| {
        PatternError::new_err(match error.place() {
            Some((number, offset)) => {
                let text = String::from_utf8_lossy(&texts[number]);
                format!("{error}, at byte {offset} of '{text}'")
            }
            None => error.to_string(),
        })
    }
}
