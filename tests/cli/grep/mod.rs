//! `cslp grep` with explicit patterns.

mod approximate;
mod cases;
mod command_line;
mod dense;
mod differential;
mod faults;
mod folders;
mod shards;
mod streams;
mod texts;

use std::io::Write;
use std::process::Command;

use assert_cmd::assert::Assert;

use crate::support::Scratch;

/// Whether `grep` is GNU's 3.8, whose corner cases these tests expect.
pub fn has_gnu_grep() -> bool {
    let version = Command::new("grep").arg("--version").output();
    let found = version.is_ok_and(|output| output.stdout.starts_with(b"grep (GNU grep) 3.8\n"));
    if !found {
        assert!(
            std::env::var_os("CI").is_none(),
            "CI must install GNU grep 3.8"
        );
        std::io::stderr()
            .write_all(b"skipped: GNU grep 3.8 is not installed\n")
            .unwrap();
    }
    found
}

impl Scratch {
    /// Runs `cslp grep` with arguments as `sh` reads them.
    pub fn grep(&self, arguments: &str) -> Assert {
        self.shell(&format!("cslp grep {arguments}")).assert()
    }

    /// Writes the archive `name` of a collage system in the text notation.
    fn import(&self, name: &str, notation: &str) {
        self.cslp(&["import", "-", "-o", name])
            .write_stdin(notation)
            .assert()
            .success();
    }

    /// Asserts that a script prints the same and exits alike whichever grep `$GREP` is.
    #[track_caller]
    pub fn agrees_with_gnu_grep(&self, script: &str) {
        let [theirs, ours] = ["grep", "cslp grep"].map(|grep| {
            let output = self.shell(script).env("GREP", grep).output().unwrap();
            (
                output.status.code(),
                output.stdout.escape_ascii().to_string(),
            )
        });
        assert_eq!(ours, theirs, "{script}");
    }
}

pub fn gzip(text: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

/// The value of `key` in what `--stats` printed.
pub fn statistic(run: &Assert, key: &str) -> String {
    let report = String::from_utf8_lossy(&run.get_output().stderr).into_owned();
    let value = report
        .lines()
        .find_map(|line| line.strip_prefix(key)?.strip_prefix(": "));
    value
        .unwrap_or_else(|| panic!("no {key} in {report:?}"))
        .into()
}
