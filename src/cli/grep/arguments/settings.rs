//! What the flags ask for, once later ones have overruled earlier ones.

use std::num::NonZeroUsize;

use super::flags::{Flag, Spec};
use crate::Natural;
use crate::cli::questions::Questions;
use crate::pattern::{PatternOptions, Syntax};
use crate::search::{self, Binary, Encoding, Engine, Report};

/// What is printed for each file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Lines,
    Count,
    FilesWith,
    FilesWithout,
    Quiet,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Directories {
    #[default]
    Read,
    Skip,
    Recurse,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum When {
    #[default]
    Never,
    Auto,
    Always,
}

/// The flags of the commands that print tables.
#[derive(Default)]
pub(crate) struct TableFlags<'a> {
    pub(crate) by: Vec<&'a [u8]>,
    pub(crate) every: Option<&'a [u8]>,
    pub(crate) measures: Vec<&'a [u8]>,
    pub(crate) top: Option<u64>,
    pub(crate) no_titles: bool,
    pub(crate) new_since: Option<&'a [u8]>,
    pub(crate) not_in: Vec<&'a [u8]>,
    pub(crate) each: bool,
}

/// Values borrow from the command line.
#[derive(Default)]
pub(crate) struct Settings<'a> {
    /// The values of `-e` and `-f`, in order.
    pub(crate) patterns: Vec<(Flag, &'a [u8])>,
    /// The values of `--and` and `--andnot`, in order.
    pub(crate) conditions: Vec<(Flag, &'a [u8])>,
    syntax: Option<Flag>,
    pattern: PatternOptions,
    max_errors: Option<u32>,
    /// What goes to the search as it is. [`Settings::search_options`] adds the rest.
    pub(crate) search: search::Options,
    pub(crate) engine: Option<&'a [u8]>,

    pub(crate) questions: Questions<'a>,
    pub(crate) merge: bool,
    pub(crate) follow: bool,
    pub(crate) table: TableFlags<'a>,

    count: bool,
    quiet: bool,
    listing: Option<Mode>,
    pub(crate) no_messages: bool,
    pub(crate) only_matching: bool,
    pub(crate) with_name: Option<bool>,
    pub(crate) null_after_name: bool,
    pub(crate) initial_tab: bool,
    pub(crate) label: Option<&'a [u8]>,
    pub(crate) color: When,
    pub(crate) json: bool,
    /// `--json` with `--fields`, which prints no messages of ripgrep's.
    pub(crate) json_fields: bool,
    pub(crate) replace: Option<&'a [u8]>,
    pub(crate) max_columns: Option<NonZeroUsize>,
    pub(crate) line_buffered: bool,
    pub(crate) stats: bool,

    after: Option<u64>,
    before: Option<u64>,
    context: Option<u64>,
    separator: Option<&'a [u8]>,

    pub(crate) directories: Directories,
    pub(crate) follows_links: bool,
    pub(crate) reads_devices: Option<bool>,
    pub(crate) members: bool,
    /// The values of `--include`, `--exclude` and their kin, in order.
    pub(crate) globs: Vec<(Flag, &'a [u8])>,

    pub(crate) pattern_archive: Option<&'a [u8]>,
    pub(crate) at: Option<Natural>,
    pub(crate) progressions: bool,
    pub(crate) help: bool,
    pub(crate) version: bool,
}

impl<'a> Settings<'a> {
    pub(crate) fn new(flags: &[(&Spec, &'a [u8])]) -> Result<Settings<'a>, String> {
        let mut settings = Settings {
            separator: Some(b"--"),
            ..Settings::default()
        };
        for &(spec, value) in flags {
            settings.apply(spec.flag, value).map_err(|wanted| {
                format!(
                    "invalid argument '{}' for {}: {wanted}",
                    String::from_utf8_lossy(value),
                    spec.name()
                )
            })?;
            if matches!(
                spec.flag,
                Flag::Basic | Flag::Extended | Flag::Fixed | Flag::Perl
            ) && *settings.syntax.get_or_insert(spec.flag) != spec.flag
            {
                return Err("conflicting matchers specified".into());
            }
        }
        // With --json, -q is as silent as ever.
        settings.json &= !settings.quiet;
        if !settings.questions.shown.is_empty() {
            settings.json_fields = std::mem::take(&mut settings.json);
        }
        Ok(settings)
    }

    /// Refuses the flags that have no meaning together.
    pub(crate) fn check(&self) -> Result<(), &'static str> {
        let occurrences = self.search.occurrences;
        let rewrites = self.replace.is_some() || self.max_columns.is_some();
        if self.json && (self.mode() != Mode::Lines || occurrences) {
            Err("--json prints lines: it does not go with -c, -l, -L or --occurrences")
        } else if occurrences && !self.conditions.is_empty() {
            Err("--occurrences reports offsets, not lines: it does not go with --and or --andnot")
        } else if !self.questions.shown.is_empty()
            && (self.only_matching
                || occurrences
                || rewrites
                || !matches!(self.mode(), Mode::Lines | Mode::Quiet))
        {
            Err(
                "--fields prints in place of lines: it does not go with -o, -c, -l, -L, --occurrences, --replace or --max-columns",
            )
        } else if rewrites && (self.json || occurrences) {
            Err(
                "--replace and --max-columns change lines: neither goes with --json or --occurrences",
            )
        } else if occurrences && self.merge {
            Err("--occurrences reports offsets, not lines: it does not go with --merge")
        } else if self.follow && matches!(self.mode(), Mode::Count | Mode::FilesWithout) {
            Err("-c and -L need the end of a file, which --follow never reaches")
        } else if self.follow && (occurrences || self.search.shard.is_some()) {
            Err("--follow prints lines as they come: it does not go with --occurrences or --shard")
        } else if self.at.is_some() {
            Err("--at needs --pattern-archive")
        } else if self.progressions {
            Err("--progressions needs --pattern-archive")
        } else {
            Ok(())
        }
    }

    /// The error says what the value should have been.
    fn apply(&mut self, flag: Flag, value: &'a [u8]) -> Result<(), &'static str> {
        match flag {
            Flag::Basic | Flag::Extended | Flag::Fixed | Flag::Perl | Flag::NoEffect => {}
            Flag::Regexp | Flag::File => self.patterns.push((flag, value)),
            Flag::IgnoreCase | Flag::NoIgnoreCase => {
                self.pattern.ignore_case = flag == Flag::IgnoreCase
            }
            Flag::Word => self.pattern.whole_word = true,
            Flag::Line => self.pattern.whole_line = true,
            Flag::Invert => self.search.invert = true,
            Flag::MaxErrors => {
                self.max_errors = Some(amount(value)?.try_into().unwrap_or(u32::MAX))
            }
            Flag::And | Flag::AndNot => self.conditions.push((flag, value)),
            Flag::Since => self.questions.since = Some(value),
            Flag::Until => self.questions.until = Some(value),
            Flag::TimeZone => self.questions.time_zone = Some(value),
            Flag::TimeFormat => self.questions.time_format = Some(value),
            Flag::TimeZoneFor => self.questions.time_zone_for.push(value),
            Flag::TimeFormatFor => self.questions.time_format_for.push(value),
            Flag::TimeBase => self.questions.time_base = Some(value),
            Flag::Year => self.questions.year = Some(value),
            Flag::Records => self.questions.records = true,
            Flag::RecordStart => {
                (self.questions.records, self.questions.record_start) = (true, Some(value))
            }
            Flag::Tail => self.questions.tail = Some(amount(value)?),
            Flag::Merge => self.merge = true,
            Flag::Follow => self.follow = true,
            Flag::Where => self.questions.conditions.push(value),
            Flag::Extract => self.questions.extract.push(value),
            Flag::ColumnSeparator => self.questions.separator = Some(value),
            Flag::Header => self.questions.header = true,
            Flag::Fields => self.questions.shown.push(value),
            Flag::Replace => self.replace = Some(value),
            Flag::MaxColumns => {
                self.max_columns =
                    NonZeroUsize::new(amount(value)?.try_into().unwrap_or(usize::MAX))
            }
            Flag::By => self.table.by.push(value),
            Flag::Every => self.table.every = Some(value),
            Flag::Measure => self.table.measures.push(value),
            Flag::Top => self.table.top = Some(amount(value)?),
            Flag::NoTitles => self.table.no_titles = true,
            Flag::NewSince => self.table.new_since = Some(value),
            Flag::NotIn => self.table.not_in.push(value),
            Flag::Each => self.table.each = true,
            Flag::Json => self.json = true,
            Flag::Members => self.members = true,
            Flag::Progressions => self.progressions = true,
            Flag::Count => self.count = true,
            Flag::FilesWith => self.listing = Some(Mode::FilesWith),
            Flag::FilesWithout => self.listing = Some(Mode::FilesWithout),
            Flag::Quiet => self.quiet = true,
            Flag::NoMessages => self.no_messages = true,
            Flag::MaxCount => self.search.max_count = integer(value)?,
            Flag::OnlyMatching => self.only_matching = true,
            Flag::Occurrences => self.search.occurrences = true,
            Flag::LineNumber => self.search.line_numbers = true,
            Flag::ByteOffset => self.search.byte_offsets = true,
            Flag::WithName | Flag::NoName => self.with_name = Some(flag == Flag::WithName),
            Flag::Null => self.null_after_name = true,
            Flag::InitialTab => self.initial_tab = true,
            Flag::Label => self.label = Some(value),
            Flag::Color => self.color = when(value)?,
            Flag::LineBuffered => self.line_buffered = true,
            Flag::After => self.after = Some(amount(value)?),
            Flag::Before => self.before = Some(amount(value)?),
            Flag::Context => self.context = Some(amount(value)?),
            Flag::Separator => self.separator = Some(value),
            Flag::NoSeparator => self.separator = None,
            Flag::NullData => self.pattern.null_data = true,
            Flag::Crlf => self.pattern.crlf = true,
            Flag::Encoding => self.search.encoding = encoding(value),
            Flag::Text => self.search.binary = Binary::Text,
            Flag::SkipBinary => self.search.binary = Binary::WithoutMatch,
            Flag::BinaryFiles => self.search.binary = binary(value)?,
            Flag::Recursive | Flag::Dereference => {
                self.directories = Directories::Recurse;
                self.follows_links |= flag == Flag::Dereference;
            }
            Flag::Directories => self.directories = directories(value)?,
            Flag::Devices if matches!(value, b"read" | b"skip") => {
                self.reads_devices = Some(value == b"read")
            }
            Flag::Devices => return Err("give read or skip"),
            Flag::Include | Flag::Exclude | Flag::ExcludeFrom | Flag::ExcludeDir => {
                self.globs.push((flag, value))
            }
            Flag::PatternArchive => self.pattern_archive = Some(value),
            Flag::At => self.at = Some(integer(value)?.ok_or(NOT_NEGATIVE)?),
            Flag::Engine => self.engine = Some(value),
            Flag::Threads => {
                self.search.threads = NonZeroUsize::new(amount(value)?.min(MAX_THREADS) as usize)
            }
            Flag::Shard => {
                self.search.shard = Some(shard(value).ok_or("give K/N, with K from 1 to N")?)
            }
            Flag::Stats => self.stats = true,
            Flag::Help => self.help = true,
            Flag::Version => self.version = true,
        }
        Ok(())
    }

    pub(crate) fn mode(&self) -> Mode {
        match self.listing {
            _ if self.quiet => Mode::Quiet,
            Some(listing) => listing,
            None if self.count => Mode::Count,
            None => Mode::Lines,
        }
    }

    /// Counts and names have no order in time.
    pub(crate) fn merges(&self) -> bool {
        self.merge && self.mode() == Mode::Lines
    }

    /// The line between groups of lines. Only a context, even one of 0 lines, makes groups.
    pub(crate) fn separator(&self) -> Option<&'a [u8]> {
        let has_context = self.after.or(self.before).or(self.context).is_some();
        self.separator
            .filter(|_| has_context && !self.search.occurrences && !self.json && !self.json_fields)
    }

    pub(crate) fn pattern_options(&self, utf8: bool) -> Result<PatternOptions, String> {
        let syntax = match self.syntax {
            Some(Flag::Fixed) => Syntax::Fixed,
            _ if self.max_errors.is_some() => {
                return Err("--max-errors needs fixed strings: add -F".into());
            }
            Some(Flag::Extended) => Syntax::Extended,
            Some(Flag::Perl) => Syntax::Perl,
            _ => Syntax::Basic,
        };
        Ok(PatternOptions {
            syntax,
            utf8,
            max_errors: self.max_errors.unwrap_or(0),
            ..self.pattern.clone()
        })
    }

    pub(crate) fn search_options(
        &self,
        pattern: &PatternOptions,
    ) -> Result<search::Options, String> {
        let mut options = self.search.clone();
        options.engine = match self.engine.unwrap_or(b"auto") {
            b"auto" => Engine::Auto,
            b"classes" => Engine::Classes,
            b"ac" => Engine::Ac,
            b"bm" => Engine::Bm,
            b"expand" => Engine::Expand,
            other => {
                return Err(format!(
                    "invalid argument '{}' for --engine: give auto, classes, ac, bm or expand \
                     (recompression, mst, ist and krs go with --pattern-archive)",
                    String::from_utf8_lossy(other)
                ));
            }
        };
        self.questions.apply(&mut options, pattern)?;
        (options.line_times, options.follows) = (self.merges(), self.follow);
        options.before = self.before.or(self.context).unwrap_or(0);
        options.after = self.after.or(self.context).unwrap_or(0);
        if self.json {
            (options.line_numbers, options.byte_offsets) = (true, true);
        }
        // JSON and fields carry any bytes safely.
        if (self.json || options.shown.is_some()) && options.binary == Binary::Binary {
            options.binary = Binary::Text;
        }
        match self.mode() {
            // The search knows of gaps only if it counts lines.
            Mode::Lines => options.line_numbers |= self.separator().is_some(),
            Mode::Count => options.report = Report::Count,
            Mode::FilesWith | Mode::FilesWithout | Mode::Quiet => {
                options.report = Report::Count;
                options.max_count = options
                    .max_count
                    .filter(Natural::is_zero)
                    .or(Some(Natural::ONE));
            }
        }
        Ok(options)
    }
}

const MAX_THREADS: u64 = 1024;
const NOT_NEGATIVE: &str = "give a number that is not negative";

/// A decimal integer as C reads it, or `None` if it is negative.
fn integer(text: &[u8]) -> Result<Option<Natural>, &'static str> {
    let (negative, digits) = match text.trim_ascii_start() {
        [sign @ (b'-' | b'+'), digits @ ..] => (*sign == b'-', digits),
        digits => (false, digits),
    };
    let digits = str::from_utf8(digits)
        .ok()
        .filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()));
    let number: Natural = digits
        .and_then(|digits| digits.parse().ok())
        .ok_or("give a whole number")?;
    Ok((!negative || number.is_zero()).then_some(number))
}

fn amount(text: &[u8]) -> Result<u64, &'static str> {
    Ok(integer(text)?.ok_or(NOT_NEGATIVE)?.saturating_u64())
}

fn shard(text: &[u8]) -> Option<(u64, u64)> {
    let (number, count) = str::from_utf8(text).ok()?.split_once('/')?;
    let (number, count) = (number.parse().ok()?, count.parse().ok()?);
    (1..=count).contains(&number).then_some((number, count))
}

fn when(text: &[u8]) -> Result<When, &'static str> {
    match &text.to_ascii_lowercase()[..] {
        b"always" | b"yes" | b"force" => Ok(When::Always),
        b"never" | b"no" | b"none" => Ok(When::Never),
        b"auto" | b"tty" | b"if-tty" => Ok(When::Auto),
        _ => Err("give auto, always or never"),
    }
}

fn encoding(text: &[u8]) -> Encoding {
    match text {
        b"auto" => Encoding::Auto,
        b"none" => Encoding::Raw,
        label => Encoding::Label(String::from_utf8_lossy(label).into_owned()),
    }
}

fn binary(text: &[u8]) -> Result<Binary, &'static str> {
    match text {
        b"binary" => Ok(Binary::Binary),
        b"text" => Ok(Binary::Text),
        b"without-match" => Ok(Binary::WithoutMatch),
        _ => Err("give binary, text or without-match"),
    }
}

fn directories(text: &[u8]) -> Result<Directories, &'static str> {
    match text {
        b"rea" | b"read" => Ok(Directories::Read),
        [b'r', b'e', b'c', ..] if b"recurse".starts_with(text) => Ok(Directories::Recurse),
        [_, ..] if b"skip".starts_with(text) => Ok(Directories::Skip),
        _ => Err("give read, skip or recurse"),
    }
}
