//! `cslp info`: the sizes of archives and the shape of their collage systems.

use std::io::{self, IsTerminal};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use super::listing::Listing;
use super::stamps::Stamps;
use crate::archive::{Format, Survey, VERSION};
use crate::cli::flags::StampFlags;
use crate::cli::process::system::terminal_width;
use crate::cli::streams::files::{self, is_stdin, open_compressed, or_stdin};
use crate::cli::streams::message::{Failure, conclude, name_of, say_of, wrong_usage};
use crate::cli::streams::output::print;
use crate::search::first_and_last_time;
use crate::time::TimeRules;

const EXAMPLES: &str = "\
Examples:
  cslp info *.cslp
  cslp info --times app.log
  cslp info --members logs.tar.cslp
  cslp info --json app.log.cslp | jq .lines";

const HEADINGS: Row<&str> = [
    "method", "class", "plain", "stored", "ratio", "lines", "blocks", "rules", "sequence",
    "height", "first", "last", "file",
];

type Row<Cell> = [Cell; 13];
/// Programs read the table by position, so they get these columns only if they ask.
const TIME_COLUMNS: Range<usize> = 10..12;

/// Describe archives: sizes, times, method, and the shape of the grammar
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The files to describe; `-` or none is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Print one JSON object a line
    #[arg(long)]
    json: bool,

    /// List the files in a tar or zip archive instead: size, time and name
    #[arg(long, conflicts_with = "times")]
    members: bool,

    /// Show the first and the last time in the table, as on a terminal, and say how the stamps are written. It takes plain files too
    #[arg(long, help_heading = "Time")]
    times: bool,

    #[command(flatten)]
    stamps: StampFlags,
}

struct Description {
    format: Format,
    survey: Survey,
    /// The earliest and the latest stamp.
    times: Option<[String; 2]>,
    stamps: Option<Stamps>,
}

impl Args {
    fn shows_times(&self) -> bool {
        self.json || self.times || io::stdout().is_terminal()
    }
}

fn describe(path: &Path, args: &Args, rules: &TimeRules) -> Result<Description, Failure> {
    let input = match args.times && !is_stdin(path) {
        true => files::open(path).map_err(|error| Failure::of(path, error))?,
        false => open_compressed(path)?,
    };
    let input = input.repeatable().map_err(Failure::io(path))?;
    let (format, again) = (input.format(), input.again().filter(|_| args.shows_times()));
    let for_stamps = input.again().filter(|_| args.times);
    let survey = input.survey().map_err(|error| Failure::of(path, error))?;
    let times = again.map_or(Ok(None), |input| first_and_last_time(input, rules));
    let stamps = for_stamps.map(|input| Stamps::of(input, rules)).transpose();
    let times = times.map_err(|error| Failure::of(path, error))?;
    Ok(Description {
        format,
        survey,
        times: times.map(|(first, last)| [first, last].map(|time| rules.display(time))),
        stamps: stamps.map_err(|error| Failure::of(path, error))?,
    })
}

pub(crate) fn run(args: Args) -> ExitCode {
    let rules = match args.stamps.questions().rules_since(None) {
        Ok(rules) => rules,
        Err(error) => return wrong_usage(error),
    };
    let (paths, mut said) = (or_stdin(args.files.clone()), Vec::new());
    if args.members {
        let listing = Listing {
            rules: &rules,
            json: args.json,
            names_bundle: paths.len() > 1,
        };
        return conclude(paths.iter().map(|path| listing.print(path)));
    }
    let mut rows = vec![HEADINGS.map(str::to_owned)];
    let described = conclude(paths.iter().map(|path| {
        let description = describe(path, &args, &rules)?;
        if args.json {
            return print(json(path, &description));
        }
        rows.push(row(path, &description));
        said.extend(description.stamps.map(|stamps| (path, stamps.sentences())));
        Ok(())
    }));
    let printed = (rows.len() > 1).then(|| print(fitted(&rows, args.shows_times())));
    // Programs read the table, so standard output holds nothing else.
    for (path, sentences) in said {
        sentences.iter().for_each(|sentence| say_of(path, sentence));
    }
    match printed {
        Some(failed @ Err(_)) => conclude([failed]),
        _ => described,
    }
}

/// Put together here, because its integers may be larger than `serde_json` can hold.
fn json(path: &Path, description: &Description) -> String {
    let Description {
        format,
        survey,
        times,
        stamps,
    } = description;
    let time =
        |end: usize| Value::from(times.as_ref().map(|times| times[end].as_str())).to_string();
    let string = |text: &str| Value::from(text).to_string();
    let version = Value::from((*format == Format::Cslp).then_some(VERSION));
    let shape = &survey.shape;
    let members = [
        ("file", string(&path.to_string_lossy())),
        ("format", string(&format.to_string())),
        ("format_version", version.to_string()),
        ("method", string(&survey.method)),
        ("class", string(&shape.class.to_string())),
        ("plain_bytes", survey.plain_bytes.to_string()),
        ("stored_bytes", survey.stored_bytes.to_string()),
        ("lines", survey.lines.to_string()),
        ("blocks", survey.blocks.to_string()),
        ("rules", shape.rules.to_string()),
        ("sequence", shape.sequence.to_string()),
        ("height", shape.height.to_string()),
        ("first_time", time(0)),
        ("last_time", time(1)),
        ("filter_bytes", survey.filter_bytes.to_string()),
    ];
    let stamps = stamps
        .as_ref()
        .map(|stamps| ("stamps", stamps.json().to_string()));
    let members = members.into_iter().chain(stamps);
    let members = Vec::from_iter(members.map(|(name, value)| format!("\"{name}\":{value}")));
    format!("{{{}}}\n", members.join(","))
}

fn row(path: &Path, description: &Description) -> Row<String> {
    let survey = &description.survey;
    let [first, last] = description
        .times
        .clone()
        .unwrap_or(["-", "-"].map(str::to_owned));
    let ratio = survey
        .plain_bytes
        .to_u64()
        .map(|plain| plain as f64 / survey.stored_bytes as f64);
    let shape = &survey.shape;
    [
        survey.method.clone(),
        shape.class.to_string(),
        survey.plain_bytes.to_string(),
        survey.stored_bytes.to_string(),
        ratio.map_or("-".to_owned(), |ratio| format!("{ratio:.2}")),
        survey.lines.to_string(),
        survey.blocks.to_string(),
        shape.rules.to_string(),
        shape.sequence.to_string(),
        shape.height.to_string(),
        first,
        last,
        name_of(path).into_owned(),
    ]
}

/// The table, unless it is too wide for the terminal.
fn fitted(rows: &[Row<String>], with_times: bool) -> String {
    let table = table(rows, with_times);
    match terminal_width() {
        Some(width) if table.lines().any(|line| line.width() > width) => {
            rows[1..].iter().map(|row| paragraph(row, width)).collect()
        }
        _ => table,
    }
}

/// A file's name, and under it each cell after its heading.
fn paragraph([cells @ .., file]: &Row<String>, width: usize) -> String {
    let (mut text, mut column) = (file.clone(), width);
    for (place, (heading, cell)) in HEADINGS.iter().zip(cells).enumerate() {
        let pair = format!("  {heading} {cell}");
        if column + pair.len() > width || place == TIME_COLUMNS.start {
            text.push('\n');
            column = 0;
        }
        text += &pair;
        column += pair.len();
    }
    text + "\n"
}

fn table(rows: &[Row<String>], with_times: bool) -> String {
    let mut text = String::new();
    let widths: Row<usize> =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
    for [cells @ .., file] in rows {
        for (column, (cell, width)) in cells.iter().zip(widths).enumerate() {
            // Two columns of words, and then numbers and times.
            text += &match column {
                _ if TIME_COLUMNS.contains(&column) && !with_times => continue,
                0 | 1 => format!("{cell:<width$}  "),
                _ => format!("{cell:>width$}  "),
            };
        }
        text += file;
        text.push('\n');
    }
    text
}
