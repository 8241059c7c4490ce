//! Which time a line has, and what is said when it has none.

use super::command::figure;
use crate::support::{Scratch, says};

const STAMPED: &str = include_str!("../../../testdata/stamps/stamped.log");
const UNSTAMPED: &str = include_str!("../../../testdata/stamps/unstamped.log");

#[test]
fn every_kind_of_stamp_starts_a_record_of_its_second() {
    let scratch = Scratch::new();
    let text = String::from_iter(STAMPED.lines().map(|line| format!("{line}\n{UNSTAMPED}")));
    scratch.write("plain", &text);
    scratch.archive("archive", &text, &["--block-size", "8K"]);
    let second = "--time-zone UTC --year 2024 --since '2024-03-18 10:51:07' --until +1s";
    for file in ["plain", "archive"] {
        let count = |flags: &str| scratch.grep(&format!("-c {second} {flags} '' {file}"));
        count("").stdout(format!("{}\n", text.lines().count()));
        count("--records").stdout(format!("{}\n", STAMPED.lines().count()));
    }
}

#[test]
fn a_minute_of_json_is_one_or_two_blocks_wherever_its_time_stands() {
    let scratch = Scratch::new();
    let message = "paid until 2031-01-01 00:00:00 ".repeat(12);
    let as_text = |second: i64| format!("\"{}\"", jiff::Timestamp::constant(second, 0));
    for value in [as_text, |second: i64| format!("{second}000")] {
        let line = |second: i64| {
            format!(
                "{{\"log\":\"{message}\",\"time\":{}}}\n",
                value(1_710_756_000 + second)
            )
        };
        scratch.archive(
            "a",
            String::from_iter((0..5000).map(line)),
            &["--block-size", "64K"],
        );
        let run = scratch
            .grep("--stats --since 2024-03-18T11:00Z --until +1m '' a")
            .stdout(String::from_iter((3600..3660).map(line)));
        assert!(figure(&run, "blocks") <= 2 && figure(&run, "blocks skipped") > 25);
    }
}

#[test]
fn a_key_is_found_at_the_end_of_a_line_of_many_blocks() {
    let scratch = Scratch::new();
    let line = |second: u32| {
        format!(
            "{{\"log\":\"{}\",\"ts\":171075600{second}}}\n",
            "ab".repeat(600_000)
        )
    };
    let text = line(1) + &line(2) + &line(3);
    scratch.write("plain", &text);
    scratch.archive("archive", &text, &["--block-size", "100K"]);
    for file in ["plain", "archive", "<plain"] {
        for flags in ["", "--merge", "--records"] {
            scratch
                .grep(&format!(
                    "-no {flags} --since @1710756002 --until +1s log {file}"
                ))
                .stdout("2:log\n");
        }
    }
}

#[test]
fn lines_that_lack_their_time_are_reported_alike_in_every_format() {
    let scratch = Scratch::new();
    let dated = "2024-03-18 10:00:00 started\n";
    for (first, repeated, parts) in [
        (
            "",
            "03/04/2024 10:51:07 PM a\n",
            ["'%m/%d/%Y %I:%M:%S %p' or", "'%d/%m/%Y %I:%M:%S %p'"],
        ),
        (
            "31/03/2024 10:51:07 a\n",
            "01/04/2024 10:51:07 a\n",
            ["either way", "use --time-format '%d/%m/%Y %H:%M:%S'\n"],
        ),
        (
            "",
            "10:51:07.120 [main] INFO a\n",
            ["its lines have only a clock", "--time-base"],
        ),
        (
            dated,
            "[12.345s][info] a\n",
            ["most lines have only an uptime", "--time-base"],
        ),
        (
            "",
            "2024-03-18 10:51:07 IST a\n",
            ["IST was ignored", "--time-zone"],
        ),
        (
            "",
            "{\"seen\":1710759067}\n",
            ["no line has a stamp", "--time-format 'seen\":%s'"],
        ),
    ] {
        let text = first.to_owned() + &repeated.repeat(3000);
        scratch.write("a", &text);
        for source in ["cat a", "cslp compress -c --block-size 8K a"] {
            for command in ["grep -c ''", "cat"] {
                let script = format!(
                    "{source} >b; cslp {command} --time-zone UTC --since 2020-01-01 b >/dev/null"
                );
                let run = says(scratch.shell(&script).assert(), &parts);
                assert_eq!(
                    run.get_output()
                        .stderr
                        .iter()
                        .filter(|&&byte| byte == b'\n')
                        .count(),
                    1
                );
            }
        }
        scratch.grep("-sc --since 2020-01-01 '' a").stderr("");
    }
}

#[test]
fn clocks_and_uptimes_count_from_the_base() {
    let scratch = Scratch::new();
    for (early, late) in [
        ("23:59:58 a\n", "00:00:01 b\n"),
        ("[3599.900s] a\n", "[3600.100s] b\n"),
    ] {
        scratch.archive("a", early.repeat(2000) + late, &["--block-size", "4K"]);
        scratch
            .grep("--time-base '2024-03-18 23:00' --since 2024-03-19 '' a")
            .stdout(late)
            .stderr("");
    }
}

#[test]
fn files_have_their_own_zones_and_formats_and_one_window() {
    let scratch = Scratch::new();
    scratch.write("logs/here.log", "2024-03-18 10:00:03 c\n");
    scratch.archive(
        "logs/tokyo.cslp",
        "2024-03-18 18:59:00 no\n2024-03-18 19:00:02 b\n",
        &[],
    );
    scratch.write(
        "logs/old.txt",
        "18/03/24 10:00:01 a\n18/03/24 10:01:00 no\n",
    );
    let flags = "--merge --time-zone UTC --since '2024-03-18 10:00' --until +1m \
        --time-zone-for '*.cslp=-05:00' --time-zone-for 'tok*=+09:00' --time-format-for '*.txt=%d/%m/%y %T'";
    for command in [
        format!("cslp cat {flags} logs/*"),
        format!("cslp grep -rh {flags} '' logs"),
        format!("tar cf t logs && cslp grep -h --members {flags} '' t"),
    ] {
        let script = format!("{command} | cut -d' ' -f3");
        scratch
            .shell(&script)
            .assert()
            .stdout("a\nb\nc\n")
            .stderr("");
    }
    for command in ["grep x", "cat"] {
        for (flags, parts) in [
            ("--time-zone-for UTC", ["--time-zone-for", "GLOB=ZONE"]),
            ("--time-zone-for '*=Mars'", ["'Mars'", "Europe/Paris"]),
            ("--time-format-for '*=%H'", ["'%H'", "name a day"]),
            ("--until +5m", ["'+5m'", "--since"]),
            ("--since '2024-03-18 14:00 FOO'", ["FOO'", "2h ago"]),
        ] {
            let run = scratch
                .shell(&format!("cslp {command} {flags} logs/here.log"))
                .assert();
            says(run.code(2).stdout(""), &parts);
        }
    }
}

#[test]
fn tz_may_be_a_rule_or_in_a_folder() {
    let scratch = Scratch::new();
    scratch.write("a", "2024-01-01 13:00:00 a\n2024-07-01 14:00:00 a\n");
    let has_database = jiff::tz::db().get("Europe/Paris").is_ok();
    let zones = [
        "CET-1CEST",
        "CET-1CEST,M3.5.0,M10.5.0/3",
        "posix/Europe/Paris",
    ];
    for zone in &zones[..2 + usize::from(has_database)] {
        for command in [
            format!("TZ={zone} cslp grep"),
            format!("cslp grep --time-zone {zone}"),
        ] {
            for month in ["01", "07"] {
                let script = format!("{command} -c --since 2024-{month}-01T12:00Z --until +1s a a");
                scratch.shell(&script).assert().stdout("1\n");
            }
        }
    }
}

#[test]
fn info_tells_the_forms_with_examples_and_the_share_of_stamped_lines() {
    let scratch = Scratch::new();
    let text = "{\"ts\":1710759067}\n".repeat(2) + "Mon Mar 18 10:51:07 2024 up\n  more\n";
    scratch.write("plain", &text);
    scratch.archive("archive", &text, &[]);
    for file in ["plain", "archive"] {
        says(
            scratch.cslp(&["info", "--times", file]).assert().success(),
            &[
                "75.0% of 4 lines have a stamp",
                "50.0% a count since 1970, under the key ts, as in: {\"ts\":1710759067}\n",
                "25.0% syslog and ctime, as in: Mon Mar 18 10:51:07 2024 up\n",
            ],
        );
        let info = scratch.output(&["info", "--times", "--json", "--time-zone", "UTC", file]);
        let info: serde_json::Value = serde_json::from_slice(&info).unwrap();
        assert_eq!(info["last_time"], "2024-03-18T10:51:07+00:00");
        assert_eq!(info["stamps"]["lines_stamped"], 3);
        assert_eq!(info["stamps"]["forms"][0]["key"], "ts");
    }
}
