//! How the papers' engines grow with the pattern and the grammar.

use crate::compressed_patterns::imported;
use crate::harness::{Bench, RUNS, Run, Table, figure, medians, milliseconds, times};

pub const SECTIONS: &[crate::Section] = &[("growth", report)];

const TOKENS: usize = 4_000_000;

fn report(bench: &Bench) -> String {
    format!(
        "## Growth\n\n\
         ### Jump, as the pattern grows\n\n\
         `A = \"a\" ^ 100000`, a text of {TOKENS} `A` and one `b`, and `--occurrences` of a^L b. \
         Growth is the time over that of the first row.\n\n{}\n\
         ### Output, as the grammar grows\n\n\
         `X0 = \"b\"`, `Xi = X(i-1) \"a\"`, a text of h `Xh`, and `--occurrences` of `b`.\n\n{}",
        by_pattern_length(bench),
        by_height(bench),
    )
}

fn occurrences(engine: &str, pattern: &str) -> Run {
    Run::cslp(["grep", "-F", "--occurrences", "--engine", engine, pattern])
}

fn by_pattern_length(bench: &Bench) -> Table {
    let notation = format!("A = \"a\" ^ 100000\ntext = {}\"b\"\n", "A ".repeat(TOKENS));
    let text = imported(bench, "runs", &notation);
    let mut table = Table::new(&["L", "ac, ms", "bm, ms", "ac, growth", "bm, growth"]);
    let mut first = None;
    for length in [10, 100, 1_000, 10_000, 100_000] {
        let pattern = format!("{}b", "a".repeat(length));
        let [ac, bm] = ["ac", "bm"].map(|engine| occurrences(engine, &pattern).arg(&text));
        let expected = format!("{}:{pattern}\n", TOKENS * 100_000 - length).into_bytes();
        assert!(ac.output() == expected && bm.output() == expected);
        let [ac, bm] = medians([&ac, &bm], RUNS);
        let [first_ac, first_bm] = *first.get_or_insert([ac, bm]);
        table.row([
            length.to_string(),
            milliseconds(ac),
            milliseconds(bm),
            times(ac / first_ac),
            times(bm / first_bm),
        ]);
    }
    table
}

fn by_height(bench: &Bench) -> Table {
    let mut table = Table::new(&["h", "auto, ms", "ac, ms", "bm, ms", "ac, µs / h"]);
    for height in [10_000, 40_000, 160_000, 640_000] {
        let rule = |i: usize| format!("X{i} = X{} \"a\"\n", i - 1);
        let rules: String = (1..=height).map(rule).collect();
        let tokens = format!("X{height} ").repeat(height);
        let text = imported(
            bench,
            "tall",
            &format!("X0 = \"b\"\n{rules}text = {tokens}\n"),
        );
        let runs = ["auto", "ac", "bm"].map(|engine| occurrences(engine, "b").arg(&text));
        for run in &runs {
            assert_eq!(memchr::memchr_iter(b'\n', &run.output()).count(), height);
        }
        let seconds = medians(runs.each_ref(), RUNS);
        let each = figure(seconds[1] * 1e6 / height as f64);
        table.row(
            [
                &[height.to_string()][..],
                &seconds.map(milliseconds),
                &[each],
            ]
            .concat(),
        );
    }
    table
}
