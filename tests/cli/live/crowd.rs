//! Appenders, live writers, `--recompress`, readers and followers on one archive, while some are killed.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{scope, sleep};
use std::time::Duration;

use super::Running;
use crate::support::{Scratch, eventually};

const ROUNDS: usize = 8;
const LINES: usize = 300;

/// What became of one writer's lines.
struct Written {
    tag: String,
    has_succeeded: bool,
}

fn pause(random: &mut fastrand::Rng, most: u64) {
    sleep(Duration::from_micros(random.u64(..most * 1000)));
}

/// Whether it has succeeded. Only a kill may keep it from that.
fn finish(mut writer: Running<'_>, is_killed: bool) -> bool {
    if is_killed {
        writer.child.kill().unwrap();
    }
    writer.child.stdin = None;
    let code = writer.ends();
    assert!(
        code == Some(0) || (is_killed && code.is_none()),
        "{}",
        writer.errors()
    );
    code == Some(0)
}

fn write(
    scratch: &Scratch,
    tag: String,
    is_live: bool,
    mut random: fastrand::Rng,
    kills: bool,
) -> Written {
    let lines: Vec<String> = (0..LINES).map(|line| format!("{tag} {line}\n")).collect();
    let is_killed = kills && random.usize(..3) == 0;
    let has_succeeded = if is_live {
        let mut writer = scratch.start("cslp compress -m lzw --flush-interval 2ms >>m");
        for burst in lines.chunks(20) {
            writer.send(burst.concat());
            pause(&mut random, 8);
        }
        finish(writer, is_killed)
    } else {
        // Through a pipe, its frame stays open for as long as the test likes.
        let mut writer = scratch.start("cslp compress -m lzw --block-size 256 >>m");
        writer.send(lines.concat());
        pause(&mut random, 100);
        finish(writer, is_killed)
    };
    Written { tag, has_succeeded }
}

/// Each writer's lines are there in order and once, and all of them if it has succeeded.
#[track_caller]
fn check(text: &str, written: &[Written]) {
    let mut counts = BTreeMap::new();
    for line in text.lines() {
        let (tag, number) = line.split_once(' ').unwrap();
        let count: &mut usize = counts.entry(tag).or_default();
        assert_eq!(number, count.to_string(), "{tag}");
        *count += 1;
    }
    for writer in written.iter().filter(|writer| writer.has_succeeded) {
        assert_eq!(counts.get(&*writer.tag), Some(&LINES), "{}", writer.tag);
    }
}

/// Only a killed writer can have caused a message.
#[track_caller]
fn check_errors(errors: &str, kills: bool) {
    let causes = ["is torn", "cut short", "unreadable in"];
    let is_true = |line: &str| kills && causes.iter().any(|cause| line.contains(cause));
    assert!(errors.lines().all(is_true), "{errors}");
}

fn rewrite(scratch: &Scratch, mut random: fastrand::Rng, kills: bool) {
    let mut rewriter = scratch.start("cslp compress -m lzw --recompress -f m");
    if kills && random.usize(..4) == 0 {
        pause(&mut random, 30);
    } else if rewriter.ends() != Some(0) && !rewriter.errors().contains("left as it is") {
        check_errors(&rewriter.errors(), kills);
    }
}

fn run(seed: u64, kills: bool) {
    let (scratch, is_writing) = (&Scratch::new(), &AtomicBool::new(true));
    scratch.archive("m", "", &[]);
    let followers = ["cat", "grep ' '"].map(|it| scratch.start(&format!("cslp {it} --follow m")));
    let mut random = fastrand::Rng::with_seed(seed);
    let written: Vec<Written> = scope(|scope| {
        for mut random in [random.fork(), random.fork()] {
            scope.spawn(move || {
                while is_writing.load(Relaxed) {
                    rewrite(scratch, random.fork(), kills);
                    pause(&mut random, 100);
                }
            });
        }
        scope.spawn(move || {
            while is_writing.load(Relaxed) {
                let mut reader = scratch.start("cslp grep ' ' m");
                reader.ends();
                check(&reader.output(), &[]);
                check_errors(&reader.errors(), kills);
            }
        });
        let writers =
            [false, false, true, true]
                .into_iter()
                .enumerate()
                .map(|(number, is_live)| {
                    let mut random = random.fork();
                    let round = move |round| {
                        write(
                            scratch,
                            format!("w{number}r{round}"),
                            is_live,
                            random.fork(),
                            kills,
                        )
                    };
                    scope.spawn(move || (0..ROUNDS).map(round).collect::<Vec<Written>>())
                });
        let joined: Vec<_> = Vec::from_iter(writers)
            .into_iter()
            .map(|it| it.join())
            .collect();
        is_writing.store(false, Relaxed);
        joined.into_iter().flat_map(Result::unwrap).collect()
    });
    scratch.run("echo end 0 | cslp compress >>m; cslp compress --recompress m && cslp test m");
    let text = String::from_utf8(scratch.run("cslp cat m")).unwrap();
    check(&text, &written);
    for mut follower in followers {
        eventually(|| follower.output().ends_with("end 0\n"));
        follower.prints(&text);
        check_errors(&follower.errors(), kills);
    }
}

#[test]
fn every_line_of_every_writer_that_succeeds_is_there_once() {
    let cases = std::env::var("CSLP_CASES").map_or(3, |cases| cases.parse().unwrap());
    (0..cases).for_each(|seed| run(seed, seed % 3 > 0));
}
