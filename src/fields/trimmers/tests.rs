use fastrand::Rng;

use super::*;
use crate::fields::{FieldOptions, FieldReader, LineFacts, Origin, Values};
use crate::stencils::trim_line;
use crate::time::TimeRules;

#[rustfmt::skip]
const NAMES: &[&[&str]] = &[
    &["a"], &["a.b"], &["a.b", "a.c.a", "b"], &["a[0]", "b.a[1].c"], &["a b", "-a"], &["ab", "a", "a"],
    &["status"], &["client", "bytes"], &["user", "method"], &["path", "agent"], &["protocol", "referer"],
    &["referer", "agent", "status"], &["status", "a"], &["1"], &["2", "4"], &["_file"],
];
#[rustfmt::skip]
const BITS: &[&str] = &[
    " ", " ", "\t", "\r", "\x0C", "\"", "'", "\\", "{", "}", "[", "]", "] \"", ",", ":", "-", "--", ".", "=", "0", "1",
    "e", "a", "b", "a=", " a=", " b=", "ab=", "a.b=", " status=", "user=", "{\"a\":1}", "\\u0061", "é",
];

fn value(rng: &mut Rng, depth: u8) -> String {
    let count = rng.usize(..4);
    match rng.u8(..if depth < 4 { 5 } else { 2 }) {
        0 | 1 => {
            let scalars = [
                "0",
                "-12.5e+3",
                "true",
                "null",
                "false",
                r#""""#,
                r#""x \"y\u00e9""#,
                r#""}""#,
            ];
            rng.choice(scalars).unwrap().into()
        }
        2 => format!(
            "[{}]",
            Vec::from_iter((0..count).map(|_| value(rng, depth + 1))).join(",")
        ),
        _ => object(rng, count, depth),
    }
}

fn object(rng: &mut Rng, count: usize, depth: u8) -> String {
    let keys = [
        "a", "a", "b", "b", "c", "a.b", "a.c", "ab", "", "a b", "-a", "status", "a[0]",
    ];
    let mut member = |_| {
        let (key, colon) = (
            rng.choice(keys).unwrap(),
            rng.choice([":", ":", " : "]).unwrap(),
        );
        format!("\"{key}\"{colon}{}", value(rng, depth + 1))
    };
    format!(
        "{{{}}}",
        Vec::from_iter((0..count).map(&mut member)).join(", ")
    )
}

/// A line of one of the forms, with a few bytes changed.
fn line(rng: &mut Rng) -> Vec<u8> {
    let mut pick = |choices: &[&'static str]| rng.choice(choices).unwrap().to_string();
    let web = format!(
        "10.0.0.1 - {} [18/Mar/2024:14:00:01 +0000] \"{}\" 502 17{}",
        pick(&["-", "ann"]),
        pick(&[
            "GET /a?status=3 HTTP/1.1",
            "GET /",
            "-",
            "",
            r#"GET /\"a b\\ HTTP/2"#
        ]),
        pick(&[
            "",
            " ",
            r#" "-""#,
            r#" "-" "x \"y\"""#,
            r#" "" "z" a=5"#,
            " 0.5"
        ]),
    );
    let pairs = pick(&[
        "t a=1 b=\"x \\\" y\" ab='z' a=2",
        "run --a= status=5 a.b=7",
        "one two  three four five",
    ]);
    let json = pick(&["", "", "api | ", "{x} "]) + &object(rng, 4, 0);
    let mut line = rng.choice([web, pairs, json]).unwrap().into_bytes();
    for _ in 0..rng.usize(..4) {
        let start = rng.usize(..=line.len() + 2).min(line.len());
        let (end, bit) = (
            line.len().min(start + rng.usize(..3)),
            rng.choice(BITS).unwrap(),
        );
        line.splice(start..end, bit.bytes().take(rng.usize(..9) * 4));
    }
    line
}

#[test]
fn a_trimmed_line_has_the_fields_of_the_whole_one() {
    let (mut rng, rules) = (
        Rng::with_seed(1),
        FieldRules::new(&FieldOptions::default()).unwrap(),
    );
    let origin = Origin::new(&rules, b"f", &TimeRules::default(), b"", true).unwrap();
    let cases = std::env::var("CSLP_CASES").map_or(1500, |cases| cases.parse().unwrap());
    for names in NAMES {
        let fields = rules.fields(names).unwrap();
        let mut reader = FieldReader::new(&fields, &origin);
        let mut read = |line: &[u8]| {
            let mut values = Values::default();
            reader
                .read(line, LineFacts::default(), &mut values)
                .unwrap();
            Vec::from_iter(values.iter().map(|value| value.map(<[u8]>::to_vec)))
        };
        let mut with_values = 0;
        for trimmer in FieldTrimmer::all_for(&rules, Some(&fields)) {
            for _ in 0..cases {
                let line = line(&mut rng);
                let Some(trimmed) = trim_line(&trimmer, &line) else {
                    continue;
                };
                let (whole, shown) = (
                    read(&line),
                    [&line, &trimmed].map(|text| text.escape_ascii().to_string()),
                );
                assert_eq!(read(&trimmed), whole, "{trimmer:?}: {shown:#?}");
                with_values += usize::from(whole.iter().any(Option::is_some));
            }
        }
        assert!(with_values > cases / 100, "{names:?}: {with_values}");
    }
}

#[test]
fn little_is_left_of_a_usual_line() {
    let rules = FieldRules::new(&FieldOptions::default()).unwrap();
    let web = r#"::1 - - [18/Mar/2024:14:00:01 +0000] "GET /a?status=3 HTTP/1.1" 502 17 "-" "x""#;
    for (name, line, trimmed) in [
        ("status", web, r#"x x x [] " " 502 x ."#),
        (
            "a.b",
            r#"t {"c":[1],"a":{"x":{"b":1},"b":"y"}}"#,
            r#"{"":0,"a":{"":0,"b":"y"}}"#,
        ),
        ("b", "a=1 b=2 b=3", " b=2 ."),
        ("2", "one  two three\r", "x two "),
    ] {
        let trimmers = FieldTrimmer::all_for(&rules, Some(&rules.fields(&[name]).unwrap()));
        let found = trimmers
            .iter()
            .find_map(|trimmer| trim_line(trimmer, line.as_bytes()));
        assert_eq!(found.as_deref(), Some(trimmed.as_bytes()));
    }
}
