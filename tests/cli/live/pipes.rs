//! Pipes that stay open.

use std::time::Duration;

use super::frame;
use crate::support::{Scratch, has_tool};

#[test]
fn each_line_of_a_compressed_pipe_comes_after_its_flush() {
    for flags in [
        "grep ERROR",
        "grep -j1 ERROR",
        "grep --since 2020-01-01 ERROR",
        "cat",
    ] {
        let scratch = Scratch::new();
        let mut search = scratch.start(&format!("cslp {flags}"));
        let mut sent = String::new();
        search.send(frame(""));
        for second in 1..4 {
            let line = format!("2024-03-18T10:00:0{second}Z ERROR\n");
            search.send(frame(&line));
            sent += &line;
            search.prints(&sent);
        }
    }
    if has_tool("gzip") {
        let scratch = Scratch::new();
        let mut search = scratch.start("cslp grep ERROR");
        search.send(scratch.run("echo ERROR | gzip"));
        search.prints("ERROR\n");
    }
}

fn line(second: usize) -> String {
    format!("2024-03-18T10:00:{second:02}Z x\n")
}

#[test]
fn a_quiet_pipe_does_not_hold_a_merge_up() {
    for command in ["grep -h x", "cat"] {
        for (pipe, copies) in [("-", 1), ("fifo", 1), ("-", 6)] {
            let scratch = Scratch::new();
            scratch.write("a", line(2));
            scratch.run("mkfifo fifo");
            let files = "a ".repeat(copies);
            let mut merge = scratch.start(&format!("cslp {command} --merge {pipe} {files}"));
            let mut wanted = line(2).repeat(copies);
            merge.prints(&wanted);
            match pipe {
                "-" => merge.send(line(3)),
                _ => scratch.append(pipe, line(3)),
            }
            wanted += &line(3);
            merge.prints(&wanted);
            merge.child.stdin = None;
            assert_eq!(merge.ends(), Some(0));
        }
    }
}

#[test]
fn a_pipe_that_selects_nothing_holds_a_merge_until_its_time_has_passed() {
    let scratch = Scratch::new();
    scratch.write("a", line(5).replace('x', "hit"));
    let mut merge = scratch.start("cslp grep -h --merge hit - a");
    for _ in 0..60 {
        merge.send(line(1));
        std::thread::sleep(Duration::from_millis(25));
    }
    merge.send(line(2).replace('x', "hit"));
    crate::support::eventually(|| {
        merge.send(line(6));
        merge.output().lines().count() == 2
    });
    merge.prints(&[line(2), line(5)].concat().replace('x', "hit"));
}
