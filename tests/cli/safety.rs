//! No failure, signal or odd file loses data or leaves a partial output.

use std::fs::{self, File, Permissions};
use std::io::{Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};
use std::time::{Duration, Instant, UNIX_EPOCH};

use crate::support::{BINARY, PATIENCE, Scratch, has_tool, log, noise, says};

fn partial_file(scratch: &Scratch) -> Option<PathBuf> {
    let mut paths = fs::read_dir(scratch.path(""))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths.find(|path| path.to_string_lossy().contains(".cslp-partial-"))
}

/// Starts a run, and returns once it has begun its output.
fn begun(scratch: &Scratch, args: &[&str]) -> (Child, PathBuf) {
    let mut command = scratch.process(BINARY, args);
    let mut child = command
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let start = Instant::now();
    loop {
        if let Some(partial) = partial_file(scratch) {
            return (child, partial);
        }
        assert!(child.try_wait().unwrap().is_none() && start.elapsed() < PATIENCE);
        std::thread::yield_now();
    }
}

fn send(scratch: &Scratch, signal: &str, child: &Child) {
    scratch
        .shell(&format!("kill -{signal} {}", child.id()))
        .assert()
        .success();
}

#[test]
fn an_output_is_overwritten_only_by_force_even_if_it_appears_meanwhile() {
    let scratch = Scratch::new();
    scratch.write("a", "new");
    scratch.write("a.cslp", "old");
    says(
        scratch.cslp(&["compress", "--rm", "a"]).assert().code(1),
        &["a.cslp: already exists", "-f"],
    );
    assert_eq!(
        (scratch.read("a"), scratch.read("a.cslp")),
        (b"new".into(), b"old".into())
    );
    scratch.output(&["compress", "-f", "a"]);
    says(
        scratch.cslp(&["decompress", "a.cslp"]).assert().code(1),
        &["a: already exists"],
    );

    let (mut child, _) = begun(&scratch, &["compress", "-o", "late"]);
    scratch.write("late", "first");
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_eq!(
        (scratch.read("late"), partial_file(&scratch)),
        (b"first".into(), None)
    );
}

#[test]
fn the_input_is_never_the_output() {
    let scratch = Scratch::new();
    scratch.archive("a", "only copy", &[]);
    let before = scratch.read("a");
    symlink("a", scratch.path("soft")).unwrap();
    fs::hard_link(scratch.path("a"), scratch.path("hard")).unwrap();
    for command in ["compress", "decompress"] {
        for rest in [
            "a -o ./a",
            "a -o soft",
            "a -o hard",
            "-o a < a",
            "-c a >> a",
            "hard soft -o a",
        ] {
            let run = scratch
                .shell(&format!("cslp {command} -f --rm {rest}"))
                .assert();
            says(run.code(1), &["same file"]);
            assert_eq!(scratch.read("a"), before);
        }
    }
}

#[test]
fn outputs_take_the_mode_times_and_owner_of_their_source() {
    let scratch = Scratch::new();
    scratch.write("a", "text");
    let time = UNIX_EPOCH + Duration::new(1_000_000_000, 123_000_000);
    File::open(scratch.path("a"))
        .unwrap()
        .set_modified(time)
        .unwrap();
    // Only root can give a file away. Anyone else checks that it stays theirs.
    let _ = chown(scratch.path("a"), Some(12), Some(34));
    fs::set_permissions(scratch.path("a"), Permissions::from_mode(0o440)).unwrap();
    let traits = |name| {
        let file = fs::metadata(scratch.path(name)).unwrap();
        (
            file.mode(),
            file.uid(),
            file.gid(),
            file.modified().unwrap(),
        )
    };
    let source = traits("a");
    scratch.output(&["compress", "--rm", "a"]);
    assert_eq!(traits("a.cslp"), source);
    scratch.output(&["decompress", "a.cslp"]);
    assert_eq!(traits("a"), source);
    scratch
        .shell("umask 027; echo | cslp compress -o piped")
        .assert()
        .success();
    assert_eq!(traits("piped").0 & 0o777, 0o640);
}

#[test]
fn a_signal_leaves_the_older_output_whole() {
    let signals = [
        ("TERM", libc::SIGTERM),
        ("INT", libc::SIGINT),
        ("HUP", libc::SIGHUP),
        ("KILL", libc::SIGKILL),
        ("USR1", libc::SIGUSR1),
        ("USR2", libc::SIGUSR2),
        ("ALRM", libc::SIGALRM),
        ("VTALRM", libc::SIGVTALRM),
        ("PROF", libc::SIGPROF),
    ];
    for (signal, number) in signals {
        let scratch = Scratch::new();
        // A background job inherits some signals as ignored, and cslp keeps them so.
        if scratch
            .shell(&format!("kill -{signal} $$"))
            .output()
            .unwrap()
            .status
            .success()
        {
            continue;
        }
        scratch.write("out", "older");
        let (mut child, partial) = begun(
            &scratch,
            &["compress", "-f", "--block-size=1K", "-o", "out"],
        );
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(&log(3_000, 1)).unwrap();
        assert_eq!(fs::metadata(&partial).unwrap().mode() & 0o777, 0o600);
        send(&scratch, signal, &child);
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert_eq!(scratch.read("out"), b"older");
        assert_eq!(partial.exists(), signal == "KILL");
    }
}

#[test]
fn a_write_error_leaves_the_source_and_the_older_output_whole() {
    let (scratch, text) = (Scratch::new(), noise(200_000, 1));
    scratch.write("a", &text);
    scratch.archive("b.cslp", &text, &[]);
    for (command, source, output) in [("compress", "a", "a.cslp"), ("decompress", "b.cslp", "b")] {
        scratch.write(output, "older");
        let run = scratch
            .shell(&format!("ulimit -f 50; cslp {command} -f --rm {source}"))
            .assert();
        says(run.code(1), &[&format!("{output}: write error")]);
        assert_eq!(
            (scratch.read(output), partial_file(&scratch)),
            (b"older".into(), None)
        );
        if Path::new("/dev/full").exists() {
            let run = scratch
                .shell(&format!("cslp {command} -c --rm {source} > /dev/full"))
                .assert();
            says(run.code(1), &["No space left"]);
        }
        assert!(scratch.path(source).exists());
    }
}

#[test]
fn a_source_that_changes_meanwhile_is_kept() {
    let scratch = Scratch::new();
    // Slow enough that the run is still going when the change comes.
    scratch.write("a", log(60_000, 2));
    let (child, _) = begun(
        &scratch,
        &["compress", "--rm", "-m", "sequitur", "-T1", "a"],
    );
    File::options()
        .append(true)
        .open(scratch.path("a"))
        .unwrap()
        .write_all(b"late\n")
        .unwrap();
    let run = assert_cmd::assert::Assert::new(child.wait_with_output().unwrap());
    says(run.code(1), &["a: ", "changed", "kept"]);
    assert!(scratch.read("a").ends_with(b"late\n"));
}

#[test]
fn links_pipes_and_devices_are_treated_as_zstd_treats_them() {
    let scratch = Scratch::new();
    scratch.write("a", "text");
    symlink("a", scratch.path("link")).unwrap();
    says(
        scratch.cslp(&["compress", "link"]).assert().code(1),
        &["link: is a symbolic link"],
    );
    scratch.output(&["compress", "-f", "--rm", "link"]);
    assert!(scratch.path("a").exists() && !scratch.path("link").exists());

    scratch.write("target", "untouched");
    symlink("target", scratch.path("a.cslp")).unwrap();
    scratch.output(&["compress", "-f", "a"]);
    assert_eq!(scratch.read("target"), b"untouched");

    says(
        scratch
            .cslp(&["compress", "-c", "/dev/null"])
            .assert()
            .code(1),
        &["not a regular file"],
    );
    let through_pipes =
        "mkfifo in out; echo piped > in & cslp compress --rm in -o out & cslp cat out; wait";
    scratch.shell(through_pipes).assert().stdout("piped\n");
    assert!(scratch.path("in").exists());
    scratch
        .shell("cslp compress --rm a -o out & cslp cat out; wait")
        .assert()
        .stdout("text");
    scratch
        .shell("ln -s /dev/fd/1 fd; cslp decompress a.cslp -o fd > b; cat b")
        .assert()
        .stdout("text");
    assert!(scratch.path("a").exists());
}

#[test]
fn a_terminal_gets_no_archive_and_only_a_terminal_gets_a_progress_bar() {
    if !cfg!(target_os = "linux") || !has_tool("script") {
        return;
    }
    let scratch = Scratch::new();
    scratch.write("a", "text");
    let screen = |command: &str| {
        let run = scratch
            .shell(&format!("TERM=xterm script -qec '{command}' /dev/null"))
            .output();
        String::from_utf8_lossy(&run.unwrap().stdout).into_owned()
    };
    assert!(screen("cslp compress -c a").contains("not written to a terminal"));
    let slow = "(cat a; sleep 1; cat a) | cslp compress -f -o out";
    assert!(screen(slow).contains("B/s"));
    scratch.shell(slow).assert().success().stderr("");
}

#[test]
fn salvage_writes_every_intact_block_and_names_the_rest() {
    let (scratch, text) = (Scratch::new(), log(4_000, 3));
    scratch.archive("a.cslp", &text, &["--block-size", "8K"]);
    let mut archive = scratch.read("a.cslp");
    archive[..20].fill(0);
    archive.pop();
    scratch.write("a.cslp", archive);
    scratch.cslp(&["decompress", "a.cslp"]).assert().code(1);
    assert!(!scratch.path("a").exists() && partial_file(&scratch).is_none());

    let lost = text[..8 << 10]
        .iter()
        .rposition(|&byte| byte == b'\n')
        .unwrap()
        + 1;
    let run = scratch
        .cslp(&["decompress", "--salvage", "--rm", "a.cslp"])
        .assert();
    says(
        run.code(1),
        &[
            "a.cslp: damaged",
            &format!("lost bytes 0:{lost} "),
            "cut short",
        ],
    );
    assert!(scratch.read("a") == text[lost..] && scratch.path("a.cslp").exists());

    says(
        scratch
            .cslp(&["decompress", "--salvage", "a", "-o", "b"])
            .assert()
            .code(1),
        &["not a cslp"],
    );
    assert!(!scratch.path("b").exists());
}

#[test]
fn an_archive_that_shrinks_under_the_map_gives_a_message() {
    let scratch = Scratch::new();
    scratch.archive(
        "a.cslp",
        noise(4 << 20, 4),
        &["-m", "lzw", "--block-size", "64K"],
    );
    let mut cat = scratch.process(BINARY, &["decompress", "-c", "-T2", "a.cslp"]);
    let mut cat = cat
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // It is now held up by the pipe, with most of the archive still to read.
    cat.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    scratch.write("a.cslp", "");
    let run = assert_cmd::assert::Assert::new(cat.wait_with_output().unwrap());
    says(run.code(1), &["a.cslp: the file shrank"]);
}
