//! One window, over one text in every format: against the times that its lines were made from.

use std::collections::BTreeMap;
use std::path::Path;

use fastrand::Rng;
use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};

use super::dates::gzip_of;
use crate::support::{Scratch, says};

/// 2024-03-18T10:00:00Z.
const START: i64 = 1_710_756_000;
const OLD: &str = "2019-05-01 00:00:00";

/// Each line with its time.
type Log = Vec<(String, Option<i64>)>;

/// The offset in hours, and a strftime format in which `MESSAGE` stands for the rest.
const KINDS: [(i8, &str); 14] = [
    (
        0,
        r#"{"log":"OLD MESSAGE\n","stream":"stdout","time":"%FT%T.123456789Z"}"#,
    ),
    (0, r#"{"expires":"OLD","msg":"MESSAGE","ts":%s.25}"#),
    (
        0,
        r#"web-1 | {"a":{"msg":"MESSAGE","timeUnixNano":"%s000000001"}}"#,
    ),
    (0, r#"level=info msg="MESSAGE OLD" ts=%s123"#),
    (0, "type=SYSCALL msg=audit(%s.419:88): MESSAGE"),
    (0, "%s.204 MESSAGE"),
    (0, "%b %d, %Y %-I:%M:%S %p MESSAGE"),
    (0, "%F %I:%M:%S %p MESSAGE"),
    (1, "%F %T.100 CET [7] MESSAGE"),
    (-7, "%a %b %e %T PDT %Y MESSAGE"),
    (8, "\x1b[2m%d.%m.%Y\x1b[0m %T GMT+8 MESSAGE"),
    (0, "%Y%m%dT%H%M%SZ MESSAGE"),
    (0, "%b %e %T host MESSAGE"),
    (0, "%F %T,004 INFO MESSAGE"),
];

/// Its lines are nearly in order, and of a kind for a while. `pick` gives a number below its argument.
fn log(entries: usize, mut pick: impl FnMut(usize) -> usize) -> Log {
    let (mut lines, mut kind) = (vec![("a heading".to_owned(), None)], 0);
    for number in 0..entries {
        if pick(20) == 0 {
            kind = pick(KINDS.len());
        }
        let (second, (hours, format)) = (START + (100 * number + pick(300)) as i64, KINDS[kind]);
        let time = Timestamp::constant(second, 0)
            .to_zoned_datetime(TimeZone::fixed(Offset::constant(hours)));
        let message = format!("request {number} {}", "x".repeat([0, 0, 30, 400][pick(4)]));
        let line = time.strftime(format).to_string();
        lines.push((
            line.replace("OLD", OLD).replace("MESSAGE", &message),
            Some(second),
        ));
        for _ in 0..pick(8).saturating_sub(5) {
            lines.push((format!("\tWHERE seen > '{OLD}'"), Some(second)));
        }
    }
    lines
}

fn text_of(log: &Log) -> String {
    log.iter().flat_map(|(line, _)| [line, "\n"]).collect()
}

/// Random windows over `files`, whole and in shards.
fn check_windows(scratch: &Scratch, log: &Log, files: &[&str], rng: &mut Rng) {
    let times = || log.iter().filter_map(|line| line.1);
    let (start, end) = (times().min().unwrap(), times().max().unwrap());
    for _ in 0..4 {
        let (since, length) = (rng.i64(start - 100..end), rng.i64(1..(end - start) / 3));
        let is_in = |time: i64| (since..since + length).contains(&time);
        let lines = log
            .iter()
            .zip(1..)
            .filter(|((_, time), _)| time.is_some_and(is_in));
        let expected =
            String::from_iter(lines.map(|((line, _), number)| format!("{number}:{line}\n")));
        let mut hours = BTreeMap::<i64, usize>::new();
        for time in times().filter(|time| is_in(*time)) {
            *hours.entry(time / 3600 * 3600).or_default() += 1;
        }
        let row = |(hour, count)| {
            format!(
                "{}\t{count}\n",
                Timestamp::constant(hour, 0).display_with_offset(Offset::UTC)
            )
        };
        let rows = String::from_iter(hours.into_iter().map(row));
        for file in files {
            let count = format!(
                "cslp count --no-titles --every 1h --time-zone UTC --since @{since} --until +{length}s {file}"
            );
            scratch.shell(&count).assert().stdout(rows.clone());
            let grep = format!(
                "cslp grep -n -j{} --time-zone UTC --since @{since} --until +{length}s ''",
                rng.u8(1..4)
            );
            let mut scripts = vec![format!("{grep} {file}"), format!("{grep} --merge {file}")];
            if file.ends_with(".cslp") {
                scripts.push(format!(
                    "for k in 1 2 3; do {grep} --shard $k/3 {file}; done"
                ));
            }
            for script in scripts {
                let output = scratch.shell(&script).output().unwrap();
                assert!(output.stdout == expected.as_bytes(), "{script}");
                assert!(output.stderr.is_empty() || expected.is_empty(), "{script}");
            }
        }
    }
}

#[test]
fn a_window_has_the_same_lines_in_every_format() {
    for seed in 0..3 {
        let (scratch, mut rng) = (Scratch::new(), Rng::with_seed(seed));
        let log = log(500, |below| rng.usize(..below));
        let (text, date) = (text_of(&log), START as u32 + 86_400);
        scratch.write("plain", &text);
        scratch.write("gzip", gzip_of(text.as_bytes(), date));
        let script = format!(
            "touch -d @{date} plain && for size in 200 3K 16K 8M; do cslp compress -c --block-size $size plain >$size.cslp; done && \
             cslp compress -c -m lz78 plain >lz78.cslp && cslp test *.cslp"
        );
        scratch.shell(&script).assert().success();
        let files = [
            "plain",
            "gzip",
            "200.cslp",
            "3K.cslp",
            "16K.cslp",
            "8M.cslp",
            "lz78.cslp",
        ];
        check_windows(&scratch, &log, &files, &mut rng);
    }
}

/// The text of testdata/stamps/first-rule.cslp, which the release 99c1c1a wrote. Neither may change.
fn released_log() -> Log {
    let mut state = 1u64;
    log(400, |below| {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        (state >> 33) as usize % below
    })
}

fn stored(path: &str) -> Vec<u8> {
    std::fs::read(
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("testdata")
            .join(path),
    )
    .unwrap()
}

#[test]
fn a_window_has_the_same_lines_in_an_archive_of_the_first_release() {
    let scratch = Scratch::new();
    scratch.write("first.cslp", stored("golden/repair-pages.cslp"));
    let (text, mut time) = (String::from_utf8(stored("sample.log")).unwrap(), None);
    let with_time = |line: &str| {
        let stamp = line
            .get(..19)
            .and_then(|stamp| format!("{stamp}Z").parse::<Timestamp>().ok());
        time = stamp.map(Timestamp::as_second).or(time);
        (line.to_owned(), time)
    };
    let log = Vec::from_iter(text.lines().map(with_time));
    check_windows(&scratch, &log, &["first.cslp"], &mut Rng::with_seed(1));
}

#[test]
fn time_ranges_by_the_first_rule_hide_no_line_and_are_renewed() {
    let (scratch, log) = (Scratch::new(), released_log());
    scratch.write("old.cslp", stored("stamps/first-rule.cslp"));
    assert!(scratch.output(&["cat", "old.cslp"]) == text_of(&log).as_bytes());
    let prepare = format!(
        "touch -d @{} old.cslp && cslp test old.cslp && cp -p old.cslp renewed.cslp && \
         cslp compress --recompress --block-size 4K renewed.cslp && touch renewed.cslp",
        START + 86_400
    );
    scratch.shell(&prepare).assert().success();
    check_windows(
        &scratch,
        &log,
        &["old.cslp", "renewed.cslp"],
        &mut Rng::with_seed(1),
    );

    says(
        scratch.cslp(&["info", "--times", "old.cslp"]).assert(),
        &["--recompress"],
    );
    let run = scratch.grep("--stats --since 2024-03-18T12:00Z --until +1m '' renewed.cslp");
    assert!(super::command::figure(&run, "blocks") <= 2);
}
