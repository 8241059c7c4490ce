//! Faults that users have hit in other tools that search compressed files.

use super::{gzip, has_gnu_grep};
use crate::support::{METHODS, Scratch, log, says};

fn with_two_archives() -> Scratch {
    let scratch = Scratch::new();
    scratch.archive("a", "one\ntwo\nthree\n", &[]);
    scratch.archive("b", "four\n", &[]);
    scratch
}

#[test]
fn no_match_exits_1() {
    with_two_archives()
        .grep("five a b")
        .code(1)
        .stdout("")
        .stderr("");
}

#[test]
fn a_match_in_only_the_first_file_exits_0() {
    with_two_archives()
        .grep("one a b")
        .success()
        .stdout("a:one\n");
}

#[test]
fn a_second_pattern_is_not_a_file() {
    with_two_archives()
        .grep("-e one -e two a")
        .success()
        .stdout("one\ntwo\n");
}

#[test]
fn a_list_from_a_pipe_applies_to_all_files() {
    let scratch = with_two_archives();
    for list in ["-", "/dev/stdin"] {
        let script = format!("printf 'two\\nfour\\n' | cslp grep -f {list} a b");
        scratch
            .shell(&script)
            .assert()
            .success()
            .stdout("a:two\nb:four\n");
    }
}

#[test]
fn an_empty_list_matches_nothing_and_an_empty_pattern_everything() {
    let scratch = with_two_archives();
    scratch.write("none", "");
    scratch.write("blank", "\n");
    scratch
        .grep("-v -f none a")
        .success()
        .stdout("one\ntwo\nthree\n");
    scratch.grep("-f none a").code(1).stdout("");
    scratch
        .grep("-f blank a")
        .success()
        .stdout("one\ntwo\nthree\n");
    scratch.grep("-v -f blank a").code(1).stdout("");
}

#[test]
fn a_cut_archive_gives_the_matches_before_the_cut_and_exits_2() {
    let scratch = Scratch::new();
    let text = log(20_000, 2);
    scratch.archive("whole", &text, &["--block-size", "16K"]);
    let all = scratch.output(&["grep", "ERROR", "whole"]);
    for packed in [scratch.read("whole"), gzip(&text)] {
        scratch.write("d/cut", &packed[..packed.len() / 2]);
        for arguments in ["ERROR d/cut", "-rh ERROR d"] {
            let run = says(scratch.grep(arguments).code(2), &["d/cut"]);
            let found = &run.get_output().stdout;
            assert!(
                found.len() > all.len() / 3 && all.starts_with(&found[..found.len() - 1]),
                "{arguments}"
            );
        }
    }
}

#[test]
fn every_gzip_member_is_searched() {
    let scratch = Scratch::new();
    scratch.write(
        "a.gz",
        [gzip(b"one x\nsp"), gzip(b""), gzip(b"lit x\nthree x\n")].concat(),
    );
    scratch
        .grep("-n x a.gz")
        .success()
        .stdout("1:one x\n2:split x\n3:three x\n");
}

#[test]
fn a_compressed_empty_file_is_no_error() {
    let scratch = Scratch::new();
    scratch.archive("a", "", &[]);
    scratch.write("b", gzip(b""));
    scratch.write("c", zstd::encode_all(&b""[..], 1).unwrap());
    scratch.grep("'' a b c").code(1).stdout("").stderr("");
}

#[test]
fn formats_are_known_by_content() {
    let scratch = Scratch::new();
    scratch.archive("archive.gz", "x\n", &[]);
    scratch.write("gzip", gzip(b"x\n"));
    scratch.write("plain.cslp", "x\n");
    scratch
        .grep("-h x archive.gz gzip plain.cslp")
        .success()
        .stdout("x\nx\nx\n");
}

#[test]
fn inverted_context_crosses_blocks() {
    if !has_gnu_grep() {
        return;
    }
    let scratch = Scratch::new();
    scratch.write("plain", log(3000, 3));
    let expected = scratch
        .tool("grep", &["-vn", "-A1", "[IDW]", "plain"])
        .output()
        .unwrap()
        .stdout;
    for method in METHODS {
        scratch.archive(
            "a",
            scratch.read("plain"),
            &["-m", method, "--block-size", "1K"],
        );
        scratch
            .grep("-v -n -A1 '[IDW]' a")
            .success()
            .stdout(expected.clone());
    }
}

#[test]
fn recursion_with_threads_prints_the_same_every_time() {
    let scratch = Scratch::new();
    scratch.write("list", "ERROR\nslow\n");
    let mut expected = String::new();
    for index in 0..60 {
        // A few print more than a search may hold while it waits for its turn.
        let text = log(if index % 20 < 2 { 120_000 } else { 40 }, index);
        let name = format!("d/{}/{index:02}", index / 10);
        for line in str::from_utf8(&text)
            .unwrap()
            .lines()
            .filter(|line| line.contains("ERROR") || line.contains("slow"))
        {
            expected += &format!("{name}:{line}\n");
        }
        scratch.write(name, text);
    }
    for threads in [1, 2, 5, 16] {
        let run = scratch
            .grep(&format!("-j{threads} -r -F -f list d"))
            .success();
        assert!(
            run.get_output().stdout == expected.as_bytes(),
            "{threads} threads"
        );
    }
}

#[test]
fn a_closed_pipe_ends_the_search_in_silence() {
    let scratch = Scratch::new();
    scratch.import("endless", "L = \"line\\n\"\nT = L ^ 1000000000000000\n");
    for files in ["endless", "-h endless endless endless"] {
        scratch
            .grep(&format!("line {files} | head -1"))
            .stdout("line\n")
            .stderr("");
    }
}

#[test]
fn a_line_of_many_gigabytes_is_counted_in_little_memory() {
    let scratch = Scratch::new();
    scratch.import(
        "imported",
        "W = \"word \"\nL = W ^ 4000000000\ntext = L \"end\\n\"\n",
    );
    scratch.archive("frame", "word ".repeat(1_600_000), &[]);
    scratch.archive("end", "end\n", &[]);
    scratch.write(
        "frames",
        [scratch.read("frame").repeat(600), scratch.read("end")].concat(),
    );
    for (flag, expected) in [("-hc", "1\n1\n"), ("-l", "imported\nframes\n")] {
        let script = format!("ulimit -v 1000000; cslp grep -j2 {flag} 'd e.d$' imported frames");
        scratch.shell(&script).assert().success().stdout(expected);
    }
}

#[test]
fn offsets_and_numbers_are_right_past_4_gib() {
    let scratch = Scratch::new();
    scratch.archive("frame", "x\n".repeat(4_000_000), &[]);
    scratch.archive("end", "the end\n", &[]);
    scratch.write(
        "frames",
        [scratch.read("frame").repeat(1100), scratch.read("end")].concat(),
    );
    scratch
        .grep("-nbo end frames")
        .success()
        .stdout("4400000001:8800000004:end\n");
    scratch.import(
        "imported",
        "L = \"x\\n\"\nM = L ^ 100000000000000000000\ntext = M \"the end\\n\"\n",
    );
    scratch
        .grep("-nbo end imported")
        .success()
        .stdout("100000000000000000001:200000000000000000004:end\n");
}
