//! Failures of system calls, injected by strace.

use assert_cmd::assert::Assert;

use super::{count, has_tools};
use crate::support::{Scratch, log, says};

const RENAMES: &str = "?rename,?renameat,renameat2";
const LINKS: &str = "?link,linkat";

/// A folder with the log `a` and its archive `b.cslp`, or `None` without strace.
fn folder() -> Option<(Scratch, Vec<u8>)> {
    let (scratch, text) = (Scratch::new(), log(3_000, 1));
    scratch.write("a", &text);
    scratch.archive("b.cslp", &text, &["-m", "lzw", "--block-size", "8K"]);
    (cfg!(target_os = "linux") && has_tools(&["strace"])).then_some((scratch, text))
}

fn injecting(scratch: &Scratch, faults: &[String], command: &str) -> Assert {
    let faults: String = faults
        .iter()
        .map(|fault| format!(" -e 'inject={fault}'"))
        .collect();
    scratch.attempt(&format!("strace -f -o /dev/null{faults} cslp {command}"))
}

/// The fault for the first `close` of a file whose path holds `part`, found by a trial run.
fn failing_close(command: &str, part: &str) -> String {
    let (trial, _) = folder().unwrap();
    trial.run(&format!("strace -y -e trace=close -o trace cslp {command}"));
    let trace = String::from_utf8(trial.read("trace")).unwrap();
    let before = trace.lines().position(|call| call.contains(part)).unwrap();
    format!("close:error=EDQUOT:when={}", before + 1)
}

#[test]
fn a_failed_close_sync_or_rename_leaves_the_source_and_no_output() {
    let Some((scratch, text)) = folder() else {
        return;
    };
    let archive = scratch.read("b.cslp");
    for command in [
        "compress --rm a",
        "decompress --rm b.cslp",
        "compress --recompress b.cslp",
    ] {
        let close = failing_close(&command.replace(" --rm", ""), ".cslp-partial-");
        let plain = command.replace(" --rm", "");
        let mut cases = vec![
            (
                command,
                vec!["fsync:error=EIO".to_owned()],
                "Input/output error",
            ),
            (
                command,
                [RENAMES, LINKS]
                    .map(|calls| format!("{calls}:error=EROFS"))
                    .to_vec(),
                "Read-only",
            ),
        ];
        // Verifying closes the new file too, after reading it.
        if plain != command {
            cases.push((&plain, vec![close], "quota"));
        }
        for (command, faults, cause) in cases {
            says(injecting(&scratch, &faults, command).code(1), &[cause]);
            assert_eq!(scratch.names(), ["a", "b.cslp"], "{command} {faults:?}");
            assert!(scratch.read("a") == text && scratch.read("b.cslp") == archive);
        }
    }
}

#[test]
fn a_failed_sync_of_the_folder_keeps_the_source() {
    let Some((scratch, _)) = folder() else { return };
    let run = injecting(
        &scratch,
        &["fsync:error=EIO:when=2".to_owned()],
        "compress --rm a",
    );
    says(run.code(1), &["a.cslp: Input/output error"]);
    assert_eq!(scratch.names(), ["a", "a.cslp", "b.cslp"]);
}

#[test]
fn a_failed_close_of_standard_output_is_an_error() {
    let Some((scratch, _)) = folder() else { return };
    for (command, code) in [
        ("compress -c a", 1),
        ("decompress -c b.cslp", 1),
        ("cat b.cslp", 1),
        ("info b.cslp", 1),
        ("export b.cslp", 1),
        ("grep ERROR b.cslp", 2),
    ] {
        let command = format!("{command} >printed");
        let close = failing_close(&command, "printed");
        let script = format!("strace -o /dev/null -e inject={close} cslp {command}");
        says(scratch.attempt(&script).code(code), &["quota"]);
    }
}

#[test]
fn a_file_system_without_exclusive_renames_or_links_works_and_overwrites_nothing() {
    let Some((scratch, text)) = folder() else {
        return;
    };
    let no_flags = "renameat2:error=EINVAL:when=1".to_owned();
    let no_links = format!("{LINKS}:error=EPERM");
    for faults in [vec![no_flags.clone()], vec![no_flags, no_links]] {
        injecting(&scratch, &faults, "compress a").success();
        assert_eq!(scratch.names(), ["a", "a.cslp", "b.cslp"]);
        assert!(scratch.run("cslp cat a.cslp && rm a.cslp") == text);

        // The name is taken while the input is still open.
        let faults: String = faults
            .iter()
            .map(|fault| format!(" -e 'inject={fault}'"))
            .collect();
        let race = format!(
            "(until ls -a | grep -q partial; do sleep 0.05; done; echo first >late) |
             strace -o /dev/null{faults} cslp compress -o late"
        );
        says(scratch.attempt(&race).code(1), &["already exists"]);
        assert_eq!(scratch.run("cat late && rm late"), b"first\n");
    }
}

#[test]
fn without_threads_every_command_goes_on_with_one() {
    let Some((scratch, text)) = folder() else {
        return;
    };
    let alone = "strace -o /dev/null -e 'inject=clone,?clone3:error=EAGAIN' cslp";
    for input in ["<b.cslp", "cat b.cslp |", "cat a |"] {
        let run = scratch.attempt(&format!("{input} {alone} grep -j4 -c ERROR"));
        run.success().stdout(count(&text, "ERROR")).stderr("");
    }
    let both_ways =
        format!("cat a | {alone} compress -T4 --block-size 8K | {alone} decompress -T4");
    assert!(scratch.run(&both_ways) == text);
}

#[test]
fn a_failed_read_of_a_plain_file_is_reported() {
    let Some((scratch, text)) = folder() else {
        return;
    };
    scratch.write("large", text.repeat(20));
    for when in 1..=8 {
        let script = format!(
            "strace -o /dev/null -P \"$PWD/large\" -e inject=pread64:error=EIO:when={when} \
             cslp grep -j1 -c ERROR large"
        );
        says(
            scratch.attempt(&script).code(2),
            &["large: Input/output error"],
        );
    }
}
