//! Made-up logs of kinds that the corpus lacks, to show whether the results are the corpus's alone.

use std::fmt::Write;

use fastrand::Rng;

use crate::harness::{Bench, Table, digest};
use crate::queries::{Query, query};
use crate::{search, storing};

const BYTES: usize = 25_000_000;

/// Appends the lines of one event, which happens at `millisecond`.
type Writer = fn(&mut String, &mut Rng, &[String], u64) -> std::fmt::Result;

const LOGS: [(&str, Writer); 5] = [
    ("access.log", visit),
    ("orders.jsonl", order),
    ("build.log", build_step),
    ("packages.log", installation),
    ("requests.jsonl", request),
];

#[rustfmt::skip]
const QUERIES: [Query; 15] = [
    query("access.log", "status", "-cF", r#"" 503 "#),
    query("access.log", "network", "-cE", r"^10\.7\."),
    query("access.log", "any case", "-ciF", "zipbot"),
    query("orders.jsonl", "rare field", "-F", r#""state":"refunded""#),
    query("orders.jsonl", "number", "-cF", r#""sku":4711,"#),
    query("orders.jsonl", "regex", "-cE", r#""price":[0-9]{3}\."#),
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
    let (mut sizes, mut searches) = (
        Table::new(&storing::HEADINGS),
        Table::new(&search::HEADINGS[..6]),
    );
    let (mut size_ratios, mut speed_ratios) = (Vec::new(), Vec::new());
    for (name, write) in LOGS {
        let mut random = Rng::with_seed(7);
        let names: Vec<String> = (0..3000).map(|_| made_up_name(&mut random)).collect();
        let (mut text, mut millisecond, log) = (String::new(), 0, bench.scratch(name));
        while text.len() < BYTES {
            millisecond += random.u64(..400);
            write(&mut text, &mut random, &names, millisecond).expect("a string takes any text");
        }
        std::fs::write(&log, text).expect("a scratch file");
        size_ratios.push(storing::measure(bench, &log, &mut sizes));
        speed_ratios.extend(search::measure_long(bench, &QUERIES, &log, &mut searches));
    }
    sizes.rows(digest("of these", 3, &size_ratios, storing::WORST));
    searches.rows(digest("of these", 3, &speed_ratios, [f64::min; 2]));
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
    match random.u16(..3000) {
        // A job runs again, and says what it said long before.
        0 => {
            let start = random.usize(..=out.len());
            let earlier = out[start..out.len().min(start + 400_000)].to_owned();
            out.extend(
                earlier
                    .split_inclusive('\n')
                    .skip(1)
                    .filter(|line| line.ends_with('\n')),
            );
        }
        1..30 => {
            for done in 0..=20 {
                write!(
                    out,
                    "\r\x1b[K{file}.tar.gz [{:20}] {}% {} kB/s",
                    "#".repeat(done),
                    5 * done,
                    random.u16(800..990)
                )?;
            }
            out.push('\n');
        }
        _ => {}
    }
    writeln!(
        out,
        "[{:3}%] \x1b[32mBuilding C object src/{folder}/CMakeFiles/{folder}.dir/{file}.c.o\x1b[0m",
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

/// A visitor asks for a few pages. Each page has its own size, and each visitor its own browser.
fn visit(
    out: &mut String,
    random: &mut Rng,
    names: &[String],
    millisecond: u64,
) -> std::fmt::Result {
    let mut visitor = Rng::with_seed(50_000f64.powf(random.f64()) as u64);
    let ([a, b, c, d], version) = (visitor.u32(..).to_le_bytes(), visitor.u8(90..120));
    let browser = match visitor.u8(..50) {
        0 => "Zipbot/2.1".to_owned(),
        _ => format!(
            "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/{version}.0.0.0 Safari/537.36"
        ),
    };
    let (time, from) = (clock(millisecond * 5, ' '), popular(random, names));
    for _ in 0..random.usize(1..6) {
        let page = popular(random, names);
        let size = page
            .bytes()
            .fold(7u32, |size, byte| (size * 31 + u32::from(byte)) % 90_000);
        let (status, size) = match random.u16(..500) {
            0 => (503, 312),
            1..40 => (304, 0),
            _ => (200, size),
        };
        writeln!(
            out,
            r#"{a}.{b}.{c}.{d} - - [{}/Mar/2024:{} +0100] "GET /docs/{page}.html HTTP/1.1" {status} {size} "https://example.org/{from}" "{browser}""#,
            &time[8..10],
            &time[11..],
        )?;
    }
    Ok(())
}

/// An order is logged whole at each of its steps, in records of a few kilobytes.
fn order(
    out: &mut String,
    random: &mut Rng,
    names: &[String],
    millisecond: u64,
) -> std::fmt::Result {
    let mut item = |_| {
        let mut product = Rng::with_seed(9000f64.powf(random.f64()) as u64);
        let (sku, name, cents) = (
            product.u16(..9000),
            &names[product.usize(..names.len())],
            product.u32(99..10_500),
        );
        format!(
            r#"{{"sku":{sku},"name":"{name}","count":{},"price":{}.{:02},"tags":["retail","in-stock"]}}"#,
            random.u8(1..4),
            cents / 100,
            cents % 100
        )
    };
    let items: Vec<String> = (0..1 + millisecond % 60).map(&mut item).collect();
    let (id, last) = (
        random.u128(..),
        if random.u16(..200) == 0 {
            "refunded"
        } else {
            "sent"
        },
    );
    for (step, state) in (0..).zip(["placed", "paid", last]) {
        let (time, items) = (clock(millisecond + 700 * step, 'T'), items.join(","));
        writeln!(
            out,
            r#"{{"time":"{time}Z","order":"{id:032x}","state":"{state}","items":[{items}]}}"#
        )?;
    }
    Ok(())
}
