//! `cslp grep --pattern-archive`: the papers' experiments, excerpts of logs, and large grammars.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use crate::harness::{Bench, RUNS, Run, Table, figure, medians, milliseconds, times};
use crate::storing::FEW_RUNS;

/// With this first argument, the benchmark's own binary is the baseline.
pub const BASELINE: &str = "--unpack-and-memmem";

pub fn report(bench: &Bench) -> String {
    format!(
        "## Compressed patterns\n\n\
         ### Excerpts of openstack.log\n\n\
         The baseline unpacks both `zstd -3` files into memory and runs memmem. A changed excerpt \
         differs in its last byte, the dearest place.\n\n{}\n\
         ### Patterns that open with a run\n\n\
         Each text is the run, the pattern and the run again. Medians of at least {FEW_RUNS} runs.\n\n{}\n\
         ### Comparing two texts\n\n\
         `cslp cmp` of equal texts, against `cmp` of the two unpacked files.\n\n{}\n\
         ### Large and astronomic grammars\n\n\
         X is the Fibonacci word and T the Thue-Morse word. Medians of at least {FEW_RUNS} runs.\n\n{}\n\
         ### MST's experiment\n\n\
         The reversed Fibonacci word Y(n-1) in X(n). Memory is the peak of the whole process.\n\n{}\n\
         ### Simple collage systems\n\n\
         Text and pattern are compressed with LZW. Medians of at least {FEW_RUNS} runs.\n\n{}",
        excerpts(bench),
        dull_openings(bench),
        comparisons(bench),
        large_grammars(bench),
        fibonacci_experiment(bench),
        simple_systems(bench),
    )
}

/// Prints the offsets of one zstd file's text in another's.
pub fn unpack_and_memmem(files: impl Iterator<Item = String>) {
    let unpack = |file| {
        let packed = fs::read(file).expect("a zstd file");
        let size = zstd::zstd_safe::get_frame_content_size(&packed)
            .ok()
            .flatten();
        zstd::bulk::decompress(&packed, size.expect("a stated size") as usize).expect("valid zstd")
    };
    let [pattern, text] = &files.map(unpack).collect::<Vec<_>>()[..] else {
        panic!("usage: {BASELINE} PATTERN.zst TEXT.zst");
    };
    let (finder, mut from) = (memchr::memmem::Finder::new(pattern), 0);
    while let Some(found) = finder.find(&text[from..]) {
        println!("{}", from + found);
        from += found + 1;
    }
}

fn search(engine: &str, pattern: &Path, text: &Path) -> Run {
    Run::cslp(["grep", "--engine", engine, "--pattern-archive"]).args([pattern, text])
}

fn written(bench: &Bench, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    let path = bench.scratch(name);
    fs::write(&path, bytes).expect("a scratch file");
    path
}

pub fn imported(bench: &Bench, name: &str, notation: &str) -> PathBuf {
    let archive = bench.scratch(&format!("{name}.cslp"));
    let source = written(bench, &format!("{name}.txt"), notation);
    Run::cslp(["import", "-f", "-o"])
        .args([&archive, &source])
        .output();
    archive
}

fn excerpts(bench: &Bench) -> Table {
    let file = bench.corpus("openstack.log");
    let log = fs::read(&file).expect("openstack.log");
    let (archive, packed) = (bench.archive(&file), bench.zstd(&file));
    let own_binary = std::env::current_exe().expect("the benchmark's path");
    let mut table = Table::new(&[
        "excerpt",
        "offset",
        "found",
        "auto, ms",
        "baseline, ms",
        "speed",
        "auto, MB",
    ]);
    for (label, size) in [("1 kB", 1_000), ("1 MB", 1_000_000), ("20 MB", 20_000_000)] {
        for (percent, changed) in [(13, false), (87, false), (50, true)] {
            let offset = (log.len() - size) / 100 * percent + 7;
            let mut excerpt = log[offset..offset + size].to_vec();
            excerpt[size - 1] ^= u8::from(changed);
            let excerpt = written(bench, &format!("excerpt-{size}-{percent}"), excerpt);
            let auto = search("auto", &bench.archive(&excerpt), &archive);
            let baseline = Run::new(&own_binary, [BASELINE]).args([&bench.zstd(&excerpt), &packed]);
            let found = auto.output();
            assert_eq!(found, baseline.output(), "{auto:?}");
            let [ours, theirs] = medians([&auto, &baseline], RUNS);
            table.row([
                format!("{label}{}", if changed { ", changed" } else { "" }),
                offset.to_string(),
                memchr::memchr_iter(b'\n', &found).count().to_string(),
                milliseconds(ours),
                milliseconds(theirs),
                times(theirs / ours),
                figure(auto.peak_megabytes()),
            ]);
        }
    }
    table
}

fn dull_openings(bench: &Bench) -> Table {
    let mut noise = vec![0; 70_000_000];
    fastrand::Rng::with_seed(1).fill(&mut noise);
    let log = fs::read(bench.corpus("hadoop.log")).expect("hadoop.log");
    let (zeros, heartbeats) = (
        vec![0; 1_000_000],
        b"heartbeat: all is well\n".repeat(40_000),
    );
    let mut table = Table::new(&["pattern", "auto, ms", "auto, MB"]);
    for (label, run, rest) in [
        (
            "1 MB of zeros, 20 MB of noise",
            &zeros,
            &noise[..20_000_000],
        ),
        ("1 MB of zeros, 70 MB of noise", &zeros, &noise[..]),
        (
            "40,000 equal lines, 20 MB of hadoop.log",
            &heartbeats,
            &log[..20_000_000],
        ),
    ] {
        let archive = |name: &str, parts: &[&[u8]]| {
            let file = written(bench, &format!("{name} {label}"), parts.concat());
            bench.archive(&file)
        };
        let (pattern, text) = (
            archive("pattern", &[run, rest]),
            archive("text", &[run, run, rest, run]),
        );
        let auto = search("auto", &pattern, &text);
        assert_eq!(auto.output(), format!("{}\n", run.len()).into_bytes());
        let [seconds] = medians([&auto], FEW_RUNS);
        table.row([
            label.to_owned(),
            milliseconds(seconds),
            figure(auto.peak_megabytes()),
        ]);
    }
    table
}

fn comparisons(bench: &Bench) -> Table {
    let file = bench.corpus("hadoop.log");
    let copy = bench.made("hadoop-copy", &Run::new("cat", [&file]));
    let lzw = bench.made(
        "hadoop-lzw",
        &Run::cslp(["compress", "-c", "-m", "lzw"]).arg(&file),
    );
    let ours = Run::cslp(["cmp"]).args([&bench.archive(&file), &lzw]);
    let plain = Run::new("cmp", [&file, &copy]);
    let t200 = imported(bench, "t200", &thue_morse(200));
    let astronomic = Run::cslp(["cmp"]).args([&t200, &t200]);
    assert!(ours.output().is_empty() && astronomic.output().is_empty());
    let [ours, plain, astronomic] = medians([&ours, &plain, &astronomic], RUNS).map(milliseconds);
    let mut table = Table::new(&["texts", "cslp cmp, ms", "cmp, ms"]);
    table.row(["hadoop.log by repair and by lzw".to_owned(), ours, plain]);
    table.row(["T200".to_owned(), astronomic, "-".to_owned()]);
    table
}

fn fibonacci(n: usize, reversed: bool) -> String {
    let rule = |i| match reversed {
        true => format!("X{i} = X{} X{}\n", i - 2, i - 1),
        false => format!("X{i} = X{} X{}\n", i - 1, i - 2),
    };
    format!(
        "X1 = \"b\"\nX2 = \"a\"\n{}",
        (3..=n).map(rule).collect::<String>()
    )
}

fn thue_morse(n: usize) -> String {
    let rules = |i| format!("U{i} = U{0} T{0}\nT{i} = T{0} U{0}\n", i - 1);
    format!(
        "U0 = \"b\"\nT0 = \"a\"\n{}",
        (1..=n).map(rules).collect::<String>()
    )
}

/// `levels` levels of `width` rules each, named after `name`. A rule joins its namesake below to a
/// random rule of that level, and level 0 is drawn from `ground`.
fn layers(name: &str, levels: usize, width: usize, ground: &[String]) -> (String, Vec<String>) {
    let mut random = fastrand::Rng::with_seed(width as u64);
    let mut below: Vec<String> = (0..width)
        .map(|_| ground[random.usize(..ground.len())].clone())
        .collect();
    let mut notation = String::new();
    for level in 0..levels {
        let names: Vec<String> = (0..width)
            .map(|index| format!("{name}{level}_{index}"))
            .collect();
        for (name, left) in names.iter().zip(&below) {
            writeln!(notation, "{name} = {left} {}", below[random.usize(..width)]).expect("memory");
        }
        below = names;
    }
    (notation, below)
}

/// A pattern of over 10,000 rules and 2^40 bytes, and a text of over 100,000 rules and 2^`bits`
/// bytes. They have the same two letters, and the text holds the pattern among its near relatives.
fn layered_pair(bench: &Bench, bits: usize) -> (PathBuf, PathBuf) {
    let letters = ["\"a\"".to_owned(), "\"b\"".to_owned()];
    let (low, tops) = layers("P", 34, 300, &letters);
    let shared = format!("{low}Whole = {}\n", tops.join(" "));
    let pattern = format!("{shared}Cut = Whole drop-first 12345\nPattern = Cut drop-last 67890\n");
    let (other, mut ground) = layers("Q", 34, 1500, &letters);
    ground.extend(
        tops.into_iter()
            .chain(std::iter::repeat_n("Whole".to_owned(), 100)),
    );
    let levels = bits - 44;
    let (high, tops) = layers("R", levels, 40_000 / levels + 1, &ground);
    let text = format!(
        "{shared}{other}{high}text = {}\n",
        [tops, ground].concat().join(" ")
    );
    (
        imported(bench, "layered-pattern", &pattern),
        imported(bench, &format!("layered-{bits}"), &text),
    )
}

fn large_grammars(bench: &Bench) -> Table {
    let mut table = Table::new(&["pattern", "text", "engine", "count", "ms", "MB"]);
    let mut row = |names: [&str; 2], engine: &str, pattern: &Path, text: &Path| {
        let run = search(engine, pattern, text).arg("-c");
        let count = String::from_utf8_lossy(&run.output()).trim().to_owned();
        let [seconds] = medians([&run], FEW_RUNS);
        let cells = [names[0], names[1], engine].map(str::to_owned);
        table.row(cells.into_iter().chain([
            count,
            milliseconds(seconds),
            figure(run.peak_megabytes()),
        ]));
    };
    let t200 = imported(bench, "t200", &thue_morse(200));
    let x220 = imported(bench, "x220", &fibonacci(220, false));
    let t100 = imported(bench, "t100", &thue_morse(100));
    for engine in ["auto", "mst"] {
        row(["X220", "T200"], engine, &x220, &t200);
        row(["T100", "T200"], engine, &t100, &t200);
    }
    for bits in [60, 100] {
        let (pattern, text) = layered_pair(bench, bits);
        let described = format!("over 100,000 rules and 2^{bits} bytes");
        row(
            ["over 10,000 rules and 2^40 bytes", &described],
            "auto",
            &pattern,
            &text,
        );
    }
    let file = bench.corpus("hadoop.log");
    let log = fs::read(&file).expect("hadoop.log");
    let excerpt = written(bench, "hadoop-excerpt", &log[log.len() / 3..][..1_000_000]);
    row(
        ["1 MB excerpt", "hadoop.log"],
        "recompression",
        &bench.archive(&excerpt),
        &bench.archive(&file),
    );
    table
}

fn fibonacci_experiment(bench: &Bench) -> Table {
    let mut table = Table::new(&["n", "offset", "mst, ms", "krs, ms", "mst, MB", "krs, MB"]);
    for n in [21, 34, 46] {
        let text = imported(bench, "fibonacci", &fibonacci(n, false));
        let pattern = imported(bench, "reversed", &fibonacci(n - 1, true));
        let [mst, krs] = ["mst", "krs"].map(|engine| search(engine, &pattern, &text));
        let offset = mst.output();
        assert_eq!(offset, krs.output());
        let answer = [
            n.to_string(),
            String::from_utf8_lossy(&offset).trim().to_owned(),
        ];
        let time = medians([&mst, &krs], RUNS).map(milliseconds);
        let memory = [mst, krs].map(|run| figure(run.peak_megabytes()));
        table.row([answer, time, memory].concat());
    }
    table
}

fn simple_systems(bench: &Bench) -> Table {
    let mut table = Table::new(&[
        "text",
        "bytes",
        "pattern bytes",
        "ist, ms",
        "mst, ms",
        "speed",
    ]);
    let log = fs::read(bench.corpus("hadoop.log")).expect("hadoop.log");
    let periodic = b"abaab".repeat(60_000);
    let lzw = |name: String, bytes: &[u8]| {
        let compress = Run::cslp(["compress", "-c", "-m", "lzw"]).arg(written(bench, &name, bytes));
        bench.made(&format!("{name}.cslp"), &compress)
    };
    let cases = [
        ("hadoop.log", &log, [8_000, 16_000, 32_000], 128),
        ("abaab repeated", &periodic, [8_000, 32_000, 128_000], 16),
    ];
    for (name, bytes, sizes, ratio) in cases {
        for size in sizes {
            let text = lzw(format!("{name}-{size}"), &bytes[..size]);
            let pattern = lzw(
                format!("{name}-{size}-part"),
                &bytes[size / 2..][..size / ratio],
            );
            let [ist, mst] = ["ist", "mst"].map(|engine| search(engine, &pattern, &text).arg("-c"));
            assert_eq!(ist.output(), mst.output());
            let [ist, mst] = medians([&ist, &mst], FEW_RUNS);
            let input = [
                name.to_owned(),
                size.to_string(),
                (size / ratio).to_string(),
            ];
            table.row(
                [
                    input,
                    [milliseconds(ist), milliseconds(mst), times(mst / ist)],
                ]
                .concat(),
            );
        }
    }
    table
}
