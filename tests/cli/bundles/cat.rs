//! `cat` on folders and members, and its labels.

use super::{out, tar};
use crate::grep::gzip;
use crate::support::{Scratch, says};

const A: &str = "2024-03-18 10:00:01 a1\n2024-03-18 10:00:04 a2\n";
const B: &str = "2024-03-18 10:00:02 b1\n2024-03-18 10:00:03 b2";

fn folder() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("d/a.log", A);
    scratch.write("d/old/notes.txt", "notes\n");
    scratch.archive("d/old/b.log.cslp", B, &[]);
    let inner = tar(&[("c{1}.log", b"c\n"), ("d.log", b"d\n")]);
    let files: [(&str, &[u8]); 3] = [
        ("x/a.log", A.as_bytes()),
        ("b.log.gz", &gzip(B.as_bytes())),
        ("in.tar", &inner),
    ];
    scratch.write("t{0}.tgz", gzip(&tar(&files)));
    scratch
}

#[test]
fn files_are_chosen_and_labelled_as_by_grep() {
    let scratch = folder();
    for flags in [
        "-rH d",
        "-rHn d",
        "-rhn d",
        "-rH --include '*.log*' d",
        "-rH --include '*.log*' --exclude 'a*' d",
        "-rH --exclude 'a*' --include '*.log*' d",
        "-rH --exclude-dir old d",
        "-rHn --include '*.log*' --merge d",
        "-rHn --tail 1 d",
        "-Hn --members t*.tgz",
        "-Hn --members --exclude in.tar --merge --since '2024-03-18 10:00:02' t*.tgz",
        "-Hn --fields _line < d/a.log",
        "-Hn 't{0}.tgz{in.tar}' 't{0}.tgz{b.log.gz}'",
    ] {
        let expected = out(&scratch, &format!("cslp grep '' {flags}"));
        assert_eq!(out(&scratch, &format!("cslp cat {flags}")), expected);
    }
    assert_eq!(out(&scratch, "cslp cat -r d"), format!("{A}{B}notes\n"));
    assert_eq!(out(&scratch, "cslp cat -H -h d/a.log d/a.log"), A.repeat(2));
    assert_eq!(
        out(&scratch, "cslp cat -Hn --lines 2: d/old/b.log.cslp d/a.log"),
        "d/old/b.log.cslp:2:2024-03-18 10:00:03 b2\nd/a.log:2:2024-03-18 10:00:04 a2\n"
    );
    assert_eq!(
        out(&scratch, "cslp cat -h"),
        out(&scratch, "cslp cat --help")
    );
    for flags in ["-n --bytes 1:", "-H --bytes 1:", "-H --json --fields a"] {
        let script = format!("cslp cat {flags} d/a.log");
        scratch.shell(&script).assert().code(2);
    }
    let into_itself = scratch.shell("cslp cat -r d > d/z").assert().code(1);
    says(into_itself, &["the same file"]);
}

#[test]
fn plain_text_is_printed_when_it_is_selected_from_or_joined() {
    let scratch = folder();
    assert_eq!(out(&scratch, "cslp cat --bytes :4 d/a.log"), "2024");
    assert_eq!(out(&scratch, "cslp cat --lines 1:1 < d/a.log"), A[..23]);
    let joined = out(&scratch, "cslp cat d/a.log d/old/b.log.cslp");
    assert_eq!(joined, [A, B].concat());
    let lone = scratch.cslp(&["cat", "d/a.log"]).assert().code(1);
    says(lone, &["not a cslp archive"]);
}

#[test]
fn a_member_is_named_as_grep_prints_it() {
    let scratch = folder();
    for (script, expected) in [
        ("cslp cat 't{0}.tgz{x/a.log}'", A),
        ("cslp cat 't{0}.tgz{./b.log.gz}'", B),
        ("cslp cat 't{0}.tgz{in.tar:c{1}.log}'", "c\n"),
        ("cslp cat --bytes :4 't{0}.tgz{x/a.log}'", "2024"),
        ("cslp grep -n d 't{0}.tgz{in.tar:d.log}'", "1:d\n"),
        (
            "cslp grep d 't{0}.tgz{in.tar}'",
            "t{0}.tgz{in.tar:d.log}:d\n",
        ),
        ("cslp count --no-titles 't{0}.tgz{b.log.gz}'", "2\n"),
    ] {
        assert_eq!(out(&scratch, script), expected, "{script}");
    }
    for name in ["t{0}.tgz{x}", "t{0}.tgz{x/a.log:b}", "d/a.log{a}"] {
        let message = format!("{name}: no such member");
        says(scratch.cslp(&["cat", name]).assert().code(1), &[&message]);
        let grep = scratch.cslp(&["grep", "", name]).assert().code(2);
        says(grep.stdout(""), &[&message]);
    }
}
