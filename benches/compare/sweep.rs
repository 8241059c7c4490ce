//! Everyday queries, drawn from each log by rule, so that none was chosen for how it does.

use std::collections::BTreeMap;

use fancy_regex::Regex;
use fastrand::Rng;

use crate::harness::{Bench, Table, digest, geometric_mean, medians, times};
use crate::queries::{LOGS, query};

const WORD: &str = r"\b[A-Za-z]{5,14}\b";
const NUMBER: &str = r"\b[0-9]{4,9}\b";
const ADDRESS: &str = r"[0-9]+\.[0-9]+\.[0-9]+\.[0-9]+";
const RUNS: usize = 3;

/// A kind of query. In its pattern, each `@` is a match of `drawn` in the log.
struct Kind {
    name: &'static str,
    flags: &'static str,
    pattern: &'static str,
    drawn: &'static str,
    /// Where those matches rank, in percent from the commonest.
    ranks: [usize; 2],
}

const fn kind(
    name: &'static str,
    flags: &'static str,
    pattern: &'static str,
    drawn: &'static str,
    ranks: [usize; 2],
) -> Kind {
    Kind {
        name,
        flags,
        pattern,
        drawn,
        ranks,
    }
}

#[rustfmt::skip]
const KINDS: [Kind; 24] = [
    kind("a rare word", "-F", "@", WORD, [70, 100]),
    kind("a word, numbered", "-nF", "@", WORD, [20, 50]),
    kind("a common word, counted", "-cF", "@", WORD, [0, 3]),
    kind("a common word, printed", "-F", "@", WORD, [0, 2]),
    kind("a word in any case", "-ciF", "@", WORD, [10, 80]),
    kind("a whole word", "-wF", "@", WORD, [50, 100]),
    kind("two words", "-cE", "@.*@", WORD, [0, 15]),
    kind("all but a common word", "-vF", "@", WORD, [0, 1]),
    kind("a word with context", "-C2 -F", "@", WORD, [60, 100]),
    kind("the first ten", "-m10 -F", "@", WORD, [10, 60]),
    kind("levels", "-ciE", "error|warn|fail", "", [0, 100]),
    kind("a number", "-wF", "@", NUMBER, [50, 100]),
    kind("five numbers", "-cE", "@|@|@|@|@", NUMBER, [30, 100]),
    kind("three digits anywhere", "-cF", "@", r"\b[0-9]{3}\b", [0, 100]),
    kind("an id", "-F", "@", r"\b[0-9a-f]{12,32}\b", [30, 100]),
    kind("an address", "-cF", "@", ADDRESS, [10, 100]),
    kind("a minute", "-cF", "@", "[0-9]{2}:[0-9]{2}:", [10, 100]),
    kind("long lines", "-cE", "^.{200,}$", "", [0, 100]),
    kind("large numbers", "-cE", "[0-9]{7,}", "", [0, 100]),
    kind("a digit last", "-cE", "[0-9]$", "", [0, 100]),
    kind("any UUID", "-cE", "[0-9a-f]{8}-[0-9a-f]{4}-", "", [0, 100]),
    kind("first words", "-oE", "^[^ ]+", "", [0, 100]),
    kind("all addresses", "-oE", ADDRESS, "", [0, 100]),
    kind("a key's numbers", "-oE", "@[0-9]+", r#"[A-Za-z]{3,}"?[=: ]+(?=[0-9])"#, [0, 20]),
];

impl Kind {
    /// `None` if the `sample` has nothing to draw.
    fn pattern(&self, sample: &str, random: &mut Rng) -> Option<String> {
        let mut counts = BTreeMap::<&str, usize>::new();
        if !self.drawn.is_empty() {
            let regex = Regex::new(self.drawn).expect("it is valid");
            (regex.find_iter(sample).flatten())
                .for_each(|it| *counts.entry(it.as_str()).or_default() += 1);
        }
        let mut ranked: Vec<&str> = counts.keys().copied().collect();
        ranked.sort_by_key(|text| std::cmp::Reverse(counts[text]));
        let [first, last] = self.ranks.map(|percent| percent * ranked.len() / 100);
        let mut pieces = self.pattern.split('@');
        let start = pieces.next()?.to_owned();
        pieces.try_fold(start, |pattern, piece| {
            Some(pattern + ranked.get(random.usize(first..last.max(first + 1)))? + piece)
        })
    }
}

pub fn report(bench: &Bench) -> String {
    let mut ratios: Vec<Vec<(f64, &str)>> = vec![Vec::new(); KINDS.len()];
    for name in LOGS {
        let (log, mut random) = (bench.corpus(name), Rng::with_seed(1));
        let text = std::fs::read(&log).expect("the log is readable");
        let sample = text
            .chunks(text.len() / 60)
            .flat_map(|chunk| chunk.iter().take(20_000));
        let sample: String = sample
            .filter(|byte| byte.is_ascii())
            .map(|&byte| char::from(byte))
            .collect();
        let (archive, plain) = (bench.archive(&log), bench.joined("fresh.log", &[log], 1));
        for (kind, ratios) in KINDS.iter().zip(&mut ratios) {
            let Some(pattern) = kind.pattern(&sample, &mut random) else {
                continue;
            };
            let query = query(name, kind.name, kind.flags, pattern.leak());
            let runs = [
                &query.cslp(bench, &[], &archive),
                &query.ripgrep(bench, "-a", &plain),
            ];
            // GNU grep takes long over some of these, and so only settles a difference.
            if runs[0].output() != runs[1].output() {
                query.check(bench, &plain, &runs[..1]);
            }
            let [cslp, ripgrep] = medians(runs, RUNS);
            ratios.push((ripgrep / cslp, name));
        }
    }
    let mut table = Table::new(&["kind", "queries", "worst", "on", "mean against rg"]);
    for (kind, ratios) in KINDS.iter().zip(&ratios) {
        let (worst, log) = ratios
            .iter()
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .expect("some log has it");
        let mean = geometric_mean(ratios.iter().map(|it| it.0));
        table.row([
            kind.name.into(),
            ratios.len().to_string(),
            times(*worst),
            log.to_string(),
            times(mean),
        ]);
    }
    let all: Vec<[f64; 1]> = ratios.iter().flatten().map(|it| [it.0]).collect();
    table.rows(digest("of all", 3, &all, [f64::min]));
    let slower = all.iter().filter(|[ratio]| *ratio < 1.0).count();
    format!(
        "## Everyday queries\n\n{table}\n{slower} of {} are slower than ripgrep.\n",
        all.len()
    )
}
