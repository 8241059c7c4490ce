//! Files that are truncated, grow or change while they are being read.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::fs::FileExt;
use std::process::Stdio;

use assert_cmd::assert::Assert;

use super::has_tools;
use crate::support::{BINARY, Scratch, log, noise, says};

/// Runs `change` while the command is held up by its output, with most of its input still to read.
fn meanwhile(scratch: &Scratch, arguments: &[&str], change: impl FnOnce()) -> Assert {
    let mut command = scratch.process(BINARY, arguments);
    let command = command.stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut first = [0];
    child
        .stdout
        .as_mut()
        .unwrap()
        .read_exact(&mut first)
        .unwrap();
    change();
    let mut output = child.wait_with_output().unwrap();
    output.stdout.insert(0, first[0]);
    Assert::new(output)
}

fn large_log() -> Vec<u8> {
    log(20_000, 1).repeat(16)
}

#[test]
fn a_log_that_is_emptied_ends_early_and_the_search_goes_on() {
    let (scratch, text) = (Scratch::new(), large_log());
    scratch.write("logs/z", "the last ms\n");
    for threads in ["-j1", "-j3"] {
        scratch.write("logs/a", &text);
        let empty = || scratch.write("logs/a", "");
        let run = meanwhile(
            &scratch,
            &["grep", "-h", threads, "ms", "logs/a", "logs/z"],
            empty,
        );
        let run = run.success().stderr("");
        let before = run
            .get_output()
            .stdout
            .strip_suffix(b"the last ms\n")
            .unwrap();
        assert!(text.starts_with(before) && before.len() < text.len());
    }
}

#[test]
fn lines_that_are_appended_meanwhile_are_found() {
    let (scratch, text) = (Scratch::new(), large_log());
    scratch.write("a", &text);
    let run = meanwhile(&scratch, &["grep", "-j2", "ms", "a"], || {
        let mut file = File::options()
            .append(true)
            .open(scratch.path("a"))
            .unwrap();
        file.write_all(b"late ms\n").unwrap();
    });
    assert!(run.success().get_output().stdout == [&text[..], b"late ms\n"].concat());
}

#[test]
fn a_compressed_file_that_is_emptied_is_reported_and_the_search_goes_on() {
    if !has_tools(&["gzip"]) {
        return;
    }
    let scratch = Scratch::new();
    scratch.write("text", log(150_000, 1));
    scratch.write("z", "the last ms\n");
    for (packer, cause) in [
        ("cslp compress -m lzw --block-size 64K", "shrank"),
        ("gzip -1", "cut short"),
    ] {
        scratch.run(&format!("{packer} <text >a"));
        let run = meanwhile(&scratch, &["grep", "-j1", "-h", "ms", "a", "z"], || {
            scratch.write("a", "")
        });
        let run = says(run.code(2), &["a: ", cause]);
        assert!(run.get_output().stdout.ends_with(b"\nthe last ms\n"));
    }
}

#[test]
fn a_raw_block_that_is_overwritten_gives_the_bytes_that_were_checked() {
    let (scratch, text) = (Scratch::new(), noise(4 << 20, 1));
    scratch.archive("a", &text, &[]);
    let run = meanwhile(&scratch, &["cat", "a"], || {
        let file = File::options().write(true).open(scratch.path("a")).unwrap();
        file.write_all_at(b"other bytes", 3 << 20).unwrap();
    });
    assert!(run.success().get_output().stdout == text);
}
