//! What the black-box tests share: a scratch folder to run in, sample text, and outside tools.

use std::fs;
use std::path::{Path, PathBuf};
use std::process;
use std::time::{Duration, Instant};

use assert_cmd::Command;
use assert_cmd::assert::Assert;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_cslp");
pub const METHODS: [&str; 4] = ["repair", "sequitur", "lzw", "lz78"];

/// Turns a hang into a failure. No test comes near it.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// A folder that commands run in, removed when it is dropped.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Scratch {
        Scratch(TempDir::new().unwrap())
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    /// Also makes the folders in `name`.
    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Any program, in this folder and a UTF-8 locale, for tests that need a running child.
    pub fn process(&self, program: &str, args: &[&str]) -> process::Command {
        let mut command = process::Command::new(program);
        command
            .args(args)
            .current_dir(self.0.path())
            .env("LC_ALL", "C.UTF-8");
        command.env_remove("GREP_COLORS").env_remove("GREP_COLOR");
        command
    }

    pub fn tool(&self, program: &str, args: &[&str]) -> Command {
        let mut command = Command::from_std(self.process(program, args));
        command.timeout(PATIENCE);
        command
    }

    pub fn cslp(&self, args: &[&str]) -> Command {
        self.tool(BINARY, args)
    }

    /// A script for `sh`, with `cslp` on its path.
    pub fn shell(&self, script: &str) -> Command {
        let folder = Path::new(BINARY).parent().unwrap().display();
        let mut command = self.tool("sh", &["-c", script]);
        command.env("PATH", format!("{folder}:{}", search_path()));
        command
    }

    /// The standard output of a run that must succeed.
    pub fn output(&self, args: &[&str]) -> Vec<u8> {
        self.cslp(args)
            .assert()
            .success()
            .get_output()
            .stdout
            .clone()
    }

    /// What `info --json` says of one file.
    pub fn info(&self, file: &str) -> serde_json::Value {
        serde_json::from_slice(&self.output(&["info", "--json", file])).unwrap()
    }

    /// Writes the archive `name` of `text`, with these options of `compress`.
    pub fn archive(&self, name: &str, text: impl AsRef<[u8]>, options: &[&str]) {
        let mut compress = self.cslp(&["compress", "-f", "-o", name]);
        compress
            .args(options)
            .write_stdin(text.as_ref())
            .assert()
            .success();
    }
}

fn search_path() -> String {
    format!(
        "{}:/usr/sbin:/sbin",
        std::env::var("PATH").unwrap_or_default()
    )
}

pub fn find_tool(program: &str) -> Option<PathBuf> {
    std::env::split_paths(&search_path())
        .map(|folder| folder.join(program))
        .find(|path| path.is_file())
}

/// Whether an outside program is installed. A test that needs it returns if not; in CI it fails.
pub fn has_tool(program: &str) -> bool {
    let found = find_tool(program).is_some();
    if !found {
        assert!(
            std::env::var_os("CI").is_none(),
            "CI must install {program}"
        );
        // Written past the test harness, which would hide it.
        let note = format!("skipped: {program} is not installed\n");
        std::io::Write::write_all(&mut std::io::stderr(), note.as_bytes()).unwrap();
    }
    found
}

/// Waits for something that another process is about to bring about.
#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "it never came about");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Asserts that standard error holds every one of `parts`.
#[track_caller]
pub fn says(run: Assert, parts: &[&str]) -> Assert {
    let message = String::from_utf8_lossy(&run.get_output().stderr);
    for part in parts {
        assert!(message.contains(part), "{part:?} is not in {message:?}");
    }
    run
}

/// A made-up log, the same for the same arguments.
pub fn log(lines: usize, seed: u64) -> Vec<u8> {
    const LEVELS: [&str; 6] = ["INFO", "INFO", "INFO", "DEBUG", "WARN", "ERROR"];
    const EVENTS: [&str; 4] = [
        "request served",
        "cache miss",
        "connection reset",
        "disk is slow",
    ];
    let mut random = fastrand::Rng::with_seed(seed);
    let line = |second: usize| {
        let (level, event) = (LEVELS[random.usize(..6)], EVENTS[random.usize(..4)]);
        let (host, took) = (random.u8(..20), random.u16(..500));
        format!(
            "{:04}:{:02} {level} 10.0.0.{host} {event} in {took} ms\n",
            second / 60,
            second % 60
        )
    };
    (0..lines).map(line).collect::<String>().into_bytes()
}

/// Bytes that do not compress, the same for the same arguments.
pub fn noise(size: usize, seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; size];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}
