//! Size, speed and memory of compressing and decompressing.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Instant;

use crate::harness::{
    Bench, RUNS, Run, Table, Worst, digest, figure, geometric_mean, medians, megabytes,
    milliseconds, name_of, times,
};
use crate::queries::{ENGLISH, LOGS, QUERIES};

/// Runs of several seconds vary little.
pub const FEW_RUNS: usize = 3;

pub const HEADINGS: [&str; 9] = [
    "file",
    "ratio",
    "compress MB/s",
    "`-T1` peak MB",
    "size against `xz -6`",
    "against `zstd -3`",
    "with `--best` against `xz -6`",
    "compress against `gzip -6`",
    "decompress against `zstd -d`",
];
pub const WORST: [Worst; 5] = [f64::max, f64::max, f64::max, f64::min, f64::min];

/// `file` compressed by `xz -6`, and the seconds that this took. It is too slow to run twice.
fn xz(bench: &Bench, file: &Path) -> (PathBuf, f64) {
    static SECONDS: Mutex<BTreeMap<PathBuf, f64>> = Mutex::new(BTreeMap::new());
    let (name, start) = (format!("{}.xz", name_of(file)), Instant::now());
    let packed = bench.made(&name, &Run::new("xz", ["-6c", "-T1"]).arg(file));
    let mut seconds = SECONDS.lock().expect("no section has failed");
    (
        packed,
        *seconds
            .entry(file.into())
            .or_insert(start.elapsed().as_secs_f64()),
    )
}

fn best(bench: &Bench, file: &Path) -> (PathBuf, Run) {
    let compress = Run::cslp(["compress", "-c", "--best"]).arg(file);
    (
        bench.made(&format!("{}.best", name_of(file)), &compress),
        compress,
    )
}

/// Adds a row under [`HEADINGS`], and returns its ratios.
pub fn measure(bench: &Bench, plain: &Path, table: &mut Table) -> [f64; 5] {
    let (archive, zstd, size) = (bench.archive(plain), bench.zstd(plain), megabytes(plain));
    let (xz, best) = (megabytes(&xz(bench, plain).0), best(bench, plain).0);
    let compress = Run::cslp(["compress", "-c"]).arg(plain);
    let [decompress, from_best] =
        [&archive, &best].map(|file| Run::cslp(["decompress", "-c"]).arg(file));
    let text = std::fs::read(plain).expect("the corpus is readable");
    assert!(
        decompress.output() == text && from_best.output() == text,
        "{decompress:?} differs"
    );
    let [packing, gzip] = medians([&compress, &Run::new("gzip", ["-6c"]).arg(plain)], RUNS);
    let [unpacking, unzstd] = medians([&decompress, &Run::new("zstd", ["-dc"]).arg(&zstd)], RUNS);
    let ratios = [
        megabytes(&archive) / xz,
        megabytes(&archive) / megabytes(&zstd),
        megabytes(&best) / xz,
        gzip / packing,
        unzstd / unpacking,
    ];
    let figures = [
        size / megabytes(&archive),
        size / packing,
        compress.arg("-T1").peak_megabytes(),
    ];
    table.row(
        [name_of(plain)]
            .into_iter()
            .chain(figures.map(figure))
            .chain(ratios.map(times)),
    );
    ratios
}

pub fn report(bench: &Bench) -> String {
    let mut table = Table::new(&HEADINGS);
    let rows = LOGS.map(|log| measure(bench, &bench.corpus(log), &mut table));
    table.rows(digest("on logs", 3, &rows, WORST));
    measure(bench, &bench.corpus(ENGLISH), &mut table);
    format!(
        "## Size, compression and decompression\n\n{table}\n{}",
        short_texts(bench)
    )
}

/// The size of each log's start against `gzip -6`, with no name stored.
fn short_texts(bench: &Bench) -> Table {
    let mut table = Table::new(&["file", "first 4 KB", "16 KB", "64 KB"]);
    let rows = LOGS.map(|log| {
        let ratios = [4, 16, 64].map(|kilobytes: u64| {
            let (short, mut start) = (bench.scratch("short.log"), Vec::new());
            let file = File::open(bench.corpus(log)).expect("the corpus is readable");
            (file.take(kilobytes << 10).read_to_end(&mut start)).expect("the corpus is readable");
            std::fs::write(&short, start).expect("a scratch file");
            let [cslp, gzip] = [Run::cslp(["compress", "-c"]), Run::new("gzip", ["-6cn"])]
                .map(|run| run.arg(&short).output().len() as f64);
            cslp / gzip
        });
        table.row([log.to_owned()].into_iter().chain(ratios.map(times)));
        ratios
    });
    table.rows(digest("on logs", 0, &rows, [f64::max; 3]));
    table
}

/// The search column is the mean over each log's queries.
pub fn report_best(bench: &Bench) -> String {
    let mut table = Table::new(&[
        "file",
        "`-T1` peak MB",
        "compress against `xz -6`",
        "search against `rg -z` on xz",
    ]);
    let rows = LOGS.map(|log| {
        let plain = bench.corpus(log);
        let ((archive, compress), (packed, xz_seconds)) = (best(bench, &plain), xz(bench, &plain));
        let speed_ups = QUERIES
            .iter()
            .filter(|query| query.file == log)
            .map(|query| {
                let runs = [
                    &query.cslp(bench, &[], &archive),
                    &query.ripgrep(bench, "-az", &packed),
                ];
                query.check(bench, &plain, &runs[..1]);
                let [cslp, ripgrep] = medians(runs, FEW_RUNS);
                ripgrep / cslp
            });
        let ratios = [
            xz_seconds / medians([&compress], FEW_RUNS)[0],
            geometric_mean(speed_ups),
        ];
        let peak = figure(compress.arg("-T1").peak_megabytes());
        table.row([log.to_owned(), peak].into_iter().chain(ratios.map(times)));
        ratios
    });
    table.rows(digest("on logs", 1, &rows, [f64::min; 2]));
    format!("## With `--best`\n\n{table}")
}

pub fn report_methods(bench: &Bench) -> String {
    let mut table = Table::new(&[
        "file",
        "method",
        "ratio",
        "compress MB/s, one thread",
        "search ms",
        "against rg",
    ]);
    let mut unix = Table::new(&[
        "file",
        "cslp on `.Z`, ms",
        "against zgrep",
        "against `rg -z`",
    ]);
    for log in ["hadoop.log", "syslog.log"] {
        let (plain, size) = (bench.corpus(log), megabytes(&bench.corpus(log)));
        let query = QUERIES
            .iter()
            .find(|query| query.file == log)
            .expect("every log has a query");
        for method in [
            "repair",
            "repair-exact",
            "sequitur",
            "lzw",
            "lz78",
            "lzss",
            "bpe",
            "Z",
        ] {
            let (compress, name) = match method {
                "Z" => (Run::new("compress", ["-c"]).arg(&plain), "Unix `compress`"),
                _ => (
                    Run::cslp(["compress", "-c", "-T1", "-m", method]).arg(&plain),
                    method,
                ),
            };
            let archive = bench.made(&format!("{log}.{method}"), &compress);
            let [packing] = medians([&compress], 1);
            let search = query.cslp(bench, &[], &archive);
            query.check(bench, &plain, &[&search]);
            let [cslp, ripgrep] = medians([&search, &query.ripgrep(bench, "-a", &plain)], RUNS);
            let cells = [
                figure(size / megabytes(&archive)),
                figure(size / packing),
                milliseconds(cslp),
                times(ripgrep / cslp),
            ];
            table.row([log, name].map(String::from).into_iter().chain(cells));
            if method == "Z" {
                let peers = (
                    query.with(bench, "zgrep", "-a", &archive),
                    query.ripgrep(bench, "-az", &archive),
                );
                let [cslp, zgrep, ripgrep] = medians([&search, &peers.0, &peers.1], RUNS);
                unix.row([
                    log.into(),
                    milliseconds(cslp),
                    times(zgrep / cslp),
                    times(ripgrep / cslp),
                ]);
            }
        }
    }
    format!("## Methods\n\n{table}\n{unix}")
}

/// No block reaches from one copy of the log to the next, so copies are as much work as new text.
pub fn report_scale(bench: &Bench) -> String {
    let mut table = Table::new(&[
        "command",
        "input MB",
        "ms",
        "against 1x",
        "peak MB",
        "archive MB",
    ]);
    let query = QUERIES
        .iter()
        .find(|query| query.file == "openstack.log")
        .expect("it has a query");
    let mut first = None;
    for copies in [1, 10] {
        let plain = bench.joined("repeated.log", &[bench.corpus(query.file)], copies);
        let compress = Run::cslp(["compress", "-c"]).arg(&plain);
        let archive = bench.made(&format!("{copies}.cslp"), &compress);
        let search = query.cslp(bench, &["-nb"], &archive);
        assert!(
            search.output() == query.with(bench, "grep", "-anb", &plain).output(),
            "{search:?} differs from GNU grep"
        );
        let runs = [
            compress,
            Run::cslp(["decompress", "-c"]).arg(&archive),
            search,
        ];
        let seconds =
            [0, 1, 2].map(|run| medians([&runs[run]], if run == 0 { FEW_RUNS } else { RUNS })[0]);
        let base = *first.get_or_insert(seconds);
        for (run, name) in ["compress", "decompress", "`grep -nb`"]
            .into_iter()
            .enumerate()
        {
            let mapped = if run == 0 {
                String::new()
            } else {
                figure(megabytes(&archive))
            };
            let cells = [
                milliseconds(seconds[run]),
                times(seconds[run] / base[run]),
                figure(runs[run].peak_megabytes()),
                mapped,
            ];
            table.row(
                [name.into(), figure(megabytes(&plain))]
                    .into_iter()
                    .chain(cells),
            );
        }
    }
    format!("## Larger inputs\n\n{table}")
}

pub fn report_block_size(bench: &Bench) -> String {
    let plain = bench.corpus("headers.txt");
    let size = megabytes(&plain);
    let mut table = Table::new(&[
        "compressor",
        "ratio",
        "compress MB/s",
        "peak MB",
        "`grep -cF spin_lock` ms",
    ]);
    for block_size in ["1M", "8M", "16M", "64M", "128M", "256M"] {
        let compress = Run::cslp(["compress", "-c", "--block-size", block_size]).arg(&plain);
        let archive = bench.made(&format!("headers.{block_size}"), &compress);
        let [search] = medians(
            [&Run::cslp(["grep", "-cF", "spin_lock"]).arg(&archive)],
            RUNS,
        );
        let cells = [
            size / megabytes(&archive),
            size / compress.seconds(),
            compress.peak_megabytes(),
        ]
        .map(figure);
        table.row(
            [format!("`--block-size {block_size}`")]
                .into_iter()
                .chain(cells)
                .chain([milliseconds(search)]),
        );
    }
    for flags in ["-3", "-3 --long"] {
        let compress = Run::new("zstd", flags.split(' ')).arg("-c").arg(&plain);
        let packed = bench.made(&format!("headers{flags}.zst"), &compress);
        let [search] = medians([&Run::new("rg", ["-azcF", "spin_lock"]).arg(&packed)], RUNS);
        let cells = [
            size / megabytes(&packed),
            size / compress.seconds(),
            compress.peak_megabytes(),
        ]
        .map(figure);
        table.row(
            [format!("`zstd {flags}`, `rg -z`")]
                .into_iter()
                .chain(cells)
                .chain([milliseconds(search)]),
        );
    }
    format!("## Block size on versioned text\n\n{table}")
}
