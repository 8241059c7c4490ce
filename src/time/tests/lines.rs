//! Lines as programs write them, each with its time.

use super::super::find::forms::{FORMS, JOINTS, Needs};
use super::super::find::keys::{KEYS, WRAPPERS};
use super::super::find::{Finder, Sign};
use super::super::stated_zone::{ABBREVIATIONS, SHARED_ABBREVIATIONS};
use super::*;

/// 2024-03-18T10:51:07Z.
const MOMENT: i64 = 1_710_759_067;

fn in_utc(format: Option<&str>) -> TimeReader {
    let rules = rules(|options| {
        (options.zone, options.year) = (Some("UTC".into()), Some(2024));
        options.format = format.map(String::from);
    });
    TimeReader::new(&rules.unwrap(), None)
}

fn seconds(line: &str) -> Option<i64> {
    in_utc(None)
        .time_of(line.as_bytes())
        .map(Time::unix_seconds)
}

fn sign(line: &str) -> Option<Sign> {
    Finder::default().find(line.as_bytes(), |found, _| found.sign)
}

/// Each is of [`MOMENT`].
pub(super) const STAMPED: &str = include_str!("../../../testdata/stamps/stamped.log");
pub(super) const UNSTAMPED: &str = include_str!("../../../testdata/stamps/unstamped.log");

fn failing(lines: &str, passes: impl Fn(&str) -> bool) -> String {
    Vec::from_iter(lines.lines().filter(|line| !passes(line))).join("\n")
}

#[test]
fn each_kind_of_line_has_its_time() {
    let wrong = failing(STAMPED, |line| seconds(line) == Some(MOMENT));
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn a_date_in_a_message_is_no_stamp() {
    let wrong = failing(UNSTAMPED, |line| {
        !matches!(sign(line), Some(Sign::Stamp(_) | Sign::Unsure))
    });
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn the_examples_of_each_form_are_read_by_it_wherever_a_stamp_may_stand() {
    for form in FORMS {
        for example in form.examples {
            for line in [
                format!("{example} up"),
                format!("[{example}]"),
                format!("INFO [main] {example}: up"),
                format!("level=info time=\"{example}\" msg=up"),
                format!(r#"{{"msg":"{:300}","ts":"{example}"}}"#, ""),
                format!("\x1b[2m{example}\x1b[0m up"),
            ] {
                let is_bare_number = example.bytes().all(|byte| byte.is_ascii_digit());
                if is_bare_number && line.starts_with("INFO") {
                    continue;
                }
                let found = Finder::default().find(line.as_bytes(), |found, _| found.form);
                assert_eq!(found, Some(form.name), "{line}");
                let expected = (form.needs != Needs::Consent).then_some(MOMENT);
                assert_eq!(seconds(&line), expected, "{line}");
            }
        }
    }
}

#[test]
fn each_joint_key_and_zone_is_read() {
    for joint in JOINTS.iter().filter(|joint| **joint != "/") {
        assert_eq!(
            seconds(&format!("2024-03-18{joint}10:51:07")),
            Some(MOMENT),
            "{joint}"
        );
    }
    for (rank, (_, keys)) in KEYS.iter().enumerate() {
        for key in *keys {
            let worse = KEYS.get(rank + 1).map_or("expires", |next| next.1[0]);
            let line = format!(r#"{{"{worse}":1500000000,"a":{{"{key}":{MOMENT}}}}}"#);
            assert_eq!(seconds(&line), Some(MOMENT), "{line}");
        }
    }
    for wrapper in WRAPPERS {
        let line = format!(r#"{{"a":{{"ts":1500000000}},"t":{{"{wrapper}":{MOMENT}}}}}"#);
        assert_eq!(seconds(&line), Some(MOMENT), "{line}");
    }
    for &(minutes, names) in ABBREVIATIONS {
        for name in names {
            let expected = MOMENT - 60 * i64::from(minutes);
            assert_eq!(
                seconds(&format!("2024-03-18 10:51:07 {name}")),
                Some(expected),
                "{name}"
            );
        }
    }
}

#[test]
fn the_abbreviations_are_those_of_the_zone_database() {
    let mut compared = 0;
    for name in jiff::tz::db().available().filter(|name| {
        name.as_str().starts_with("Europe/")
            || name.as_str().starts_with("Australia/")
            || name.as_str().starts_with("US/")
    }) {
        for second in [1_705_000_000, 1_720_000_000] {
            let zone = jiff::tz::db().get(name.as_str()).unwrap();
            let info = zone.to_offset_info(jiff::Timestamp::constant(second, 0));
            if let Some(row) = ABBREVIATIONS
                .iter()
                .find(|row| row.1.contains(&info.abbreviation()))
            {
                assert_eq!(i32::from(row.0) * 60, info.offset().seconds(), "{name}");
                compared += 1;
            }
        }
    }
    assert!(compared > 50 || jiff::tz::db().get("Europe/Paris").is_err());
}

#[test]
fn fractions_and_odd_clocks_are_exact() {
    for (line, expected) in [
        ("2024-03-18 10:51:07,547 INFO", "10:51:07.547"),
        ("2024-03-18 10:51:07.1234567891+01", "09:51:07.123456789"),
        ("2024-03-18 10:51:07:250|x", "10:51:07.25"),
        ("2024-03-18 10:51:07:25: x", "10:51:07"),
        ("2024-03-18 23:59:60", "23:59:59.999999999"),
        ("2024-03-18 10:51 x", "10:51:00"),
        ("2024-03-18 12:00:01 AM", "00:00:01"),
        ("2024-03-18 12:00:01 pm", "12:00:01"),
        ("2024-03-18 1:00:01.5 p.m. x", "13:00:01.5"),
        ("2024-03-18 13:00:01 PM", "13:00:01"),
        ("Mar 18, 2024 1:00:01\u{202F}PM", "13:00:01"),
        ("20240318-1:2:3:450|x", "01:02:03.45"),
        ("20240318105107250 x", "10:51:07.25"),
        ("1710759067.25 x", "10:51:07.25"),
        ("1.71075906725e+09\tINFO", "10:51:07.25"),
        ("ts=1710759067250.5", "10:51:07.2505"),
        ("ts=1710759067250001", "10:51:07.250001"),
        ("ts=1710759067250000001", "10:51:07.250000001"),
    ] {
        let time = in_utc(None).time_of(line.as_bytes()).expect(line);
        let time = jiff::Timestamp::new(time.seconds, time.nanos as i32).unwrap();
        assert_eq!(
            time.to_string(),
            format!("2024-03-18T{expected}Z"),
            "{line}"
        );
    }
}

#[test]
fn a_stamp_starts_in_the_first_256_bytes_unless_it_has_a_key() {
    for length in 0..300 {
        for stamp in [
            "18/Mar/2024:10:51:07 +0000",
            "Mon Mar 18 10:51:07 2024",
            "2024-03-18-10.51.07",
        ] {
            let line = format!("{:length$}{stamp}", "");
            assert_eq!(seconds(&line), (length < 256).then_some(MOMENT), "{line}");
        }
        for value in [
            "1710759067",
            "\"20240318T105107Z\"",
            "\"2024-03-18 10:51:07\"",
        ] {
            let line = format!(r#"{{"m":"{:length$}","t":{value}}}"#, "");
            assert_eq!(seconds(&line), Some(MOMENT), "{line}");
        }
    }
}

#[test]
fn each_offered_format_reads_its_line() {
    for (lines, expected) in [
        (
            "03/04/2024 10:51:07 PM a",
            &["2024-03-04T22:51:07", "2024-04-03T22:51:07"][..],
        ),
        (
            "3/4/2024, 1:51:07.5 pm a",
            &["2024-03-04T13:51:07.5", "2024-04-03T13:51:07.5"],
        ),
        (
            "[03-04-2024\t10:51:07,5]",
            &["2024-03-04T10:51:07.5", "2024-04-03T10:51:07.5"],
        ),
        (
            "03/04/2024 10:51:07\n13/04/2024 10:51:07",
            &["2024-04-03T10:51:07"],
        ),
        (
            "24/03/18 10:51:07 INFO",
            &["2018-03-24T10:51:07", "2024-03-18T10:51:07"],
        ),
        (
            "01/02/03 10:51:07",
            &[
                "2003-01-02T10:51:07",
                "2003-02-01T10:51:07",
                "2001-02-03T10:51:07",
            ],
        ),
        (
            "03/04 10:51:07 a",
            &["2024-03-04T10:51:07", "2024-04-03T10:51:07"],
        ),
        ("03.18.2024 10:51:07 a", &["2024-03-18T10:51:07"]),
        (
            "10:51:07 03/04/2024 a",
            &["2024-03-04T10:51:07", "2024-04-03T10:51:07"],
        ),
        (
            "\x1b[2m03/04/2024\x1b[0m 10:51:07",
            &["2024-03-04T10:51:07", "2024-04-03T10:51:07"],
        ),
        (
            r#"{"m":"01/01/2001 00:00:00","time":"03/04/2024 10:51:07"}"#,
            &["2024-03-04T10:51:07", "2024-04-03T10:51:07"],
        ),
        (
            r#"{"seen_on":"2024-03-18T11:51:07+01:00"}"#,
            &["2024-03-18T10:51:07"],
        ),
        (r#"{"seen_on":1710759067250}"#, &["2024-03-18T10:51:07.25"]),
        ("7 node-1 up 1710759067 1", &["2024-03-18T10:51:07"]),
        (
            "the job of the night ran on Mar 18, 2024 10:51:07",
            &["2024-03-18T10:51:07"],
        ),
    ] {
        let mut reader = in_utc(None);
        reader.each_stamped(lines.as_bytes(), b'\n', |start, _| {
            assert!(start > 0, "{lines}")
        });
        let mut doubts = reader.doubts();
        doubts.note_no_stamps(&TimeRules::default(), lines.into());
        let warning = doubts.warnings(true).concat();
        let read = |offer: &str| {
            let line = lines.lines().next().unwrap().as_bytes();
            let time = in_utc(offer.split('\'').next())
                .time_of(line)
                .expect(&warning);
            let time = jiff::Timestamp::new(time.seconds, time.nanos as i32).unwrap();
            time.to_string().replace('Z', "")
        };
        let times = Vec::from_iter(warning.split("--time-format '").skip(1).map(read));
        assert_eq!(times, expected, "{warning}");
    }
}

#[test]
fn a_clock_or_an_uptime_counts_from_the_base() {
    let rules = rules(|options| options.base = Some("2024-03-18 10:00".into())).unwrap();
    for (line, expected, word) in [
        ("10:51:07.120 [main] INFO ready", "18T10:51:07.12", "clock"),
        (
            "[09:59:59] [Server thread/INFO]: up",
            "19T09:59:59",
            "clock",
        ),
        (" INFO 10:51:07,120 flushing", "18T10:51:07.12", "clock"),
        ("4711  10:51:07 close(3) = 0", "18T10:51:07", "clock"),
        (
            "10:51:07 token expires 2031-01-01 00:00:00",
            "18T10:51:07",
            "clock",
        ),
        (r#"{"time":"10:51:07"}"#, "18T10:51:07", "clock"),
        ("[12.345s][info][gc] Pause", "18T10:00:12.345", "uptime"),
        ("[61250ms] Pause", "18T10:01:01.25", "uptime"),
        (
            "<6>[   12.345678] usb 1-1: new device",
            "18T10:00:12.345678",
            "uptime",
        ),
        (
            "12.345: [GC (Allocation Failure)",
            "18T10:00:12.345",
            "uptime",
        ),
    ] {
        let time = TimeReader::new(&rules, None)
            .time_of(line.as_bytes())
            .expect(line);
        assert_eq!(
            rules.display(time),
            format!("2024-03-{expected}+02:00"),
            "{line}"
        );
        let mut reader = in_utc(None);
        reader.each_stamped(line.as_bytes(), b'\n', |_, _| panic!("{line}"));
        let warning = reader.doubts().warnings(false).concat();
        assert!(
            warning.contains(word) && warning.contains("--time-base"),
            "{line}"
        );
    }
}

#[test]
fn a_name_with_several_meanings_is_the_zones_or_else_reported() {
    if jiff::tz::db().get("Asia/Kolkata").is_err() {
        return eprintln!("skipped: there is no zone database");
    }
    for (zone, line, expected, is_reported) in [
        ("Asia/Kolkata", "2024-03-18 16:21:07 IST", MOMENT, false),
        (
            "Asia/Jerusalem",
            "Mon Mar 18 12:51:07 IST 2024",
            MOMENT,
            false,
        ),
        (
            "Asia/Shanghai",
            "2024-03-18 18:51:07 CST [7]",
            MOMENT,
            false,
        ),
        // The clocks show this twice.
        (
            "America/Chicago",
            "2024-11-03 01:30:00 CST",
            1_730_619_000,
            false,
        ),
        ("UTC", "2024-03-18 10:51:07 BST", MOMENT, true),
        ("UTC", "Mon Mar 18 10:51:07 XYZT 2024", MOMENT, true),
        (
            "UTC",
            "[18-Mar-2024 11:51:07 Europe/Berlin] PHP",
            MOMENT,
            false,
        ),
        (
            "UTC",
            "[18-Mar-2024 10:51:07 Europe/Atlantis] PHP",
            MOMENT,
            true,
        ),
    ] {
        let rules = rules(|options| options.zone = Some(zone.into())).unwrap();
        let mut reader = TimeReader::new(&rules, None);
        assert_eq!(
            reader.time_of(line.as_bytes()).map(Time::unix_seconds),
            Some(expected),
            "{line}"
        );
        assert_eq!(
            reader.doubts().warnings(false).len(),
            usize::from(is_reported),
            "{line}"
        );
    }
}

#[test]
fn digits_past_a_stamps_end_do_not_change_its_time() {
    let (mut random, mut reader) = (fastrand::Rng::with_seed(1), in_utc(None));
    for line in STAMPED.lines().cycle().take(5000) {
        let (time, end) = reader.stamp_end(line.as_bytes()).unwrap();
        let mut changed = line.as_bytes().to_vec();
        for digit in changed[end..].iter_mut().filter(|it| it.is_ascii_digit()) {
            *digit = random.u8(b'0'..=b'9');
        }
        assert_eq!(
            reader.time_of(&changed),
            Some(time),
            "{}",
            changed.escape_ascii()
        );
    }
}

#[test]
fn a_line_has_the_same_sign_after_any_line_that_is_nearly_the_same() {
    let (mut random, mut finder) = (fastrand::Rng::with_seed(2), Finder::default());
    let bytes = b"0123456789016 ,.:-+[]\"/|APMZTamp";
    for line in STAMPED.lines().cycle().take(20_000) {
        let mut line = line.as_bytes().to_vec();
        for _ in 0..4 {
            let fresh = Finder::default().find(&line, |found, _| found.clone());
            assert_eq!(
                finder.find(&line, |found, _| found.clone()),
                fresh,
                "{}",
                line.escape_ascii()
            );
            let end = fresh.map_or(0, |found| found.span.end);
            let at = random.usize(end.saturating_sub(12)..line.len().min(end + 12));
            line[at] = bytes[random.usize(..bytes.len())];
        }
    }
}

#[test]
fn the_docs_list_the_forms_the_keys_and_the_zones() {
    let quoted =
        |words: &[&str]| Vec::from_iter(words.iter().map(|word| format!("`{word}`"))).join(", ");
    let mut rows = Vec::new();
    for form in FORMS {
        let note = if form.needs == Needs::Consent {
            " (only offered)"
        } else {
            ""
        };
        rows.push(format!(
            "| {}{note} | {} |\n",
            form.name,
            quoted(form.examples)
        ));
    }
    rows.extend(KEYS.map(|(meaning, keys)| format!("| {meaning} | {} |\n", quoted(keys))));
    rows.push(quoted(WRAPPERS));
    rows.push(
        ABBREVIATIONS
            .iter()
            .flat_map(|row| row.1)
            .copied()
            .collect::<Vec<_>>()
            .join(", "),
    );
    rows.push(SHARED_ABBREVIATIONS.join(", "));
    rows.retain(|row| !include_str!("../../../docs/time.md").contains(row));
    assert!(rows.is_empty(), "docs/time.md lacks:\n{}", rows.join("\n"));
}
