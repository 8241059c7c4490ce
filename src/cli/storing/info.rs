//! `cslp info`: the sizes of archives and the shape of their collage systems.

use std::io::{self, IsTerminal};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use serde_json::Value;

use crate::archive::{Format, Survey, VERSION};
use crate::cli::streams::files::{open_compressed, or_stdin};
use crate::cli::streams::message::{Failure, conclude, name_of};
use crate::cli::streams::output::print;
use crate::search::first_and_last_time;
use crate::time::TimeRules;

const EXAMPLES: &str = "\
Examples:
  cslp info *.cslp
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

    /// Show the first and the last time in the table, as on a terminal
    #[arg(long)]
    times: bool,
}

struct Description {
    format: Format,
    survey: Survey,
    /// The earliest and the latest stamp.
    times: Option<[String; 2]>,
}

fn describe(path: &Path, with_times: bool) -> Result<Description, Failure> {
    let input = open_compressed(path)?.repeatable();
    let input = input.map_err(Failure::io(path))?;
    let (format, again) = (input.format(), input.again().filter(|_| with_times));
    let survey = input.survey().map_err(|error| Failure::of(path, error))?;
    let rules = TimeRules::default();
    let times = again.map_or(Ok(None), |input| first_and_last_time(input, &rules));
    let times = times.map_err(|error| Failure::of(path, error))?;
    Ok(Description {
        format,
        survey,
        times: times.map(|(first, last)| [first, last].map(|time| rules.display(time))),
    })
}

pub(crate) fn run(args: Args) -> ExitCode {
    let with_times = args.json || args.times || io::stdout().is_terminal();
    let mut rows = vec![HEADINGS.map(str::to_owned)];
    let described = conclude(or_stdin(args.files).iter().map(|path| {
        let description = describe(path, with_times)?;
        if args.json {
            return print(json(path, &description));
        }
        rows.push(row(path, &description));
        Ok(())
    }));
    match (rows.len() > 1).then(|| print(table(&rows, with_times))) {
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
    format!(
        "{{{}}}\n",
        members
            .map(|(name, value)| format!("\"{name}\":{value}"))
            .join(",")
    )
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
