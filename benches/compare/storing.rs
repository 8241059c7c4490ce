//! Size, speed and memory of compressing and decompressing.

use std::fs::File;
use std::path::{Path, PathBuf};

use crate::harness::{
    Bench, RUNS, Run, Table, figure, geometric_mean, medians, megabytes, milliseconds, name_of,
    times,
};
use crate::queries::{ENGLISH, LOGS, QUERIES};

/// Runs of several seconds vary little.
pub const FEW_RUNS: usize = 3;

pub const HEADINGS: [&str; 9] = [
    "file",
    "ratio",
    "size against `zstd -3`",
    "compress MB/s",
    "against `gzip -6`",
    "`-T1` against `gzip -6`",
    "`-T1` peak MB",
    "decompress MB/s",
    "against `zstd -d`",
];

/// Adds a row under [`HEADINGS`], and returns its four ratios.
pub fn measure(bench: &Bench, plain: &Path, table: &mut Table) -> [f64; 4] {
    let (archive, zstd, size) = (bench.archive(plain), bench.zstd(plain), megabytes(plain));
    let compress = Run::cslp(["compress", "-c"]).arg(plain);
    let one_thread = compress.clone().arg("-T1");
    let decompress = Run::cslp(["decompress", "-c"]).arg(&archive);
    assert!(
        decompress.output() == std::fs::read(plain).expect("the corpus is readable"),
        "{decompress:?} differs"
    );
    let [packing, alone, gzip] = medians(
        [
            &compress,
            &one_thread,
            &Run::new("gzip", ["-6c"]).arg(plain),
        ],
        RUNS,
    );
    let [unpacking, unzstd] = medians([&decompress, &Run::new("zstd", ["-dc"]).arg(&zstd)], RUNS);
    let ratios = [
        megabytes(&archive) / megabytes(&zstd),
        gzip / packing,
        gzip / alone,
        unzstd / unpacking,
    ];
    table.row([
        name_of(plain),
        figure(size / megabytes(&archive)),
        times(ratios[0]),
        figure(size / packing),
        times(ratios[1]),
        times(ratios[2]),
        figure(one_thread.peak_megabytes()),
        figure(size / unpacking),
        times(ratios[3]),
    ]);
    ratios
}

pub fn report(bench: &Bench) -> String {
    let mut table = Table::new(&HEADINGS);
    let rows = LOGS.map(|log| measure(bench, &bench.corpus(log), &mut table));
    let [size, packing, alone, unpacking] = [0, 1, 2, 3]
        .map(|column| format!("**{}**", times(geometric_mean(rows.map(|row| row[column])))));
    let empty = String::new;
    table.row([
        "**mean on logs**".into(),
        empty(),
        size,
        empty(),
        packing,
        alone,
        empty(),
        empty(),
        unpacking,
    ]);
    measure(bench, &bench.corpus(ENGLISH), &mut table);
    format!("## Size, compression and decompression\n\n{table}")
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
    for log in LOGS {
        let (plain, size) = (bench.corpus(log), megabytes(&bench.corpus(log)));
        let query = QUERIES
            .iter()
            .find(|query| query.file == log)
            .expect("every log has a query");
        for method in ["repair", "sequitur", "lzw", "lz78", "Z"] {
            let (compress, name) = match method {
                "Z" => (Run::new("compress", ["-c"]).arg(&plain), "Unix `compress`"),
                _ => (
                    Run::cslp(["compress", "-c", "-T1", "-m", method]).arg(&plain),
                    method,
                ),
            };
            let archive = bench.made(&format!("{log}.{method}"), &compress);
            let [packing] = medians([&compress], FEW_RUNS);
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

fn repeated(bench: &Bench, plain: &Path, copies: usize) -> PathBuf {
    let path = bench.scratch("repeated.log");
    let mut file = File::create(&path).expect("a scratch file");
    for _ in 0..copies {
        std::io::copy(
            &mut File::open(plain).expect("the corpus is readable"),
            &mut file,
        )
        .expect("room for the copies");
    }
    file.sync_all().expect("room for the copies");
    path
}

/// No block reaches from one copy of the log to the next, so copies are as much work as new text.
pub fn report_scale(bench: &Bench) -> String {
    let mut table = Table::new(&[
        "command",
        "input MB",
        "ms",
        "against 1x",
        "peak MB",
        "of which the archive",
    ]);
    let query = QUERIES
        .iter()
        .find(|query| query.file == "openstack.log")
        .expect("it has a query");
    let mut first = None;
    for copies in [1, 10, 18] {
        let plain = repeated(bench, &bench.corpus(query.file), copies);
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
        std::fs::remove_file(plain).expect("a scratch file");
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
    for block_size in ["1M", "8M", "64M", "128M", "256M"] {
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
