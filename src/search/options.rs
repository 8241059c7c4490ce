//! What to search for beside the pattern, and what can go wrong.

use std::borrow::Cow;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use std::{fmt, io};

use crate::archive::Input;
use crate::fields::{FieldRules, Fields};
use crate::tables::TableError;
use crate::time::{Time, TimeRules};
use crate::{Natural, Pattern, PatternError};

/// How a search reads the archive. All engines give the same answers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Token classes or Aho-Corasick, or expanding a block where that is faster. Never Boyer-Moore.
    #[default]
    Auto,
    /// Token classes: any pattern whose automaton is small.
    Classes,
    /// The Aho-Corasick simulation: any number of strings.
    Ac,
    /// Boyer-Moore on tokens, which skips some of them.
    Bm,
    /// Decompress, then search.
    Expand,
}

impl fmt::Display for Engine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Engine::Auto => "auto",
            Engine::Classes => "classes",
            Engine::Ac => "ac",
            Engine::Bm => "bm",
            Engine::Expand => "expand",
        })
    }
}

/// A way from a block to its selected lines. Each has its file in `select/`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Strategy {
    Tokens,
    Every,
    Skeleton,
    Rare,
    Values,
    Strings,
    Start,
    Expand,
}

impl Strategy {
    pub(crate) const ALL: [Strategy; 8] = {
        use Strategy::*;
        [
            Tokens, Every, Skeleton, Rare, Values, Strings, Start, Expand,
        ]
    };
}

/// What the sink gets.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Report {
    /// Every selected line or occurrence.
    #[default]
    Lines,
    /// Nothing: the number is in the [`Summary`](super::Summary).
    Count,
}

/// What to do with binary text: a NUL in the first 32 KiB, or in a selected line.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Binary {
    /// Stop at the first selected line, and set [`Summary::binary_match`](super::Summary).
    #[default]
    Binary,
    /// Treat it as any other text.
    Text,
    /// Select nothing.
    WithoutMatch,
}

/// How the text is encoded.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// Follow a byte-order mark: search UTF-16 as UTF-8, and skip a UTF-8 mark.
    #[default]
    Auto,
    /// Search the bytes as they are.
    Raw,
    /// Convert to UTF-8 from the encoding with this WHATWG label, such as `latin1` or `utf-16le`.
    Label(String),
}

/// Where a record starts. The lines before the first start are one record.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Records {
    /// At each line that has a stamp.
    Stamped,
    /// At each line that matches.
    StartingAt(Arc<Pattern>),
}

/// Everything about a search but its pattern. Start from `Options::default()`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// One that is named and cannot serve the search is an error.
    pub engine: Engine,
    /// Select the lines that do not match.
    pub invert: bool,
    /// Lines, or only their number.
    pub report: Report,
    /// Find every occurrence of fixed strings, overlapping ones too, in place of lines.
    pub occurrences: bool,
    /// Stop after so many lines, records or occurrences.
    pub max_count: Option<Natural>,
    /// Only the last so many of the selected lines or records. An archive is read from its end.
    pub tail: Option<u64>,
    /// Select whole records. A record matches a pattern, or a clause of one, if any of its lines does.
    pub records: Option<Records>,
    /// How stamps are read, and the window. Only its lines are matched, counted or given as context.
    pub time: TimeRules,
    /// How fields are read, and the conditions that a selected line must meet, whatever `invert` says.
    pub fields: FieldRules,
    /// Fill in [`Line::fields`](super::Line::fields) with these.
    pub shown: Option<Fields>,
    /// Lines of context before each selected line.
    pub before: u64,
    /// Lines of context after each selected line.
    pub after: u64,
    /// Fill in [`Line::number`](super::Line).
    pub line_numbers: bool,
    /// Fill in [`Line::offset`](super::Line).
    pub byte_offsets: bool,
    /// Fill in [`Line::time`](super::Line).
    pub line_times: bool,
    /// What to do with binary text.
    pub binary: Binary,
    /// How the text is encoded.
    pub encoding: Encoding,
    /// `(k, n)`: search only the lines that start in the k-th of n parts, counted from 1.
    pub shard: Option<(u64, u64)>,
    /// Search only the lines that start in these blocks of an archive, counted from 0.
    pub blocks: Option<Range<u64>>,
    /// `None` uses all cores. The results do not depend on it.
    pub threads: Option<NonZeroUsize>,
    /// Once it is set, a search for lines fails at its next block, with an interrupted [`Error::Sink`].
    pub stop: Option<Arc<AtomicBool>>,
    /// Keep the text's start if nothing is selected, for the command's hints. Text with NUL always is.
    pub(crate) sample: bool,
    /// Inputs may have followers. `tail` then says where to start, and `max_count` counts from there.
    pub(crate) follows: bool,
    /// For a merge: where the search of a stream says how far it has got.
    pub(crate) reached: Option<Reached>,
    /// For tests: every block that it can search goes this way, whatever that costs.
    pub(crate) strategy: Option<Strategy>,
}

/// The time of the last line that a search has dealt with, once there is a line.
pub(crate) type Reached = Arc<Mutex<Option<Option<Time>>>>;

impl Options {
    /// With the rules of time that `input` has by its name and its date.
    pub(crate) fn for_input(&self, input: &mut Input) -> Cow<'_, Options> {
        let source_date = self.time.lacks_year().then(|| input.source_date());
        match self.time.for_input(input.name(), source_date.flatten()) {
            Some(time) => Cow::Owned(Options {
                time,
                ..self.clone()
            }),
            None => Cow::Borrowed(self),
        }
    }

    /// Whether the time of each selected line is worked out.
    pub(crate) fn reads_line_times(&self) -> bool {
        (self.line_times && self.report == Report::Lines) || self.fields.wants().time
    }

    /// Whether the last lines may be looked for from the end. `-m` counts from the start.
    pub(crate) fn seeks_tail(&self) -> bool {
        self.tail.is_some()
            && (self.max_count.is_none() || self.follows)
            && !self.fields.wants().number
            && !self.is_of_part()
    }

    /// Whether only a part of each input is searched.
    pub(crate) fn is_of_part(&self) -> bool {
        self.shard.is_some() || self.blocks.is_some()
    }
}

/// Why a search was refused or given up. Damage is no such error: it goes to the sink.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The engine that was asked for by name cannot do this search.
    #[error("the {engine} engine cannot serve this search: {cause}")]
    Engine {
        /// The engine asked for.
        engine: Engine,
        /// Why not, and what would help.
        cause: &'static str,
    },
    /// The options do not go together, or not with this input.
    #[error("{0}")]
    Unsupported(&'static str),
    /// No encoding has this label.
    #[error(
        "unknown encoding '{0}'; labels are those of the web, such as latin1, utf-16le and shift_jis"
    )]
    UnknownEncoding(String),
    /// The pattern needs a whole line in memory, and one is too long for that.
    #[error("a line is too long for memory, and this pattern needs all of it at once")]
    LineTooLong,
    /// More than 32 MiB of a record would have to be held before it is printed.
    #[error(
        "a record is longer than 32 MiB; say where records start with --record-start or --time-format"
    )]
    RecordTooLong,
    /// A Perl pattern has reached one of PCRE2's limits.
    #[error(transparent)]
    Pattern(PatternError),
    /// A line's fields cannot be read, or a table is past its limit.
    #[error(transparent)]
    Table(TableError),
    /// A merge could not write or read its temporary file.
    #[error("cannot use a temporary file: {}; TMPDIR says where it goes", crate::archive::without_code(.0))]
    Temporary(io::Error),
    /// The sink failed.
    #[error(transparent)]
    Sink(io::Error),
}
