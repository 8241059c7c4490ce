//! The flags on the command line: what they read, print and say.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use assert_cmd::assert::Assert;

use crate::grep::{gzip, statistic};
use crate::support::{BINARY, Scratch, says};

/// A line a second from ten o'clock on, every tenth with a second line that has no stamp.
pub fn sorted_log(seconds: std::ops::Range<usize>) -> String {
    let entry = |second: usize| {
        let cause = if second.is_multiple_of(10) {
            "  caused by a timeout\n"
        } else {
            ""
        };
        let (hour, minute) = (10 + second / 3600, second / 60 % 60);
        format!(
            "2024-03-18T{hour}:{minute:02}:{:02}Z request {second} served\n{cause}",
            second % 60
        )
    };
    seconds.map(entry).collect()
}

pub fn figure(run: &Assert, key: &str) -> u64 {
    statistic(run, key).parse().unwrap()
}

const MINUTE: &str = "--since 2024-03-18T11:00Z --until 2024-03-18T11:01Z";

#[test]
fn a_window_reads_only_its_blocks_and_parses_only_those_at_its_edges() {
    let scratch = Scratch::new();
    scratch.archive("a", sorted_log(0..10_000), &["--block-size", "8K"]);
    let run = scratch
        .grep(&format!("--stats {MINUTE} '' a"))
        .stdout(sorted_log(3600..3660));
    assert!(figure(&run, "blocks") <= 2 && figure(&run, "blocks skipped") > 50);
    assert!(figure(&run, "bytes read") < scratch.read("a").len() as u64 / 2);

    let run = scratch
        .grep("--stats -c --since 2024-03-18T11:00Z served a")
        .stdout("6400\n");
    assert!(figure(&run, "blocks") > 30 && figure(&run, "bytes expanded") <= 8 << 10);
}

#[test]
fn a_window_works_on_every_format_and_encoding() {
    let (scratch, text) = (Scratch::new(), sorted_log(3000..4000));
    let utf16: Vec<u8> = "\u{FEFF}"
        .encode_utf16()
        .chain(text.encode_utf16())
        .flat_map(u16::to_le_bytes)
        .collect();
    scratch.write("plain", &text);
    scratch.write("gzip", gzip(text.as_bytes()));
    scratch.write("zstd", zstd::encode_all(text.as_bytes(), 1).unwrap());
    scratch.archive("marked", format!("\u{FEFF}{text}"), &["--block-size", "4K"]);
    scratch.archive("utf16", utf16, &["--block-size", "4K"]);
    for file in ["plain", "gzip", "zstd", "marked", "utf16"] {
        for command in ["grep ''", "cat"] {
            for source in [
                format!("cslp {command} {MINUTE} {file}"),
                format!("cat {file} | cslp {command} {MINUTE}"),
            ] {
                scratch
                    .shell(&source)
                    .assert()
                    .success()
                    .stdout(sorted_log(3600..3660));
            }
        }
        scratch
            .grep(&format!("--records --tail 1 timeout {file}"))
            .stdout(sorted_log(3990..3991));
    }
}

#[test]
fn the_zone_and_the_year_come_from_the_flags_or_else_the_system_and_the_file() {
    let scratch = Scratch::new();
    scratch.write("a", "Dec 31 23:30:00 old\nJan  1 00:30:00 new\n");
    let prepare = "touch -t 202201051200 a && cslp compress a";
    scratch.shell(prepare).assert().success();
    for (zone, flags, expected) in [
        ("UTC0", "--since 2022-01-01", "new\n"),
        ("UTC0", "--since 2021-12-31 --until 'Jan 1'", "old\n"),
        ("UTC0", "--since 2019-06-01 --year 2019", "old\n"),
        ("EST5", "--since 2022-01-01T04:00Z", "old\nnew\n"),
        (
            "EST5",
            "--since 2021-12-31T23:00Z --time-zone +01:00",
            "new\n",
        ),
        ("UTC0", "--since -2h", ""),
    ] {
        for file in ["a", "a.cslp"] {
            let script = format!("TZ={zone} cslp grep -oE {flags} 'old|new' {file}");
            scratch.shell(&script).assert().stdout(expected);
        }
    }
}

#[test]
fn a_format_replaces_the_known_forms() {
    let scratch = Scratch::new();
    let text = "7 1710756000 2001-01-01T00:00:00Z a\n\tat Main.java:12\n8 1710756060 2001-01-01T00:00:00Z b\n";
    scratch.archive("a", text, &[]);
    scratch
        .grep("-n --time-format %s --until 2024-03-18T10:01Z Main a")
        .stdout("2:\tat Main.java:12\n");
    scratch
        .grep("-c --time-format %s --since @1710756060 '' a")
        .stdout("1\n");
    scratch
        .grep("-c --time-format %s --records '' a")
        .stdout("2\n");
}

#[test]
fn mistakes_are_named_with_examples() {
    let scratch = Scratch::new();
    scratch.archive("a", sorted_log(0..5), &[]);
    for command in ["grep x", "cat"] {
        for (flags, parts) in [
            ("--since teatime", ["'teatime'", "2h ago"]),
            ("--until 2023-02-29", ["'2023-02-29'", "2024-03-18 14:05"]),
            (
                "--time-zone Mars/Olympus",
                ["'Mars/Olympus'", "Europe/Paris"],
            ),
            ("--time-format %H:%M", ["'%H:%M'", "name a day"]),
            ("--year 12345", ["'12345'", "2024"]),
        ] {
            says(
                scratch
                    .shell(&format!("cslp {command} {flags} a"))
                    .assert()
                    .code(2)
                    .stdout(""),
                &parts,
            );
        }
    }
    says(
        scratch.grep("--record-start '\\(' x a").code(2),
        &["--record-start"],
    );
    says(
        scratch.grep("-F --occurrences --tail 1 x a").code(2),
        &["--occurrences", "--tail"],
    );
    says(
        scratch
            .cslp(&["cat", "--lines", "1:2", "--tail", "1", "a"])
            .assert()
            .code(2),
        &["--lines", "--tail"],
    );
}

#[test]
fn an_empty_window_and_a_file_without_stamps_are_explained() {
    let scratch = Scratch::new();
    scratch.archive("a", sorted_log(0..1000), &["--block-size", "4K"]);
    scratch.archive("bare", "no\nstamps\n", &[]);
    for command in ["grep ''", "grep --tail 3 ''", "cat"] {
        let run = |rest: &str| {
            scratch
                .shell(&format!("cslp {command} --time-zone UTC {rest}"))
                .assert()
                .stdout("")
        };
        says(
            run("--since 2025-01-01 a"),
            &[
                "a: ",
                "2024-03-18T10:00:00+00:00",
                "2024-03-18T10:16:39+00:00",
            ],
        );
        says(run("--since 2020-01-01 bare"), &["bare: ", "--time-format"]);
    }
    scratch
        .grep("--since 2020-01-01 absent a")
        .code(1)
        .stderr("");
    scratch
        .grep("-s --since 2025-01-01 '' a bare")
        .code(1)
        .stderr("");
    says(
        scratch.grep("--records no bare").stdout("no\nstamps\n"),
        &["--time-format"],
    );
}

#[test]
fn a_tail_reads_from_the_end_and_keeps_the_last_line_as_it_is() {
    let (scratch, text) = (Scratch::new(), sorted_log(0..10_000) + "open");
    scratch.archive("a", &text, &["--block-size", "8K"]);
    scratch.write("plain", &text);
    scratch.write("gzip", gzip(text.as_bytes()));
    let run = scratch
        .grep("--stats -n --tail 1 timeout a")
        .stdout("10991:  caused by a timeout\n");
    assert!(figure(&run, "blocks") <= 4);
    for file in ["a", "plain", "gzip"] {
        let tail = |lines: &str| {
            String::from_utf8(scratch.output(&["cat", "--tail", lines, file])).unwrap()
        };
        assert_eq!(tail("3"), sorted_log(9998..10_000) + "open");
        assert_eq!(tail("0"), "");
        assert_eq!(tail("99999"), text);
    }
}

#[test]
fn records_with_a_rare_pattern_stay_on_the_tokens_and_skip_blocks() {
    let scratch = Scratch::new();
    let record = format!(
        "2024-03-18T11:00:00Z failed\n{}  kaleidoscope\n",
        "  at a frame\n".repeat(3)
    );
    scratch.archive(
        "a",
        sorted_log(0..3600) + &record + &sorted_log(3600..9000),
        &["--block-size", "16K"],
    );
    let run = scratch
        .grep("--stats --records kaleidoscope --and failed a")
        .stdout(record);
    assert!(figure(&run, "blocks") <= 3 && figure(&run, "bytes expanded") < 2000);
    assert!(figure(&run, "bytes read") < scratch.read("a").len() as u64 / 2);
    assert_eq!(statistic(&run, "engine"), "classes");
}

#[test]
fn damage_costs_only_the_damaged_block() {
    let scratch = Scratch::new();
    scratch.archive("a", sorted_log(0..3000), &["--block-size", "16K"]);
    let mut archive = scratch.read("a");
    archive[150] ^= 1;
    scratch.write("a", archive);
    let last = "3300:2024-03-18T10:49:59Z request 2999 served\n";
    for flags in ["--records", "--since 2024-01-01", "--merge", "--tail 5000"] {
        let run = says(
            scratch.grep(&format!("-n {flags} served a")).code(2),
            &["a: ", "damaged"],
        );
        assert!(
            run.get_output().stdout.ends_with(last.as_bytes()),
            "{flags}"
        );
    }
    scratch
        .grep("-n --since 2024-03-18T10:49:59Z served a")
        .success()
        .stdout(last);
}

#[test]
fn damage_to_a_skipped_neighbour_loses_no_match() {
    let scratch = Scratch::new();
    scratch.archive("first", sorted_log(0..1000), &[]);
    scratch.archive(
        "second",
        "  kaleidoscope\n  more\n".to_owned() + &sorted_log(1000..2000),
        &[],
    );
    let mut first = scratch.read("first");
    first[120] ^= 1;
    scratch.write("a", [first, scratch.read("second")].concat());
    scratch.grep("kaleidoscope a").success();
    for (flags, expected) in [
        ("-B2", "1101:  kaleidoscope\n"),
        ("--records", "1101:  kaleidoscope\n1102:  more\n"),
    ] {
        let run = scratch.grep(&format!("-n {flags} kaleidoscope a")).code(2);
        says(run.stdout(expected), &["a: ", "damaged"]);
    }
}

#[test]
fn context_comes_from_skipped_blocks_that_a_line_joins() {
    let (scratch, text) = (Scratch::new(), sorted_log(0..4000));
    let (first, second) = text.split_at(text.len() / 2);
    scratch.archive("a", first, &[]);
    scratch.archive("b", second, &[]);
    scratch.archive("c", "kaleidoscope\n", &[]);
    let script = "cat a b c >all; cslp grep --stats -B9999 kaleidoscope all";
    let run = scratch
        .shell(script)
        .assert()
        .stdout(text + "kaleidoscope\n");
    assert_eq!(figure(&run, "blocks skipped"), 2);
}

#[test]
fn a_live_pipe_is_answered_as_it_comes() {
    for flags in [&["--since", "2024-01-01"][..], &["--records"], &["--merge"]] {
        let scratch = Scratch::new();
        let mut command = scratch.process(BINARY, &[&["grep", "served"], flags].concat());
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (mut input, mut line) = (child.stdin.take().unwrap(), String::new());
        input
            .write_all((sorted_log(1..2) + "2024-03").as_bytes())
            .unwrap();
        BufReader::new(child.stdout.as_mut().unwrap())
            .read_line(&mut line)
            .unwrap();
        assert_eq!(line, sorted_log(1..2));
        drop(input);
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn a_nul_in_a_line_before_the_tail_hides_nothing() {
    let scratch = Scratch::new();
    let text = format!("{}x\0\nx last\n", "filler\n".repeat(10_000));
    scratch.write("plain", &text);
    scratch.archive("archive", &text, &[]);
    for file in ["plain", "archive", "<plain", "<archive"] {
        let tail = |count| scratch.grep(&format!("--tail {count} x {file}")).success();
        tail(1).stdout("x last\n");
        let binary = tail(2).stdout("");
        assert!(String::from_utf8_lossy(&binary.get_output().stderr).contains("binary file"));
    }
}

#[test]
fn an_empty_window_names_the_files_that_it_means() {
    let scratch = Scratch::new();
    for day in 1..=5 {
        scratch.write(day.to_string(), format!("2024-01-0{day}T10:00:00Z up\n"));
    }
    for (arguments, files, whose, [first, last]) in [
        ("--since 2025-01-01 up 2", "2", "the file's", [2, 2]),
        ("--since 2025-01-01 up 2 1", "2, 1", "their", [1, 2]),
        (
            "--since 2025-01-01 up *",
            "1, 2, 3 and 2 more",
            "their",
            [1, 5],
        ),
        (
            "--since 2024-01-02 down *",
            "1 (1 of 5 files)",
            "the file's",
            [1, 1],
        ),
    ] {
        let run = scratch.grep(&format!("--time-zone UTC {arguments}"));
        run.code(1).stderr(format!(
            "cslp: {files}: no line is in the window; {whose} times run \
             from 2024-01-0{first}T10:00:00+00:00 to 2024-01-0{last}T10:00:00+00:00\n"
        ));
    }
}
