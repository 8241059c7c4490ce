//! The container against the plain text: round trips, spans and shards.

mod damage;
mod flush;
mod forged;
mod ranged;
mod summaries;

use std::io::{self, Read};
use std::num::NonZeroUsize;

use super::container::index::{MAX_FRAME_BLOCKS, frames};
use super::*;
use crate::collage::{AnyGrammar, random, with_grammar};

fn archive_of(
    text: impl Read + Send,
    method: Method,
    block_size: usize,
    threads: usize,
) -> Vec<u8> {
    let options = CompressOptions {
        method,
        block_size: NonZeroUsize::new(block_size),
        threads: NonZeroUsize::new(threads),
        ..CompressOptions::default()
    };
    let mut archive = Vec::new();
    compress(text, &mut archive, &options).unwrap();
    archive
}

/// Gives its bytes a few at a time, as a pipe may.
struct Trickle(io::Cursor<Vec<u8>>, fastrand::Rng);

fn trickle(bytes: &[u8]) -> Trickle {
    Trickle(io::Cursor::new(bytes.to_vec()), fastrand::Rng::with_seed(7))
}

impl Read for Trickle {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let size = self.1.usize(1..100).min(into.len());
        self.0.read(&mut into[..size])
    }
}

/// Sorted stamps, a few kinds of message, and an id of its own on each line.
fn log(rng: &mut fastrand::Rng, lines: usize) -> Vec<u8> {
    let line = |number: usize| {
        let (hour, minute, second) = (number / 3600, number / 60 % 60, number % 60);
        let message = rng
            .choice(["request served", "cache warmed", "connection closed"])
            .unwrap();
        let id = rng.u64(..);
        format!("2024-03-18T{hour:02}:{minute:02}:{second:02}Z INFO worker {id:016x} {message}\n")
    };
    (0..lines).map(line).collect::<String>().into_bytes()
}

/// As a file and as a pipe.
fn both_ways(archive: &[u8]) -> [Input; 2] {
    let stream = Input::from_reader(io::Cursor::new(archive.to_vec())).unwrap();
    [Input::from_bytes(archive.to_vec()), stream]
}

fn span_of(input: Input, span: &Span) -> Result<Vec<u8>, Error> {
    let mut text = Vec::new();
    input.write_text(span, &mut text).map(|()| text)
}

fn text_of(block: &Block) -> Result<Vec<u8>, Error> {
    let mut grammar = AnyGrammar::default();
    Ok(match block.load(&mut grammar)? {
        Content::Text(text) => text.to_vec(),
        Content::Grammar => with_grammar!(&grammar, g => g.bytes_of(&g.sequence).collect()),
    })
}

fn assert_is_place(place: &Place, before: &[u8]) {
    let newlines = before.iter().filter(|&&byte| byte == b'\n').count();
    assert_eq!(place.offset, (before.len() as u64).into());
    assert_eq!(place.newlines, (newlines as u64).into());
    assert_eq!(
        place.starts_line,
        before.last().is_none_or(|&byte| byte == b'\n')
    );
}

/// A text, and an archive of it in one to three frames.
fn random_case(rng: &mut fastrand::Rng) -> (Vec<u8>, Vec<u8>) {
    let (mut text, mut archive) = (Vec::new(), Vec::new());
    for _ in 0..rng.usize(1..=3) {
        let size = rng.choice([0, 1, 40, 700]).unwrap();
        let part = random::text(rng, size);
        let method = rng.choice(Method::ALL).unwrap();
        archive.extend(archive_of(&part[..], method, rng.usize(1..300), 1));
        text.extend(part);
    }
    (text, archive)
}

#[test]
fn any_text_comes_back_from_files_pipes_and_readers() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..150 {
        let (text, archive) = random_case(&mut rng);
        for input in both_ways(&archive) {
            assert_eq!(span_of(input, &Span::ALL).unwrap(), text);
        }
        let mut read = Vec::new();
        let input = Input::from_reader(trickle(&archive)).unwrap();
        input.into_text().read_to_end(&mut read).unwrap();
        assert_eq!(read, text);
    }
}

#[test]
fn the_archive_depends_neither_on_threads_nor_on_how_the_text_arrives() {
    let text = random::text(&mut fastrand::Rng::with_seed(2), 30_000);
    for method in Method::ALL {
        let alone = archive_of(&text[..], method, 900, 1);
        assert!(
            alone == archive_of(trickle(&text), method, 900, 5),
            "{method}"
        );
    }
}

#[test]
fn blocks_end_at_line_ends_where_they_can() {
    let archive = archive_of(&b"ab\ncd\nefghijklm\nnopqr"[..], Method::Repair, 7, 1);
    let texts = Input::from_bytes(archive)
        .blocks()
        .map(|block| text_of(&block.unwrap()).unwrap());
    assert!(texts.eq([&b"ab\ncd\n"[..], b"efghijk", b"lm\n", b"nopqr"]));
}

#[test]
fn spans_agree_with_slices_of_the_text() {
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..300 {
        let (text, archive) = random_case(&mut rng);
        let lines: Vec<&[u8]> = text.split_inclusive(|&byte| byte == b'\n').collect();
        let in_lines = rng.bool();
        let units = if in_lines { lines.len() } else { text.len() };
        let start = rng.usize(..units + 3);
        let end = rng.bool().then(|| rng.usize(start..units + 5));
        let range = start.min(units)..end.unwrap_or(units).min(units);
        let (start, end) = (start as u64, end.map(|end| end as u64));
        let (span, expected) = match in_lines {
            true => (Span::lines(start + 1, end), lines[range].concat()),
            false => (Span::bytes(start, end), text[range].to_vec()),
        };
        let plain = Input::from_bytes(text.clone()).taken_as(Format::Plain);
        for input in both_ways(&archive).into_iter().chain([plain]) {
            assert_eq!(span_of(input, &span).unwrap(), expected, "{span:?}");
        }
    }
}

#[test]
fn shards_divide_the_blocks_and_know_their_place() {
    let mut rng = fastrand::Rng::with_seed(4);
    for case in 0..60 {
        let (text, mut archive) = random_case(&mut rng);
        let has_index = case % 3 != 0;
        if !has_index {
            archive.pop();
        }
        let (count, mut joined, mut errors) = (rng.u64(1..8), Vec::new(), 0);
        for number in 1..=count {
            let input = both_ways(&archive).into_iter().nth(case % 2).unwrap();
            let shard = input.shard(number, count).unwrap();
            assert_eq!(shard.byte_before, joined.last().copied());
            assert!(
                shard
                    .opening
                    .iter()
                    .flat_map(|block| text_of(block).unwrap())
                    .eq(text.clone())
            );
            for block in shard
                .own
                .filter_map(|block| block.map_err(|_| errors += 1).ok())
            {
                assert_is_place(block.place().unwrap(), &joined);
                joined.extend(text_of(&block).unwrap());
            }
            let rest = shard
                .rest
                .flatten()
                .flat_map(|block| text_of(&block).unwrap());
            assert!(rest.eq(text[joined.len()..].iter().copied()));
        }
        assert_eq!(joined, text);
        assert_eq!(errors, usize::from(!has_index));
    }
}

#[test]
fn a_text_of_very_many_blocks_takes_several_frames() {
    let text = vec![b'\n'; MAX_FRAME_BLOCKS + 2];
    let archive = archive_of(&text[..], Method::Sequitur, 1, 1);
    let sizes = frames(&archive)
        .unwrap()
        .into_iter()
        .map(|(_, index)| index.entries.len());
    assert!(sizes.eq([MAX_FRAME_BLOCKS, 2]));
    let tail = Span::lines(MAX_FRAME_BLOCKS as u64, None);
    assert_eq!(
        span_of(Input::from_bytes(archive), &tail).unwrap(),
        b"\n\n\n"
    );
}

#[test]
fn a_file_of_one_block_says_that_it_needs_no_threads() {
    for (text, most) in [("", Some(0)), ("one\n", Some(1)), ("one\ntwo\n", None)] {
        let archive = archive_of(text.as_bytes(), Method::Repair, 4, 1);
        assert_eq!(Input::from_bytes(archive).blocks().size_hint().1, most);
    }
}
