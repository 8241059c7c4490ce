//! Outputs of many lines, which are written from their stencils.

use fastrand::Rng;

use super::{has_gnu_grep, statistic};
use crate::support::Scratch;

/// Few kinds of line, with numbers of many lengths, ids, and values that come twice.
fn log() -> String {
    let rng = &mut Rng::with_seed(1);
    let mut text = String::new();
    for second in 0..12_000 {
        let (node, took, id) = (rng.u8(..), rng.u16(..) >> rng.u8(..16), rng.u64(..));
        text += &format!("10:{:02}:{:02} ", second / 600, second / 10 % 60);
        text += &match rng.u8(..8) {
            0..4 => format!("INFO 10.0.{node}.7 took {took} ms on node-{node}\n"),
            4 | 5 => format!("INFO \"café\" id={id:016x} took {took} ms, then {node} ms\n"),
            6 => {
                format!("WARN node-{node}\tis slow and has been so for a rather long time now\r\n")
            }
            _ => "\n".into(),
        };
    }
    text
}

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("log", log());
    scratch.archive("log.cslp", log(), &["--block-size", "400K"]);
    scratch
}

#[test]
fn they_are_those_of_gnu_grep() {
    if !has_gnu_grep() {
        return;
    }
    let scratch = scratch();
    let regexes = [
        "INFO",
        "^[^ ]+",
        "node-[0-9]+",
        "then [0-9]+",
        "took 1[0-9]*",
        "[0-9]+ ms",
        "[0-9]{3} ms",
        r"([0-9]+\.){3}[0-9]+",
        "[0-9a-f]{4}",
        "é.*took [1-4]",
        "^.{60,}$",
        r"([0-9])\1",
        "x*",
    ];
    for regex in regexes {
        for flags in [
            "-n",
            "-o",
            "-onb",
            "-owi",
            "-v",
            "-c",
            "--color=always",
            "-vc",
        ] {
            let run = |grep: &str, file: &str| {
                let output = scratch
                    .shell(&format!("{grep} -E {flags} '{regex}' {file}"))
                    .output()
                    .unwrap();
                (output.status.code(), output.stdout)
            };
            assert!(
                run("cslp grep", "log.cslp") == run("grep", "log"),
                "{flags} {regex}"
            );
        }
    }
}

#[test]
fn only_what_is_printed_is_spelled() {
    let scratch = scratch();
    for arguments in ["-oE 'node-[0-9]+'", "WARN", "-cE '^.{300,}$'"] {
        let run = scratch.grep(&format!("--stats {arguments} log.cslp"));
        let spelled: usize = statistic(&run, "bytes expanded").parse().unwrap();
        assert!(
            spelled <= run.get_output().stdout.len() + 500,
            "{arguments}: {spelled}"
        );
    }
}
