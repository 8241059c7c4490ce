//! Every query beside ripgrep, ugrep and zgrep.

use std::path::Path;

use crate::chart;
use crate::harness::{
    Bench, RUNS, Run, Table, geometric_mean, medians, milliseconds, name_of, times,
};
use crate::queries::{ENGLISH, QUERIES, Query};

/// Seconds for one query.
pub struct Timing {
    pub cslp: f64,
    pub one_thread: f64,
    pub ripgrep: f64,
    pub ripgrep_zstd: f64,
}

pub fn time(bench: &Bench, query: &Query, plain: &Path) -> Timing {
    let archive = bench.archive(plain);
    let runs = [
        &query.cslp(bench, &[], &archive),
        &query.cslp(bench, &["-j1"], &archive),
        &query.ripgrep(bench, "-a", plain),
        &query.ripgrep(bench, "-az", &bench.zstd(plain)),
    ];
    query.check(bench, plain, &runs);
    let [cslp, one_thread, ripgrep, ripgrep_zstd] = medians(runs, RUNS);
    Timing {
        cslp,
        one_thread,
        ripgrep,
        ripgrep_zstd,
    }
}

pub const HEADINGS: [&str; 9] = [
    "file",
    "query",
    "cslp ms",
    "`-j1` ms",
    "rg ms",
    "`rg -z` ms",
    "against rg",
    "`-j1` against rg",
    "against `rg -z`",
];

impl Timing {
    fn ratios(&self) -> [f64; 3] {
        [
            self.ripgrep / self.cslp,
            self.ripgrep / self.one_thread,
            self.ripgrep_zstd / self.cslp,
        ]
    }

    pub fn cells(&self, query: &Query) -> impl Iterator<Item = String> {
        let seconds = [self.cslp, self.one_thread, self.ripgrep, self.ripgrep_zstd];
        [query.file.to_owned(), query.label()]
            .into_iter()
            .chain(seconds.map(milliseconds))
            .chain(self.ratios().map(times))
    }
}

pub fn mean_row(name: &str, timings: &[Timing]) -> impl Iterator<Item = String> {
    let mean = |column: usize| {
        format!(
            "**{}**",
            times(geometric_mean(
                timings.iter().map(|timing| timing.ratios()[column])
            ))
        )
    };
    [format!("**{name}**")]
        .into_iter()
        .chain(vec![String::new(); 5])
        .chain([0, 1, 2].map(mean))
}

pub fn report(bench: &Bench) -> String {
    let (mut table, mut bars) = (Table::new(&HEADINGS), Vec::new());
    for (name, english) in [("mean on logs", false), ("mean on English", true)] {
        let mut timings = Vec::new();
        for query in QUERIES
            .iter()
            .filter(|query| (query.file == ENGLISH) == english)
        {
            let timing = time(bench, query, &bench.corpus(query.file));
            table.row(timing.cells(query));
            bars.push((
                format!("{}: {}", query.file, query.kind),
                timing.ripgrep / timing.cslp,
            ));
            timings.push(timing);
        }
        table.row(mean_row(name, &timings));
    }
    let chart_file = Path::new(env!("CARGO_TARGET_TMPDIR")).join("search.svg");
    std::fs::write(&chart_file, chart::speed_ups(&bars)).expect("the chart is written");
    eprintln!("  the chart is {}", chart_file.display());
    format!("## Search\n\n{table}")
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
