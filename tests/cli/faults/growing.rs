//! `compress --flush-interval`.

use std::io::Write;
use std::process::Stdio;
use std::time::{Duration, Instant};

use super::count;
use crate::support::{BINARY, PATIENCE, Scratch, log, says};

#[test]
fn a_growing_archive_is_searched_and_a_kill_loses_only_what_has_not_waited() {
    for output in [">> live", "-o live"] {
        let scratch = Scratch::new();
        let script = format!("exec {BINARY} compress --flush-interval 50ms {output}");
        let mut writer = scratch.process("sh", &["-c", &script]);
        let mut writer = writer.stdin(Stdio::piped()).spawn().unwrap();
        let (mut pipe, mut sent) = (writer.stdin.take().unwrap(), Vec::new());
        for seed in 0..3 {
            let burst = log(500, seed);
            pipe.write_all(&burst).unwrap();
            sent.extend(burst);
            let (start, wanted) = (Instant::now(), count(&sent, " ms"));
            let search = || {
                scratch
                    .cslp(&["grep", "-c", " ms", "live"])
                    .output()
                    .unwrap()
            };
            while search().stdout != wanted.as_bytes() {
                assert!(start.elapsed() < PATIENCE && writer.try_wait().unwrap().is_none());
                std::thread::sleep(Duration::from_millis(20));
            }
        }
        writer.kill().unwrap();
        writer.wait().unwrap();
        assert!(scratch.run("cslp test live && cslp cat live") == sent);
        assert_eq!(scratch.names(), ["live"]);

        scratch.run("echo restarted | cslp compress --flush-interval 1 >>live");
        let text = scratch.run("cslp compress --recompress live && cslp cat live");
        assert!(text == [&sent[..], b"restarted\n"].concat());
        assert_eq!(scratch.info("live")["blocks"], 1);
    }
}

#[test]
fn an_interval_is_a_positive_time_and_changes_nothing_for_a_file() {
    let scratch = Scratch::new();
    scratch.write("a", log(500, 1));
    for interval in ["5", "0.5", "5s", "250ms", "1m30s", "2h"] {
        let flushed = scratch.run(&format!("cslp compress -c --flush-interval {interval} a"));
        assert_eq!(flushed, scratch.run("cslp compress -c a"));
    }
    for interval in ["0", "0s", "-1s", "soon", "nan", "1e30"] {
        let run = scratch.attempt(&format!("cslp compress --flush-interval={interval} a"));
        says(run.code(2), &["such as 5s"]);
    }
}
