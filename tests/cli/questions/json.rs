//! `--json`.

use fastrand::Rng;
use serde_json::{Value, json};

use super::{FORMS, logs, pick};
use crate::support::{Scratch, has_tool, says};

/// The messages, with null for what differs from run to run.
pub(super) fn messages(output: &[u8]) -> Vec<Value> {
    let parse = |line: &str| {
        let mut message: Value = serde_json::from_str(line).unwrap();
        for time in ["/data/stats/elapsed", "/data/elapsed_total"] {
            if let Some(time) = message.pointer_mut(time).map(Value::take) {
                assert!(
                    time["secs"].is_u64() && time["nanos"].is_u64() && time["human"].is_string()
                );
            }
        }
        message
    };
    str::from_utf8(output).unwrap().lines().map(parse).collect()
}

#[test]
fn random_searches_agree_with_ripgrep() {
    if !has_tool("rg") {
        return;
    }
    let odd: [&[u8]; 4] = [
        "Zoë \"q\" \\ \t\x1b ".as_bytes(),
        b"caf\xE9 ",
        b"\n",
        b"error\r\n",
    ];
    let scratch = logs(3, &odd);
    scratch.write("none", "nothing\n");
    // Under one name, so that even `bytes_printed` agrees.
    for form in FORMS {
        scratch.write(format!("in-{form}/log"), scratch.read(form));
    }
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let flags = pick(rng, &["-n", "-i", "-w", "-v", "-C1", "-A2", "-vB1", "-o"]);
        let pattern = pick(
            rng,
            &[
                "ERROR",
                "error",
                "[0-9]+ ms",
                "Zoë",
                "caf",
                "0",
                "absent",
                "INFO|WARN",
            ],
        );
        let run = |mut command: assert_cmd::Command, form: &str| {
            command.args(["--json", flags, pattern, "log"]);
            let output = command
                .current_dir(scratch.path(format!("in-{form}")))
                .output()
                .unwrap();
            (output.status.code(), messages(&output.stdout))
        };
        let expected = run(scratch.tool("rg", &["--no-config"]), FORMS[0]);
        for form in FORMS {
            let ours = run(scratch.cslp(&["grep", "-E"]), form);
            for (ours, theirs) in ours.1.iter().zip(&expected.1) {
                assert_eq!(ours, theirs, "{flags} {pattern} {form}");
            }
            assert_eq!((ours.0, ours.1.len()), (expected.0, expected.1.len()));
        }
    }
}

#[test]
fn any_bytes_come_back() {
    let scratch = Scratch::new();
    let script = r#"name=$(printf 'n\377'); printf 'x\0\n' >"$name"; printf '\377x' | cslp grep --json x "$name" -"#;
    let found = messages(&scratch.shell(script).assert().success().get_output().stdout);
    let kinds: Vec<&Value> = found.iter().map(|message| &message["type"]).collect();
    assert_eq!(
        kinds,
        ["begin", "match", "end", "begin", "match", "end", "summary"]
    );
    assert_eq!(found[1]["data"]["path"], json!({"bytes": "bv8="}));
    assert_eq!(found[1]["data"]["lines"], json!({"text": "x\0\n"}));
    assert_eq!(found[4]["data"]["path"], json!({"text": "<stdin>"}));
    assert_eq!(found[4]["data"]["lines"], json!({"bytes": "/3g="}));
    let total = &found[6]["data"]["stats"];
    assert_eq!(
        [
            &total["searches"],
            &total["matches"],
            &total["bytes_searched"]
        ],
        [2, 2, 5]
    );
}

/// These are the documented differences from ripgrep.
#[test]
fn offsets_and_kinds_are_those_of_the_plain_output() {
    let scratch = Scratch::new();
    scratch.write("a", "\u{FEFF}x1\nx2\nx3\n");
    scratch.grep("-b -m1 -A1 x a").stdout("3:x1\n6-x2\n");
    let found = messages(&scratch.run("cslp grep --json -m1 -A1 x a"));
    let line = |message: &Value| json!([message["type"], message["data"]["absolute_offset"]]);
    assert_eq!(
        [line(&found[1]), line(&found[2])],
        [json!(["match", 3]), json!(["context", 6])]
    );
}

#[test]
fn flags_that_print_no_lines_are_refused() {
    let scratch = Scratch::new();
    scratch.write("a", "x\n");
    for flags in ["-c", "-l", "-L", "-F --occurrences"] {
        says(
            scratch
                .grep(&format!("--json {flags} x a"))
                .code(2)
                .stdout(""),
            &["--json"],
        );
    }
    scratch.grep("--json -q x a").success().stdout("");
}
