//! `cslp import` and `cslp export`, and what the other commands make of an imported system.

use std::fmt::Write;
use std::os::unix::fs::PermissionsExt;

use crate::support::{METHODS, Scratch, has_tool, log, noise, says};

const EVERY_KIND: &str = r#"
X1 = "a"                 # primitives
X2 = "b"
X3 = ""
X4 = X1 X2
X7 = X4 ^ 3
X8 = X7 drop-last 2
X9 = X7 drop-first 1
text = X4 "-" X8 X3 "-" X9
"#;

fn imported(notation: impl AsRef<[u8]>) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("g.txt", notation);
    scratch.output(&["import", "g.txt", "-o", "g.cslp"]);
    scratch
}

fn text(output: Vec<u8>) -> String {
    String::from_utf8(output).unwrap()
}

#[test]
fn every_kind_of_rule_is_imported_described_and_exported() {
    let scratch = imported(EVERY_KIND);
    assert_eq!(scratch.output(&["cat", "g.cslp"]), b"ab-abab-babab");
    scratch.output(&["test", "g.cslp"]);
    let info = scratch.info("g.cslp");
    assert_eq!(
        (&info["class"], &info["height"]),
        (&"general".into(), &3.into())
    );
    assert_eq!((&info["rules"], &info["sequence"]), (&5.into(), &6.into()));
    scratch.write("again.txt", scratch.output(&["export", "g.cslp"]));
    assert_eq!(
        scratch.output(&["import", "again.txt"]),
        scratch.read("g.cslp")
    );
}

#[test]
fn an_empty_text_and_empty_systems_between_others_round_trip() {
    for (notation, expected) in [
        ("text = \"\"", ""),
        ("A = \"a\"\n---\nA = \"\"\n---\nA = \"b\\n\" ^ 2", "ab\nb\n"),
    ] {
        let scratch = imported(notation);
        scratch.output(&["test", "g.cslp"]);
        let mut round_trip = scratch.shell("cslp export g.cslp | cslp import | cslp cat");
        round_trip.assert().success().stdout(expected);
    }
}

#[test]
fn archives_of_every_method_and_many_blocks_round_trip() {
    let scratch = Scratch::new();
    let original = [
        log(1500, 1),
        noise(9000, 2),
        vec![b'='; 30_000],
        log(100, 3),
    ]
    .concat();
    for method in METHODS.into_iter().chain(["repair-exact", "lzss", "bpe"]) {
        for original in [&original[..], b""] {
            scratch.archive("a.cslp", original, &["-m", method, "--block-size", "4K"]);
            scratch.output(&["export", "a.cslp", "-fo", "a.txt"]);
            scratch.output(&["import", "a.txt", "-fo", "b.cslp"]);
            assert!(scratch.output(&["cat", "b.cslp"]) == original, "{method}");
            assert!(scratch.output(&["export", "b.cslp"]) == scratch.read("a.txt"));
            assert_eq!(
                scratch.info("a.cslp")["class"],
                scratch.info("b.cslp")["class"]
            );
        }
    }
}

#[test]
fn a_range_is_read_anywhere_in_a_text_of_2_to_the_200_bytes() {
    let count = "1606938044258990275541962092341162602522202993782792835301376";
    let scratch = imported(format!(
        "A = \"0123456789\" ^ {count}\nB = A drop-first 3\nC = B drop-last 4\ntext = C \"|\" B"
    ));
    // The bar stands at 10 * count - 7.
    let range = format!("{}50:{count}0", &count[..count.len() - 1]);
    assert_eq!(
        scratch.output(&["cat", "--bytes", &range, "g.cslp"]),
        b"345|345678"
    );
}

#[test]
fn a_grammar_a_million_rules_deep_is_imported_and_cut() {
    let mut notation = String::from("X0 = \"<\"\n");
    for rule in 1..=1_000_000 {
        writeln!(notation, "X{rule} = X{} \"{}\"", rule - 1, rule % 10).unwrap();
    }
    notation += "tail = X1000000 drop-first 999990\ntext = X1000000 \"|\" tail";
    let scratch = imported(notation);
    assert_eq!(scratch.info("g.cslp")["height"], 1_000_001);
    assert_eq!(
        scratch.output(&["cat", "--bytes", "999998:", "g.cslp"]),
        b"890|01234567890"
    );
}

#[test]
fn a_file_as_windows_saves_it_gives_the_same_archive() {
    let clean = imported(EVERY_KIND).read("g.cslp");
    let windows = format!("\u{feff}{}", EVERY_KIND.replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(imported(windows).read("g.cslp"), clean);
    assert_eq!(imported(utf16).read("g.cslp"), clean);
}

#[test]
fn a_failed_import_names_the_cause_and_keeps_the_old_output() {
    let scratch = imported(EVERY_KIND);
    let before = scratch.read("g.cslp");
    scratch.write(
        "bad.txt",
        "A = \"ab\"\n---\nA = \"ab\"\nB = A drop-last 5\n",
    );
    scratch.write(
        "long.txt",
        format!("A = \"a\" ^ 2\nB = A ^ 1{}", "0".repeat(9864)),
    );
    scratch.write("other.cslp", &before);
    for (args, message) in [
        (
            ["bad.txt", "-fo", "g.cslp"],
            "bad.txt: line 4: a truncation drops 5",
        ),
        (
            ["long.txt", "-fo", "g.cslp"],
            "long.txt: line 2: a length or count is over the limit",
        ),
        (["none.txt", "-fo", "g.cslp"], "none.txt: No such file"),
        ([".", "-fo", "g.cslp"], ".: Is a directory"),
        (["other.cslp", "-fo", "g.cslp"], "other.cslp: is cslp data"),
        (["g.txt", "-o", "g.cslp"], "g.cslp: already exists"),
        (["g.txt", "-fo", "g.txt"], "same file as the input"),
    ] {
        says(
            scratch.cslp(&["import"]).args(args).assert().code(1),
            &[message],
        );
        assert_eq!(scratch.read("g.cslp"), before);
    }
    assert_eq!(scratch.path("").read_dir().unwrap().count(), 5);
}

#[test]
fn the_export_of_a_damaged_archive_cannot_be_imported() {
    let scratch = Scratch::new();
    scratch.archive("a.cslp", log(2000, 1), &["--block-size", "16K"]);
    let archive = scratch.read("a.cslp");
    scratch.write("cut.cslp", &archive[..archive.len() / 2]);
    let run = says(
        scratch.cslp(&["export", "cut.cslp"]).assert().code(1),
        &["cut.cslp: "],
    );
    let partial = run.get_output().stdout.clone();
    assert!(partial.starts_with(b"X1 = "));
    scratch
        .cslp(&["import"])
        .write_stdin(partial)
        .assert()
        .code(1);
}

#[test]
fn the_export_of_a_private_archive_is_private() {
    let scratch = imported(EVERY_KIND);
    let private = std::fs::Permissions::from_mode(0o600);
    std::fs::set_permissions(scratch.path("g.cslp"), private).unwrap();
    scratch.output(&["export", "g.cslp", "-o", "out.txt"]);
    let mode = scratch
        .path("out.txt")
        .metadata()
        .unwrap()
        .permissions()
        .mode();
    assert_eq!(mode & 0o777, 0o600);
}

#[test]
fn graphviz_shows_any_string_as_it_is_written() {
    let strings = [r#""\"];x->y[\\N\\G\\""#, r#""&amp;<b>{|}\n\x00\xff""#];
    let scratch = imported(format!(
        "A = \"a\" ^ {}\nB = A drop-last 2\nE = \"\"\ntext = {} B {} E \"{}\"",
        "9".repeat(9000),
        strings[0],
        strings[1],
        "x".repeat(20_000)
    ));
    let graph = text(scratch.output(&["export", "--dot", "g.cslp"]));
    assert!(graph.contains("  X2 -> X1 [label=1];\n"), "{graph}");
    if !has_tool("dot") {
        return;
    }
    let mut dot = scratch.tool("dot", &["-Tjson"]);
    let run = dot.write_stdin(graph).assert().success().stderr("");
    let layout: serde_json::Value = serde_json::from_slice(&run.get_output().stdout).unwrap();
    let nodes = layout["objects"].as_array().unwrap();
    let drawn = nodes
        .iter()
        .flat_map(|node| node["_ldraw_"].as_array().unwrap());
    let drawn: Vec<&str> = drawn.filter_map(|step| step["text"].as_str()).collect();
    for label in strings.into_iter().chain(["drop-last 2", "\"\""]) {
        assert!(
            drawn.contains(&label),
            "{label} is not among {:?}",
            &drawn[..12]
        );
    }
}
