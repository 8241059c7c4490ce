//! Time windows, records and merging.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::PathBuf;

use cslp::archive::{CompressOptions, compress};
use jiff::{SignedDuration, Timestamp};

use crate::harness::{Bench, RUNS, Run, Table, figure, medians, milliseconds, times};

pub const SECTIONS: &[crate::Section] = &[
    ("windows", report_windows),
    ("records", report_records),
    ("merge", report_merge),
];

/// 2024-03-01T00:00:00Z.
const START: Timestamp = Timestamp::constant(1_709_251_200, 0);
const LINES_PER_SECOND: usize = 100;
const STAMP_BYTES: usize = "2015-10-17 15:37:56".len();

/// How a line gets its stamp.
#[derive(Clone, Copy)]
enum Style {
    /// In place of its own.
    Text,
    /// As Docker wraps it: the time comes last, and the line's own stamp is part of the message.
    JsonTimeLast,
    /// In milliseconds, after the message.
    JsonNumber,
}

impl Style {
    fn label(self) -> &'static str {
        match self {
            Style::Text => "text",
            Style::JsonTimeLast => "JSON, time last",
            Style::JsonNumber => "JSON, time as a number",
        }
    }

    fn stamp(self, time: Timestamp) -> String {
        match self {
            Style::Text => time.strftime("%F %T").to_string(),
            Style::JsonTimeLast => format!(",\"stream\":\"stdout\",\"time\":\"{time}\"}}\n"),
            Style::JsonNumber => format!(",\"ts\":{}}}\n", time.as_millisecond()),
        }
    }

    fn write(self, line: &[u8], stamp: &str, text: &mut Vec<u8>) {
        match (self, line.get(STAMP_BYTES..)) {
            (Style::Text, Some(rest)) if line.starts_with(b"2015-") => {
                text.extend([stamp.as_bytes(), rest].concat())
            }
            (Style::Text, _) => text.extend(line),
            _ => {
                text.extend(b"{\"log\":");
                serde_json::to_writer(&mut *text, &String::from_utf8_lossy(line))
                    .expect("a vector takes any write");
                text.extend(stamp.bytes());
            }
        }
    }
}

/// The lines of a log again and again, with new stamps that rise.
struct Restamped<'a, I: Iterator<Item = &'a [u8]>> {
    lines: I,
    style: Style,
    time: Timestamp,
    second: io::Cursor<Vec<u8>>,
}

fn restamped(log: &[u8], style: Style) -> impl Read + Send + '_ {
    let lines = log
        .split_inclusive(|&byte| byte == b'\n')
        .filter(|line| line.ends_with(b"\n"));
    Restamped {
        lines: lines.cycle(),
        style,
        time: START,
        second: io::Cursor::default(),
    }
}

impl<'a, I: Iterator<Item = &'a [u8]>> Read for Restamped<'a, I> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if self.second.position() == self.second.get_ref().len() as u64 {
            let (stamp, mut text) = (self.style.stamp(self.time), Vec::new());
            for line in self.lines.by_ref().take(LINES_PER_SECOND) {
                self.style.write(line, &stamp, &mut text);
            }
            (self.second, self.time) = (
                io::Cursor::new(text),
                self.time + SignedDuration::from_secs(1),
            );
        }
        self.second.read(into)
    }
}

fn archive_of(text: impl Read + Send, path: PathBuf) -> PathBuf {
    let file = File::create(&path).expect("a scratch file");
    compress(text, file, &CompressOptions::default()).expect("the log is compressed");
    path
}

fn statistic(run: &Run, key: &str) -> String {
    let messages = run.clone().arg("--stats").messages();
    let value = messages
        .lines()
        .find_map(|line| line.strip_prefix(key)?.strip_prefix(": "));
    value.expect("--stats reports it").to_owned()
}

/// One minute, and the last lines, of a sorted log and of one ten times as long.
fn report_windows(bench: &Bench) -> String {
    let log = fs::read(bench.corpus("hadoop.log")).expect("the corpus has hadoop.log");
    let mut table = Table::new(&[
        "stamps",
        "query",
        "500 MB ms",
        "5 GB ms",
        "ratio",
        "blocks read of 5 GB",
        "blocks skipped",
    ]);
    for style in [Style::Text, Style::JsonTimeLast, Style::JsonNumber] {
        let archives = [500_000_000, 5_000_000_000].map(|bytes: u64| {
            let path = bench.scratch(&format!("sorted-{bytes}.cslp"));
            archive_of(restamped(&log, style).take(bytes), path)
        });
        add_windows(&mut table, style, &archives);
    }
    table.to_string()
}

fn add_windows(table: &mut Table, style: Style, archives: &[PathBuf; 2]) {
    let minute = ["--time-zone=UTC", "--since=2024-03-01T05:00", "--until=+1m"];
    let queries = [
        ("every line of one minute", [&minute[..], &[""]].concat()),
        (
            "`-c INFO` in one minute",
            [&minute[..], &["-c", "INFO"]].concat(),
        ),
        ("`--tail 10 INFO`", vec!["--tail=10", "INFO"]),
    ];
    let wanted = if let Style::Text = style {
        queries.len()
    } else {
        1
    };
    for (label, arguments) in queries.into_iter().take(wanted) {
        let runs = archives
            .each_ref()
            .map(|archive| Run::cslp(["grep"]).args(&arguments).arg(archive));
        if arguments.contains(&"") {
            let output = runs[1].output();
            let lines = output.iter().filter(|&&byte| byte == b'\n').count();
            assert!(
                lines.abs_diff(60 * LINES_PER_SECOND) < LINES_PER_SECOND
                    && runs[0].output() == output
            );
        }
        let [short, long] = medians(runs.each_ref(), RUNS);
        let [read, skipped] = ["blocks", "blocks skipped"].map(|key| statistic(&runs[1], key));
        table.row([
            style.label().to_owned(),
            label.to_owned(),
            milliseconds(short),
            milliseconds(long),
            times(long / short),
            read,
            skipped,
        ]);
    }
}

/// `--records` with a rare pattern, beside the same search for lines.
fn report_records(bench: &Bench) -> String {
    let mut table = Table::new(&[
        "file",
        "query",
        "lines",
        "records",
        "lines ms",
        "`--records` ms",
        "ratio",
    ]);
    for (file, pattern) in [
        ("hadoop.log", "FATAL"),
        ("openstack.log", "Traceback"),
        ("postgres.log", "checkpoint"),
        ("postgres.log", "listening"),
    ] {
        let archive = bench.long_log(&bench.corpus(file)).archive;
        let lines = Run::cslp(["grep", "-a", pattern]).arg(&archive);
        let records = lines.clone().arg("--records");
        let [line_count, record_count] = [&lines, &records].map(|run| {
            String::from_utf8_lossy(&run.clone().arg("-c").output())
                .trim()
                .to_owned()
        });
        let [plain, whole] = medians([&lines, &records], RUNS);
        table.row([
            file.to_owned(),
            format!("`{pattern}`"),
            line_count,
            record_count,
            milliseconds(plain),
            milliseconds(whole),
            times(whole / plain),
        ]);
    }
    table.to_string()
}

/// Files that all cover the same time, so that each has a line waiting throughout.
fn report_merge(bench: &Bench) -> String {
    let log = fs::read(bench.corpus("hadoop.log")).expect("the corpus has hadoop.log");
    let archive = archive_of(
        restamped(&log, Style::Text).take(1_000_000),
        bench.scratch("merged.cslp"),
    );
    let mut table = Table::new(&["files of 1 MB", "`cat --merge` ms", "peak MB"]);
    for files in [4, 10, 100, 1000] {
        let run = Run::cslp(["cat", "--merge"]).args(vec![&archive; files]);
        table.row([
            files.to_string(),
            milliseconds(medians([&run], 3)[0]),
            figure(run.peak_megabytes()),
        ]);
    }
    table.to_string()
}
