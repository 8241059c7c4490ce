//! The flags about time, records, fields and `--tail` that commands share, and what is said of them.

use std::sync::Arc;

use crate::fields::{FieldOptions, FieldRules};
use crate::pattern::{Pattern, PatternOptions, Syntax};
use crate::search::{Options, Records, Summary};
use crate::time::{ForInputs, Time, TimeError, TimeOptions, TimeRules};

const ZONE_FOR: &str = "--time-zone-for takes GLOB=ZONE, as in 'db*.log=Asia/Tokyo'";
const FORMAT_FOR: &str = "--time-format-for takes GLOB=FMT, as in '*.txt=%d/%m/%Y %T'";

/// The flags' values, as they were given.
#[derive(Debug, Clone, Default)]
pub(super) struct Questions<'a> {
    pub(super) since: Option<&'a [u8]>,
    pub(super) until: Option<&'a [u8]>,
    pub(super) time_zone: Option<&'a [u8]>,
    pub(super) time_format: Option<&'a [u8]>,
    pub(super) time_zone_for: Vec<&'a [u8]>,
    pub(super) time_format_for: Vec<&'a [u8]>,
    pub(super) time_base: Option<&'a [u8]>,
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
        options.time = self.time_rules()?;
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
    pub(super) fn rules_since(&self, since: Option<&[u8]>) -> Result<TimeRules, String> {
        Questions {
            since,
            until: None,
            ..self.clone()
        }
        .time_rules()
    }

    fn time_rules(&self) -> Result<TimeRules, String> {
        let text =
            |value: Option<&[u8]>| value.map(|value| String::from_utf8_lossy(value).into_owned());
        let year = |year: String| year.parse().map_err(|_| TimeError::Year(year).to_string());
        let for_inputs = |given: &[&[u8]], usage: &'static str| {
            let split = |given: &&[u8]| {
                let given = String::from_utf8_lossy(given);
                let (glob, value) = given.split_once('=').ok_or(usage)?;
                let (glob, value) = (glob.to_owned(), value.to_owned());
                Ok::<ForInputs, &str>(ForInputs { glob, value })
            };
            given
                .iter()
                .map(split)
                .collect::<Result<Vec<ForInputs>, &str>>()
        };
        let options = TimeOptions {
            zones_for: for_inputs(&self.time_zone_for, ZONE_FOR)?,
            formats_for: for_inputs(&self.time_format_for, FORMAT_FOR)?,
            base: text(self.time_base),
            since: text(self.since),
            until: text(self.until),
            zone: text(self.time_zone),
            format: text(self.time_format),
            year: text(self.year).map(year).transpose()?,
            now: None,
        };
        TimeRules::new(&options).map_err(|error| error.to_string())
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
    /// Lines may lack their right time.
    Warning(String),
    EmptyWindow(String),
}

/// The first and the last time of files that have no line in the window, each also as it is shown.
#[derive(Clone)]
pub(crate) struct Period {
    first: (Time, String),
    last: (Time, String),
}

impl Period {
    /// Of a file that has stamps, and no line in the window.
    pub(super) fn outside_window(summary: &Summary, options: &Options) -> Option<Period> {
        let seen = &summary.sightings;
        let period = seen.period.filter(|_| !seen.has_line_in_window)?;
        let shown = |time| (time, options.time.display(time));
        Some(Period {
            first: shown(period.first),
            last: shown(period.last),
        })
    }

    pub(super) fn join(self, other: Period) -> Period {
        Period {
            first: self.first.min(other.first),
            last: self.last.max(other.last),
        }
    }

    /// What is said of so many files.
    pub(super) fn sentence(&self, files: usize) -> String {
        let whose = if files == 1 { "the file's" } else { "their" };
        let (first, last) = (&self.first.1, &self.last.1);
        format!("no line is in the window; {whose} times run from {first} to {last}")
    }
}

pub(super) fn time_notice(summary: &Summary, options: &Options) -> Option<Notice> {
    let warnings = summary.time_warnings();
    if !warnings.is_empty() {
        return Some(Notice::Warning(warnings.join("; and ")));
    }
    Period::outside_window(summary, options).map(|period| Notice::EmptyWindow(period.sentence(1)))
}
