//! gzip, zstd, xz and bzip2 as input, written by their own tools.

use std::io::{Read, Write};
use std::process::Stdio;

use crate::support::{BINARY, Scratch, has_tool, log, says};

fn tools() -> impl Iterator<Item = (&'static str, &'static str)> {
    let all = [
        ("gzip", "gz"),
        ("zstd", "zst"),
        ("xz", "xz"),
        ("bzip2", "bz2"),
    ];
    all.into_iter().filter(|(tool, _)| has_tool(tool))
}

fn packed(scratch: &Scratch, tool: &str, text: &[u8]) -> Vec<u8> {
    let run = scratch
        .tool(tool, &["-1", "-c"])
        .write_stdin(text)
        .assert()
        .success();
    run.get_output().stdout.clone()
}

#[test]
fn every_member_is_read_from_a_file_or_a_pipe_whatever_the_name() {
    let (scratch, parts) = (
        Scratch::new(),
        [log(8_000, 1), Vec::new(), b"last".to_vec()],
    );
    for (tool, _) in tools() {
        let members = parts.iter().flat_map(|part| packed(&scratch, tool, part));
        scratch.write("a.txt", members.chain([0; 8]).collect::<Vec<u8>>());
        assert!(
            scratch.output(&["cat", "a.txt"]) == parts.concat(),
            "{tool}"
        );
        scratch
            .shell("cat a.txt | cslp cat")
            .assert()
            .success()
            .stdout(parts.concat());
        assert_eq!(
            scratch.output(&["cat", "--lines", "8001:", "a.txt"]),
            b"last"
        );
        scratch.write("empty", packed(&scratch, tool, b""));
        assert_eq!(scratch.output(&["cat", "empty"]), b"");
    }
}

#[test]
fn a_cut_stream_gives_its_text_up_to_the_cut_and_then_an_error() {
    let (scratch, text) = (Scratch::new(), log(12_000, 2));
    for (tool, _) in tools() {
        let whole = packed(&scratch, tool, &text);
        for (cut, least) in [
            (whole.len() * 3 / 4, text.len() / 2),
            (whole.len() - 1, text.len() / 2),
            (11, 0),
        ] {
            scratch.write("a", &whole[..cut]);
            for script in ["cslp cat a", "cat a | cslp cat"] {
                let run = says(scratch.shell(script).assert().code(1), &[tool, "cut short"]);
                let printed = &run.get_output().stdout;
                assert!(
                    text.starts_with(printed) && printed.len() >= least,
                    "{tool} {cut}"
                );
            }
        }
        scratch.write("a", [&whole[..], b"\x01\x02 is no member"].concat());
        says(
            scratch
                .cslp(&["cat", "a"])
                .assert()
                .code(1)
                .stdout(text.clone()),
            &["a: damaged"],
        );
    }
}

#[test]
fn unpack_converts_and_never_removes_a_damaged_source() {
    let (scratch, text) = (Scratch::new(), log(500, 3));
    for (tool, extension) in tools() {
        let (name, whole) = (
            format!("{tool}.log.{extension}"),
            packed(&scratch, tool, &text),
        );
        let (convert, archive) = (
            ["compress", "--unpack", "--rm", &name],
            format!("{tool}.log.cslp"),
        );
        scratch.write(&name, &whole[..whole.len() - 1]);
        scratch.cslp(&convert).assert().code(1);
        assert!(scratch.path(&name).exists() && !scratch.path(&archive).exists());
        scratch.write(&name, whole);
        scratch.output(&convert);
        assert!(!scratch.path(&name).exists() && scratch.output(&["cat", &archive]) == text);
    }
}

#[test]
fn what_has_arrived_in_a_live_pipe_is_passed_on() {
    let scratch = Scratch::new();
    // `B` could be the start of bzip2 until the newline arrives.
    let members = tools().map(|(tool, _)| packed(&scratch, tool, b"B\n"));
    for member in members.chain([b"B\n".to_vec()]) {
        let mut cat = scratch.process(BINARY, &["cat", "-f"]);
        let mut cat = cat
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        for _ in 0..2 {
            cat.stdin.as_mut().unwrap().write_all(&member).unwrap();
            let mut line = [0; 2];
            cat.stdout.as_mut().unwrap().read_exact(&mut line).unwrap();
            assert_eq!(&line, b"B\n");
        }
        assert!(cat.wait().unwrap().success());
    }
}
