//! Recursion, globs, links and file names.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;

use super::{gzip, has_gnu_grep};
use crate::support::{Scratch, says};

#[test]
fn the_files_chosen_agree_with_gnu_grep() {
    if !has_gnu_grep() {
        return;
    }
    let scratch = Scratch::new();
    for name in [
        "d/a.log",
        "d/b.txt",
        "d/.hidden",
        "d/é.log",
        "d/[x",
        "d/s/a.log",
        "d/s/t/c.1",
        "e/s/a.log",
    ] {
        scratch.write(name, "x\n");
    }
    scratch.write("globs", "*.txt \n\na.*\n");
    for (target, link) in [
        ("a.log", "d/link"),
        ("../e", "d/other"),
        ("..", "d/s/loop"),
        ("nowhere", "e/broken"),
        ("d", "top"),
    ] {
        symlink(target, scratch.path(link)).unwrap();
    }
    #[rustfmt::skip]
    let cases = [
        "-r x", "-r x .", "-r x ./", "-r x d/", "-r x d//", "-r x d/a.log", "-rh x d", "-r x top", "-R x d", "-R x e",
        "-Rs x e", "-r -d skip x d", "-d recurse -c x d e", "-rL y d", "-r --include='*.log' x d",
        "-r --exclude='*.log' x d", "-r --include='*.log' --exclude='a*' x d", "-r --exclude='a*' --include='*.log' x d",
        "-r --include='?.log' x d", "-r --include='[!a].*' x d", "-r --include='[[:alpha:]].[0-9]' x d",
        "-r --include='[x' x d", r"-r --include='\[x' x d", "-r --include='*den' x d", "-r --include='s/*' x d",
        "-r --exclude-from=globs x d", "--exclude-from=absent x d/a.log", "-r --exclude-dir=s x d e",
        "-r --exclude-dir=s/ x d", "-r --exclude-dir=d x d e", "-r --exclude-dir=. x", "-r --exclude-dir='.*' x .",
        "-r --exclude-dir=d/s x d", "-R --exclude-dir=loop --exclude=broken x d", "--exclude='s/*' x d/s/a.log d/a.log",
        "--include=a.log x d/a.log d/b.txt", "--exclude='*' x absent", "--exclude='*' x - < d/a.log",
    ];
    for arguments in cases {
        scratch.agrees_with_gnu_grep(&format!("{{ $GREP {arguments}; echo $?; }} | sort"));
    }
}

#[test]
fn mixed_formats_come_in_the_order_of_names_with_separators() {
    let scratch = Scratch::new();
    scratch.write("d/log.2.gz", gzip(b"x2\nafter\n"));
    scratch.write("d/log", "x0\n");
    scratch.write("d/log.0", "nothing\n");
    scratch.archive("d/log.1.cslp", "x1\n", &[]);
    scratch
        .grep("-j3 -rh -A1 x d")
        .success()
        .stdout("x0\n--\nx1\n--\nx2\nafter\n");
}

#[test]
fn recursion_does_not_wait_on_a_fifo() {
    let scratch = Scratch::new();
    scratch.write("d/a", "x\n");
    scratch
        .shell("mkfifo d/fifo && cslp grep -r x d && cslp grep -D skip -h x d/fifo d/a")
        .assert()
        .stdout("d/a:x\nx\n");
}

#[test]
fn names_that_are_not_utf8_keep_their_bytes() {
    let scratch = Scratch::new();
    scratch.write(OsStr::from_bytes(b"d/caf\xE9.log"), "x\n");
    scratch
        .grep("-r --include='c*?.log' x d")
        .success()
        .stdout(&b"d/caf\xE9.log:x\n"[..]);
    let run = scratch
        .cslp(&["grep", "x"])
        .arg(OsStr::from_bytes(b"\xFF"))
        .assert();
    run.code(2)
        .stderr(&b"cslp: \xFF: No such file or directory\n"[..]);
}

#[test]
fn messages_stand_at_their_place_in_the_output() {
    let scratch = Scratch::new();
    scratch.write("a", "x\n");
    scratch.write("binary", "x\0\n");
    let expected =
        "a:x\ncslp: absent: No such file or directory\ncslp: binary: binary file matches\na:x\n";
    scratch
        .grep("-j4 x a absent binary a 2>&1")
        .code(2)
        .stdout(expected);
    says(
        scratch.grep("x a > /dev/full").code(2),
        &["write error", "No space left"],
    );
}

#[test]
fn no_folder_is_too_deep() {
    let scratch = Scratch::new();
    // Each round moves the tree so far to the bottom of a new one, so no command sees a long path.
    let stretch = "abcd/".repeat(110);
    let build = format!(
        "mkdir d && echo x >d/log && for round in $(seq 10); do \
         mkdir -p new/{stretch} && mv d new/{stretch} && mv new d; done"
    );
    scratch.shell(&build).assert().success();
    let expected = format!("d/{}log:x\n", format!("{stretch}d/").repeat(10));
    for flag in ["-r", "-R"] {
        let script = format!("ulimit -n 64; cslp grep {flag} x d");
        scratch
            .shell(&script)
            .assert()
            .success()
            .stdout(expected.clone());
    }
    scratch.shell("rm -r d").assert().success();
}
