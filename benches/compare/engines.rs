//! The engines against each other, and `auto` on queries that are meant to hurt it.

use crate::harness::{
    Bench, RUNS, Run, Table, figure, medians, megabytes, middle, milliseconds, times,
};
use crate::queries::{ENGLISH, QUERIES, Query, drawn, query};
use crate::storing::FEW_RUNS;

/// A line of `--stats`.
fn stat(messages: &str, key: &str) -> Option<f64> {
    messages
        .lines()
        .find_map(|line| line.strip_prefix(key)?.strip_prefix(": ")?.parse().ok())
}

fn engine_used(search: &Run) -> String {
    let messages = search.clone().arg("--stats").messages();
    messages
        .lines()
        .find_map(|line| line.strip_prefix("engine: "))
        .unwrap_or_default()
        .to_owned()
}

pub fn report(bench: &Bench) -> String {
    let headings = [
        "patterns",
        "length",
        "classes",
        "ac",
        "bm",
        "expand",
        "auto",
        "rg",
        "tokens that bm visits",
        "auto's peak MB",
    ];
    let mut table = Table::new(&headings);
    let plain = bench.corpus("openstack.log");
    let archive = bench.archive(&plain);
    for (length, regex) in [(8, r"\b[0-9a-f]{8}\b"), (40, "req-[0-9a-f-]{36}")] {
        for count in [1, 10, 100, 1000, 100_000] {
            let list = drawn(bench, &plain, regex, count);
            let search = |engine: &str| {
                Run::cslp(["grep", "--engine", engine, "-cFf"])
                    .arg(&list)
                    .arg(&archive)
            };
            let ripgrep = Run::new("rg", ["-acFf"]).arg(&list).arg(&plain);
            let expected = Run::new("grep", ["-acFf"]).arg(&list).arg(&plain).output();
            let runs = ["classes", "ac", "bm", "expand", "auto"].map(search);
            let cells = runs.iter().chain([&ripgrep]).map(|run| {
                if run.messages().contains("cannot serve") {
                    return "refuses".to_owned();
                }
                assert!(run.output() == expected, "{run:?} differs from GNU grep");
                milliseconds(medians([run], if count > 1000 { FEW_RUNS } else { RUNS })[0])
            });
            let messages = search("bm").arg("--stats").messages();
            let visited = stat(&messages, "tokens visited")
                .zip(stat(&messages, "tokens"))
                .expect("--stats has both");
            let last = [
                format!("{:.0}%", 100.0 * visited.0 / visited.1),
                figure(search("auto").peak_megabytes()),
            ];
            table.row(
                [count.to_string(), length.to_string()]
                    .into_iter()
                    .chain(cells)
                    .chain(last),
            );
        }
    }
    format!("## Engines\n\n{table}")
}

#[rustfmt::skip]
const UNFRIENDLY: [Query; 14] = [
    query("hadoop.log", "every line printed", "-F", "2015"),
    query("hadoop.log", "half the lines printed", "-nvF", "INFO"),
    query("hadoop.log", "much context", "-C20 -F", "Exception"),
    query("hadoop.log", "many matches", "-oE", "[0-9]+ms|attempt_[0-9_mr]+"),
    query("hadoop.log", "huge automaton", "-cE", "a.{12}b"),
    query("hadoop.log", "back-reference", "-cE", r"(attempt_[0-9]+).*\1"),
    query("hadoop.log", "back-reference, no literal", "-cE", r"([0-9]{4}).*\1"),
    query("hpc.log", "many classes", "-cE", "[0-9].{3}[a-z].{3}[0-9]"),
    query("hpc.log", "long lines", "-cE", "^.{200,}$"),
    query("openstack.log", "ids printed", "-F -f", "request-ids.txt"),
    query("openstack.log", "Unicode words", "-cE", r"\<[[:alpha:]]{18,}\>"),
    query(ENGLISH, "common word printed", "-wF", "the"),
    query(ENGLISH, "words in any case", "-ciwF -f", "words.txt"),
    query(ENGLISH, "alternation", "-cE", "sparrow|falcon|pigeon|ostrich|pelican|swallow|vulture|penguin|peacock|partridge"),
];

pub fn report_unfriendly(bench: &Bench) -> String {
    let mut table = Table::new(&[
        "file",
        "query",
        "`auto` uses",
        "ms",
        "time against `expand`",
        "time against rg",
    ]);
    for query in &UNFRIENDLY {
        let plain = bench.corpus(query.file);
        let [auto, expand] = ["auto", "expand"]
            .map(|engine| query.cslp(bench, &["--engine", engine], &bench.archive(&plain)));
        query.check(bench, &plain, &[&auto, &expand]);
        let ripgrep = query.ripgrep(bench, "-a", &plain);
        let (ours, baseline, against_ripgrep) = if query.kind.starts_with("back-reference") {
            let [ours, baseline] = medians([&auto, &expand], RUNS);
            (ours, baseline, "rg has none".to_owned())
        } else {
            let [ours, baseline, ripgrep] = medians([&auto, &expand, &ripgrep], RUNS);
            (ours, baseline, times(ours / ripgrep))
        };
        table.row([
            query.file.into(),
            query.label(),
            engine_used(&auto),
            milliseconds(ours),
            times(ours / baseline),
            against_ripgrep,
        ]);
    }
    format!("## Unfriendly queries\n\n{table}")
}

pub fn report_phases(bench: &Bench) -> String {
    const PHASES: [&str; 4] = ["loading", "in rules", "in sequence", "in lines"];
    let mut table = Table::new(&[
        "file",
        "query",
        "rules",
        "tokens",
        "all, ms",
        "start and exit",
        "loading",
        "rules",
        "sequence",
        "lines",
        "`cat` of the archive, ms",
    ]);
    for query in [0, 5, 7, 10, 12, 14, 15, 20].map(|index| &QUERIES[index]) {
        let archive = bench.archive(&bench.corpus(query.file));
        let search = query.cslp(bench, &["-j1"], &archive);
        let [reading] = medians([&Run::new("cat", [&archive])], RUNS);
        let timed = |_| {
            let start = std::time::Instant::now();
            let messages = search.clone().arg("--stats").messages();
            (start.elapsed().as_secs_f64(), messages)
        };
        let (seconds, reports): (Vec<f64>, Vec<String>) = (0..3 * RUNS).map(timed).unzip();
        let all = middle(seconds.into_iter());
        let median = |key: &str| {
            middle(
                reports
                    .iter()
                    .map(|messages| stat(messages, key).expect("--stats has it")),
            )
        };
        let [load, rules, sequence, lines] =
            PHASES.map(|phase| median(&format!("microseconds {phase}")) / 1e6);
        let phases = [
            all,
            all - load - rules - sequence - lines,
            load,
            rules,
            sequence,
            lines,
        ];
        let sizes = [median("rules"), median("tokens")];
        let cells = [
            query.file.into(),
            query.kind.into(),
            sizes[0].to_string(),
            sizes[1].to_string(),
        ]
        .into_iter();
        table.row(
            cells
                .chain(phases.map(milliseconds))
                .chain([milliseconds(reading)]),
        );
    }
    format!("## Where the time goes\n\n{table}")
}

fn has_avx512() -> bool {
    std::fs::read_to_string("/proc/cpuinfo").is_ok_and(|flags| flags.contains("avx512"))
}

/// Each kernel's phase with and without it, summed over three logs.
pub fn report_kernels(bench: &Bench) -> String {
    let mut table = Table::new(&["phase, ms", "portable", "AVX2", "AVX-512"]);
    for (name, key) in [
        ("checksum and decode", "microseconds loading"),
        ("sequence", "microseconds in sequence"),
    ] {
        let mut totals = [0.0; 3];
        for query in [2, 6, 12].map(|index| &QUERIES[index]) {
            let search = query.cslp(
                bench,
                &["-j1", "--stats"],
                &bench.archive(&bench.corpus(query.file)),
            );
            let runs = ["portable", "avx2", "avx512"]
                .map(|vectors| search.clone().with_variable("CSLP_VECTORS", vectors));
            let round = |_| {
                runs.each_ref()
                    .map(|run| stat(&run.messages(), key).expect("--stats has it") / 1e6)
            };
            let rounds: Vec<[f64; 3]> = (0..5 * RUNS).map(round).collect();
            totals =
                [0, 1, 2].map(|kind| totals[kind] + middle(rounds.iter().map(|round| round[kind])));
        }
        let mut cells = totals.map(milliseconds);
        if !has_avx512() {
            cells[2] = "-".into();
        }
        table.row([name.into()].into_iter().chain(cells));
    }
    format!("## Vector kernels\n\n{table}")
}

pub fn report_memory(bench: &Bench) -> String {
    let beside_archive = |query: &Query| {
        let archive = bench.archive(&bench.corpus(query.file));
        query.cslp(bench, &[], &archive).peak_megabytes() - megabytes(&archive)
    };
    let mut table = Table::new(&["queries", "highest peak beside the mapped archive, MB"]);
    for (name, queries) in [
        ("the main ones", &QUERIES[..]),
        ("the unfriendly ones", &UNFRIENDLY[..]),
    ] {
        table.row([
            name.into(),
            figure(queries.iter().map(beside_archive).fold(0.0, f64::max)),
        ]);
    }
    format!("## Memory of a search\n\n{table}")
}
