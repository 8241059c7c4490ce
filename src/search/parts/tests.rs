//! Parts against a naive search of the whole text, in an archive that is read by ranges.

use std::io::{self, Read};
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::*;
use crate::archive::{CompressOptions, Method, ReadAt, compress};
use crate::search::Line;
use crate::{Pattern, PatternOptions};

#[derive(Default)]
struct Object {
    bytes: Vec<u8>,
    requests: AtomicU64,
    fetched: AtomicU64,
}

impl ReadAt for Object {
    fn size(&self) -> io::Result<u64> {
        Ok(self.bytes.len() as u64)
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> io::Result<usize> {
        self.requests.fetch_add(1, Relaxed);
        self.fetched.fetch_add(into.len() as u64, Relaxed);
        (&self.bytes[offset as usize..]).read(into)
    }
}

fn stored(frames: &[&[u8]], block_size: usize) -> Arc<Object> {
    let options = CompressOptions {
        method: Method::Lzw,
        block_size: NonZeroUsize::new(block_size),
        ..CompressOptions::default()
    };
    let mut object = Object::default();
    for text in frames {
        compress(*text, &mut object.bytes, &options).unwrap();
    }
    Arc::new(object)
}

/// Each id is on forty lines in a row. One line in `long_every` is longer than a small block.
fn log(lines: usize, long_every: usize) -> String {
    let line = |number: usize| {
        let id = fastrand::Rng::with_seed(number as u64 / 40).u64(..);
        let words = "and so on ".repeat(if number % long_every == 7 { 900 } else { 1 });
        format!(
            "2024-03-18 10:51:00.{:06} {words}{id:016x} served\n",
            number % 1000
        )
    };
    (0..lines).map(line).collect()
}

fn id_on_line(text: &str, number: usize) -> &str {
    text.lines()
        .nth(number)
        .unwrap()
        .rsplit(' ')
        .nth(1)
        .unwrap()
}

/// The number and the offset of each selected line, and their count.
fn search(pattern: &Pattern, options: Options, object: &Arc<Object>) -> (Vec<(u64, u64)>, u64) {
    let mut found = Vec::new();
    let mut sink = |line: &Line<'_>| {
        let [number, offset] =
            [line.number, line.offset].map(|value| value.unwrap().saturating_u64());
        found.push((number, offset));
        Ok(())
    };
    let input = Input::from_read_at(object.clone()).unwrap();
    let summary = Searcher::new(pattern, options)
        .unwrap()
        .search(input, &mut sink)
        .unwrap();
    (found, summary.selected.saturating_u64())
}

#[test]
fn the_parts_together_select_each_line_once() {
    let (text, mut rng) = (log(2000, 150), fastrand::Rng::with_seed(1));
    let frames: Vec<&[u8]> = text.as_bytes().chunks(70_001).collect();
    let object = stored(&frames, 4000);
    let input = Input::from_read_at(object.clone()).unwrap();
    for case in 0..24 {
        let mut strings = [(); 3].map(|()| id_on_line(&text, rng.usize(..2000)));
        strings[0] = [strings[0], strings[0], "on and so"][case % 3];
        let pattern = Pattern::new(&strings, &PatternOptions::default()).unwrap();
        let options = Options {
            invert: case % 4 == 3,
            report: if case % 8 < 4 {
                Report::Lines
            } else {
                Report::Count
            },
            line_numbers: true,
            byte_offsets: true,
            ..Options::default()
        };
        let (mut expected, mut offset) = (Vec::new(), 0);
        for (line, number) in text.lines().zip(1..) {
            if strings.iter().any(|string| line.contains(string)) != options.invert {
                expected.push((number, offset));
            }
            offset += line.len() as u64 + 1;
        }
        let parts = Searcher::new(&pattern, options.clone())
            .unwrap()
            .parts(&input, rng.u64(..5000));
        let (mut found, mut count) = (Vec::new(), 0);
        for Part { blocks, .. } in &parts {
            let of_part = Options {
                blocks: blocks.clone(),
                ..options.clone()
            };
            let (lines, selected) = search(&pattern, of_part, &object);
            found.extend(lines);
            count += selected;
        }
        assert_eq!(count, expected.len() as u64, "{case}");
        assert!(
            found == expected || options.report == Report::Count,
            "{case}"
        );
        let planned: u64 = parts.iter().map(|part| part.stored_bytes).sum();
        assert!(case % 3 == 2 || options.invert || planned < object.bytes.len() as u64 / 3);
    }
}

#[test]
fn a_rare_id_takes_a_few_requests_and_a_small_part_of_the_archive() {
    let text = log(100_000, usize::MAX);
    let object = stored(&[text.as_bytes()], 100_000);
    let pattern = Pattern::new(&[id_on_line(&text, 60_000)], &PatternOptions::default()).unwrap();
    let options = Options {
        line_numbers: true,
        byte_offsets: true,
        ..Options::default()
    };
    let (found, count) = search(&pattern, options, &object);
    assert_eq!((found[0].0, count), (60_001, 40));
    assert!(object.requests.load(Relaxed) <= 6, "{:?}", object.requests);
    assert!(
        object.fetched.load(Relaxed) < object.bytes.len() as u64 / 10,
        "{:?}",
        object.fetched
    );
}

#[test]
fn what_cannot_be_divided_is_one_part() {
    let text = log(500, usize::MAX);
    let wide: Vec<u8> = "\u{FEFF}"
        .encode_utf16()
        .chain(text.encode_utf16())
        .flat_map(u16::to_le_bytes)
        .collect();
    let pattern = Pattern::new(&["served"], &PatternOptions::default()).unwrap();
    let first_only = Options {
        max_count: Some(1.into()),
        ..Options::default()
    };
    for (object, options) in [
        (stored(&[&wide], 4000), Options::default()),
        (stored(&[text.as_bytes()], 4000), first_only),
        (
            Arc::new(Object {
                bytes: text.into(),
                ..Object::default()
            }),
            Options::default(),
        ),
    ] {
        let whole = Part {
            blocks: None,
            stored_bytes: object.bytes.len() as u64,
        };
        let input = Input::from_read_at(object).unwrap();
        assert_eq!(
            Searcher::new(&pattern, options).unwrap().parts(&input, 1),
            [whole]
        );
    }
}
