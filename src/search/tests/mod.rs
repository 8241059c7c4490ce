//! Every engine and strategy against a naive search of the plain text, on seeded random archives.

mod cases;
mod naive;
mod numbers;
mod strategies;
mod words;

use std::io;
use std::num::NonZeroUsize;

use fastrand::Rng;

use super::*;
use crate::archive::{self, Input};
use crate::{Natural, Pattern, PatternOptions, Syntax};
use cases::Archive;
use naive::Found;

const ENGINES: [Engine; 5] = [
    Engine::Auto,
    Engine::Classes,
    Engine::Ac,
    Engine::Bm,
    Engine::Expand,
];

/// `options` with each engine, and with each strategy forced.
fn every_way(options: &Options) -> impl Iterator<Item = Options> {
    let engines = ENGINES.map(|engine| (engine, None));
    let strategies = Strategy::ALL.map(|strategy| (Engine::Auto, Some(strategy)));
    (engines.into_iter().chain(strategies)).map(|(engine, strategy)| Options {
        engine,
        strategy,
        ..options.clone()
    })
}

/// How many cases each property tries; `CSLP_CASES` asks for more.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("CSLP_CASES").map_or(usual, |cases| cases.parse().unwrap())
}

#[derive(Default)]
struct Collected {
    lines: Vec<Found>,
    occurrences: Vec<(u64, Vec<u8>)>,
}

impl Sink for Collected {
    fn line(&mut self, line: &Line<'_>) -> io::Result<()> {
        self.lines.push(Found {
            selected: line.selected,
            number: line.number.and_then(Natural::to_u64),
            offset: line.offset.and_then(Natural::to_u64),
            text: line.text.bytes().unwrap().to_vec(),
        });
        Ok(())
    }

    fn occurrence(&mut self, offset: &Natural, text: &[u8]) -> io::Result<()> {
        self.occurrences
            .push((offset.to_u64().unwrap(), text.to_vec()));
        Ok(())
    }

    fn damage(&mut self, error: archive::Error) -> io::Result<()> {
        panic!("{error}");
    }
}

fn run(
    pattern: &Pattern,
    options: Options,
    archive: &Archive,
) -> Result<(Collected, Summary), Error> {
    let mut collected = Collected::default();
    let summary = Searcher::new(pattern, options)?
        .search(Input::from_bytes(archive.bytes.clone()), &mut collected)?;
    Ok((collected, summary))
}

fn fixed(strings: &[Vec<u8>], null_data: bool) -> Pattern {
    let options = PatternOptions {
        syntax: Syntax::Fixed,
        null_data,
        ..PatternOptions::default()
    };
    Pattern::new(strings, &options).unwrap()
}

fn extended(regex: &str) -> Pattern {
    let options = PatternOptions {
        syntax: Syntax::Extended,
        ..PatternOptions::default()
    };
    Pattern::new(&[regex], &options).unwrap()
}

fn random_options(rng: &mut Rng) -> Options {
    let context = |rng: &mut Rng| if rng.u8(..3) == 0 { rng.u64(..5) } else { 0 };
    Options {
        invert: rng.u8(..4) == 0,
        report: if rng.u8(..3) == 0 {
            Report::Count
        } else {
            Report::Lines
        },
        max_count: (rng.u8(..5) == 0).then(|| rng.u64(1..20).into()),
        before: context(rng),
        after: context(rng),
        line_numbers: rng.bool(),
        byte_offsets: rng.bool(),
        binary: Binary::Text,
        threads: NonZeroUsize::new(rng.usize(1..4)),
        ..Options::default()
    }
}

fn check_lines(
    seed: u64,
    pattern: &Pattern,
    options: Options,
    archive: &Archive,
    is_match: impl Fn(&[u8]) -> bool,
) {
    let terminator = if pattern.options().null_data {
        0
    } else {
        b'\n'
    };
    let (expected, count) = naive::lines(&archive.text, terminator, &options, is_match);
    for options in every_way(&options) {
        let engine = options.engine;
        match run(pattern, options.clone(), archive) {
            Ok((collected, summary)) => {
                assert_eq!(summary.selected, count.into(), "seed {seed}: {options:?}");
                assert!(collected.lines == expected, "seed {seed}: {options:?}");
            }
            Err(Error::Engine { .. })
                if matches!(engine, Engine::Ac | Engine::Bm) && pattern.literals().is_none() => {}
            Err(Error::Engine { .. })
                if engine == Engine::Classes && pattern.strings().concat().len() > 100 => {}
            Err(error) => panic!("seed {seed}, {engine}: {error}"),
        }
    }
}

#[test]
fn strings_select_the_lines_that_hold_them() {
    for seed in seeds(1000) {
        let rng = &mut Rng::with_seed(seed);
        let null_data = rng.u8(..8) == 0;
        let archive = cases::archive(rng, if null_data { b"aab\n\0" } else { b"aaabbc\n" });
        let strings = cases::strings(rng, &archive.text, b"\n\0", true);
        let is_match = |line: &[u8]| strings.iter().any(|string| naive::contains(line, string));
        check_lines(
            seed,
            &fixed(&strings, null_data),
            random_options(rng),
            &archive,
            is_match,
        );
    }
}

#[test]
fn regexes_select_the_lines_that_a_backtracking_matcher_does() {
    const REGEXES: [&str; 10] = [
        "^a",
        "b$",
        "^$",
        "a.*c",
        "^(ab|c)*$",
        "[ab]{5}",
        "a.{12}b",
        r"(a+)b\1c",
        "cc|^b.?a",
        "abc+a",
    ];
    for seed in seeds(400) {
        let rng = &mut Rng::with_seed(seed);
        let archive = cases::archive(rng, b"aaabbc\n");
        let regex = REGEXES[rng.usize(..REGEXES.len())];
        let pattern = extended(regex);
        let oracle = fancy_regex::Regex::new(regex).unwrap();
        let is_match = |line: &[u8]| oracle.is_match(std::str::from_utf8(line).unwrap()).unwrap();
        if archive
            .text
            .split(|&byte| byte == b'\n')
            .all(|line| line.len() < 300)
        {
            check_lines(seed, &pattern, random_options(rng), &archive, is_match);
        }
    }
}

#[test]
fn occurrences_come_by_offset_and_then_by_length() {
    for seed in seeds(600) {
        let rng = &mut Rng::with_seed(seed);
        let archive = cases::archive(rng, b"aaabbc\n");
        let strings = cases::strings(rng, &archive.text, b"", false);
        let Options {
            report,
            max_count,
            threads,
            ..
        } = random_options(rng);
        let mut expected = naive::occurrences(&archive.text, &strings);
        expected.truncate(
            max_count
                .as_ref()
                .map_or(usize::MAX, |most| most.saturating_u64() as usize),
        );
        let options = Options {
            occurrences: true,
            report,
            max_count,
            threads,
            ..Options::default()
        };
        let pattern = fixed(&strings, false);
        for options in every_way(&options) {
            let engine = options.engine;
            match run(&pattern, options, &archive) {
                Ok((collected, summary)) => {
                    assert_eq!(
                        summary.selected,
                        (expected.len() as u64).into(),
                        "seed {seed}, {engine}"
                    );
                    assert!(
                        report == Report::Count || collected.occurrences == expected,
                        "seed {seed}, {engine}"
                    );
                }
                Err(Error::Engine { .. })
                    if engine == Engine::Classes && strings.concat().len() > 100 => {}
                Err(error) => panic!("seed {seed}, {engine}: {error}"),
            }
        }
    }
}

#[test]
fn shards_in_order_are_the_whole_search() {
    for seed in seeds(400) {
        let rng = &mut Rng::with_seed(seed);
        let archive = cases::archive(rng, b"aaabbc\n");
        let pattern = fixed(&cases::strings(rng, &archive.text, b"\n", true), false);
        let options = Options {
            before: 0,
            after: 0,
            max_count: None,
            ..random_options(rng)
        };
        let (whole, summary) = run(&pattern, options.clone(), &archive).unwrap();
        let (mut lines, mut selected, shards) = (Vec::new(), Natural::ZERO, rng.u64(1..9));
        for number in 1..=shards {
            let (part, summary) = run(
                &pattern,
                Options {
                    shard: Some((number, shards)),
                    ..options.clone()
                },
                &archive,
            )
            .unwrap();
            lines.extend(part.lines);
            selected += &summary.selected;
        }
        assert!(
            lines == whole.lines && selected == summary.selected,
            "seed {seed}"
        );
    }
}

#[test]
fn counting_a_literal_expands_nothing_wherever_blocks_are_cut() {
    for seed in seeds(100) {
        let rng = &mut Rng::with_seed(seed);
        let archive = cases::imported(rng, b"aaabbc\n");
        for engine in [Engine::Auto, Engine::Classes, Engine::Ac, Engine::Bm] {
            let options = Options {
                engine,
                report: Report::Count,
                ..Options::default()
            };
            let (_, summary) = run(&fixed(&[b"abc".to_vec()], false), options, &archive).unwrap();
            assert_eq!(summary.stats.bytes_expanded, 0, "seed {seed}, {engine}");
        }
    }
}
