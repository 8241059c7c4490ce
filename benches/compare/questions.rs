//! `--and`, `-P` and `--members` beside their peers, and what a search takes to start.

mod tree;

use std::fs;
use std::path::Path;

use crate::harness::{Bench, RUNS, Run, Table, geometric_mean, medians, milliseconds, times};

pub const SECTIONS: &[crate::Section] = &[
    ("and", report_and),
    ("perl", report_perl),
    ("members", report_members),
    ("tree", tree::report),
    ("start", report_start),
];

/// cslp, on all threads and on one, beside one peer.
struct Race {
    table: Table,
    ratios: Vec<f64>,
}

impl Race {
    fn new(peer: &str) -> Race {
        let (time, ratio) = (format!("{peer} ms"), format!("against {peer}"));
        Race {
            table: Table::new(&["file", "query", "cslp ms", "`-j1` ms", &time, &ratio]),
            ratios: Vec::new(),
        }
    }

    /// Stops the benchmark unless cslp prints `expected`.
    fn run(&mut self, label: &str, query: &[&str], file: &Path, peer: &Run, expected: &[u8]) {
        let cslp = Run::cslp(["grep", "-a"]).args(query).arg(file);
        assert!(cslp.output() == expected, "{cslp:?} prints something else");
        let seconds = medians([&cslp, &cslp.clone().arg("-j1"), peer], RUNS);
        let ratio = seconds[2] / seconds[0];
        let names = [label.to_owned(), format!("`{}`", query.join(" "))];
        self.table.row(
            names
                .into_iter()
                .chain(seconds.map(milliseconds))
                .chain([times(ratio)]),
        );
        self.ratios.push(ratio);
    }

    fn finish(mut self, heading: &str) -> String {
        let mean = format!("**{}**", times(geometric_mean(self.ratios)));
        self.table
            .row(["**mean**", "", "", "", "", &mean].map(String::from));
        format!("## {heading}\n\n{}", self.table)
    }
}

/// The pipe has the rarer pattern first, which is its best case.
fn report_and(bench: &Bench) -> String {
    let mut race = Race::new("`rg A | rg B`");
    for (file, first, flag, second) in [
        ("hadoop.log", "ERROR", "--and", "Container"),
        ("hpc.log", "critical", "--andnot", "ambient"),
        ("openstack.log", "WARNING", "--and", "libvirt"),
        ("syslog.log", "Failed", "--and", "systemd"),
        ("services.csv", "WARN", "--and", "ts-order"),
    ] {
        let log = bench.long_log(&bench.corpus(file));
        let piped = |tool: &str| {
            let invert = if flag == "--andnot" { "-v" } else { "" };
            let script = format!("{tool} -a {first} \"$0\" | {tool} -a {invert} {second}");
            Run::new("sh", ["-c", &script]).arg(&log.plain)
        };
        let (ripgrep, expected) = (piped("rg --no-config"), piped("grep").output());
        race.run(
            file,
            &[first, flag, second],
            &log.archive,
            &ripgrep,
            &expected,
        );
    }
    race.finish("AND and NOT, on long logs")
}

fn report_perl(bench: &Bench) -> String {
    let mut race = Race::new("`rg -P`");
    for (file, query) in [
        ("postgres.log", ["-oP", r"duration: \K\d{2,}"]),
        ("hadoop.log", ["-cP", r"(?i)\w+exception"]),
        ("syslog.log", ["-oP", r"(?<=Failed to )\w+"]),
        ("services.csv", ["-cP", r"WARN(?!.*ts-order)"]),
    ] {
        let log = bench.long_log(&bench.corpus(file));
        let on_plain = |tool: &str| Run::new(tool, ["-a"]).args(query).arg(&log.plain);
        let ripgrep = on_plain("rg").args(["--no-config", "--no-unicode"]);
        race.run(
            file,
            &query,
            &log.archive,
            &ripgrep,
            &on_plain("grep").output(),
        );
    }
    race.finish("Perl patterns, on long logs")
}

/// Bundles of three logs, whole and cut into many small files. `syslog.log` starts with a tar
/// archive, which only cslp would enter.
fn report_members(bench: &Bench) -> String {
    let folder = bench.scratch("members");
    fs::create_dir_all(&folder).expect("a scratch folder");
    let script = "set -e; corpus=$(cd \"$1\" && pwd); cd \"$0\"; mkdir large small packed
        for log in hadoop.log hpc.log postgres.log; do
            cp \"$corpus/$log\" large; split -a4 -C64K large/$log small/$log.
            split -C4M --filter='gzip >$FILE.gz' large/$log packed/$log.
        done
        tar czf large.tar.gz large; tar czf small.tar.gz small; tar --zstd -cf large.tar.zst large
        tar cf gzips.tar packed; zip -qr large.zip large; zip -qr small.zip small";
    Run::new("sh", ["-c", script])
        .arg(&folder)
        .arg(bench.corpus(""))
        .output();
    let mut race = Race::new("`ugrep -z`");
    for name in [
        "large.tar.gz",
        "small.tar.gz",
        "large.tar.zst",
        "gzips.tar",
        "large.zip",
        "small.zip",
    ] {
        let bundle = folder.join(name);
        let depth = if name == "gzips.tar" {
            "--zmax=2"
        } else {
            "--zmax=1"
        };
        let ugrep = Run::new("ugrep", ["-az", depth, "-h", "FATAL"]).arg(&bundle);
        race.run(
            name,
            &["--members", "-h", "FATAL"],
            &bundle,
            &ugrep,
            &ugrep.output(),
        );
    }
    let _ = fs::remove_dir_all(folder);
    race.finish("Members of bundles")
}

/// On a text so short that starting is all. `CSLP_BASELINE` names another cslp, such as a release.
fn report_start(bench: &Bench) -> String {
    let baseline = std::env::var_os("CSLP_BASELINE");
    let other = baseline
        .as_deref()
        .unwrap_or(env!("CARGO_BIN_EXE_cslp").as_ref());
    let plain = bench.made(
        "start.log",
        &Run::new("head", ["-n20"]).arg(bench.corpus("hadoop.log")),
    );
    let archive = bench.made(
        "start.cslp",
        &Run::new(other, ["compress", "-c"]).arg(&plain),
    );
    let name = if baseline.is_some() {
        "baseline ms"
    } else {
        "cslp again ms"
    };
    let mut table = Table::new(&["query", "cslp ms", name, "rg ms", "`true` ms"]);
    for query in [
        ["-c", "FATAL"],
        ["-ciw", "error"],
        ["-c", "[0-9][0-9]:.*Exception"],
    ] {
        let runs = [
            &Run::cslp(["grep"]).args(query).arg(&archive),
            &Run::new(other, ["grep"]).args(query).arg(&archive),
            &Run::new("rg", ["--no-config"]).args(query).arg(&plain),
            &Run::new("true", query),
        ];
        let label = format!("`{}`", query.join(" "));
        table.row(
            [label]
                .into_iter()
                .chain(medians(runs, 20 * RUNS).map(milliseconds)),
        );
    }
    format!("## Starting\n\n{table}")
}
