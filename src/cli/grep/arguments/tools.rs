//! The commands that share grep's flags: which each one takes, and its help.

use clap::{Arg, ArgAction, Command, ValueHint};

use super::flags::{Flag, GROUPS, Group, Spec, spec};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tool {
    Grep,
    Count,
    Templates,
    Fields,
}

const NO_TITLES: Spec = spec(
    Flag::NoTitles,
    "",
    &["no-titles"],
    "",
    "Leave out the first row",
);
const JSON_ROWS: Spec = spec(
    Flag::Json,
    "",
    &["json"],
    "",
    "Print one object a row, keyed by the columns' names",
);

#[rustfmt::skip]
const OF_COUNT: Group = ("Table", &[
    spec(Flag::By, "", &["by"], "FIELD,...", "A row for each combination of these fields' values"),
    spec(Flag::Every, "", &["every"], "SPAN", "A row for each such span of time: 30s, 5m, 1h, 1d"),
    spec(Flag::Measure, "", &["measure"], "MEASURE", "A column such as p99(FIELD): sum, min, max, mean, pN or distinct; may be repeated"),
    spec(Flag::Top, "", &["top"], "NUM", "Only the NUM groups with the most lines"),
    JSON_ROWS,
    NO_TITLES,
]);

#[rustfmt::skip]
const OF_TEMPLATES: Group = ("Kinds", &[
    spec(Flag::Top, "", &["top"], "NUM", "Only the NUM commonest kinds"),
    spec(Flag::NewSince, "", &["new-since"], "TIME", "Only kinds that did not occur before TIME"),
    spec(Flag::NotIn, "", &["not-in"], "FILE", "Only kinds that FILE lacks; may be repeated"),
    spec(Flag::Each, "", &["each"], "", "Print every line, after the id of its kind and a tab"),
    spec(Flag::Json, "", &["json"], "", "Print one object a kind, with its id, lines and a pattern for grep -E"),
]);

const OF_FIELDS: Group = ("Table", &[JSON_ROWS, NO_TITLES]);

const GREP_EXAMPLES: &str = "\
Examples:
  cslp grep -n FATAL app.log.cslp             lines and their numbers
  cslp grep -cE 'WARN|ERROR' app.log.2.gz     any common format, known by its content
  cslp grep -rlF -f ids.txt /var/log/app      the files that hold one of many strings
  cslp grep -F --max-errors 1 timeout a.cslp  with a typo or without

The exit status is 0 if a line is selected, 1 if none is, and 2 after trouble.";

const COUNT_EXAMPLES: &str = "\
Examples:
  cslp count --every 1m -e ERROR app.log.cslp           errors a minute
  cslp count --by client --top 10 access.log.cslp       the busiest addresses
  cslp count --by path --measure 'p99(bytes)' --where 'status<400' access.log.gz";

const TEMPLATES_EXAMPLES: &str = "\
Examples:
  cslp templates --top 20 app.log.cslp                  what a log mostly says
  cslp templates --new-since 14:00 app.log.cslp         what it has begun to say
  cslp templates --not-in passed.log failed.log         what only the failed build says";

const FIELDS_EXAMPLES: &str = "\
Examples:
  cslp fields db.jsonl.cslp                             the names for --where, --fields and --by
  cslp fields --separator , --header sales.csv          a table's columns";

impl Tool {
    pub(crate) fn name(self) -> &'static str {
        ["grep", "count", "templates", "fields"][self as usize]
    }

    pub(crate) fn usage(self) -> String {
        let patterns = if self == Tool::Grep { " PATTERNS" } else { "" };
        format!("cslp {} [OPTION]...{patterns} [FILE]...", self.name())
    }

    /// Its flags, each with its heading.
    fn headed(self) -> impl Iterator<Item = (&'static str, &'static Spec)> + Clone {
        let own: &[Group] = match self {
            Tool::Grep => &[],
            Tool::Count => &[OF_COUNT],
            Tool::Templates => &[OF_TEMPLATES],
            Tool::Fields => &[OF_FIELDS],
        };
        let each =
            |&(heading, specs): &'static Group| specs.iter().map(move |spec| (heading, spec));
        let takes = move |&(heading, spec): &(&str, &Spec)| match (heading, spec.flag) {
            _ if self == Tool::Grep => true,
            (_, Flag::NoMessages | Flag::Label) => true,
            ("Output" | "Context" | "Compressed patterns", _) => false,
            (_, flag) => !matches!(
                flag,
                Flag::Merge | Flag::Follow | Flag::SkipBinary | Flag::BinaryFiles | Flag::NoEffect
            ),
        };
        own.iter()
            .flat_map(each)
            .chain(GROUPS.iter().flat_map(each).filter(takes))
    }

    pub(crate) fn specs(self) -> impl Iterator<Item = &'static Spec> + Clone {
        self.headed().map(|(_, spec)| spec)
    }

    /// Describes the command to clap, which prints help, manuals and completions but parses nothing.
    pub(crate) fn define(self, command: Command) -> Command {
        let (about, examples) = match self {
            Tool::Grep => (
                "Search archives and other files, as GNU grep searches their text",
                GREP_EXAMPLES,
            ),
            Tool::Count => (
                "Count lines by their fields and times, with sums and percentiles",
                COUNT_EXAMPLES,
            ),
            Tool::Templates => (
                "List the kinds of message in a log, the commonest first",
                TEMPLATES_EXAMPLES,
            ),
            Tool::Fields => ("List the fields that a log's lines have", FIELDS_EXAMPLES),
        };
        let patterns = Arg::new("PATTERNS").help(
            "What to search for, one pattern a line; left out with -e, -f or --pattern-archive",
        );
        let files = Arg::new("FILE")
            .action(ArgAction::Append)
            .value_hint(ValueHint::AnyPath)
            .help("cslp, .Z, gzip, zstd, xz, lzma, bzip2, lz4, zip or plain text; `-` or none is standard input");
        let advertised = self.headed().filter(|(_, spec)| !spec.help.is_empty());
        command
            .about(about)
            .override_usage(self.usage())
            .after_help(examples)
            .disable_help_flag(true)
            .args((self == Tool::Grep).then_some(patterns))
            .arg(files)
            .args(advertised.map(|(heading, spec)| argument(spec).help_heading(heading)))
    }
}

fn argument(spec: &Spec) -> Arg {
    let long = spec.long.first().copied();
    let argument = Arg::new(long.unwrap_or(spec.short))
        .short(spec.short.chars().next())
        .long(long)
        .help(spec.help);
    match spec.value {
        "" => argument.action(ArgAction::SetTrue),
        "FILE" => argument
            .value_name(spec.value)
            .value_hint(ValueHint::FilePath),
        _ if spec.flag == Flag::Color => argument
            .value_name(spec.value)
            .num_args(0..=1)
            .require_equals(true),
        _ => argument.value_name(spec.value).value_hint(ValueHint::Other),
    }
}
