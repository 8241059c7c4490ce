//! The second decoder reads the columns that cslp writes today.

use std::fmt::Write;

use cslp::archive::{CompressOptions, compress};
use fastrand::Rng;

use super::{Reader, columns, decode, take_features};
use crate::support::log;

/// A log with values of every kind, and a long stretch without any that comes twice.
fn log_of_values(lines: usize, seed: u64) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let accounts: Vec<u64> = (0..150).map(|_| rng.u64(1 << 40..1 << 43)).collect();
    let (mut text, mut clock, mut offset) = (String::new(), 0, 1_000_000);
    let mut requests = vec![rng.u128(..)];
    for _ in 0..lines {
        clock += rng.u64(..900);
        let (second, millisecond) = (clock / 1000, clock % 1000);
        let (hour, minute, second) = (second / 3600 % 24, second / 60 % 60, second % 60);
        let time = format!("2024-03-18 {hour:02}:{minute:02}:{second:02}");
        write!(text, "{time}.{millisecond:03} ").unwrap();
        if rng.u8(..8) == 0 {
            requests.push(rng.u128(..));
        }
        let id = format!(
            "{:032x}",
            requests[requests.len().saturating_sub(rng.usize(1..4))]
        );
        let uuid = [&id[..8], &id[8..12], &id[12..16], &id[16..20], &id[20..]].join("-");
        let (job, took) = (
            rng.u32(100_000..999_999),
            rng.u32(..100_000) >> rng.u32(..14),
        );
        match rng.u8(..6) {
            0 => writeln!(text, "db request {uuid} took {took} ms"),
            1 => writeln!(text, "job {job} follows {} as task {job}", job - 1),
            2 => writeln!(
                text,
                "account {} paid",
                accounts[rng.usize(..accounts.len())]
            ),
            3 => writeln!(text, "commit {:016X} seen at {time}", rng.u64(..)),
            4 => writeln!(
                text,
                "peer 10.{}.{}.{} is up",
                rng.u8(..3),
                rng.u8(..),
                rng.u8(..)
            ),
            _ => {
                offset += rng.u64(..50);
                writeln!(text, "flushed to offset {offset}")
            }
        }
        .unwrap();
    }
    let mut letter = |place| {
        if place % 60 == 0 {
            '\n'
        } else {
            rng.char('g'..='z')
        }
    };
    let stretch: String = (1..=3000).map(&mut letter).collect();
    [&stretch[..], &text, &stretch].concat().into_bytes()
}

/// A log with words, with ids that count, and with a row of numbers that comes again.
fn log_of_words(lines: usize, seed: u64) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let mut name = |_| (0..rng.usize(4..12)).map(|_| rng.lowercase()).collect();
    let users: Vec<String> = (0..90).map(&mut name).collect();
    let mut text = String::new();
    for line in 0..lines {
        let request: String = (0..22).map(|_| rng.alphanumeric()).collect();
        let (user, object) = (
            &users[rng.usize(..users.len())],
            0x20d7e1 + 2 * line + rng.usize(..2),
        );
        let (shard, card) = (
            Rng::with_seed((line % 23 + line / 300 * 23) as u64).u32(..),
            rng.u8(..),
        );
        writeln!(
            text,
            "seq={line} db request=req_{request} from user={user} for object 65f854d5c9845c74eb{object:06x} shard {shard} mac fa:16:3e:00:1b:{card:02x}"
        )
        .unwrap();
    }
    text.into_bytes()
}

#[test]
fn words_lanes_and_ranges() {
    take_features();
    for best in [false, true] {
        let text = log_of_words(if best { 1500 } else { 13_000 }, 1);
        assert!(decode(&archive_of(&text, best)).0 == text);
    }
    let features = take_features();
    for feature in [
        "lanes",
        "ranges",
        "words of one length",
        "words of several lengths",
    ] {
        assert!(features.contains(feature), "{feature}");
    }
}

#[test]
fn the_documented_list_of_words() {
    let page = include_str!("../../../docs/format/lists.md");
    let example = page.lines().last().unwrap().split('`').nth(1).unwrap();
    let bytes: Vec<u8> = example
        .split(' ')
        .map(|byte| u8::from_str_radix(byte, 16).unwrap())
        .collect();
    assert_eq!(columns::list(0, Reader(&bytes)), [&b"ab"[..], b"cab"]);
}

fn archive_of(text: &[u8], best: bool) -> Vec<u8> {
    let (mut options, mut archive) = (CompressOptions::default(), Vec::new());
    options.best = best;
    compress(text, &mut archive, &options).unwrap();
    archive
}

#[test]
fn logs_full_of_values_by_default_and_at_best() {
    for seed in 0..4 {
        for text in [log_of_values(300 << seed, seed), log(700 << seed, seed)] {
            for best in [false, true] {
                let (decoded, codecs) = decode(&archive_of(&text, best));
                assert!(
                    decoded == text && codecs == [10],
                    "seed {seed}, {best}: {codecs:?}"
                );
            }
        }
    }
}

#[test]
fn numbers_and_ids_of_every_width() {
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let (digits, base) = (seed as usize % 22 + 1, rng.u128(..));
        let line = |line: u128| {
            let number = format!("{:040}", base / 2 + line * rng.u128(..1 << seed));
            let id = format!("{:032x}", rng.u128(..)).repeat(5);
            let (number, id) = (&number[40 - digits..], &id[..6 + 3 * seed as usize]);
            format!(
                "at {number} and -{}.{} id {id} \u{e9}\n",
                rng.u64(..) >> seed,
                rng.u8(..)
            )
        };
        let text = (0..400).map(line).collect::<String>().into_bytes();
        assert!(
            decode(&archive_of(&text, seed % 2 == 0)).0 == text,
            "seed {seed}"
        );
    }
}
