//! The queries, and the commands that put one to each tool.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::harness::{Bench, Run};

pub const LOGS: [&str; 11] = [
    "hadoop.log",
    "hpc.log",
    "openstack.log",
    "postgres.log",
    "syslog.log",
    "services.csv",
    "access.log",
    "mongod.jsonl",
    "spark.jsonl",
    "cluster.log",
    "gc.log",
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
pub const QUERIES: [Query; 51] = [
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
    query("access.log", "status class", "-E", r#"" 5[0-9]{2} "#),
    query("access.log", "address", "-wF", "205.59.154.223"),
    query("access.log", "common word", "-ciF", ".pdf"),
    query("access.log", "rare word", "-nF", "wiley"),
    query("mongod.jsonl", "level", "-E", r#""s":"[EW]""#),
    query("mongod.jsonl", "number range", "-cE", r#""durationMillis":[0-9]{4,}"#),
    query("mongod.jsonl", "long id", "-F", "269dcdcd-4f46-4c49-a2a2-3f6723d87e2a"),
    query("mongod.jsonl", "whole word", "-cw", "COLLSCAN"),
    query("spark.jsonl", "rare word", "-F", "SparkListenerJobEnd"),
    query("spark.jsonl", "one number", "-F", r#""Task ID":9977,"#),
    query("spark.jsonl", "parts only", "-oE", r#""Executor Run Time":[0-9]{5,}"#),
    query("cluster.log", "rare phrase", "-F", "apply request took too long"),
    query("cluster.log", "level", "-cE", " [EF][0-9]{4} [0-9:.]+ "),
    query("cluster.log", "pod name", "-nF", "etcd-ci-op-2fcpj5j6-f6035-2lklf-master-0"),
    query("cluster.log", "alternation", "-ciE", "timed out|deadline exceeded|connection refused"),
    query("gc.log", "rare phrase", "-F", "Pause Full"),
    query("gc.log", "number range", "-E", r"Pause .* [0-9]{2,}\.[0-9]+ms$"),
    query("gc.log", "one number", "-F", "GC(2991)"),
    query("gc.log", "any case", "-ciF", "humongous"),
    query(ENGLISH, "rare word", "-nF", "sparrow"),
    query(ENGLISH, "phrase, any case", "-ciF", "natural history"),
    query(ENGLISH, "regex, no literal", "-cE", "[A-Z][a-z]+ [A-Z][a-z]+ [A-Z][a-z]+"),
    query(ENGLISH, "100 words", "-cF -f", "words.txt"),
];

/// Each prints a part of most lines, or a tenth or more of the text.
#[rustfmt::skip]
pub const DENSE: [Query; 12] = [
    query("access.log", "first word", "-oE", "^[^ ]+"),
    query("hadoop.log", "numbered", "-nF", "INFO"),
    query("mongod.jsonl", "one field", "-oE", r#""durationMillis":[0-9]+"#),
    query("hadoop.log", "inverted", "-vF", "INFO"),
    query("openstack.log", "any case", "-iF", "debug"),
    query("postgres.log", "JSON", "--json -F", "duration"),
    query("hpc.log", "names", "-oE", "node-[0-9]+"),
    query("services.csv", "colour", "--color=always -F", "INFO"),
    query("syslog.log", "inverted, numbered", "-vn -F", "systemd"),
    query("gc.log", "parts only", "-oE", r"GC\([0-9]+\)"),
    query("spark.jsonl", "long lines", "-F", "SparkListenerTaskEnd"),
    query("cluster.log", "addresses", "-oE", r"[0-9]+\.[0-9]+\.[0-9]+\.[0-9]+"),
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

    /// Stops the benchmark unless every one of `runs` prints what GNU grep prints on `plain`. ripgrep has
    /// colours of its own. JSON is compared with ripgrep's, but for the names and the times.
    pub fn check(&self, bench: &Bench, plain: &Path, runs: &[&Run]) {
        let is_json = self.flags.contains("--json");
        let essence = |run: &Run| match is_json {
            false => run.output(),
            true => {
                let from_lines = |message: &[u8]| {
                    Some(message[memchr::memmem::find(message, b"\"lines\":")?..].to_vec())
                };
                run.output()
                    .split(|&byte| byte == b'\n')
                    .filter_map(from_lines)
                    .flatten()
                    .collect()
            }
        };
        let expected = essence(&match is_json {
            true => self.ripgrep(bench, "-a", plain),
            false => self.with(bench, "grep", "-a", plain),
        });
        for run in runs
            .iter()
            .filter(|run| run.is_cslp() || !self.flags.contains("--color"))
        {
            assert!(essence(run) == expected, "{run:?} gives a wrong answer");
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
