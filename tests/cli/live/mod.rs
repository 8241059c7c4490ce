//! Logs that are still being written: `--follow`, live pipes, and archives of very many frames.

#[cfg(target_os = "linux")]
mod crowd;
mod following;
mod frames;
mod pipes;
mod rotation;

use std::fs::File;
use std::io::Write;
use std::process::{Child, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use cslp::archive::{CompressOptions, Method, compress};

use crate::support::{BINARY, PATIENCE, Scratch, eventually};

/// A command that runs beside the test, and is killed when it is dropped.
struct Running<'a> {
    scratch: &'a Scratch,
    child: Child,
    /// The files that take its standard output and error.
    streams: [String; 2],
}

impl Scratch {
    /// `command` is for the shell, which becomes it.
    fn start(&self, command: &str) -> Running<'_> {
        static STARTED: AtomicUsize = AtomicUsize::new(0);
        let number = STARTED.fetch_add(1, Ordering::Relaxed);
        let streams = ["out", "err"].map(|stream| format!(".streams/{stream}{number}"));
        let [out, err] = streams.clone().map(|name| {
            self.write(&name, "");
            File::create(self.path(name)).unwrap()
        });
        let command = format!("exec {}", command.replacen("cslp", BINARY, 1));
        let mut shell = self.process("sh", &["-c", &command]);
        let shell = shell.stdin(Stdio::piped()).stdout(out).stderr(err);
        Running {
            scratch: self,
            child: shell.spawn().unwrap(),
            streams,
        }
    }

    /// Appends in one write, as a logger does.
    fn append(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let mut options = File::options();
        let file = options.append(true).create(true).open(self.path(name));
        file.unwrap().write_all(bytes.as_ref()).unwrap();
    }

    /// Appends `text` as it is, or as a frame if the name says so.
    fn log(&self, name: &str, text: &str) {
        match name.contains(".cslp") {
            true => self.append(name, frame(text)),
            false => self.append(name, text),
        }
    }
}

fn frame(text: &str) -> Vec<u8> {
    let (mut options, mut frame) = (CompressOptions::default(), Vec::new());
    (options.method, options.threads) = (Method::Lzw, std::num::NonZeroUsize::new(1));
    compress(text.as_bytes(), &mut frame, &options).unwrap();
    frame
}

impl Running<'_> {
    fn output(&self) -> String {
        String::from_utf8_lossy(&self.scratch.read(&self.streams[0])).into_owned()
    }

    fn errors(&self) -> String {
        String::from_utf8_lossy(&self.scratch.read(&self.streams[1])).into_owned()
    }

    fn send(&mut self, bytes: impl AsRef<[u8]>) {
        let pipe = self.child.stdin.as_mut().unwrap();
        pipe.write_all(bytes.as_ref()).unwrap();
    }

    /// Waits until it has printed exactly this, and fails as soon as it cannot.
    #[track_caller]
    fn prints(&mut self, wanted: &str) {
        let start = Instant::now();
        loop {
            let has_ended = self.child.try_wait().unwrap().is_some();
            let output = self.output();
            if has_ended
                || output == wanted
                || !wanted.starts_with(&output)
                || start.elapsed() > PATIENCE / 4
            {
                return assert_eq!(output, wanted, "{}", self.errors());
            }
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    /// Waits until it has looked at its files and is asleep, as far as that can be told.
    fn settles(&self) {
        let tasks = format!("/proc/{}/task", self.child.id());
        let is_asleep = |task: std::fs::DirEntry| {
            let status = std::fs::read_to_string(task.path().join("stat"));
            status.is_ok_and(|status| status.contains(") S "))
        };
        let mut calm = 0;
        eventually(|| {
            let Ok(tasks) = std::fs::read_dir(&tasks) else {
                std::thread::sleep(Duration::from_secs(1));
                return true;
            };
            let asleep: Vec<bool> = tasks.flatten().map(is_asleep).collect();
            calm = if asleep.len() > 1 && !asleep.contains(&false) {
                calm + 1
            } else {
                0
            };
            calm == 3
        });
    }

    fn signal(&self, name: &str) {
        self.scratch
            .run(&format!("kill -{name} {}", self.child.id()));
    }

    /// Its exit code, once it has ended by itself.
    #[track_caller]
    fn ends(&mut self) -> Option<i32> {
        eventually(|| self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap().code()
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
