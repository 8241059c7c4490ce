//! Made-up logs of kinds that the corpus lacks, to show whether the results are the corpus's alone.

use std::fmt::Write;

use fastrand::Rng;

use crate::harness::{Bench, Table};
use crate::queries::{Query, query};
use crate::{search, storing};

const BYTES: usize = 50_000_000;

/// Appends the lines of one event, which happens at `millisecond`.
type Writer = fn(&mut String, &mut Rng, &[String], u64) -> std::fmt::Result;

const LOGS: [(&str, Writer); 3] = [
    ("build.log", build_step),
    ("packages.log", installation),
    ("requests.jsonl", request),
];

#[rustfmt::skip]
const QUERIES: [Query; 9] = [
    query("build.log", "rare word", "-nF", "error:"),
    query("build.log", "regex", "-cE", r"\.c:[0-9]+:[0-9]+: warning"),
    query("build.log", "any case", "-ciF", "unused variable"),
    query("packages.log", "common word", "-cF", "half-installed"),
    query("packages.log", "anchored regex", "-cE", " upgrade .*deb12u9$"),
    query("packages.log", "whole word", "-cwF", "purge"),
    query("requests.jsonl", "rare field", "-F", r#""status":503"#),
    query("requests.jsonl", "regex", "-cE", r#""took_ms":[0-9]{4}"#),
    query("requests.jsonl", "inverted", "-cvF", r#""level":"info""#),
];

pub fn report(bench: &Bench) -> String {
    let mut sizes = Table::new(&storing::HEADINGS);
    for (name, write) in LOGS {
        let mut random = Rng::with_seed(7);
        let names: Vec<String> = (0..3000).map(|_| made_up_name(&mut random)).collect();
        let (mut text, mut millisecond) = (String::new(), 0);
        while text.len() < BYTES {
            millisecond += random.u64(..400);
            write(&mut text, &mut random, &names, millisecond).expect("a string takes any text");
        }
        std::fs::write(bench.scratch(name), text).expect("a scratch file");
        storing::measure(bench, &bench.scratch(name), &mut sizes);
    }
    let (mut searches, mut timings) = (Table::new(&search::HEADINGS), Vec::new());
    for query in &QUERIES {
        let timing = search::time(bench, query, &bench.scratch(query.file));
        searches.row(timing.cells(query));
        timings.push(timing);
    }
    searches.row(search::mean_row("mean", &timings));
    format!("## Other kinds of log\n\n{sizes}\n{searches}")
}

fn made_up_name(random: &mut Rng) -> String {
    const PARTS: [&str; 16] = [
        "net", "core", "util", "parse", "io", "gfx", "sql", "auth", "tls", "log", "zip", "font",
        "xml", "dev", "map", "ui",
    ];
    (0..random.usize(2..5))
        .map(|_| PARTS[random.usize(..PARTS.len())])
        .collect()
}

/// Early names are far more common than late ones, as in real logs.
fn popular<'n>(random: &mut Rng, names: &'n [String]) -> &'n str {
    &names[(names.len() as f64).powf(random.f64()) as usize - 1]
}

fn clock(millisecond: u64, separator: char) -> String {
    let second = millisecond / 1000;
    format!(
        "2024-03-{:02}{separator}{:02}:{:02}:{:02}",
        1 + second / 86400,
        second / 3600 % 24,
        second / 60 % 60,
        second % 60
    )
}

fn build_step(
    out: &mut String,
    random: &mut Rng,
    names: &[String],
    millisecond: u64,
) -> std::fmt::Result {
    let (folder, file) = (
        &names[(millisecond / 9000) as usize % 400],
        &names[random.usize(..names.len())],
    );
    writeln!(
        out,
        "[{:3}%] Building C object src/{folder}/CMakeFiles/{folder}.dir/{file}.c.o",
        millisecond / 3000 % 101
    )?;
    writeln!(
        out,
        "cc -DNDEBUG -D{}_EXPORTS -Iinclude -Isrc/{folder} -O2 -g -fPIC -Wall -Wextra -std=gnu17 -MD -MF {file}.c.o.d -o {file}.c.o -c src/{folder}/{file}.c",
        folder.to_uppercase()
    )?;
    let (line, column, variable) = (
        random.u16(1..2000),
        random.u8(5..40),
        popular(random, names),
    );
    match random.u16(..2000) {
        0 => writeln!(
            out,
            "src/{folder}/{file}.c:{line}:{column}: error: '{variable}' undeclared"
        ),
        1..160 => writeln!(
            out,
            "src/{folder}/{file}.c:{line}:{column}: warning: unused variable '{variable}' [-Wunused-variable]\n{line:5} |     int {variable};\n      |         ^~~~"
        ),
        _ => Ok(()),
    }
}

fn installation(
    out: &mut String,
    random: &mut Rng,
    names: &[String],
    millisecond: u64,
) -> std::fmt::Result {
    let (time, name) = (clock(millisecond * 20, ' '), popular(random, names));
    let (release, update) = (
        format!(
            "{}.{}.{}",
            name.len() % 4,
            name.as_bytes()[1] % 20,
            millisecond / 2_000_000
        ),
        random.u8(1..9),
    );
    let (old, new) = (
        format!("{release}-1+deb12u{update}"),
        format!("{release}-1+deb12u{}", update + 1),
    );
    let action = [
        "upgrade", "upgrade", "upgrade", "install", "remove", "purge",
    ][random.usize(..6)];
    writeln!(out, "{time} {action} lib{name}:amd64 {old} {new}")?;
    for (status, version) in [
        ("half-configured", &old),
        ("half-installed", &old),
        ("unpacked", &new),
        ("installed", &new),
    ] {
        writeln!(out, "{time} status {status} lib{name}:amd64 {version}")?;
    }
    Ok(())
}

fn request(
    out: &mut String,
    random: &mut Rng,
    names: &[String],
    millisecond: u64,
) -> std::fmt::Result {
    let (level, status) = match random.u16(..1000) {
        0 => ("error", 503),
        1..50 => ("warn", 404),
        _ => ("info", 200),
    };
    writeln!(
        out,
        r#"{{"time":"{}.{:03}Z","level":"{level}","host":"web-{:02}","trace":"{:016x}","method":"{}","path":"/api/v2/{}","user":"{}","status":{status},"took_ms":{}}}"#,
        clock(millisecond, 'T'),
        millisecond % 1000,
        random.u8(..12),
        random.u64(..),
        ["GET", "GET", "GET", "POST"][random.usize(..4)],
        popular(random, &names[..60]),
        popular(random, names),
        1200f64.powf(random.f64()) as u32,
    )
}
