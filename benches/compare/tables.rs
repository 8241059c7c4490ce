//! `cslp count` beside pipelines and DuckDB, and `cslp templates` beside Drain3 and labelled samples.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use crate::harness::{Bench, RUNS, Run, Table, digest, figure, medians, milliseconds, times};

pub const SECTIONS: &[crate::Section] = &[
    ("tables", report_tables),
    ("templates", report_templates),
    ("groups", report_groups),
];

/// Runs DuckDB and Drain3, which must be installed for `python3`.
const PEERS: &str = include_str!("peers.py");

struct Question {
    log: &'static str,
    label: &'static str,
    cslp: &'static [&'static str],
    /// Prints each key and its count from the file `$1`, with a tab between them.
    pipeline: &'static str,
    /// In SQL on `line`: the key, or NULL to leave the line out, and a number whose p99 is wanted.
    key: &'static str,
    number: &'static str,
    /// How many bytes of cslp's key the peers give.
    key_length: usize,
}

#[rustfmt::skip]
const QUESTIONS: &[Question] = &[
    Question {
        log: "access.log", label: "addresses", cslp: &["--by", "client"],
        pipeline: r#"mawk '{n[$1]++} END {for (k in n) print k "\t" n[k]}' "$1""#,
        key: "split_part(line, ' ', 1)", number: "", key_length: usize::MAX,
    },
    Question {
        log: "access.log", label: "requests by status", cslp: &["--by", "status"],
        pipeline: r#"mawk '{n[$(NF-1)]++} END {for (k in n) print k "\t" n[k]}' "$1""#,
        key: "split_part(line, ' ', -2)", number: "", key_length: usize::MAX,
    },
    Question {
        log: "hadoop.log", label: "lines a minute", cslp: &["--every", "1m", "--time-zone", "UTC"],
        pipeline: r#"mawk '/^20/ {k = substr($0, 1, 16)} {n[k]++} END {for (k in n) print k "\t" n[k]}' "$1""#,
        key: "CASE WHEN line LIKE '20%' THEN line[:16] END", number: "", key_length: 16,
    },
    Question {
        log: "hadoop.log", label: "warnings by thread", cslp: &["-F", "-e", " WARN ", "--by", "4"],
        pipeline: r#"rg -aF ' WARN ' "$1" | mawk '{n[$4]++} END {for (k in n) print k "\t" n[k]}'"#,
        key: "CASE WHEN line LIKE '% WARN %' THEN split_part(line, ' ', 4) END", number: "", key_length: usize::MAX,
    },
    Question {
        log: "openstack.log", label: "lines by fourth word", cslp: &["--by", "4"],
        pipeline: r#"mawk '{n[$4]++} END {for (k in n) print k "\t" n[k]}' "$1""#,
        key: "split_part(line, ' ', 4)", number: "", key_length: usize::MAX,
    },
    Question {
        log: "mongod.jsonl", label: "p99 by namespace",
        cslp: &["--by", "attr.ns", "--measure", "p99(attr.durationMillis)", "--where", "msg=Slow query"],
        pipeline: r#"rg -aF '"msg":"Slow query"' "$1" | mawk '{
            k = substr($0, index($0, "\"ns\":\"") + 6, 200); k = substr(k, 1, index(k, "\"") - 1)
            n[k]++; h[k, substr($0, index($0, "\"durationMillis\":") + 17, 9) + 0]++
        } END {for (k in n) print k "\t" n[k]}'"#,
        key: "CASE WHEN line LIKE '%\"msg\":\"Slow query\"%' THEN regexp_extract(line, '\"ns\":\"([^\"]*)\"', 1) END",
        number: "try_cast(regexp_extract(line, '\"durationMillis\":([0-9]+)', 1) AS INTEGER)", key_length: usize::MAX,
    },
];

fn peers(task: &str, file: &Path) -> Run {
    Run::new("python3", ["-c", PEERS, task]).arg(file)
}

/// The count of each key in rows of a key, a count and perhaps more.
fn counts(output: &[u8], key_length: usize) -> HashMap<String, u64> {
    let row = |row: &str| {
        let mut cells = row.split('\t');
        let key = cells.next()?.trim_end_matches('\r').replace('T', " ");
        let key = key.chars().take(key_length).collect::<String>();
        Some((key, cells.next()?.parse().ok()?))
            .filter(|(key, count)| *count > 0 && !key.is_empty())
    };
    String::from_utf8_lossy(output)
        .lines()
        .filter_map(row)
        .collect()
}

fn seconds_in(output: &[u8]) -> Vec<f64> {
    let seconds = |word: &str| word.parse().expect("the peers print seconds");
    String::from_utf8_lossy(output)
        .split_whitespace()
        .map(seconds)
        .collect()
}

fn report_tables(bench: &Bench) -> String {
    let mut table = Table::new(&[
        "file",
        "question",
        "cslp ms",
        "pipeline ms",
        "against the pipeline",
        "against DuckDB on lines",
        "against DuckDB on columns",
    ]);
    let mut ratios = Vec::new();
    for question in QUESTIONS {
        let long = bench.long_log(&bench.corpus(question.log));
        let cslp = Run::cslp(["count", "-s"])
            .args(question.cslp)
            .arg(&*long.archive);
        let pipeline = Run::new("sh", ["-c", question.pipeline, "sh"]).arg(&*long.plain);
        let [ours, theirs] =
            [&cslp, &pipeline].map(|run| counts(&run.output(), question.key_length));
        assert!(ours == theirs, "{cslp:?} counts something else");
        let [ours, theirs] = medians([&cslp, &pipeline], RUNS);
        let duckdb = peers("duckdb", &long.plain).args([question.key, question.number]);
        let duckdb = seconds_in(&duckdb.output());
        let against = [theirs, duckdb[0], duckdb[1]].map(|seconds| seconds / ours);
        let names = [question.log, question.label].map(String::from);
        table.row(
            names
                .into_iter()
                .chain([ours, theirs].map(milliseconds))
                .chain(against.map(times)),
        );
        ratios.push(against);
    }
    table.rows(digest("", 3, &ratios, [f64::min; 3]));
    table.to_string()
}

/// The share of lines whose kind has just the lines that their label has.
fn grouping_accuracy(labels: &[&str], kinds: &[&str]) -> f64 {
    let mut sizes = HashMap::new();
    for (&label, &kind) in labels.iter().zip(kinds) {
        for key in [(label, ""), ("", kind), (label, kind)] {
            *sizes.entry(key).or_insert(0) += 1;
        }
    }
    let is_right = |&(&label, &kind): &(&&str, &&str)| {
        [sizes[&(label, "")], sizes[&("", kind)]] == [sizes[&(label, kind)]; 2]
    };
    labels.iter().zip(kinds).filter(is_right).count() as f64 / labels.len() as f64
}

fn report_templates(bench: &Bench) -> String {
    let mut speed = Table::new(&["file", "kinds", "cslp ms", "Drain3 ms", "against Drain3"]);
    for log in ["hadoop.log", "hpc.log", "postgres.log", "syslog.log"] {
        let cslp = Run::cslp(["templates"]).arg(bench.archive(&bench.corpus(log)));
        let kinds = cslp.output().iter().filter(|&&byte| byte == b'\n').count();
        let ([ours], theirs) = (
            medians([&cslp], RUNS),
            seconds_in(&peers("drain-time", &bench.corpus(log)).output())[0],
        );
        speed.row([
            log.into(),
            kinds.to_string(),
            milliseconds(ours),
            milliseconds(theirs),
            times(theirs / ours),
        ]);
    }
    let mut samples: Vec<_> = fs::read_dir(bench.corpus("templates"))
        .expect("the labelled samples")
        .flatten()
        .collect();
    samples.sort_by_key(fs::DirEntry::file_name);
    let (mut accuracy, mut sums) = (Table::new(&["sample", "cslp", "Drain3"]), [0.0; 2]);
    for sample in &samples {
        let text = fs::read_to_string(sample.path()).expect("the sample is readable");
        let rows = text.lines().filter_map(|row| row.split_once('\t'));
        let (labels, messages): (Vec<&str>, Vec<&str>) =
            rows.filter(|row| row.0 != "EventId").unzip();
        let file = bench.scratch("messages");
        fs::write(&file, messages.join("\n")).expect("a scratch file");
        let scores = [
            Run::cslp(["templates", "--each"]).arg(&file),
            peers("drain-kinds", &file),
        ]
        .map(|run| {
            let output = String::from_utf8(run.output()).expect("the samples are UTF-8");
            grouping_accuracy(
                &labels,
                &Vec::from_iter(output.lines().filter_map(|row| row.split('\t').next())),
            )
        });
        sums = [0, 1].map(|tool| sums[tool] + scores[tool]);
        accuracy.row(
            [sample.file_name().display().to_string()]
                .into_iter()
                .chain(scores.map(|score| format!("{score:.3}"))),
        );
    }
    accuracy.row(
        ["**mean**".into()]
            .into_iter()
            .chain(sums.map(|sum| format!("**{:.3}**", sum / samples.len() as f64))),
    );
    format!("{speed}\n{accuracy}")
}

fn report_groups(bench: &Bench) -> String {
    let mut table = Table::new(&["lines", "groups", "peak MB", "with `p99` too"]);
    for (lines, groups) in [
        (1_000_000, 1000),
        (10_000_000, 1000),
        (10_000_000, 5_000_000),
    ] {
        let program = format!(
            r#"BEGIN {{for (i = 0; i < {lines}; i++) print "id=user-" i % {groups}, "ms=" i % 977}}"#
        );
        let log = bench.made(
            &format!("{lines}-{groups}.log"),
            &Run::new("mawk", [program]),
        );
        let cslp = Run::cslp(["count", "--by", "id"]).arg(bench.archive(&log));
        let peaks = [
            cslp.peak_megabytes(),
            cslp.args(["--measure", "p99(ms)"]).peak_megabytes(),
        ];
        table.row(
            [lines.to_string(), groups.to_string()]
                .into_iter()
                .chain(peaks.map(figure)),
        );
    }
    table.to_string()
}
