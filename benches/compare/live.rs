//! Live logs: an archive of a million frames, and how promptly and cheaply files are followed.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use cslp::archive::{CompressOptions, compress};

use crate::harness::{Bench, Run, Table, figure, medians, megabytes, middle, milliseconds, times};

pub const SECTIONS: &[crate::Section] = &[("frames", report_frames), ("follow", report_following)];

const FRAMES: usize = 1_000_000;
/// So many lines of the log are repeated to make them.
const DISTINCT: usize = 1_000;
const SLOW_RUNS: usize = 3;

/// What a live writer appends for `text`, after the empty frame that it starts with.
fn frame(text: &[u8]) -> Vec<u8> {
    let mut options = CompressOptions::default();
    (options.threads, options.flush_interval) = (Some(NonZeroUsize::MIN), Some(Duration::MAX));
    let [empty, mut frames] = [&[], text].map(|text| {
        let mut frames = Vec::new();
        compress(text, &mut frames, &options).expect("memory takes any write");
        frames
    });
    frames.split_off(empty.len())
}

fn written(bench: &Bench, name: &str, bytes: &[u8]) -> PathBuf {
    let path = bench.scratch(name);
    fs::write(&path, bytes).expect("a scratch file");
    path
}

fn report_frames(bench: &Bench) -> String {
    let log = fs::read(bench.corpus("hadoop.log")).expect("the log is readable");
    let lines: Vec<&[u8]> = (log.split_inclusive(|&byte| byte == b'\n').take(DISTINCT)).collect();
    let frames: Vec<u8> = lines.iter().flat_map(|line| frame(line)).collect();
    let repeated = |name: &str, once: &[u8]| {
        bench.joined(name, &[written(bench, "once", once)], FRAMES / DISTINCT)
    };
    let (archive, plain) = (
        repeated("frames.cslp", &frames),
        repeated("frames.log", &lines.concat()),
    );
    let mut whole = None;
    let mut table = Table::new(&["query", "ms", "share of the first", "MB beside the map"]);
    for query in [
        "grep -c INFO",
        "grep --tail 10 INFO",
        "cat --tail 10",
        "grep -n --tail 10 INFO",
    ] {
        let [run, of_plain] = [&archive, &plain].map(|file| Run::cslp(query.split(' ')).arg(file));
        assert!(run.output() == of_plain.output(), "{query}");
        let [seconds] = medians([&run], SLOW_RUNS);
        let of_whole = *whole.get_or_insert(seconds);
        table.row([
            format!("`{query}`"),
            milliseconds(seconds),
            format!("{:.4}", seconds / of_whole),
            figure(unmapped_megabytes(&run)),
        ]);
    }
    format!(
        "## A million frames\n\nOne line of hadoop.log in each: {} MB.\n\n{table}\n\
         `cat --since --tail 1` on a line that runs through many frames:\n\n{}",
        figure(megabytes(&archive)),
        by_frames_of_line(bench),
    )
}

/// The most memory of its own that a run has at any of many looks.
fn unmapped_megabytes(run: &Run) -> f64 {
    let mut child = run.start(Stdio::null());
    let mut most = 0.0f64;
    while child.try_wait().expect("the command runs").is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let line = status
            .lines()
            .find_map(|line| line.strip_prefix("RssAnon:"));
        let kibibytes = line.and_then(|line| line.split_whitespace().next()?.parse().ok());
        most = most.max(kibibytes.unwrap_or(0.0));
    }
    most * 1024.0 / 1e6
}

fn by_frames_of_line(bench: &Bench) -> Table {
    let mut table = Table::new(&["frames", "ms", "growth"]);
    let mut first = None;
    for frames in [4_000, 16_000, 64_000] {
        let parts = [
            frame(b"2024-03-18T10:00:00Z "),
            frame(b"x").repeat(frames),
            frame(b"\n"),
        ];
        let run = Run::cslp(["cat", "--since", "2024-01-01", "--tail", "1"]);
        let run = run.arg(written(bench, "line.cslp", &parts.concat()));
        assert!(run.output().len() > frames);
        let [seconds] = medians([&run], SLOW_RUNS);
        let growth = seconds / *first.get_or_insert(seconds);
        table.row([frames.to_string(), milliseconds(seconds), times(growth)]);
    }
    table
}

fn report_following(bench: &Bench) -> String {
    let mut table = Table::new(&[
        "follower",
        "files",
        "a line shows after, median ms",
        "worst ms",
        "idle, % of a core",
    ]);
    let (grep, line) = (Run::cslp(["grep", "--follow", "new"]), b"a new line\n");
    let tail = Run::new("tail", ["-qF"]);
    for (name, follower, count, appended) in [
        ("`grep --follow`", &grep, 1, line.to_vec()),
        ("the same on an archive", &grep, 1, frame(line)),
        ("`grep --follow`", &grep, 500, line.to_vec()),
        ("`tail -F`", &tail, 1, line.to_vec()),
    ] {
        let files: Vec<PathBuf> = (0..count)
            .map(|number| written(bench, &format!("live{number}"), b""))
            .collect();
        let mut child = follower.clone().args(&files).start(Stdio::piped());
        let delays = delays(&mut child, &files[0], &appended);
        let idle = idle_share(&child);
        child
            .kill()
            .and_then(|()| child.wait())
            .expect("the follower ends");
        table.row([
            name.to_owned(),
            count.to_string(),
            milliseconds(middle(delays.iter().copied())),
            milliseconds(delays.into_iter().fold(0.0, f64::max)),
            format!("{:.3}", idle * 100.0),
        ]);
    }
    format!("## Following\n\n{table}")
}

/// The seconds from each of some writes until its line is read.
fn delays(follower: &mut Child, file: &Path, appended: &[u8]) -> Vec<f64> {
    let mut output = BufReader::new(follower.stdout.as_mut().expect("a pipe"));
    let mut file = File::options()
        .append(true)
        .open(file)
        .expect("a scratch file");
    let delay = |_| {
        std::thread::sleep(Duration::from_millis(17));
        let start = Instant::now();
        file.write_all(appended).expect("room for a line");
        assert!(
            output
                .read_line(&mut String::new())
                .is_ok_and(|size| size > 0)
        );
        start.elapsed().as_secs_f64()
    };
    // The first waits for the follower to start.
    (0..=40).map(delay).collect::<Vec<f64>>().split_off(1)
}

fn idle_share(follower: &Child) -> f64 {
    let nanoseconds = || -> f64 {
        let tasks = fs::read_dir(format!("/proc/{}/task", follower.id())).expect("it runs");
        let on_core = |task: fs::DirEntry| -> Option<f64> {
            let figures = fs::read_to_string(task.path().join("schedstat")).ok()?;
            figures.split(' ').next()?.parse().ok()
        };
        tasks.flatten().filter_map(on_core).sum()
    };
    let (start, before) = (Instant::now(), nanoseconds());
    std::thread::sleep(Duration::from_secs(5));
    (nanoseconds() - before) / start.elapsed().as_nanos() as f64
}
