//! Live pipes, and searches that stop once the answer is known.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc;
use std::thread;

use super::statistic;
use crate::support::{BINARY, PATIENCE, Scratch, log};

fn start(scratch: &Scratch, arguments: &[&str]) -> Child {
    scratch
        .process(BINARY, arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap()
}

/// The child's lines. The channel closes when its output does.
fn lines_of(child: &mut Child) -> mpsc::Receiver<String> {
    let (sender, receiver) = mpsc::channel();
    let output = BufReader::new(child.stdout.take().unwrap());
    thread::spawn(move || {
        output
            .lines()
            .try_for_each(|line| sender.send(line.unwrap()))
    });
    receiver
}

#[test]
fn a_live_pipe_prints_each_match_as_it_arrives() {
    let scratch = Scratch::new();
    let mut child = start(&scratch, &["grep", "-n", "x"]);
    let (mut input, lines) = (child.stdin.take().unwrap(), lines_of(&mut child));
    for (sent, expected) in [
        ("x\n", "1:x"),
        ("no\nx again\nhalf an ", "3:x again"),
        ("x\n", "4:half an x"),
    ] {
        input.write_all(sent.as_bytes()).unwrap();
        assert_eq!(lines.recv_timeout(PATIENCE).unwrap(), expected);
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn an_open_pipe_is_left_once_the_answer_is_known() {
    let scratch = Scratch::new();
    for (flags, expected) in [
        ("-q", &[][..]),
        ("-l", &["(standard input)"]),
        ("-m1", &["x"]),
        ("-cm1", &["1"]),
    ] {
        let mut child = start(&scratch, &["grep", flags, "x"]);
        let (mut input, lines) = (child.stdin.take().unwrap(), lines_of(&mut child));
        input.write_all(b"no\nx\n").unwrap();
        for line in expected {
            assert_eq!(lines.recv_timeout(PATIENCE).unwrap(), *line);
        }
        assert_eq!(
            lines.recv_timeout(PATIENCE),
            Err(mpsc::RecvTimeoutError::Disconnected),
            "{flags}"
        );
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn an_archive_is_left_once_the_answer_is_known() {
    let scratch = Scratch::new();
    scratch.archive("a", log(40_000, 4), &["--block-size", "4K"]);
    let blocks = |flags: &str| -> u64 {
        statistic(
            &scratch
                .grep(&format!("--stats -j2 {flags} ERROR a"))
                .success(),
            "blocks",
        )
        .parse()
        .unwrap()
    };
    let all = blocks("-c");
    for flags in ["-q", "-l", "-m3", "-cm3"] {
        assert!(blocks(flags) < all / 10, "{flags}");
    }
}

#[test]
fn quiet_opens_no_pipe_after_a_match() {
    let scratch = Scratch::new();
    scratch.write("a", "x\n");
    scratch
        .shell("mkfifo never && cslp grep -j4 -q x a never absent")
        .assert()
        .success()
        .stderr("");
}
