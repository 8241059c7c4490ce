//! Every query beside ripgrep, ugrep and zgrep.

use std::path::Path;

use crate::chart;
use crate::harness::{
    Bench, LongLog, RUNS, Run, Table, digest, geometric_mean, medians, megabytes, milliseconds,
    name_of, times,
};
use crate::queries::{DENSE, ENGLISH, LOGS, QUERIES, Query};

/// A log is repeated to this size for dense output, which takes long enough on it.
const DENSE_MEGABYTES: f64 = 200.0;

pub const HEADINGS: [&str; 7] = [
    "file",
    "query",
    "cslp ms",
    "rg ms",
    "against rg",
    "`-j1` against rg",
    "against `rg -z`",
];

/// Adds a row under [`HEADINGS`] for each query on `file`, and returns their ratios.
pub fn measure(bench: &Bench, queries: &[Query], file: &Path, table: &mut Table) -> Vec<[f64; 3]> {
    let (archive, zstd) = (bench.archive(file), bench.zstd(file));
    let time = |query: &Query| {
        let plain = bench.joined("fresh.log", &[file.into()], 1);
        let runs = [
            &query.cslp(bench, &[], &archive),
            &query.cslp(bench, &["-j1"], &archive),
            &query.ripgrep(bench, "-a", &plain),
            &query.ripgrep(bench, "-az", &zstd),
        ];
        query.check(bench, &plain, &runs);
        let [cslp, one_thread, ripgrep, ripgrep_zstd] = medians(runs, RUNS);
        let ratios = [ripgrep / cslp, ripgrep / one_thread, ripgrep_zstd / cslp];
        table.row(cells(query, [cslp, ripgrep], &ratios));
        ratios
    };
    let name = name_of(file);
    queries
        .iter()
        .filter(|query| query.file == name)
        .map(time)
        .collect()
}

fn cells(query: &Query, seconds: [f64; 2], ratios: &[f64]) -> Vec<String> {
    let figures = seconds
        .map(milliseconds)
        .into_iter()
        .chain(ratios.iter().copied().map(times));
    [query.file.to_owned(), query.label()]
        .into_iter()
        .chain(figures)
        .collect()
}

pub fn report(bench: &Bench) -> String {
    let mut table = Table::new(&HEADINGS);
    for (name, files) in [("on logs", &LOGS[..]), ("on English", &[ENGLISH])] {
        let measure = |file: &&str| measure(bench, &QUERIES, &bench.corpus(file), &mut table);
        let ratios: Vec<_> = files.iter().flat_map(measure).collect();
        table.rows(digest(name, 3, &ratios, [f64::min; 3]));
    }
    format!("## Search of the files as they are\n\n{table}")
}

/// Adds a row for each query on `log`, made long, and returns their ratios.
pub fn measure_long(
    bench: &Bench,
    queries: &[Query],
    log: &Path,
    table: &mut Table,
) -> Vec<[f64; 2]> {
    let LongLog { plain, archive } = bench.long_log(log);
    let time = |query: &Query| {
        let runs = [
            &query.cslp(bench, &[], &archive),
            &query.cslp(bench, &["-j1"], &archive),
            &query.ripgrep(bench, "-a", &plain),
        ];
        query.check(bench, &plain, &runs);
        let [cslp, one_thread, ripgrep] = medians(runs, RUNS);
        let ratios = [ripgrep / cslp, ripgrep / one_thread];
        table.row(cells(query, [cslp, ripgrep], &ratios));
        ratios
    };
    let name = name_of(log);
    queries
        .iter()
        .filter(|query| query.file == name)
        .map(time)
        .collect()
}

pub fn report_long(bench: &Bench) -> String {
    let mut table = Table::new(&HEADINGS[..6]);
    let measure = |log: &&str| measure_long(bench, &QUERIES, &bench.corpus(log), &mut table);
    let ratios: Vec<_> = LOGS.iter().flat_map(measure).collect();
    table.rows(digest("on logs", 3, &ratios, [f64::min; 2]));
    let bar = |(query, ratios): (&Query, &[f64; 2])| {
        (format!("{}: {}", query.file, query.kind), ratios[0])
    };
    let bars: Vec<_> = QUERIES.iter().zip(&ratios).map(bar).collect();
    let chart_file = Path::new(env!("CARGO_TARGET_TMPDIR")).join("search.svg");
    std::fs::write(&chart_file, chart::speed_ups(&bars)).expect("the chart is written");
    eprintln!("  the chart is {}", chart_file.display());
    format!("## Search of long logs\n\n{table}")
}

pub fn report_dense(bench: &Bench) -> String {
    let mut table = Table::new(&[&HEADINGS[..6], &["two threads against one"]].concat());
    let time = |query: &Query| {
        let log = bench.corpus(query.file);
        let copies = (DENSE_MEGABYTES / megabytes(&log)).ceil() as usize;
        let archive = bench.joined("dense.cslp", &[bench.archive(&log)], copies);
        let plain = bench.joined("dense.log", &[log], copies);
        let runs = [
            &query.cslp(bench, &["-j2"], &archive),
            &query.cslp(bench, &["-j1"], &archive),
            &query.ripgrep(bench, "-a", &plain),
        ];
        query.check(bench, &plain, &runs);
        let [cslp, one_thread, ripgrep] = medians(runs, RUNS);
        let ratios = [ripgrep / cslp, ripgrep / one_thread, one_thread / cslp];
        table.row(cells(query, [cslp, ripgrep], &ratios));
        ratios
    };
    let ratios: Vec<_> = DENSE.iter().map(time).collect();
    table.rows(digest("of these", 3, &ratios, [f64::min; 3]));
    format!("## Dense output\n\n{table}")
}

/// The tools that people use on compressed logs today. They are slow, so they have a section of their own.
pub fn report_unpackers(bench: &Bench) -> String {
    let mut table = Table::new(&[
        "file",
        "query",
        "cslp ms",
        "`ugrep -z` ms",
        "zgrep ms",
        "against ugrep",
        "against zgrep",
    ]);
    let mut ratios = Vec::new();
    for query in &QUERIES {
        let plain = bench.corpus(query.file);
        let gzip = bench.made(
            &format!("{}.gz", name_of(&plain)),
            &Run::new("gzip", ["-6c"]).arg(&plain),
        );
        let runs = [
            &query.cslp(bench, &[], &bench.archive(&plain)),
            &query.with(bench, "ugrep", "-az", &bench.zstd(&plain)),
            &query.with(bench, "zgrep", "-a", &gzip),
        ];
        query.check(bench, &plain, &[runs[0], runs[2]]);
        let [cslp, ugrep, zgrep] = medians(runs, RUNS);
        let cells = [cslp, ugrep, zgrep]
            .map(milliseconds)
            .into_iter()
            .chain([ugrep / cslp, zgrep / cslp].map(times));
        table.row(
            [query.file.to_owned(), query.kind.to_owned()]
                .into_iter()
                .chain(cells),
        );
        ratios.extend((query.file != ENGLISH).then_some([ugrep / cslp, zgrep / cslp]));
    }
    let means = [0, 1].map(|column| {
        format!(
            "**{}**",
            times(geometric_mean(ratios.iter().map(|row| row[column])))
        )
    });
    table.row(
        ["**mean on logs**", "", "", "", ""]
            .map(String::from)
            .into_iter()
            .chain(means),
    );
    format!("## ugrep and zgrep\n\n{table}")
}
