use serde_json::{Value, json};

use super::*;
use crate::time::TimeRules;

fn read_with(options: &FieldOptions, names: &[&str], text: &[u8]) -> Vec<Vec<Option<String>>> {
    let rules = FieldRules::new(options).unwrap();
    let origin = Origin::new(&rules, b"f", &TimeRules::default(), text, true).unwrap();
    let fields = rules.fields(names).unwrap();
    let (mut reader, mut filter) = (
        FieldReader::new(&fields, &origin),
        Filter::new(&rules, &origin),
    );
    let (mut values, mut rows) = (Values::default(), Vec::new());
    for line in text.split(|&byte| byte == b'\n') {
        if filter.admits(line, LineFacts::default()).unwrap() {
            reader
                .read(line, LineFacts::default(), &mut values)
                .unwrap();
            let text = |value: &[u8]| String::from_utf8_lossy(value).into_owned();
            rows.push(values.iter().map(|value| value.map(text)).collect());
        }
    }
    rows
}

fn read(name: &str, line: impl AsRef<[u8]>) -> Option<String> {
    read_with(&FieldOptions::default(), &[name], line.as_ref())
        .remove(0)
        .remove(0)
}

#[test]
fn each_form_gives_its_fields() {
    let web = r#"10.0.0.1 - ann lee [18/Mar/2024:14:00:01 +0000] "GET /a?status=3&id=7 HTTP/1.1" 502 - "-" "x \"y\"" rt=0.5"#;
    for (line, name, value) in [
        (
            r#"api | {"a":{"b":[1, {"c":"x\ty"}]}}"#,
            "a.b[1].c",
            Some("x\ty"),
        ),
        (r#"{"a":{"b":[1, 2]}}"#, "a", Some(r#"{"b":[1, 2]}"#)),
        (r#"{"a":{"b":1},"a.b":2}"#, "a.b", Some("2")),
        (r#"{"a.b":{"x":1},"a":{"b":{"c":3}}}"#, "a.b.c", Some("3")),
        (r#"{"a":{"b":1},"a":{"c":2}}"#, "a.b", None),
        (
            r#"{"\u0061":"\ud83d\ude00\ud83d"}"#,
            "a",
            Some("😀\u{FFFD}"),
        ),
        ("{\"a\":null}\r", "a", Some("null")),
        (r#"{"a":{"b":1}"#, "b", None),
        (r#"{"a":1,"b":NaN}"#, "a", None),
        (r#"{"a":1} and more"#, "a", None),
        (r#"{"msg":"took=5ms now"}"#, "took", Some("5ms")),
        (
            "http_status=1 x.status=2 status=3 status=4",
            "status",
            Some("3"),
        ),
        (r#"msg="a \"b\" c" n=1"#, "msg", Some(r#"a "b" c"#)),
        ("run --port=80,a= b='c d'\r", "b", Some("c d")),
        ("run --port=80 a= b", "port", Some("80")),
        ("a= b", "a", Some("")),
        (web, "status", Some("502")),
        (web, "user", Some("ann lee")),
        (web, "path", Some("/a?status=3&id=7")),
        (web, "agent", Some(r#"x \"y\""#)),
        (web, "rt", Some("0.5")),
        (r#"h:80 ::1 - - [t] "-" 400 0"#, "client", Some("::1")),
        (r#"h:80 ::1 - - [t] "-" 400 0"#, "method", None),
        ("  a\tb  c \r", "2", Some("b")),
        ("  a\tb  c \r", "-1", Some("c")),
        ("a b", "-3", None),
        (
            r#"{"msg":"error","level":"WARNING"}"#,
            "_level",
            Some("warn"),
        ),
        (r#"{"level":50}"#, "_level", Some("error")),
        (r#"{"s":"D2","msg":"x"}"#, "_level", Some("debug")),
        ("an error level=3 lvl=info", "_level", Some("info")),
        ("E0318 14:00:01.5 1 a.go:1] info", "_level", Some("error")),
        (
            "errors: 0 fine \x1b[1;33mWARN\x1b[0m ERROR",
            "_level",
            Some("warn"),
        ),
        ("log_error E1 GET /info", "_level", None),
        ("x\r", "_line", Some("x")),
        ("x", "_file", Some("f")),
    ] {
        assert_eq!(read(name, line).as_deref(), value, "{name} of {line}");
    }
    let deep = format!(
        r#"{{"a":{}{},"b":1}}"#,
        "[".repeat(100_000),
        "]".repeat(100_000)
    );
    assert_eq!(read("b", deep).as_deref(), Some("1"));
    assert_eq!(read("b", b"{\"a\":\"\xFF\",\"b\":1}").as_deref(), Some("1"));
}

fn random_json(rng: &mut fastrand::Rng, depth: u32) -> Value {
    let text = |rng: &mut fastrand::Rng| -> String {
        let characters = [
            'a', 'b', ' ', '"', '\\', '\n', '\x01', '}', '{', 'é', '😀', '!', '#',
        ];
        (0..rng.usize(..14))
            .map(|_| rng.choice(characters).unwrap())
            .collect()
    };
    match rng.u8(if depth == 0 {
        0..1
    } else if depth < 4 {
        0..7
    } else {
        2..7
    }) {
        0 => (0..rng.usize(1..4))
            .map(|_| {
                (
                    rng.choice(["a", "b", "c\""]).unwrap().to_owned(),
                    random_json(rng, depth + 1),
                )
            })
            .collect(),
        1 => (0..rng.usize(..3))
            .map(|_| random_json(rng, depth + 1))
            .collect(),
        2 => json!(rng.i32(-20..200)),
        3 => json!(f64::from(rng.i32(-9..99)) / 8.0),
        4 => rng
            .choice([json!(true), json!(false), json!(null), json!({})])
            .unwrap(),
        _ => json!(text(rng)),
    }
}

#[test]
fn json_fields_are_serde_jsons_in_whole_and_in_damaged_lines() {
    let mut rng = fastrand::Rng::with_seed(2);
    let mut found = 0;
    for _ in 0..20_000 {
        let mut line = random_json(&mut rng, 0).to_string().into_bytes();
        for _ in 0..rng.usize(..3) {
            let at = rng.usize(2..line.len());
            match rng.bool() {
                true if line[at].is_ascii() && line.len() > 3 => drop(line.remove(at)),
                _ if line[at].is_ascii() => {
                    line.insert(at, *rng.choice(b" \t,:\"\\{}[]0-.e").unwrap())
                }
                _ => {}
            }
        }
        let parsed = serde_json::from_slice::<Value>(&line);
        if parsed
            .as_ref()
            .is_err_and(|error| error.to_string().contains("out of range"))
        {
            continue;
        }
        for (name, pointer) in [
            ("a", "/a"),
            ("b.c\"", "/b/c\""),
            ("a[1]", "/a/1"),
            ("a[0].b", "/a/0/b"),
        ] {
            let value = read(name, &line);
            found += usize::from(value.is_some());
            match parsed
                .as_ref()
                .ok()
                .and_then(|parsed| parsed.pointer(pointer))
            {
                Some(Value::String(text)) => assert_eq!(value.as_ref(), Some(text)),
                other => {
                    let value = value.map(|value| serde_json::from_str::<Value>(&value).unwrap());
                    assert_eq!(value.as_ref(), other, "{name} of {}", line.escape_ascii());
                }
            }
        }
    }
    assert!(found > 5000);
}

#[test]
fn conditions_compare_numbers_levels_and_bytes() {
    for (condition, line, holds) in [
        ("n>9", "n=10", true),
        ("n = 1e1", "n=010.0", true),
        ("n>=1s", "n=1000ms", true),
        (
            "n<123456789012345678901234567891",
            "n=123456789012345678901234567890",
            true,
        ),
        ("n!=1", "n=NaN", false),
        ("n!=a", "m=1", false),
        ("n!~a", "m=1", false),
        ("n!~^a", "n=ba", true),
        ("n~a=b", "n=a=b", true),
        ("n>a", "n=b", true),
        ("n=", "n= x", true),
        ("_level>=warn", "ERROR", true),
        ("_level>=warn", "INFO", false),
        ("ms>5", "ms=1 took 7", true),
        ("ms>5", "ms=9", true),
    ] {
        let options = FieldOptions {
            conditions: vec![condition.into()],
            extract: vec![r"took (?<ms>\d+)".into()],
            ..FieldOptions::default()
        };
        assert_eq!(
            read_with(&options, &[], line.as_bytes()).len(),
            usize::from(holds),
            "{condition}"
        );
    }
    for condition in ["n", "=1", "n~(", "_level>loud", "0=a"] {
        let conditions = vec![condition.into()];
        assert!(
            FieldRules::new(&FieldOptions {
                conditions,
                ..FieldOptions::default()
            })
            .is_err()
        );
    }
}

#[test]
fn a_value_is_found_however_it_is_escaped() {
    let options = FieldOptions {
        conditions: vec!["k=ab".into()],
        ..FieldOptions::default()
    };
    let lines = [
        r#"{"k":"x"}"#,
        r#"{"k":"\u0061b"}"#,
        r#"k="a\u0062""#,
        "k=b ab",
        "k=ab",
    ];
    assert_eq!(
        read_with(&options, &[], lines.join("\n").as_bytes()).len(),
        3
    );
}

#[test]
fn columns_go_by_name_and_number_without_the_header_and_empty_rows() {
    let options = FieldOptions {
        separator: Some(b';'),
        header: true,
        ..FieldOptions::default()
    };
    let rows = read_with(
        &options,
        &["b c", "1", "-1"],
        b"\r\na;\"b c\"\r\n1;\"x;\"\"y\"\"\";\r\n;;\r\n2\r\n",
    );
    let some = |text: &str| Some(text.to_owned());
    assert_eq!(
        rows,
        [
            [some("x;\"y\""), some("1"), some("")],
            [None, some("2"), some("2")]
        ]
    );
}
