//! Stamps against jiff's calendar, and ranges against the stamps of their lines.

mod lines;

use super::find::{Finder, Sign};
use super::stamp::days_since_1970;
use super::*;

#[test]
fn days_are_those_of_the_calendar() {
    for year in [0, 1, 1899, 1900, 1969, 1970, 2000, 2023, 2024, 2100, 9999] {
        for (month, day) in (0..14).flat_map(|month| (0..33).map(move |day| (month, day))) {
            let since =
                |date: jiff::civil::Date| date.duration_since(jiff::civil::date(1970, 1, 1));
            let expected =
                jiff::civil::Date::new(year, month, day).map(|date| since(date).as_hours() / 24);
            assert_eq!(
                days_since_1970(year.into(), month as u32, day as u32),
                expected.ok()
            );
        }
    }
}

#[test]
fn a_range_holds_the_stamps_of_the_lines_and_survives_encoding() {
    let mut random = fastrand::Rng::with_seed(1);
    let odd = "03/04/2024 10:51:07\n10:51:07\n[1.500s]\nMar 18 10:51:07 IST\n\x1b[\n{\"t\":";
    let lines = Vec::from_iter(
        [lines::STAMPED, lines::UNSTAMPED, odd, odd]
            .iter()
            .flat_map(|it| it.lines()),
    );
    for _ in 0..5000 {
        let mut text = Vec::new();
        for _ in 0..random.usize(..12) {
            let line = lines[random.usize(..lines.len())].as_bytes();
            let cut = random.usize(..=line.len());
            match random.u8(..12) {
                0..=2 => text.extend(line),
                3 => text.extend(&line[cut..]),
                4 => text.extend(&line[..cut]),
                5 => text.extend(" ".repeat(random.usize(..260)).bytes()),
                6 => text.extend(format!("Mar 18 10:51:07 +{:04}\n", random.u8(..60)).bytes()),
                _ => text.push(b'\n'),
            }
        }
        let (mut signs, mut start) = (Vec::new(), 0);
        for line in text.split(|&byte| byte == b'\n') {
            signs.extend(Finder::default().find(line, |found, _| (start, found.clone())));
            start += line.len() + 1;
        }
        let mut found = Vec::new();
        Finder::default().each_line(&text, |start, it, _| found.push((start, it.clone())));
        assert_eq!(found, signs, "{}", text.escape_ascii());
        let stamp = |(start, found): (usize, find::Found)| match found.sign {
            Sign::Stamp(stamp) => Some((start, stamp)),
            _ => None,
        };
        let expected = Vec::from_iter(signs.into_iter().filter_map(stamp));
        let mut reader = TimeReader::new(&TimeRules::default(), None);
        reader.each_stamped(&text, b'\n', |_, _| {});
        let mut doubts = reader.doubts();
        doubts.note_no_stamps(&TimeRules::default(), text.clone());
        assert!(!doubts.warnings(true).is_empty());

        let range = TimeRange::of_text(&text);
        assert!(range.too_mixed || range.last == expected.last().map(|line| line.1));
        assert_eq!(
            range.starts_unstamped,
            expected.first().is_none_or(|line| line.0 > 0)
        );
        let mut bytes = Vec::new();
        range.encode(&mut bytes);
        let mut rest = &bytes[..];
        assert_eq!(TimeRange::decode(&mut rest), Some(range));
        assert!(rest.is_empty());
        assert_eq!(TimeRange::decode(&mut &bytes[..bytes.len() - 1]), None);
    }
}

fn rules(set: impl FnOnce(&mut TimeOptions)) -> Result<TimeRules, TimeError> {
    let mut options = TimeOptions {
        zone: Some("+02:00".into()),
        ..TimeOptions::default()
    };
    // 2024-03-18 00:30 in that zone.
    options.now = Some(std::time::UNIX_EPOCH + std::time::Duration::from_secs(1_710_714_600));
    set(&mut options);
    TimeRules::new(&options)
}

#[test]
fn each_way_to_write_a_time_is_read() {
    let since = |text: &str| {
        let rules =
            rules(|options| (options.since, options.year) = (Some(text.into()), Some(2005)))
                .ok()?;
        let calendar = calendar::Calendar::new(&rules.0.zone, rules.0.year, Time::from_unix(0, 0));
        let time = calendar.time_afresh(rules.0.since?);
        Some(rules.display(time).replace("+02:00", ""))
    };
    for (text, expected) in [
        ("2024-03-18 10:51:07,5", "2024-03-18T10:51:07.5"),
        ("2024-03-18 10:51", "2024-03-18T10:51:00"),
        ("2024-03-18T10:51Z", "2024-03-18T12:51:00"),
        ("2024-03-18T10:51+01:00", "2024-03-18T11:51:00"),
        ("2024-03-18 10:51:07 CET", "2024-03-18T11:51:07"),
        ("2024-03-18 10:51 PM", "2024-03-18T22:51:00"),
        ("Mar 18, 2024 1:51 PM EDT", "2024-03-18T19:51:00"),
        ("18.03.2024", "2024-03-18T00:00:00"),
        ("18 March 2024 10:51", "2024-03-18T10:51:00"),
        ("20240318T105107Z", "2024-03-18T12:51:07"),
        ("2:05 pm", "2024-03-18T14:05:00"),
        ("2024/03/18", "2024-03-18T00:00:00"),
        ("2024-03-18 UTC", "2024-03-18T02:00:00"),
        ("12/Mar/2013", "2013-03-12T00:00:00"),
        ("12/Mar/2013:10:07 +0100", "2013-03-12T11:07:00"),
        ("Sun Dec 04 04:47 2006", "2006-12-04T04:47:00"),
        ("Sun Dec 04 2006", "2006-12-04T00:00:00"),
        ("Sun Dec 04 04:47:44", "2005-12-04T04:47:44"),
        ("Dec 4 2006", "2006-12-04T00:00:00"),
        ("Feb  4", "2005-02-04T00:00:00"),
        ("Feb 4 09:40", "2005-02-04T09:40:00"),
        ("I0211 19:12", "2005-02-11T19:12:00"),
        ("14:05", "2024-03-18T14:05:00"),
        ("9:05:30", "2024-03-18T09:05:30"),
        ("14:05Z", "2024-03-18T16:05:00"),
        ("now", "2024-03-18T00:30:00"),
        ("today", "2024-03-18T00:00:00"),
        ("Yesterday", "2024-03-17T00:00:00"),
        ("yesterday 14:05", "2024-03-17T14:05:00"),
        ("-2h", "2024-03-17T22:30:00"),
        ("-1h30m", "2024-03-17T23:00:00"),
        ("90s ago", "2024-03-18T00:28:30"),
        ("2 weeks ago", "2024-03-04T00:30:00"),
        ("@1710770700.25", "2024-03-18T16:05:00.25"),
        ("@-1.5", "1970-01-01T01:59:58.5"),
    ] {
        assert_eq!(since(text).as_deref(), Some(expected), "{text}");
    }
    for text in [
        "",
        "14",
        "2024",
        "2h",
        "-h",
        "-2x",
        "ago",
        "@",
        "@1x",
        "24:00",
        "10:60",
        "2024-03-18 10",
        "2024-02-30",
        "Feb 29",
        "2024-03-18 10:51 FOO",
        "2024-03-18 10:51:07 IST",
        "Mon Mar 18 10:51:07 FOO 2024",
        "2024-03-18 10:51:07 and more",
        "14:05 FOO",
        "03/04/2024",
        "+5m",
        "x 2024-03-18",
        "-99999999999999999999w",
        "today!",
        "é",
    ] {
        assert_eq!(since(text), None, "{text}");
    }
}

#[test]
fn a_format_finds_its_leftmost_stamp() {
    let read = |format: &str, line: &str| {
        let rules =
            rules(|options| (options.format, options.year) = (Some(format.into()), Some(2005)))
                .unwrap();
        let time = TimeReader::new(&rules, None).time_of(line.as_bytes())?;
        Some(rules.display(time).replace("+02:00", ""))
    };
    for (format, line, expected) in [
        (
            "%d.%m.%Y %H:%M:%S",
            "[7] 18.03.2024 10:51:07,25 x",
            Some("2024-03-18T10:51:07.25"),
        ),
        (
            "%d.%m.%Y %H:%M",
            "31.02.2024 10:51 1.3.2024 9:00 UTC",
            Some("2024-03-01T11:00:00"),
        ),
        (
            "%y%m%d %H%M%S",
            "081109 203615 148 INFO",
            Some("2008-11-09T20:36:15"),
        ),
        (
            "%m-%d %T%.f",
            "03-17 16:13:38.811  1702",
            Some("2005-03-17T16:13:38.811"),
        ),
        (
            "%b %d, %Y %I:%M:%S %p",
            "at Mar 8, 2024 1:05:00 PM",
            Some("2024-03-08T13:05:00"),
        ),
        (
            "[%F %T %z]",
            "x [2024-03-18 10:00:00 -0100]",
            Some("2024-03-18T13:00:00"),
        ),
        (
            "%F %T %Z",
            "2024-03-18 10:00:00 GMT",
            Some("2024-03-18T12:00:00"),
        ),
        (
            "%c",
            "Mon Mar 18 10:51:07 2024",
            Some("2024-03-18T10:51:07"),
        ),
        (
            "%+",
            "Mon Mar 18 03:51:07 PDT 2024",
            Some("2024-03-18T12:51:07"),
        ),
        (
            "%F %T %Z|",
            "2024-03-18 10:51:07 +03|",
            Some("2024-03-18T09:51:07"),
        ),
        ("%x %r", "03/04/24 01:51:07 PM", Some("2024-03-04T13:51:07")),
        (
            "%v %X.%L",
            " 4-Mar-2024 10:51:07.250",
            Some("2024-03-04T10:51:07.25"),
        ),
        (
            "%Ey%Om%Od %-H:%M",
            "240318 9:51",
            Some("2024-03-18T09:51:00"),
        ),
        ("%%Z %F", "%Z 2024-03-18", Some("2024-03-18T00:00:00")),
        ("%s", "a 1710770700250 x", Some("2024-03-18T16:05:00.25")),
        ("<%s%3N>", "<1710770700250>", Some("2024-03-18T16:05:00.25")),
        ("%Y-%j", "2024-060", Some("2024-02-29T00:00:00")),
        (
            "%s",
            "460903 node-25 1145552216 1",
            Some("2006-04-20T18:56:56"),
        ),
        ("%s", "1710770700.5 x", Some("2024-03-18T16:05:00.5")),
        ("%s", "60 x", Some("1970-01-01T02:01:00")),
        ("t=%s", "9 t=60", Some("1970-01-01T02:01:00")),
        ("%s", "  at Main.java:12", None),
        ("%d.%m.%Y", "118.03.2024", None),
        ("%m-%d", "02-29", None),
    ] {
        assert_eq!(read(format, line).as_deref(), expected, "{format}: {line}");
    }
    for format in ["", "%", "%H:%M", "%Y", "%F %M", "%F %!"] {
        assert!(
            matches!(
                rules(|options| options.format = Some(format.into())),
                Err(TimeError::Format { .. })
            ),
            "{format}"
        );
    }
}
