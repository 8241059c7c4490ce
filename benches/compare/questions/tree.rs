//! A tree of small logs as one archive, against ripgrep on the tree.

use std::path::Path;

use crate::harness::{Bench, RUNS, Run, Table, figure, megabytes, middle, milliseconds, times};
use crate::queries::{QUERIES, Query, query};

const TREE: &str = "cluster";

const OWN_QUERIES: [Query; 4] = [
    query(TREE, "absent", "-nF", "segmentation fault"),
    query(TREE, "names", "-lF", "deadline exceeded"),
    query(TREE, "anchored", "-nE", "^[^ ]+ F[0-9]{4} "),
    query(TREE, "many lines", "-nE", " [EF][0-9]{4} [0-9:.]+ "),
];

/// The seconds of processor time that the children which have ended have used, in all.
fn used_by_children() -> f64 {
    // SAFETY: zeros are a valid `rusage`, and the pointer is to a live one.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage);
        usage
    };
    let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
    seconds(usage.ru_utime) + seconds(usage.ru_stime)
}

/// The median processor time and wall time of each of `runs`, which take turns.
fn medians(runs: [&Run; 2]) -> [[f64; 2]; 2] {
    let once = |run: &Run| {
        let (before, wall) = (used_by_children(), run.seconds());
        [used_by_children() - before, wall]
    };
    let rounds = Vec::from_iter((0..2 * RUNS + 1).map(|_| runs.map(once)));
    [0, 1].map(|run| [0, 1].map(|clock| middle(rounds.iter().map(|round| round[run][clock]))))
}

/// Sorted, and with each `ARCHIVE{PATH}` as the absolute PATH.
fn lines(run: &Run, archive: &Path) -> Vec<Vec<u8>> {
    let opening = [archive.as_os_str().as_encoded_bytes(), b"{"].concat();
    let plain = |line: &[u8]| match line.strip_prefix(&opening[..]) {
        Some(rest) => {
            let (path, rest) = rest.split_at(memchr::memchr(b'}', rest).expect("a member's name"));
            [b"/", path, &rest[1..]].concat()
        }
        None => line.to_vec(),
    };
    let mut lines = Vec::from_iter(run.output().split(|&byte| byte == b'\n').map(plain));
    lines.sort();
    lines
}

pub fn report(bench: &Bench) -> String {
    let tree = bench
        .corpus(TREE)
        .canonicalize()
        .expect("the corpus has it");
    let pack = Run::cslp(["compress", "--tar", "-c"]).arg(&tree);
    let archive = bench.made("cluster.tar.cslp", &pack);
    let mut table = Table::new(&[
        "query",
        "lines",
        "cslp ms",
        "rg ms",
        "against rg",
        "in wall time",
    ]);
    let usual = QUERIES.iter().filter(|query| query.file == "cluster.log");
    for query in usual.chain(&OWN_QUERIES) {
        let ours = query.cslp(bench, &["--members"], &archive);
        let expected = lines(&query.with(bench, "grep", "-ar", &tree), &archive);
        assert!(
            lines(&ours, &archive) == expected,
            "{ours:?} gives a wrong answer"
        );
        let [cslp, ripgrep] = medians([&ours, &query.ripgrep(bench, "-auu", &tree)]);
        table.row([
            query.label(),
            (expected.len() - 1).to_string(),
            milliseconds(cslp[0]),
            milliseconds(ripgrep[0]),
            times(ripgrep[0] / cslp[0]),
            times(ripgrep[1] / cslp[1]),
        ]);
    }
    let size = figure(megabytes(&archive));
    format!(
        "## A tree as one archive\n\nThe archive has {size} MB. Times are processor times.\n\n{table}"
    )
}
