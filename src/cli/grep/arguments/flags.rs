//! The table of flags: the one source of the parser, the help, the manual and the completions.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flag {
    Basic,
    Extended,
    Fixed,
    Perl,
    Regexp,
    File,
    IgnoreCase,
    NoIgnoreCase,
    Word,
    Line,
    Invert,
    MaxErrors,
    And,
    AndNot,
    Since,
    Until,
    TimeZone,
    TimeFormat,
    TimeZoneFor,
    TimeFormatFor,
    TimeBase,
    Year,
    Records,
    RecordStart,
    Tail,
    Merge,
    Follow,
    Where,
    Extract,
    ColumnSeparator,
    Header,
    Fields,
    Replace,
    MaxColumns,
    By,
    Every,
    Measure,
    Top,
    NoTitles,
    NewSince,
    NotIn,
    Each,
    Json,
    Count,
    FilesWith,
    FilesWithout,
    Quiet,
    NoMessages,
    MaxCount,
    OnlyMatching,
    Occurrences,
    LineNumber,
    ByteOffset,
    WithName,
    NoName,
    Null,
    InitialTab,
    Label,
    Color,
    LineBuffered,
    After,
    Before,
    Context,
    Separator,
    NoSeparator,
    NullData,
    Crlf,
    Encoding,
    Text,
    SkipBinary,
    BinaryFiles,
    NoEffect,
    Recursive,
    Dereference,
    Directories,
    Devices,
    Include,
    Exclude,
    ExcludeFrom,
    ExcludeDir,
    Members,
    PatternArchive,
    At,
    Progressions,
    Engine,
    Threads,
    Shard,
    Stats,
    Help,
    Version,
}

pub(crate) struct Spec {
    pub(crate) flag: Flag,
    /// The usual letter, then any others.
    pub(crate) short: &'static str,
    /// The usual name, then any others.
    pub(crate) long: &'static [&'static str],
    /// The name of its value, or empty. Only `--color` may leave its value out.
    pub(crate) value: &'static str,
    /// Empty for a flag that is taken but not advertised.
    pub(super) help: &'static str,
}

impl Spec {
    /// How messages name it.
    pub(crate) fn name(&self) -> String {
        match self.long.first() {
            Some(long) if self.short.is_empty() => format!("--{long}"),
            Some(long) => format!("-{} (--{long})", &self.short[..1]),
            None => format!("-{}", &self.short[..1]),
        }
    }

    /// An abbreviation means the flags of the lowest generation that it fits, so that one which is
    /// clear in GNU grep or in a release stays clear. Flags that follow a release start a new one.
    pub(crate) fn generation(&self) -> u8 {
        use Flag::*;
        match self.flag {
            MaxErrors | Occurrences | Crlf | Encoding | PatternArchive | At | Engine | Threads
            | Shard | Stats => 1,
            And | AndNot | Since | Until | TimeZone | TimeFormat | Year | Records | RecordStart
            | Tail | Merge | Json | Members | Progressions => 2,
            Where | Extract | ColumnSeparator | Header | Fields | Replace | MaxColumns
            | TimeZoneFor | TimeFormatFor | TimeBase | Follow => 3,
            _ => 0,
        }
    }
}

pub(super) const fn spec(
    flag: Flag,
    short: &'static str,
    long: &'static [&'static str],
    value: &'static str,
    help: &'static str,
) -> Spec {
    Spec {
        flag,
        short,
        long,
        value,
        help,
    }
}

/// A heading, and its flags.
pub(super) type Group = (&'static str, &'static [Spec]);

/// Those of `grep`. The commands that print tables take the ones that select.
#[rustfmt::skip]
pub(super) const GROUPS: &[Group] = &[
    ("Patterns", &[
        spec(Flag::Basic, "G", &["basic-regexp"], "", "Patterns are basic regular expressions (default)"),
        spec(Flag::Extended, "E", &["extended-regexp"], "", "Patterns are extended regular expressions"),
        spec(Flag::Fixed, "F", &["fixed-strings", "fixed-regexp"], "", "Patterns are plain strings"),
        spec(Flag::Perl, "P", &["perl-regexp"], "", "Patterns are Perl regular expressions"),
        spec(Flag::Regexp, "e", &["regexp"], "PATTERNS", "Search for PATTERNS, one a line; may be repeated"),
        spec(Flag::File, "f", &["file"], "FILE", "Take patterns from FILE, one a line"),
        spec(Flag::IgnoreCase, "iy", &["ignore-case"], "", "Match letters in either case"),
        spec(Flag::NoIgnoreCase, "", &["no-ignore-case"], "", "Undo an earlier -i"),
        spec(Flag::Word, "w", &["word-regexp"], "", "Match only whole words"),
        spec(Flag::Line, "x", &["line-regexp"], "", "Match only whole lines"),
        spec(Flag::Invert, "v", &["invert-match"], "", "Select the lines that do not match"),
        spec(Flag::MaxErrors, "", &["max-errors"], "K", "With -F: match within edit distance K"),
        spec(Flag::And, "", &["and"], "PATTERNS", "The line must also match PATTERNS; may be repeated"),
        spec(Flag::AndNot, "", &["andnot"], "PATTERNS", "The line must not match PATTERNS; may be repeated"),
    ]),
    ("Time and records", &[
        spec(Flag::Since, "", &["since"], "TIME", "Only lines whose time is TIME or later"),
        spec(Flag::Until, "", &["until"], "TIME", "Only lines whose time is before TIME; +5m is so long after --since"),
        spec(Flag::TimeZone, "", &["time-zone"], "ZONE", "The zone of stamps and TIMEs that name none (default: local)"),
        spec(Flag::TimeFormat, "", &["time-format"], "FORMAT", "Read stamps by a strftime FORMAT, not in the known forms"),
        spec(Flag::TimeZoneFor, "", &["time-zone-for"], "GLOB=ZONE", "The zone of the stamps in the files whose names match; may be repeated"),
        spec(Flag::TimeFormatFor, "", &["time-format-for"], "GLOB=FORMAT", "Likewise, the format of their stamps"),
        spec(Flag::TimeBase, "", &["time-base"], "TIME", "When a log that has only clocks or uptimes begins"),
        spec(Flag::Year, "", &["year"], "YEAR", "The year of stamps and TIMEs that name none"),
        spec(Flag::Records, "", &["records"], "", "Select whole records: a stamped line and the unstamped ones after it"),
        spec(Flag::RecordStart, "", &["record-start"], "PATTERN", "A record starts at a line that matches PATTERN; implies --records"),
        spec(Flag::Merge, "", &["merge"], "", "Print the lines of all files as one stream, by time"),
    ]),
    ("Fields", &[
        spec(Flag::Where, "", &["where"], "CONDITION", "Only lines on which FIELD OP VALUE holds, with = != < <= > >= ~ or !~; may be repeated"),
        spec(Flag::Extract, "", &["extract"], "PATTERN", "The named groups of a Perl PATTERN are fields; may be repeated"),
        spec(Flag::ColumnSeparator, "", &["separator"], "CHAR", "Lines are CSV with this separator, or TSV with tab, and fields are columns"),
        spec(Flag::Header, "", &["header"], "", "Each file's first line names the columns, and is left out"),
    ]),
    ("Output", &[
        spec(Flag::Count, "c", &["count"], "", "Print only the number of selected lines"),
        spec(Flag::FilesWith, "l", &["files-with-matches"], "", "Print only the names of files with a selected line"),
        spec(Flag::FilesWithout, "L", &["files-without-match"], "", "Print only the names of files with none"),
        spec(Flag::Quiet, "q", &["quiet", "silent"], "", "Print nothing, and stop at the first selected line"),
        spec(Flag::NoMessages, "s", &["no-messages"], "", "Print no hints, and nothing about unreadable files"),
        spec(Flag::MaxCount, "m", &["max-count"], "NUM", "Stop after NUM selected lines in each file"),
        spec(Flag::Tail, "", &["tail"], "NUM", "Select only the last NUM selected lines of each file"),
        spec(Flag::Follow, "", &["follow"], "", "At the end of a file, wait for more, as tail -F does"),
        spec(Flag::OnlyMatching, "o", &["only-matching"], "", "Print only the parts of lines that match"),
        spec(Flag::Fields, "", &["fields"], "FIELD,...", "Print these fields in place of each line, tab-separated or with --json as an object"),
        spec(Flag::Replace, "", &["replace"], "TEXT", "Print each match as TEXT, in which $1 and ${name} are its groups"),
        spec(Flag::MaxColumns, "", &["max-columns"], "NUM", "Cut lines after NUM characters, and say so at the cut"),
        spec(Flag::Occurrences, "", &["occurrences"], "", "With -F: print every occurrence, as OFFSET:TEXT"),
        spec(Flag::LineNumber, "n", &["line-number"], "", "Print line numbers"),
        spec(Flag::ByteOffset, "b", &["byte-offset"], "", "Print byte offsets"),
        spec(Flag::WithName, "H", &["with-filename"], "", "Print file names (default for several files)"),
        spec(Flag::NoName, "h", &["no-filename"], "", "Print no file names"),
        spec(Flag::Null, "Z", &["null"], "", "Print NUL after each file name"),
        spec(Flag::InitialTab, "T", &["initial-tab"], "", "Line up the text on a tab stop"),
        spec(Flag::Label, "", &["label"], "LABEL", "Call standard input LABEL"),
        spec(Flag::Color, "", &["color", "colour"], "WHEN", "Highlight matches: auto (if no WHEN), always or never"),
        spec(Flag::Json, "", &["json"], "", "Print JSON lines, in ripgrep's schema"),
        spec(Flag::LineBuffered, "", &["line-buffered"], "", "Write each line at once"),
    ]),
    ("Context", &[
        spec(Flag::After, "A", &["after-context"], "NUM", "Print NUM lines after each selected line"),
        spec(Flag::Before, "B", &["before-context"], "NUM", "Print NUM lines before each selected line"),
        spec(Flag::Context, "C", &["context"], "NUM", "Print NUM lines on both sides; -NUM does the same"),
        spec(Flag::Separator, "", &["group-separator"], "SEP", "Print SEP between groups of lines, in place of --"),
        spec(Flag::NoSeparator, "", &["no-group-separator"], "", "Print nothing between groups of lines"),
    ]),
    ("Text", &[
        spec(Flag::Crlf, "", &["crlf"], "", "Let $ and -x also match before CR LF"),
        spec(Flag::Encoding, "", &["encoding"], "LABEL", "auto (follow a byte-order mark), none, latin1, utf-16le..."),
        spec(Flag::NullData, "z", &["null-data"], "", "Lines end in NUL, not in a newline"),
        spec(Flag::Text, "a", &["text"], "", "Print the lines of binary files too"),
        spec(Flag::SkipBinary, "I", &[], "", "Select nothing in binary files"),
        spec(Flag::BinaryFiles, "", &["binary-files"], "TYPE", "binary (default), text (-a) or without-match (-I)"),
        spec(Flag::NoEffect, "U", &["binary"], "", "No effect, as in GNU grep on Unix"),
        spec(Flag::NoEffect, "u", &["unix-byte-offsets"], "", ""),
    ]),
    ("Files", &[
        spec(Flag::Recursive, "r", &["recursive"], "", "Search directories, in the order of names"),
        spec(Flag::Dereference, "R", &["dereference-recursive"], "", "The same, and follow all symbolic links"),
        spec(Flag::Directories, "d", &["directories"], "ACTION", "read (default), skip or recurse"),
        spec(Flag::Devices, "D", &["devices"], "ACTION", "read or skip devices, FIFOs and sockets"),
        spec(Flag::Include, "", &["include"], "GLOB", "Search only files whose name matches GLOB"),
        spec(Flag::Exclude, "", &["exclude"], "GLOB", "Skip files whose name matches GLOB"),
        spec(Flag::ExcludeFrom, "", &["exclude-from"], "FILE", "Skip files whose name matches a glob in FILE"),
        spec(Flag::ExcludeDir, "", &["exclude-dir"], "GLOB", "Skip directories whose name matches GLOB"),
        spec(Flag::Members, "", &["members"], "", "Search each file inside a tar or zip archive, as ARCHIVE{PATH}"),
    ]),
    ("Compressed patterns", &[
        spec(Flag::PatternArchive, "", &["pattern-archive"], "FILE", "Print each offset at which the whole text of FILE occurs"),
        spec(Flag::At, "", &["at"], "OFFSET", "Only test whether it occurs at OFFSET"),
        spec(Flag::Progressions, "", &["progressions"], "", "Print the offsets as lines FIRST STEP COUNT"),
    ]),
    ("Running", &[
        spec(Flag::Engine, "", &["engine"], "NAME",
            "auto (default), classes, ac, bm or expand; with --pattern-archive: auto, recompression, mst, ist or krs"),
        spec(Flag::Threads, "j", &["threads"], "N", "Use N threads (default: all cores)"),
        spec(Flag::Shard, "", &["shard"], "K/N", "Search only the K-th of N parts of each archive"),
        spec(Flag::Stats, "", &["stats"], "", "Report the work done on standard error"),
        spec(Flag::Help, "", &["help"], "", "Print help"),
        spec(Flag::Version, "V", &["version"], "", "Print version"),
    ]),
];
