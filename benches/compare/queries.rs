//! The queries, and the commands that put one to each tool.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::harness::{Bench, Run};

pub const LOGS: [&str; 6] = [
    "hadoop.log",
    "hpc.log",
    "openstack.log",
    "postgres.log",
    "syslog.log",
    "services.csv",
];
pub const ENGLISH: &str = "english.txt";

pub struct Query {
    pub file: &'static str,
    pub kind: &'static str,
    /// GNU grep's flags.
    pub flags: &'static str,
    /// With `-f`, the name of a list.
    pub pattern: &'static str,
}

pub const fn query(
    file: &'static str,
    kind: &'static str,
    flags: &'static str,
    pattern: &'static str,
) -> Query {
    Query {
        file,
        kind,
        flags,
        pattern,
    }
}

#[rustfmt::skip]
pub const QUERIES: [Query; 32] = [
    query("hadoop.log", "rare word", "-nF", "FATAL"),
    query("hadoop.log", "long id", "-F", "attempt_1445062781478_0011_m_000003_0"),
    query("hadoop.log", "any case", "-ciF", "exception"),
    query("hadoop.log", "regex, no literal", "-cE", r"[0-9]+\.[0-9]+\.[0-9]+\.[0-9]+"),
    query("hadoop.log", "regex, two parts", "-E", "WARN.*(timed out|refused|Exception)"),
    query("hadoop.log", "inverted", "-cvF", "INFO"),
    query("hpc.log", "common word", "-cF", "critical"),
    query("hpc.log", "whole word", "-wF", "node-25"),
    query("hpc.log", "regex with literal", "-cE", "ambient=(3[5-9]|[4-9][0-9])"),
    query("hpc.log", "absent", "-cF", "segfault"),
    query("openstack.log", "long id", "-F", "cbdfffeb-f3cd-4c64-8cca-2d00c07579ff"),
    query("openstack.log", "context", "-n -C2 -F", "oslo_messaging.rpc.server"),
    query("openstack.log", "alternation", "-cE", "ERROR|WARNING|CRITICAL|Traceback"),
    query("openstack.log", "regex, no literal", "-cE", "([0-9a-f]{2}:){5}[0-9a-f]{2}"),
    query("openstack.log", "1,000 ids", "-cF -f", "request-ids.txt"),
    query("openstack.log", "any case", "-iF", "timeout"),
    query("postgres.log", "rare words", "-nE", "ERROR|FATAL"),
    query("postgres.log", "number range", "-E", r"duration: [0-9]{2,}\."),
    query("postgres.log", "one number", "-wF", "79346"),
    query("postgres.log", "whole word, any case", "-ciw", "select"),
    query("syslog.log", "rare phrase", "-F", "Failed to start"),
    query("syslog.log", "address", "-wF", "10.6.3.201"),
    query("syslog.log", "minutes by regex", "-cE", "^Feb 11 19:2[0-4]"),
    query("syslog.log", "whole word, any case", "-ciw", "error"),
    query("services.csv", "level", "-F", " ERROR "),
    query("services.csv", "trace id", "-F", "dd9286e483f37501b966b0969fb2b2dc"),
    query("services.csv", "regex, two parts", "-cE", "ts-order.*WARN"),
    query("services.csv", "parts only", "-oE", "[A-Za-z.]+Exception"),
    query(ENGLISH, "rare word", "-nF", "sparrow"),
    query(ENGLISH, "phrase, any case", "-ciF", "natural history"),
    query(ENGLISH, "regex, no literal", "-cE", "[A-Z][a-z]+ [A-Z][a-z]+ [A-Z][a-z]+"),
    query(ENGLISH, "100 words", "-cF -f", "words.txt"),
];

impl Query {
    pub fn arguments(&self, bench: &Bench) -> Vec<PathBuf> {
        let pattern = if self.flags.ends_with("-f") {
            list(bench, self.pattern)
        } else {
            self.pattern.into()
        };
        self.flags
            .split(' ')
            .map(PathBuf::from)
            .chain([pattern])
            .collect()
    }

    pub fn label(&self) -> String {
        format!("`{} {}`", self.flags, self.pattern)
    }

    pub fn cslp(&self, bench: &Bench, options: &[&str], file: &Path) -> Run {
        Run::cslp(["grep", "-a"])
            .args(options)
            .args(self.arguments(bench))
            .arg(file)
    }

    pub fn with(&self, bench: &Bench, program: &str, option: &str, file: &Path) -> Run {
        Run::new(program, [option])
            .args(self.arguments(bench))
            .arg(file)
    }

    /// ripgrep's regexes are extended already, and its `-E` means something else.
    pub fn ripgrep(&self, bench: &Bench, option: &str, file: &Path) -> Run {
        let mut arguments = self.arguments(bench);
        let pattern = arguments.pop();
        let flags = arguments
            .iter()
            .map(|flag| flag.to_string_lossy().replace('E', ""))
            .filter(|flag| flag != "-");
        Run::new("rg", ["--no-config", "--include-zero", option])
            .args(flags)
            .args(pattern)
            .arg(file)
    }

    /// Stops the benchmark unless every one of `runs` prints what GNU grep prints on `plain`.
    pub fn check(&self, bench: &Bench, plain: &Path, runs: &[&Run]) {
        let expected = self.with(bench, "grep", "-a", plain).output();
        for run in runs {
            assert!(run.output() == expected, "{run:?} differs from GNU grep");
        }
    }
}

/// The corpus's own list of this name, or else one drawn from its text.
fn list(bench: &Bench, name: &str) -> PathBuf {
    match name {
        _ if bench.corpus(name).exists() => bench.corpus(name),
        "words.txt" => drawn(bench, &bench.corpus(ENGLISH), "[a-z]{7,15}", 100),
        _ => drawn(
            bench,
            &bench.corpus("openstack.log"),
            "req-[0-9a-f-]{36}",
            1000,
        ),
    }
}

/// A list of `count` distinct matches of `regex` in `file`, spread evenly over all of them. If they
/// are too few, it is filled with near misses.
pub fn drawn(bench: &Bench, file: &Path, regex: &str, count: usize) -> PathBuf {
    let name: String = regex.chars().filter(char::is_ascii_alphanumeric).collect();
    let path = bench.scratch(&format!("{count}-{name}.list"));
    if !path.exists() {
        let all = std::fs::read(bench.made(&name, &Run::new("rg", ["-ao", regex]).arg(file)))
            .expect("just made");
        let distinct: BTreeSet<&[u8]> = all.split_inclusive(|&byte| byte == b'\n').collect();
        let mut chosen: Vec<Vec<u8>> = distinct
            .iter()
            .step_by((distinct.len() / count).max(1))
            .take(count)
            .map(|line| line.to_vec())
            .collect();
        let mut random = fastrand::Rng::with_seed(1);
        for index in 0..count - chosen.len() {
            let mut miss = chosen[index].clone();
            let length = miss.len();
            random.shuffle(&mut miss[length / 4..length - 1]);
            chosen.push(miss);
        }
        std::fs::write(&path, chosen.concat()).expect("a scratch file");
    }
    path
}
