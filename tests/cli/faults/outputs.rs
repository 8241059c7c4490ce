//! Writing where permissions, descriptors and signals are not the usual ones.

use std::os::unix::fs::MetadataExt;

use super::has_tools;
use crate::support::{Scratch, log, says};

fn with_log() -> (Scratch, Vec<u8>) {
    let (scratch, text) = (Scratch::new(), log(100, 1));
    scratch.write("a", &text);
    scratch.archive("b.cslp", &text, &[]);
    (scratch, text)
}

fn is_root(scratch: &Scratch) -> bool {
    scratch.path("a").metadata().unwrap().uid() == 0
}

/// What runs a command so that permissions hold for it. `None` if nothing can.
fn unprivileged(scratch: &Scratch) -> Option<&'static str> {
    match is_root(scratch) {
        true => has_tools(&["setpriv"]).then_some("setpriv --bounding-set=-all --inh-caps=-all"),
        false => Some(""),
    }
}

#[test]
fn closed_folders_above_and_unreadable_ones_below_are_no_obstacle() {
    let (scratch, text) = with_log();
    let Some(user) = unprivileged(&scratch) else {
        return;
    };
    scratch.run(&format!(
        "mkdir -p top/work; cp a top/work; cd top/work; chmod 0 ..
         {user} cslp compress --rm a; code=$?; chmod 700 ..; exit $code"
    ));
    scratch.run(&format!(
        "mkdir -m 333 drop; {user} cslp compress --rm a -o drop/a.cslp; code=$?; chmod 700 drop; exit $code"
    ));
    assert!(scratch.run("cslp cat top/work/a.cslp drop/a.cslp") == text.repeat(2));
    assert!(!scratch.path("a").exists() && !scratch.path("top/work/a").exists());
}

#[test]
fn a_root_that_may_only_give_files_away_still_sets_the_mode() {
    let (scratch, _) = with_log();
    if is_root(&scratch) && has_tools(&["setpriv"]) {
        scratch.run("chmod 644 a; chown 12:34 a; setpriv --bounding-set=-fowner cslp compress a");
        let archive = scratch.path("a.cslp").metadata().unwrap();
        assert_eq!((archive.mode() & 0o777, archive.uid()), (0o644, 12));
    }
}

#[test]
fn a_name_of_a_descriptor_is_written_through() {
    let (scratch, text) = with_log();
    for script in [
        "cslp decompress b.cslp -o /dev/fd/3 3>>out",
        "ln -sf /dev/stderr link; cslp decompress -f b.cslp -o link 2>>out; test -L link",
        "ln -sf /dev/fd/4 link; cslp decompress --rm -q b.cslp -o link 4>>out; test -f b.cslp",
    ] {
        scratch.write("out", "older\n");
        scratch.run(script);
        assert!(
            scratch.read("out") == [b"older\n", &text[..]].concat(),
            "{script}"
        );
    }
    says(
        scratch.attempt("cslp compress a -o /dev/fd/9").code(1),
        &["Bad file descriptor"],
    );
    says(
        scratch.attempt("cslp compress a -o /dev/fd/3 3>>a").code(1),
        &["same file"],
    );
}

#[test]
fn a_link_is_followed_to_standard_output() {
    let (scratch, text) = with_log();
    assert!(scratch.run("ln -s a link; cslp compress -c link | cslp cat") == text);
    assert!(scratch.run("ln -s b.cslp link.cslp; cslp decompress -c link.cslp") == text);
}

#[test]
fn a_closed_or_full_standard_output_is_an_error() {
    let (scratch, _) = with_log();
    let sinks = [(">&-", "Bad file descriptor"), (">/dev/full", "No space")];
    for (sink, cause) in sinks.into_iter().filter(|_| cfg!(target_os = "linux")) {
        for (command, code) in [
            ("--version", 1),
            ("--help", 1),
            ("compress --help", 1),
            ("compress -c a", 1),
            ("cat b.cslp", 1),
            ("info b.cslp", 1),
            ("export b.cslp", 1),
            ("periods b.cslp", 1),
            ("man", 1),
            ("completions bash", 1),
            ("grep --version", 2),
            ("grep --help", 2),
            ("grep ms b.cslp", 2),
            ("grep --pattern-archive b.cslp b.cslp", 2),
        ] {
            says(
                scratch
                    .attempt(&format!("cslp {command} {sink}"))
                    .code(code),
                &[cause],
            );
        }
    }
    // A command that prints nothing does not need it.
    scratch.run("cslp compress a >&- && cslp test a.cslp >&- && cslp grep -q ms a.cslp >&-");
}

#[test]
fn a_closed_standard_input_is_no_empty_text() {
    let scratch = Scratch::new();
    if cfg!(target_os = "linux") {
        says(
            scratch.attempt("cslp compress -o out <&-").code(1),
            &["Bad file descriptor"],
        );
        assert_eq!(scratch.names(), [""; 0]);
    }
}

#[test]
fn only_decompress_without_force_minds_the_free_space() {
    let scratch = Scratch::new();
    scratch.run("echo 'text = \"ab\" ^ 1000000000000000000' | cslp import -o huge.cslp");
    says(
        scratch.attempt("cslp decompress huge.cslp").code(1),
        &["no space", "-f"],
    );
    for command in ["decompress -f huge.cslp", "cat huge.cslp >out"] {
        let run = scratch.attempt(&format!("ulimit -f 100; trap '' XFSZ; cslp {command}"));
        says(run.code(1), &["File too large"]);
    }
}
