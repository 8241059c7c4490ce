//! `--members`.

use super::json::messages;
use super::outcome;
use crate::grep::gzip;
use crate::support::{Scratch, has_tool, log, says};

fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (path, bytes) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        builder.append_data(&mut header, path, *bytes).unwrap();
    }
    builder.into_inner().unwrap()
}

/// A compressed tar with a compressed member, an archive of ours and another tar in it.
fn bundle() -> Scratch {
    let scratch = Scratch::new();
    scratch.archive("old", "x old\n", &[]);
    let inner = tar(&[("db.log", b"x db\n"), ("notes.txt", b"x notes")]);
    let files: [(&str, &[u8]); 5] = [
        ("app/a.log", b"first\nx a\n"),
        ("app/b.log.gz", &gzip(b"x b\n")),
        ("app/empty.log", b""),
        ("tmp/c.cslp", &scratch.read("old")),
        ("inner.tar", &inner),
    ];
    scratch.write("d/b.tgz", gzip(&tar(&files)));
    scratch.write("d/loose.txt", "x loose\n");
    scratch
}

#[test]
fn each_member_is_a_file_of_its_own() {
    let scratch = bundle();
    for (arguments, expected) in [
        (
            "-n x d/b.tgz",
            "d/b.tgz{app/a.log}:2:x a\nd/b.tgz{app/b.log.gz}:1:x b\nd/b.tgz{tmp/c.cslp}:1:x old\n\
             d/b.tgz{inner.tar:db.log}:1:x db\nd/b.tgz{inner.tar:notes.txt}:1:x notes\n",
        ),
        ("-hc x d/b.tgz", "1\n1\n0\n1\n1\n1\n"),
        ("-L x d/b.tgz", "d/b.tgz{app/empty.log}\n"),
        ("-l old < d/b.tgz", "(standard input){tmp/c.cslp}\n"),
        ("-h -B1 -e 'x a' -e 'x b' d/b.tgz", "first\nx a\n--\nx b\n"),
        ("-q x d/b.tgz", ""),
        ("x d/loose.txt", "x loose\n"),
    ] {
        scratch
            .grep(&format!("--members {arguments}"))
            .success()
            .stdout(expected);
    }
    let run = scratch.grep("--members --json 'x db' d/b.tgz").success();
    let path = &messages(&run.get_output().stdout)[1]["data"]["path"]["text"];
    assert_eq!(path, "d/b.tgz{inner.tar:db.log}");
}

#[test]
fn globs_choose_among_members() {
    let scratch = bundle();
    for (globs, expected) in [
        ("--include='*.log'", "a db"),
        ("--include='*.txt'", "notes loose"),
        ("--include='a*'", "a"),
        ("--include='app/*'", "a b"),
        ("--exclude='*.log*'", "old notes loose"),
        ("--exclude=inner.tar", "a b old loose"),
        ("--exclude='*.tgz'", "loose"),
        ("--exclude-dir=app --exclude-dir=tmp", "db notes loose"),
    ] {
        let expected: String = expected
            .split(' ')
            .map(|word| format!("x {word}\n"))
            .collect();
        scratch
            .grep(&format!("--members -rh {globs} x d"))
            .success()
            .stdout(expected);
    }
}

#[test]
fn members_merge_by_time() {
    let scratch = Scratch::new();
    let files: [(&str, &[u8]); 2] = [
        ("a", b"2024-03-18 10:00:01 x\n2024-03-18 10:00:04 x\n"),
        ("b", b"2024-03-18 10:00:02 x\n"),
    ];
    scratch.write("t", tar(&files));
    scratch.write("c", "2024-03-18 10:00:03 x\n");
    scratch
        .grep("--members --merge -oE ':0. x' t c")
        .success()
        .stdout("t{a}::01 x\nt{b}::02 x\nc::03 x\nt{a}::04 x\n");
    let run = scratch.grep("--members --merge --json x t").success();
    let found = messages(&run.get_output().stdout);
    let kinds: Vec<_> = found.iter().map(|message| &message["type"]).collect();
    assert_eq!(
        kinds,
        [
            "begin", "match", "begin", "match", "match", "end", "end", "summary"
        ]
    );
}

#[test]
fn what_is_not_searched_is_named() {
    let scratch = bundle();
    let whole = tar(&[("a", b"x a\n"), ("b", &log(100, 1))]);
    scratch.write("cut.tar", &whole[..2000]);
    let run = scratch.grep("--members x cut.tar d/loose.txt").code(2);
    says(
        run.stdout("cut.tar{a}:x a\nd/loose.txt:x loose\n"),
        &["cut.tar{b}"],
    );
    says(
        scratch.grep("absent d/b.tgz").code(1),
        &["d/b.tgz", "--members"],
    );
    scratch.write("twice", gzip(&gzip(&log(100, 1))));
    says(scratch.grep("ERROR twice").code(1), &["gzip", "--members"]);
    scratch.grep("--members -q ERROR twice").success();
    scratch.write("a.7z", b"7z\xBC\xAF\x27\x1C\0\x04");
    says(scratch.grep("ERROR a.7z").code(1), &["7z"]);
    scratch.grep("-s ERROR a.7z").code(1).stderr("");
}

#[test]
fn bundles_of_other_tools_agree_with_ugrep() {
    if !has_tool("ugrep") || !has_tool("zip") {
        return;
    }
    let scratch = Scratch::new();
    for (seed, lines) in [30, 30_000, 1, 300].into_iter().enumerate() {
        scratch.write(format!("d/{seed}.log"), log(lines, seed as u64));
    }
    scratch
        .shell("tar czf b.tgz d && zip -qr b.zip d")
        .assert()
        .success();
    for flags in ["-n", "-c", "-l", "-nm2"] {
        let arguments = [flags, "ERROR.*slow in 4", "b.tgz", "b.zip"];
        let ugrep = scratch.tool("ugrep", &[&["-zJ1"], &arguments[..]].concat());
        let ours = scratch.cslp(&[&["grep", "--members"], &arguments[..]].concat());
        assert_eq!(outcome(ours), outcome(ugrep), "{flags}");
    }
}
