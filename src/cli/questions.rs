//! The flags about time, records, fields and `--tail` that commands share, and what is said of them.

use std::sync::Arc;

use crate::fields::{FieldOptions, FieldRules};
use crate::pattern::{Pattern, PatternOptions, Syntax};
use crate::search::{Options, Records, Summary};
use crate::time::{TimeError, TimeOptions, TimeRules};

const NO_STAMPS: &str =
    "no line has a stamp in a known form; say how they are written with --time-format";
const NO_STAMPS_IN_FORMAT: &str = "no line has a stamp in the form that --time-format gives";

/// The flags' values, as they were given.
#[derive(Debug, Clone, Default)]
pub(super) struct Questions<'a> {
    pub(super) since: Option<&'a [u8]>,
    pub(super) until: Option<&'a [u8]>,
    pub(super) time_zone: Option<&'a [u8]>,
    pub(super) time_format: Option<&'a [u8]>,
    pub(super) year: Option<&'a [u8]>,
    pub(super) record_start: Option<&'a [u8]>,
    pub(super) records: bool,
    pub(super) tail: Option<u64>,
    pub(super) conditions: Vec<&'a [u8]>,
    pub(super) extract: Vec<&'a [u8]>,
    pub(super) separator: Option<&'a [u8]>,
    pub(super) header: bool,
    /// The values of `--fields`.
    pub(super) shown: Vec<&'a [u8]>,
}

impl Questions<'_> {
    /// `main` are the options of the search's pattern. An error is a mistake in the command line.
    pub(super) fn apply(&self, options: &mut Options, main: &PatternOptions) -> Result<(), String> {
        options.time = self.time_rules().map_err(|error| error.to_string())?;
        options.tail = self.tail;
        options.fields = self.field_rules()?;
        let shown = (!self.shown.is_empty()).then(|| options.fields.fields(&names_in(&self.shown)));
        options.shown = shown.transpose().map_err(|error| error.to_string())?;
        options.records = match self.record_start {
            Some(start) => Some(Records::StartingAt(Arc::new(record_start(start, main)?))),
            None => self.records.then_some(Records::Stamped),
        };
        Ok(())
    }

    fn field_rules(&self) -> Result<FieldRules, String> {
        let separator = |text: &[u8]| match text {
            br"\t" | b"tab" => Ok(b'\t'),
            &[byte] => Ok(byte),
            _ => Err("--separator is one byte, such as , or ';', or the word tab"),
        };
        let pattern = |text: &&[u8]| {
            String::from_utf8(text.to_vec()).map_err(|_| "the pattern of --extract is not UTF-8")
        };
        let options = FieldOptions {
            conditions: self.conditions.iter().map(|text| text.to_vec()).collect(),
            extract: self.extract.iter().map(pattern).collect::<Result<_, _>>()?,
            separator: self.separator.map(separator).transpose()?,
            header: self.header,
        };
        FieldRules::new(&options).map_err(|error| error.to_string())
    }

    /// The same reading of stamps, with a window that has this start and no end.
    pub(super) fn rules_since(&self, since: Option<&[u8]>) -> Result<TimeRules, TimeError> {
        Questions {
            since,
            until: None,
            ..self.clone()
        }
        .time_rules()
    }

    fn time_rules(&self) -> Result<TimeRules, TimeError> {
        let text =
            |value: Option<&[u8]>| value.map(|value| String::from_utf8_lossy(value).into_owned());
        let year = |year: String| year.parse().map_err(|_| TimeError::Year(year));
        TimeRules::new(&TimeOptions {
            since: text(self.since),
            until: text(self.until),
            zone: text(self.time_zone),
            format: text(self.time_format),
            year: text(self.year).map(year).transpose()?,
            ..TimeOptions::default()
        })
    }
}

/// The names in lists such as `a,b`. A comma after a backslash is part of a name.
pub(super) fn names_in(lists: &[&[u8]]) -> Vec<Vec<u8>> {
    let mut names: Vec<Vec<u8>> = Vec::new();
    for list in lists {
        for (place, part) in list.split(|&byte| byte == b',').enumerate() {
            match names
                .last_mut()
                .filter(|name| place > 0 && name.ends_with(b"\\"))
            {
                Some(name) => _ = name.splice(name.len() - 1.., b",".iter().chain(part).copied()),
                None => names.push(part.trim_ascii().into()),
            }
        }
    }
    names
}

/// It is a regular expression even with `-F`, and `-i`, `-w` and `-x` leave it alone.
fn record_start(text: &[u8], main: &PatternOptions) -> Result<Pattern, String> {
    let options = PatternOptions {
        syntax: if main.syntax == Syntax::Fixed {
            Syntax::Basic
        } else {
            main.syntax
        },
        utf8: main.utf8,
        crlf: main.crlf,
        null_data: main.null_data,
        ..PatternOptions::default()
    };
    let alternatives: Vec<&[u8]> = text.split(|&byte| byte == b'\n').collect();
    Pattern::new(&alternatives, &options).map_err(|error| format!("--record-start: {error}"))
}

/// Why a file's times gave less than the user may expect.
pub(super) enum Notice {
    NoStamps(&'static str),
    EmptyWindow(String),
}

pub(super) fn time_notice(summary: &Summary, options: &Options) -> Option<Notice> {
    let (seen, rules) = (summary.sightings, &options.time);
    match seen.period {
        None if !summary.found_no_stamps() => None,
        None if rules.has_format() => Some(Notice::NoStamps(NO_STAMPS_IN_FORMAT)),
        None => Some(Notice::NoStamps(NO_STAMPS)),
        Some(_) if seen.has_line_in_window => None,
        Some(period) => Some(Notice::EmptyWindow(format!(
            "no line is in the window; the file's times run from {} to {}",
            rules.display(period.first),
            rules.display(period.last)
        ))),
    }
}
