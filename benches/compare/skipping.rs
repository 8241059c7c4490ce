//! Rare strings in long archives, and what summaries cost.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use twox_hash::XxHash3_64;

use crate::harness::{
    Bench, RUNS, Run, Table, figure, medians, megabytes, middle, milliseconds, times,
};
use crate::queries::{LOGS, Query, query};

pub const SECTIONS: &[crate::Section] = &[("fleet", report_fleet), ("summaries", report_cost)];

const FLEET_MEGABYTES: f64 = 5000.0;
const ARCHIVES: usize = 1000;
const COLD_RUNS: usize = 3;

#[rustfmt::skip]
const RARE: [Query; 6] = [
    query("fleet", "UUID", "-F", "cbdfffeb-f3cd-4c64-8cca-2d00c07579ff"),
    query("fleet", "trace id", "-F", "dd9286e483f37501b966b0969fb2b2dc"),
    query("fleet", "named id", "-F", "attempt_1445062781478_0011_m_000003_0"),
    query("fleet", "address", "-wF", "10.6.3.201"),
    query("fleet", "word", "-nF", "FATAL"),
    query("fleet", "absent word", "-ciF", "segfault"),
];

fn share_read(run: &Run, stored_megabytes: f64) -> String {
    let stats = run.clone().arg("--stats").messages();
    let read = stats
        .lines()
        .filter_map(|line| line.strip_prefix("bytes read: ")?.parse::<f64>().ok());
    format!("{}%", figure(read.sum::<f64>() / 1e4 / stored_megabytes))
}

/// The median seconds of `run` after `file` has been dropped from the page cache.
fn cold(run: &Run, file: &Path, runs: usize) -> f64 {
    File::open(file)
        .and_then(|file| file.sync_all())
        .expect("the file is on disk");
    middle((0..runs).map(|_| {
        let input = format!("if={}", file.display());
        Run::new("dd", [&input, "iflag=nocache", "count=0", "status=none"]).output();
        run.seconds()
    }))
}

fn report_fleet(bench: &Bench) -> String {
    let logs = LOGS.map(|log| bench.corpus(log));
    let copies =
        (FLEET_MEGABYTES / logs.iter().map(|log| megabytes(log)).sum::<f64>()).round() as usize;
    let archives = logs.each_ref().map(|log| bench.archive(log));
    let archive = bench.joined("fleet.cslp", &archives, copies);
    let plain = bench.joined("fleet", &logs, copies);
    let mut table = Table::new(&[
        "query",
        "kind",
        "cslp ms",
        "rg ms",
        "against rg",
        "of the archive read",
    ]);
    let mut row = |query: &Query, kind: &str, [ours, theirs]: [f64; 2], read: String| {
        let figures = [
            milliseconds(ours),
            milliseconds(theirs),
            times(theirs / ours),
            read,
        ];
        table.row([query.label(), kind.to_owned()].into_iter().chain(figures));
    };
    let runs = |query: &Query| {
        [
            query.cslp(bench, &[], &archive),
            query.ripgrep(bench, "-a", &plain),
        ]
    };
    for query in &RARE {
        let [ours, theirs] = runs(query);
        assert!(
            ours.output() == theirs.output(),
            "{ours:?} differs from ripgrep"
        );
        row(
            query,
            query.kind,
            medians([&ours, &theirs], RUNS),
            share_read(&ours, megabytes(&archive)),
        );
    }
    let [ours, theirs] = runs(&RARE[0]);
    let seconds = [cold(&ours, &archive, COLD_RUNS), cold(&theirs, &plain, 1)];
    row(
        &RARE[0],
        "cold cache",
        seconds,
        share_read(&ours, megabytes(&archive)),
    );
    let size = megabytes(&plain);
    drop(plain);

    let [archives, plains] = folders(bench, &logs);
    let ours = RARE[0].cslp(bench, &["-rh"], &archives);
    let theirs = RARE[0].ripgrep(bench, "-aI", &plains);
    assert!(
        ours.output().len() == theirs.output().len(),
        "{ours:?} differs from ripgrep"
    );
    let files = fs::read_dir(&archives).expect("just made");
    let stored = files
        .map(|file| megabytes(&file.expect("just made").path()))
        .sum();
    row(
        &RARE[0],
        "`-r`, 1,000 archives",
        medians([&ours, &theirs], RUNS),
        share_read(&ours, stored),
    );
    fs::remove_dir_all(plains).expect("a scratch folder");
    format!(
        "## Rare strings in a fleet of {} GB\n\n{table}",
        figure(size / 1e3)
    )
}

/// The fleet as a folder of archives, and one of their texts. Copies are links to one file.
fn folders(bench: &Bench, logs: &[PathBuf]) -> [PathBuf; 2] {
    let folders = ["fleet-archives", "fleet-texts"].map(|name| bench.scratch(name));
    folders
        .iter()
        .for_each(|folder| fs::create_dir(folder).expect("a scratch folder"));
    let mut originals = Vec::new();
    for log in logs {
        let text = fs::read(log).expect("the log is readable");
        for part in text.chunks(FLEET_MEGABYTES as usize * 1_000_000 / ARCHIVES) {
            let plain = bench.scratch(&format!("fleet-{}", originals.len()));
            fs::write(&plain, part).expect("a scratch file");
            originals.push([bench.archive(&plain), plain]);
        }
    }
    for (files, number) in originals.iter().cycle().zip(0..ARCHIVES) {
        for (file, folder) in files.iter().zip(&folders) {
            fs::hard_link(file, folder.join(number.to_string())).expect("a link");
        }
    }
    folders
}

/// An archive of one frame without its summaries, which are all between its blocks and its index.
fn without_summaries(archive: &[u8]) -> Vec<u8> {
    let (mut rest, mut kept) = (&archive[6..], archive[..6].to_vec());
    loop {
        let (section, kind) = (rest, rest[2]);
        rest = &rest[3..];
        let [_position, fields_size, body_size] = [(); 3].map(|()| {
            let size = 1 + rest.iter().take_while(|&&digit| digit >= 0x80).count();
            let digits = rest.split_off(..size).expect("a whole archive");
            digits
                .iter()
                .rev()
                .fold(0, |value, &digit| value << 7 | usize::from(digit & 0x7F))
        });
        let (checks, content) = rest.split_at(8);
        rest = &content[fields_size + body_size..];
        if kind == 1 {
            kept.extend(&section[..section.len() - rest.len()]);
        } else if kind == 0 {
            let start = kept.len();
            kept.extend(&section[..3]);
            for mut value in [start, fields_size, body_size] {
                while value >= 0x80 {
                    kept.push(value as u8 | 0x80);
                    value >>= 7;
                }
                kept.push(value as u8);
            }
            kept.extend(&checks[..4]);
            kept.extend((XxHash3_64::oneshot(&kept[start..]) as u32).to_le_bytes());
            kept.extend(&content[..fields_size]);
            kept.extend(((kept.len() + body_size - start) as u32).to_le_bytes());
            return kept;
        }
    }
}

/// Each query is for the log's commonest word, which every block has.
fn report_cost(bench: &Bench) -> String {
    let mut table = Table::new(&[
        "file",
        "summaries KB",
        "of the archive",
        "query that skips nothing",
        "ms",
        "without summaries ms",
        "ratio",
    ]);
    for log in LOGS {
        let (archive, bare) = (
            bench.archive(&bench.corpus(log)),
            bench.scratch("bare.cslp"),
        );
        let stored = fs::read(&archive).expect("just made");
        fs::write(&bare, without_summaries(&stored)).expect("a scratch file");
        // Both are written alike, since that decides the size of their pages in the cache.
        let full = bench.scratch("full.cslp");
        fs::write(&full, stored).expect("a scratch file");
        let word = commonest_word(&fs::read(bench.corpus(log)).expect("the log is readable"));
        let [with, without] =
            [&full, &bare].map(|file| Run::cslp(["grep", "-cF", &word]).arg(file));
        assert!(with.output() == without.output());
        let [with, without] = medians([&with, &without], 10 * RUNS);
        let added = megabytes(&full) - megabytes(&bare);
        table.row([
            log.to_owned(),
            figure(added * 1e3),
            format!("{}%", figure(100.0 * added / megabytes(&full))),
            format!("`-cF {word}`"),
            milliseconds(with),
            milliseconds(without),
            times(with / without),
        ]);
    }
    format!("## What summaries cost\n\n{table}")
}

fn commonest_word(text: &[u8]) -> String {
    let mut counts = std::collections::BTreeMap::<&[u8], usize>::new();
    let lines = text.split(|&byte| byte == b'\n').step_by(100);
    for word in lines.flat_map(|line| line.split(|byte| !byte.is_ascii_alphabetic())) {
        *counts.entry(word).or_default() += usize::from(word.len() >= 4);
    }
    let (word, _) = counts
        .into_iter()
        .max_by_key(|&(_, count)| count)
        .expect("the log has words");
    String::from_utf8_lossy(word).into_owned()
}
