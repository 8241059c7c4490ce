//! The bodies of the fuzz targets in tests/fuzz. Each takes any bytes, and panics on a fault.
//!
//! Beyond surviving, whatever is accepted must mean the same to every part that reads it.

use std::io::{self, Cursor, Read};
use std::num::NonZeroUsize;

use crate::archive::codec::{Codec, columns::open};
use crate::archive::{self, CompressOptions, Content, Extraction, Input, Method, Span};
use crate::collage::{AnyGrammar, Expander, Facts, with_grammar};
use crate::columns::Filler;
use crate::pattern::{Tier, Verdict};
use crate::search::{Binary, Encoding, Engine, Line, Options, Report, Searcher, Strategy};
use crate::tables::{GroupCounter, TableOptions, TableQuery};
use crate::{Natural, Pattern, PatternOptions, Syntax};

/// A few bytes can spell a text of any length. No more than this is looked at.
const TEXT_LIMIT: usize = 1 << 16;

/// The text up to the limit or the first error, and whether that is all of it.
fn text_of(input: Input) -> (Vec<u8>, bool) {
    let mut text = Vec::new();
    let read = input
        .into_text()
        .take(TEXT_LIMIT as u64)
        .read_to_end(&mut text);
    (text, read.is_ok_and(|size| size < TEXT_LIMIT))
}

fn count_lines(archive: &[u8], engine: Engine) -> Option<Natural> {
    let pattern = Pattern::new(&["ab"], &PatternOptions::default()).ok()?;
    let options = Options {
        engine,
        report: Report::Count,
        binary: Binary::Text,
        encoding: Encoding::Raw,
        threads: Some(NonZeroUsize::MIN),
        ..Options::default()
    };
    let mut sink = |_: &Line<'_>| io::Result::Ok(());
    let summary = Searcher::new(&pattern, options)
        .ok()?
        .search(Input::from_bytes(archive.to_vec()), &mut sink);
    summary.ok().map(|summary| summary.selected)
}

/// An archive, whose checksums all count as right.
pub fn container(data: &[u8]) {
    let archive = [b"\x89CSLP", data.get(5..).unwrap_or_default()].concat();
    let file = || Input::from_bytes(archive.clone());
    let (text, complete) = text_of(file());
    let pipe = Input::from_reader(Cursor::new(archive.clone())).unwrap();
    assert!(text_of(pipe) == (text.clone(), complete));

    let mut part = vec![0; TEXT_LIMIT];
    let mut part = Cursor::new(part.as_mut_slice());
    let extraction = Extraction {
        threads: Some(NonZeroUsize::MIN),
        out: Some(&mut part),
        ..Extraction::default()
    };
    let extracted = file().extract(&Span::lines(3, Some(4)), extraction);
    let shards = (1..=3).map(|number| file().shard(number, 3).unwrap().own.flatten().count());
    let sharded: usize = shards.sum();
    let counts =
        [Engine::Classes, Engine::Ac, Engine::Bm].map(|engine| count_lines(&archive, engine));
    if complete {
        let lines = || text.split_inclusive(|&byte| byte == b'\n');
        extracted.unwrap();
        assert!(
            lines()
                .skip(2)
                .take(2)
                .flatten()
                .eq(&part.get_ref()[..part.position() as usize])
        );
        assert_eq!(sharded, file().blocks().count());
        let naive = lines()
            .filter(|line| line.windows(2).any(|pair| pair == b"ab"))
            .count();
        assert_eq!(counts, [(); 3].map(|()| Some((naive as u64).into())));
    }
}

/// Checks a decoded grammar, and gives its facts.
fn check_grammar(grammar: &AnyGrammar) -> Facts {
    with_grammar!(grammar, g => g.validate()).unwrap();
    let facts = with_grammar!(grammar, g => g.facts());
    let size = facts.bytes.saturating_u64().min(TEXT_LIMIT as u64) as usize;
    let mut text = Vec::new();
    let expanded = Expander::default().expand(grammar, size, &mut text);
    assert_eq!(expanded.is_ok(), facts.bytes == (size as u64).into());
    if expanded.is_ok() {
        assert!(with_grammar!(grammar, g => g.bytes_of(&g.sequence).eq(text.iter().copied())));
        assert_eq!(facts, Facts::of_text(&text));
    }
    facts
}

/// A byte that picks the codec, and a payload.
pub fn codecs(data: &[u8]) {
    let [codec, payload @ ..] = data else { return };
    if let Some(codec) = Codec::ALL
        .into_iter()
        .find(|&known| known as u8 == codec % 16)
    {
        decoded(codec, payload);
    }
}

fn decoded(codec: Codec, payload: &[u8]) -> Option<Facts> {
    let mut grammar = AnyGrammar::default();
    codec.decode(payload, &mut grammar).ok()?;
    Some(check_grammar(&grammar))
}

fn round_trip(method: Method, text: &[u8]) {
    archive_of(method, false, text);
}

/// Checks that the text comes back.
fn archive_of(method: Method, best: bool, text: &[u8]) -> Vec<u8> {
    let options = CompressOptions {
        method,
        best,
        // Or else every short text would get the dense code.
        block_size: NonZeroUsize::new(1 << 20).filter(|_| method == Method::Repair),
        threads: Some(NonZeroUsize::MIN),
        ..CompressOptions::default()
    };
    let mut archive = Vec::new();
    archive::compress(text, &mut archive, &options).unwrap();
    assert!(text_of(Input::from_bytes(archive.clone())).0 == text[..text.len().min(TEXT_LIMIT)]);
    archive
}

/// A payload, whose truncations and pairs must agree; and the same bytes as a text.
pub fn lzss(data: &[u8]) {
    let lowered = Codec::Lzss
        .collage(data)
        .map(|collage| collage.lower().unwrap().facts());
    assert_eq!(decoded(Codec::Lzss, data), lowered.ok());
    round_trip(Method::Lzss, data);
}

/// A payload; and the same bytes as a text, also for the Re-Pair that BPE is built on.
pub fn bpe(data: &[u8]) {
    decoded(Codec::Bpe, data);
    round_trip(Method::Bpe, data);
    round_trip(Method::RepairExact, data);
}

/// A payload, which must give one text as bytes and as a grammar; an archive, whose checksums all
/// count as right; and a text. Searches of the last two must agree with those of the plain text.
pub fn columns(data: &[u8]) {
    let (mut skeleton, mut grammar) = (AnyGrammar::default(), AnyGrammar::default());
    let mut text = Vec::new();
    let as_grammar = Codec::Columns
        .decode(data, &mut grammar)
        .ok()
        .map(|()| check_grammar(&grammar));
    let length = as_grammar
        .as_ref()
        .map_or(data.len() as u64, |facts| facts.bytes.saturating_u64());
    if length <= TEXT_LIMIT as u64
        && let Ok(table) = open(data, &mut skeleton)
    {
        let filled = Filler::default().block((&skeleton, &table), length as usize, &mut text);
        assert_eq!(filled.is_ok(), as_grammar.is_some());
        assert!(filled.is_err() || with_grammar!(&grammar, g => g.bytes_of(&g.sequence).eq(text)));
    } else if data.starts_with(b"\x89CSLP") {
        compare_searches(data);
    } else if as_grammar.is_none() {
        compare_searches(&archive_of(Method::Repair, data.len() % 2 == 1, data));
    }
}

fn compare_searches(archive: &[u8]) {
    let file = || Input::from_bytes(archive.to_vec());
    let (text, complete) = text_of(file());
    let is_intact = complete && file().extract(&Span::ALL, Extraction::default()).is_ok();
    let is_plain = Input::from_bytes(text.clone()).format() == archive::Format::Plain;
    for (by, every) in [("3", None), ("request", None), ("status", Some("1m"))] {
        let found = table(by, every, file());
        if is_intact && is_plain {
            assert!(found == table(by, every, Input::from_bytes(text.clone())));
        }
    }
    let list: Vec<String> = (0..80).map(|number| format!("{} ", number * 7)).collect();
    let single = ["job", "1[0-5]:.*7 of", "[a-f]3", "Qx", "=[g-z]*k "].map(String::from);
    for strings in single.chunks(1).chain([&list[..]]) {
        let pattern = Pattern::new(strings, &PatternOptions::default()).unwrap();
        for report in [Report::Count, Report::Lines] {
            let found = search(&pattern, report, file());
            if is_intact && is_plain {
                assert!(found == search(&pattern, report, Input::from_bytes(text.clone())));
            }
        }
    }
}

/// Each row's value and count. However short the input is, it is read by its stencils.
fn table(by: &str, every: Option<&str>, input: Input) -> Option<Vec<(Option<Vec<u8>>, u64)>> {
    let options = Options {
        encoding: Encoding::Raw,
        threads: Some(NonZeroUsize::MIN),
        strategy: Some(Strategy::Every),
        ..Options::default()
    };
    let wanted = TableOptions {
        by: vec![by.into()],
        every: every.map(String::from),
        ..TableOptions::default()
    };
    let counter = GroupCounter::new(TableQuery::new(&wanted, &options.fields).unwrap());
    let every_line = Pattern::new(&[""], &PatternOptions::default()).unwrap();
    let searcher = Searcher::new(&every_line, options.clone()).unwrap();
    searcher
        .count_groups(input, &counter, &mut |damage| Err(io::Error::other(damage)))
        .ok()?;
    let table = counter.finish(&options.time).ok()?;
    let rows = table
        .rows()
        .map(|row| (row.values().flatten().next().map(Vec::from), row.count()));
    Some(rows.collect())
}

/// The count, and the first lines with their numbers, offsets and context.
fn search(pattern: &Pattern, report: Report, input: Input) -> Option<(Natural, Vec<String>)> {
    let options = Options {
        report,
        max_count: Some(1000.into()),
        before: 1,
        after: 1,
        line_numbers: true,
        byte_offsets: true,
        binary: Binary::Text,
        encoding: Encoding::Raw,
        threads: Some(NonZeroUsize::MIN),
        ..Options::default()
    };
    let (mut lines, mut text) = (Vec::new(), vec![0; TEXT_LIMIT]);
    let mut sink = |line: &Line<'_>| {
        let mut rest = text.as_mut_slice();
        line.text.write_to(&mut rest)?;
        let length = TEXT_LIMIT - rest.len();
        let place = (line.selected, line.number, line.offset);
        lines.push(format!("{place:?} {}", text[..length].escape_ascii()));
        io::Result::Ok(())
    };
    let summary = Searcher::new(pattern, options)
        .ok()?
        .search(input, &mut sink)
        .ok()?;
    Some((summary.selected, lines))
}

/// A text and its filter, a filter, and an archive with summaries.
pub fn summaries(data: &[u8]) {
    archive::summary::fuzzing::summaries(data);
}

/// A .Z file, whose magic counts as right.
pub fn dotz(data: &[u8]) {
    let file = [b"\x1F\x9D", data.get(2..).unwrap_or_default()].concat();
    let mut grammar = AnyGrammar::default();
    for block in Input::from_bytes(file).blocks().flatten() {
        assert!(matches!(block.load(&mut grammar), Ok(Content::Grammar)));
        assert_eq!(check_grammar(&grammar), *block.facts());
    }
}

/// A collage system as text.
pub fn notation(data: &[u8]) {
    let (mut first, mut exported, mut second) = (Vec::new(), Vec::new(), Vec::new());
    if archive::import(data, &mut first).is_err() {
        return;
    }
    archive::export(Input::from_bytes(first.clone()), &mut exported).unwrap();
    archive::import(&exported[..], &mut second).unwrap();
    let [first, second] = [first, second].map(|archive| {
        let size = Input::from_bytes(archive.clone())
            .survey()
            .unwrap()
            .plain_bytes;
        (size, text_of(Input::from_bytes(archive)))
    });
    assert!(first == second);
}

/// A byte of flags, a basic or extended pattern, a newline, and lines to match.
pub fn patterns(data: &[u8]) {
    let [flags, rest @ ..] = data else { return };
    let flag = |bit: u8| flags >> bit & 1 == 1;
    let options = PatternOptions {
        syntax: if flag(0) {
            Syntax::Extended
        } else {
            Syntax::Basic
        },
        ignore_case: flag(1),
        whole_word: flag(2),
        whole_line: flag(3),
        utf8: flag(4),
        crlf: flag(5),
        ..PatternOptions::default()
    };
    let mut lines = rest.split(|&byte| byte == b'\n');
    let pattern = match Pattern::new(&[lines.next().unwrap_or_default()], &options) {
        Ok(pattern) => pattern,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    let mut matcher = pattern.matcher();
    for line in lines {
        let matches = matcher.is_match(line);
        let terminated = [line, b"\n"].concat();
        assert_eq!(
            matcher.next_matching_line(&terminated, 0).is_some(),
            matches
        );
        let _: Result<(), ()> = matcher.matches(line, |span| Ok(assert!(span.end <= line.len())));
        if let Some(automaton) = pattern.automaton(Tier::Quick) {
            let end = line.iter().fold(0, |state, &byte| {
                let class = usize::from(automaton.byte_bucket[usize::from(byte)]);
                usize::from(automaton.next[state * automaton.stride + class])
            });
            assert!(automaton.verdict[end] != if matches { Verdict::No } else { Verdict::Yes });
        }
    }
}
