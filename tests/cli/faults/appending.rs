//! Appenders, `--recompress` and `--rm` on one file, in every order.

use std::fs::File;
use std::io::Write;
use std::process::{Child, Stdio};

use cslp::archive::{Appender, CompressOptions, compress};

use super::has_tools;
use crate::support::{BINARY, Scratch, eventually, log, noise, says};

/// A `compress` that reads what the test writes to it.
fn writer(scratch: &Scratch, arguments: &str) -> Child {
    let mut command = scratch.process(
        "sh",
        &["-c", &format!("exec {BINARY} compress {arguments}")],
    );
    let command = command.stdin(Stdio::piped()).stderr(Stdio::piped());
    command.spawn().unwrap()
}

fn send(writer: &mut Child, text: &[u8]) {
    writer.stdin.as_mut().unwrap().write_all(text).unwrap();
}

fn await_text(scratch: &Scratch, name: &str, text: &str) {
    eventually(|| scratch.cslp(&["cat", name]).output().unwrap().stdout == text.as_bytes());
}

#[test]
fn texts_that_are_appended_at_once_stay_whole() {
    let (scratch, texts) = (Scratch::new(), [log(3000, 1), log(3000, 2)]);
    scratch.write("a", &texts[0]);
    scratch.write("b", &texts[1]);
    let append = "cslp compress -m lzw --block-size 2K -c";
    for script in [
        format!("{append} a >>m & {append} b >>m; wait $!"),
        format!("{{ {append} a & {append} b; wait $!; }} >>m"),
        format!("{{ {append} a & {append} b; wait $!; }} >m"),
    ] {
        let text = scratch.run(&format!("rm -f m; {script}; cslp test m && cslp cat m"));
        assert!(text == texts.concat() || text == [&texts[1][..], &texts[0]].concat());
    }
}

#[test]
fn a_lock_that_a_script_holds_is_not_waited_for() {
    if has_tools(&["flock"]) {
        let script = "echo a | flock m cslp compress >>m; flock m cslp compress --recompress m";
        assert_eq!(
            Scratch::new().run(&format!("{script} && cslp cat m")),
            b"a\n"
        );
    }
}

#[test]
fn a_reader_sees_the_whole_frames_while_a_writer_is_in_the_next() {
    for earlier in [0, 10, 100_000] {
        let (scratch, text) = (Scratch::new(), noise(earlier, 1));
        let mut appender = Appender::open(scratch.path("m")).unwrap();
        if earlier > 0 {
            compress(&text[..], &mut appender, &CompressOptions::default()).unwrap();
        }
        let frame = scratch.run("echo news | cslp compress");
        for byte in [0, 3, 30, 50].windows(2) {
            appender.write_all(&frame[byte[0]..byte[1]]).unwrap();
            scratch.attempt("cslp grep -a news m").code(1).stderr("");
            scratch.attempt("cslp grep -a news <m").code(1).stderr("");
            assert!(scratch.run("cslp cat -f m") == text);
        }
        // Now the writer is gone, and the frame will stay as it is.
        drop(appender);
        says(
            scratch.attempt("cslp grep -a news m").code(2),
            &["cut short"],
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn writers_go_on_in_the_archive_that_has_replaced_theirs() {
    for output in [">>m", ">m", "-o m"] {
        let scratch = Scratch::new();
        let mut live = writer(&scratch, &format!("--flush-interval 10ms {output}"));
        send(&mut live, b"one\n");
        await_text(&scratch, "m", "one\n");
        let mut late = writer(&scratch, ">>m");
        let refused = scratch.attempt("cslp compress --recompress m").code(1);
        says(refused, &["open for writing"]);
        scratch.run("cslp compress --recompress -f m");
        send(&mut late, b"two\n");
        assert!(late.wait().unwrap().success());
        send(&mut live, b"three\n");
        assert!(live.wait().unwrap().success());
        assert_eq!(scratch.run("cslp cat m"), b"one\ntwo\nthree\n");
    }
    // The shell has opened the old archive before cslp starts.
    let script = "echo one | cslp compress -o m; exec 3>>m; cslp compress --recompress -f m
                  echo two | cslp compress >&3; cslp cat m";
    assert_eq!(Scratch::new().run(script), b"one\ntwo\n");
}

#[test]
fn an_output_that_is_not_appended_to_keeps_its_text_when_it_is_renamed() {
    let scratch = Scratch::new();
    let mut slow = writer(&scratch, ">m");
    // More than a pipe holds, so the writer has started when this returns.
    let text = "one\n".repeat(100_000);
    send(&mut slow, text.as_bytes());
    scratch.run("mv m old; echo two | cslp compress >m");
    assert!(slow.wait().unwrap().success());
    assert!(scratch.run("cslp cat old") == text.as_bytes());
    assert_eq!(scratch.run("cslp cat m"), b"two\n");
}

#[test]
fn a_writer_whose_file_is_removed_fails_but_a_temporary_file_needs_no_name() {
    let scratch = Scratch::new();
    let script = "echo one | cslp compress -o m; exec 3>>m; rm m; echo two | cslp compress >&3";
    says(scratch.attempt(script).code(1), &["has been removed"]);

    let temporary = tempfile::tempfile().unwrap();
    scratch.write("a", "one\n");
    let mut command = scratch.process(BINARY, &["compress", "-c", "a", "a"]);
    let status = command.stdout(temporary.try_clone().unwrap()).status();
    assert!(status.unwrap().success());
    let piped = scratch.run("cslp compress -c a a").len() as u64;
    assert_eq!(temporary.metadata().unwrap().len(), piped);
}

#[cfg(target_os = "linux")]
#[test]
fn a_source_that_is_open_for_writing_is_removed_only_by_force() {
    let scratch = Scratch::new();
    for (source, command) in [
        ("a", "compress --rm a"),
        ("a.cslp", "decompress --rm a.cslp"),
    ] {
        scratch.run("echo one >a");
        let _writer = File::options()
            .append(true)
            .open(scratch.path(source))
            .unwrap();
        let output = if source == "a" { "" } else { "-o out" };
        let run = scratch.attempt(&format!("cslp {command} {output}")).code(1);
        says(run, &["kept", "open for writing", "-f"]);
        assert!(scratch.path(source).exists());
        scratch.run(&format!("cslp {command} -f"));
        assert!(!scratch.path(source).exists());
    }
}

#[test]
fn a_failed_flush_is_reported_while_the_input_is_quiet_and_leaves_the_archive_whole() {
    let scratch = Scratch::new();
    scratch.archive("m", "one\n", &[]);
    let script =
        format!("trap '' XFSZ; ulimit -f 1; exec {BINARY} compress --flush-interval 10ms >>m");
    let mut command = scratch.process("sh", &["-c", &script]);
    let mut live = command
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    send(
        &mut live,
        &noise(3000, 1)
            .iter()
            .map(|byte| byte | 0x80)
            .collect::<Vec<u8>>(),
    );
    eventually(|| live.try_wait().unwrap().is_some());
    let run = assert_cmd::assert::Assert::new(live.wait_with_output().unwrap());
    says(run.code(1), &["write error"]);
    assert_eq!(scratch.run("cslp test m && cslp cat m"), b"one\n");
}
