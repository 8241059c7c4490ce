//! Made-up logs whose fields are known, in every format and block size, against plain counting.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::grep::gzip;
use crate::support::Scratch;

const NAMES: [&str; 6] = ["client", "user", "path", "status", "bytes", "_level"];
const LAYOUTS: usize = 4;

struct Event {
    /// Since 2024-03-18 00:00 UTC. A line of a stack trace has that of the line before it.
    second: u64,
    /// In the order of `NAMES`. A line of a stack trace has none.
    values: Option<[String; 6]>,
    line: String,
}

fn events(rng: &mut fastrand::Rng, layout: usize) -> Vec<Event> {
    let word = |rng: &mut fastrand::Rng| {
        String::from_iter((0..rng.usize(6..14)).map(|_| rng.alphanumeric()))
    };
    let users: Vec<String> = (0..60).map(|_| word(rng)).collect();
    let (mut millis, mut events) = (rng.u64(..3_000_000), Vec::new());
    for number in 0..5000 {
        millis += if rng.u8(..) == 0 {
            rng.u64(..200_000)
        } else {
            rng.u64(..300)
        };
        let second = millis / 1000;
        let clock = format!(
            "{:02}:{:02}:{:02}",
            second / 3600,
            second / 60 % 60,
            second % 60
        );
        let (client, user) = (
            format!("10.{}.0.{}", rng.u8(..3), rng.u8(..40)),
            rng.choice(&users).unwrap().clone(),
        );
        let path = match rng.u8(..4) {
            0 => format!("/item/{}", rng.u16(..300)),
            1 => format!(
                "/trace/{:016x}",
                rng.u64(..50).wrapping_mul(0x9E37_79B9_7F4A_7C15)
            ),
            _ => "/".into(),
        };
        let (status, bytes) = (
            rng.choice([200, 200, 200, 304, 404, 503]).unwrap(),
            rng.u32(..) >> rng.u32(10..32),
        );
        let level = if status < 400 { "info" } else { "error" };
        let (stamp, shout) = (
            format!("2024-03-18T{clock}.{:03}Z", millis % 1000),
            level.to_uppercase(),
        );
        let line = match layout {
            0 => format!(
                r#"api | {{"time":"{stamp}","level":"{level}","n":{number},"client":"{client}","user":"{user}","path":{},"status":{status},"bytes":{bytes}}}"#,
                json!(path).to_string().replace('/', "\\/")
            ),
            1 => format!(
                "2024-03-18 {clock},{:03} {shout} n={number} client={client} user=\"{user}\" path={path} status={status} bytes={bytes}\r",
                millis % 1000
            ),
            2 => format!(
                r#"{client} - {user} [18/Mar/2024:{clock} +0000] "GET {path} HTTP/1.1" {status} {bytes} "-" "curl/8.{}" {level}"#,
                number % 7
            ),
            _ => format!("{stamp},{shout},{client},\"{user}\",{path},{status},{bytes}"),
        };
        let values = Some([
            client,
            user,
            path,
            status.to_string(),
            bytes.to_string(),
            level.into(),
        ]);
        events.push(Event {
            second,
            values,
            line,
        });
        let has_trace = status == 503 && layout < 3;
        for depth in 0..u8::from(has_trace) * rng.u8(..4) {
            let line = format!("\tat shop.Store.save{depth}(Store.java:{})", rng.u16(..900));
            events.push(Event {
                second,
                values: None,
                line,
            });
        }
    }
    events
}

impl Event {
    fn value(&self, name: &str) -> Option<&str> {
        match name.parse::<usize>() {
            Ok(word) => self.line.split_ascii_whitespace().nth(word - 1),
            Err(_) => Some(&self.values.as_ref()?[NAMES.iter().position(|known| *known == name)?]),
        }
    }

    fn number(&self, name: &str) -> Option<u64> {
        self.value(name)?.parse().ok()
    }
}

/// Flags, and the lines that they select.
type Selection = (&'static [&'static str], fn(&Event) -> bool);

const SELECTIONS: [Selection; 8] = [
    (&["-e", ""], |_| true),
    (&["-e", "item"], |event| event.line.contains("item")),
    (&["-e", "0.0.17"], |event| {
        event
            .line
            .as_bytes()
            .windows(6)
            .any(|six| matches!(six, [b'0', _, b'0', _, b'1', b'7']))
    }),
    (&["-ve", "trace", "--where", "status!=200"], |event| {
        !event.line.contains("trace") && event.number("status").is_some_and(|status| status != 200)
    }),
    (
        &["-e", "", "--where", "bytes>=1e3", "--where", "_level<warn"],
        |event| event.number("bytes") >= Some(1000) && event.value("_level") == Some("info"),
    ),
    (&["-e", "", "--where", "client=10.1.0.7"], |event| {
        event.value("client") == Some("10.1.0.7")
    }),
    (&["-e", "", "--where", "user~^[a-m]"], |event| {
        event
            .value("user")
            .is_some_and(|user| user.starts_with(|c| ('a'..='m').contains(&c)))
    }),
    (
        &["-e", "", "--since", "2024-03-18 00:55", "--where", "path=/"],
        |event| event.second >= 55 * 60 && event.value("path") == Some("/"),
    ),
];

/// Writes the events in several ways, and gives the flags that read them and the files' names.
fn files(
    scratch: &Scratch,
    events: &[Event],
    layout: usize,
) -> (Vec<&'static str>, [&'static str; 6]) {
    let header = if layout == 3 {
        "time,level,client,user,path,status,bytes\n"
    } else {
        ""
    };
    let text = events
        .iter()
        .fold(header.to_owned(), |text, event| text + &event.line + "\n");
    scratch.write("plain", &text);
    scratch.write("gzip", gzip(text.as_bytes()));
    scratch.archive("whole", &text, &[]);
    scratch.archive("blocks", &text, &["--block-size", "100K"]);
    scratch.archive("lzw", &text, &["--method", "lzw", "--block-size", "64K"]);
    // Its lines span blocks.
    let parts = text.as_bytes().chunks(150_001).flat_map(|part| {
        scratch.archive("part", part, &[]);
        scratch.read("part")
    });
    scratch.write("joined", Vec::from_iter(parts));
    let columns: &[&str] = if layout == 3 {
        &["--separator", ",", "--header"]
    } else {
        &[]
    };
    (
        [&["--time-zone", "UTC"], columns].concat(),
        ["plain", "gzip", "whole", "blocks", "lzw", "joined"],
    )
}

fn objects(output: &[u8]) -> Vec<Value> {
    serde_json::Deserializer::from_slice(output)
        .into_iter()
        .map(Result::unwrap)
        .collect()
}

#[test]
fn tables_and_fields_are_those_of_the_events() {
    let (mut rng, scratch) = (fastrand::Rng::with_seed(21), Scratch::new());
    for layout in 0..LAYOUTS {
        let events = events(&mut rng, layout);
        let (reading, files) = files(&scratch, &events, layout);
        for (selection, is_selected) in SELECTIONS.iter().chain(&SELECTIONS[..2]) {
            let selected: Vec<&Event> = events.iter().filter(|event| is_selected(event)).collect();
            let names = [&NAMES[..], if layout == 3 { &[] } else { &["1", "2", "5"] }].concat();
            let by = rng.choose_multiple(names, 2);
            let by = &by[..rng.usize(1..=2)];
            let every = rng
                .choice([None, Some(1), Some(10), Some(60), Some(420)])
                .unwrap();
            let mut groups = BTreeMap::<_, (u64, Option<u64>)>::new();
            for event in &selected {
                // The 18th of March began so many seconds after 1970 did.
                let span = every.map(|every| {
                    event.second as i64 - (event.second as i64 + 1_710_720_000) % every
                });
                let group = groups
                    .entry((
                        span,
                        Vec::from_iter(by.iter().map(|name| event.value(name))),
                    ))
                    .or_default();
                *group = (
                    group.0 + 1,
                    event
                        .number("bytes")
                        .map(|bytes| bytes + group.1.unwrap_or(0))
                        .or(group.1),
                );
            }
            let mut groups = Vec::from_iter(groups);
            groups.sort_by_key(|((span, _), (count, _))| (*span, std::cmp::Reverse(*count)));
            let object = |values: &[Option<&str>]| {
                Value::from_iter(by.iter().copied().zip(values.iter().copied()))
            };
            let rows = groups.iter().map(|((span, values), (count, sum))| {
                let mut row = object(values);
                (row["count"], row["sum(bytes)"]) = (json!(count), json!(sum));
                if let Some(span) = span {
                    row["time"] = json!(
                        jiff::Timestamp::from_second(1_710_720_000 + span)
                            .unwrap()
                            .to_string()
                            .replace('Z', "+00:00")
                    );
                }
                row
            });
            let (rows, list) = (Vec::from_iter(rows), by.join(","));
            let values = Vec::from_iter(
                selected
                    .iter()
                    .map(|event| object(&Vec::from_iter(by.iter().map(|name| event.value(name))))),
            );
            let every = every.map(|every| format!("--every={every}s"));
            for file in files {
                let common = [
                    &reading[..],
                    selection,
                    &[rng.choice(["-j1", "-j3"]).unwrap(), file],
                ]
                .concat();
                let run = |own: &[&str]| {
                    scratch
                        .cslp(&[own, &common].concat())
                        .output()
                        .unwrap()
                        .stdout
                };
                let count = [
                    &["count", "--json", "--by", &list, "--measure", "sum(bytes)"],
                    &*Vec::from_iter(every.as_deref()),
                ]
                .concat();
                assert!(
                    objects(&run(&count)) == rows,
                    "layout {layout}: {count:?} {common:?}"
                );
                assert!(
                    objects(&run(&["grep", "--json", "--fields", &list])) == values,
                    "layout {layout}: {list} {common:?}"
                );
                assert_eq!(
                    run(&["grep", "-c"]),
                    format!("{}\n", selected.len()).as_bytes(),
                    "layout {layout}: {common:?}"
                );
            }
        }
    }
}

#[test]
fn kinds_and_context_do_not_depend_on_the_format() {
    let (mut rng, scratch) = (fastrand::Rng::with_seed(22), Scratch::new());
    for layout in 0..LAYOUTS {
        let events = events(&mut rng, layout);
        let (reading, files) = files(&scratch, &events, layout);
        for command in [
            &["templates", "--json"][..],
            &["templates", "--json", "-e", "item", "--where", "status=503"],
            &["templates", "--json", "--new-since", "2024-03-18 00:00:01"],
            &["grep", "-nC1", "--where", "bytes=7", ""],
            &[
                "grep",
                "-n",
                "--tail",
                "5",
                "--where",
                "status=404",
                "--fields",
                "_number,_time,user",
                "item",
            ],
            &[
                "grep",
                "-n",
                "--records",
                "--where",
                "status=503",
                "--where",
                "1=at",
                "-v",
                "trace",
            ],
            &[
                "grep",
                "-nm3",
                "--where",
                "_number>2500",
                "--where",
                "_time>2024-01",
                "",
            ],
            &["count", "--records", "--by", "status,1", "--every", "5m"],
        ] {
            let outputs = files.map(|file| {
                scratch
                    .cslp(&[command, &reading, &[file]].concat())
                    .output()
                    .unwrap()
                    .stdout
            });
            assert!(
                !outputs[0].is_empty() || layout == 3,
                "layout {layout}: {command:?}"
            );
            for (file, output) in files.iter().zip(&outputs) {
                assert!(
                    *output == outputs[0],
                    "layout {layout}: {command:?} on {file}"
                );
            }
        }
        let kinds =
            objects(&scratch.output(&[&["templates", "--json", "whole"], &reading[..]].concat()));
        assert_eq!(
            kinds
                .iter()
                .map(|kind| kind["count"].as_u64().unwrap())
                .sum::<u64>(),
            events.len() as u64
        );
    }
}

#[test]
fn only_the_columns_of_the_fields_are_decoded() {
    let scratch = Scratch::new();
    let events = events(&mut fastrand::Rng::with_seed(23), 1);
    files(&scratch, &events, 1);
    let decoded = |command: &[&str]| {
        let stats = scratch
            .cslp(&[command, &["--stats", "whole"]].concat())
            .output()
            .unwrap()
            .stderr;
        let stats = String::from_utf8(stats).unwrap();
        let line = stats
            .lines()
            .find_map(|line| line.strip_prefix("values decoded: "));
        line.unwrap().parse::<usize>().unwrap()
    };
    assert!(decoded(&["count", "--by", "_line"]) > 3 * 5000);
    assert!((1..=5000).contains(&decoded(&["count", "--by", "n"])));
    assert_eq!(decoded(&["count", "--by", "3", "-ve", "Store"]), 0);
}
