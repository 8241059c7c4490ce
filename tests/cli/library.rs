//! The Rust library as a program uses it: spans, stopping, the encoder, and failures of PCRE2.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::ops::ControlFlow;

use cslp::archive::{CompressOptions, Encoder, Input, Span, compress};
use cslp::search::{Error, Line, Options, Records, Searcher, Until};
use cslp::{Pattern, PatternOptions, Syntax};

use crate::support::{Scratch, log};

fn small_blocks() -> CompressOptions {
    let mut options = CompressOptions::default();
    options.block_size = NonZeroUsize::new(20_000);
    options
}

fn archive(text: &[u8]) -> Vec<u8> {
    let mut archive = Vec::new();
    compress(text, &mut archive, &small_blocks()).unwrap();
    archive
}

fn pattern(syntax: Syntax, text: &str) -> Pattern {
    let mut options = PatternOptions::default();
    options.syntax = syntax;
    Pattern::new(&[text], &options).unwrap()
}

/// The same lines are selected in each, but they reach the sink by different ways.
fn ways() -> Vec<Options> {
    let changes: [fn(&mut Options); 5] = [
        |_| {},
        |options| options.before = 1,
        |options| options.tail = Some(u64::MAX),
        |options| options.line_times = true,
        |options| options.records = Some(Records::StartingAt(pattern(Syntax::Basic, "").into())),
    ];
    let changed = |change: fn(&mut Options)| {
        let mut options = Options::default();
        change(&mut options);
        options
    };
    changes.map(changed).to_vec()
}

fn search(
    pattern: &Pattern,
    options: Options,
    input: Input,
    sink: &mut dyn cslp::search::Sink,
) -> Result<cslp::search::Summary, Error> {
    let (merges, searcher) = (options.line_times, Searcher::new(pattern, options)?);
    match merges {
        true => searcher.merge([input].into_iter(), sink)?.remove(0),
        false => searcher.search(input, sink),
    }
}

#[test]
fn a_sink_gets_the_spans_that_another_matcher_finds() {
    const REGEX: &str = "[0-9]*7[0-9]";
    let (text, oracle) = (log(3000, 1), fancy_regex::Regex::new(REGEX).unwrap());
    for options in ways() {
        let mut matches = 0;
        let mut sink = |line: &Line<'_>| {
            let text = str::from_utf8(line.text.bytes().unwrap()).unwrap();
            let expected: Vec<_> = oracle
                .find_iter(text)
                .map(|it| it.unwrap().range())
                .collect();
            assert_eq!(line.spans().unwrap(), expected);
            matches += expected.len();
            Ok(())
        };
        search(
            &pattern(Syntax::Extended, REGEX),
            options,
            Input::from_bytes(archive(&text)),
            &mut sink,
        )
        .unwrap();
        assert_eq!(
            matches,
            oracle.find_iter(str::from_utf8(&text).unwrap()).count()
        );
    }
}

#[test]
fn a_sink_stops_a_search_without_an_error() {
    let mut occurrences = Options::default();
    occurrences.occurrences = true;
    for options in ways().into_iter().chain([occurrences]) {
        let (mut seen, counts_all) = (0, options.tail.is_some() || options.line_times);
        let mut sink = Until::new(|line: &Line<'_>| {
            seen += u64::from(line.selected);
            Ok(if seen < 700 {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            })
        });
        let input = Input::from_bytes(archive(&log(9000, 2)));
        let summary = search(&pattern(Syntax::Fixed, "1"), options, input, &mut sink).unwrap();
        assert_eq!(seen, 700);
        assert!(summary.selected == seen.into() || (counts_all && summary.selected > seen.into()));
    }
}

#[test]
fn a_closure_gets_occurrences() {
    let (mut options, mut found) = (Options::default(), Vec::new());
    options.occurrences = true;
    let mut sink = |line: &Line<'_>| {
        found.push(format!(
            "{}:{}",
            line.offset.unwrap(),
            line.text.bytes().unwrap().escape_ascii()
        ));
        Ok(())
    };
    search(
        &pattern(Syntax::Fixed, "aba"),
        options,
        Input::from_bytes(archive(b"ababa\naba")),
        &mut sink,
    )
    .unwrap();
    assert_eq!(found, ["0:aba", "2:aba", "6:aba"]);
}

#[test]
fn a_line_that_pcre2_gives_up_on_fails_only_its_own_search() {
    let pattern = pattern(Syntax::Perl, "^(a+)+(?=b)$|ok");
    let searcher = Searcher::new(&pattern, Options::default()).unwrap();
    let mut lines = 0;
    let mut count = |text: String| {
        searcher.search(Input::from_bytes(text), &mut |_: &Line<'_>| {
            lines += 1;
            Ok(())
        })
    };
    let failed = count(format!("ok\n{}x ok\nok\n", "a".repeat(50)));
    assert!(matches!(failed, Err(Error::Pattern(_))));
    assert_eq!(count("ok\nno\nok\n".into()).unwrap().selected, 2u64.into());
    assert_eq!(lines, 1 + 2);
}

#[test]
fn an_encoder_writes_the_bytes_of_compress_however_it_is_fed() {
    let mut rng = fastrand::Rng::with_seed(1);
    for text in [Vec::new(), log(3, 1), log(12_000, 2)] {
        let (mut encoder, mut rest) = (Encoder::new(Vec::new(), &small_blocks()), &text[..]);
        while !rest.is_empty() {
            let length = rest.len().min(1 << rng.u32(..20));
            encoder
                .write_all(rest.split_off(..length).unwrap())
                .unwrap();
        }
        assert!(encoder.finish().unwrap() == archive(&text));
    }
}

#[test]
fn an_encoder_that_is_flushed_or_dropped_leaves_a_whole_archive() {
    let (text, mut written, mut read) = (log(2000, 3), Vec::new(), Vec::new());
    let mut encoder = Encoder::new(&mut written, &small_blocks());
    encoder.write_all(&text[..999]).unwrap();
    encoder.flush().and_then(|()| encoder.flush()).unwrap();
    encoder.write_all(&text[999..]).unwrap();
    drop(encoder);
    assert!(written.starts_with(&archive(&text[..999])));
    Input::from_bytes(written)
        .write_text(&Span::lines(1, None), &mut read)
        .unwrap();
    assert!(read == text);
}

#[test]
fn an_encoder_whose_writer_has_failed_goes_on_failing() {
    let mut room = [0; 100];
    let mut encoder = Encoder::new(&mut room[..], &small_blocks());
    encoder.write_all(&log(2000, 4)).unwrap();
    assert_eq!(
        encoder.flush().unwrap_err().kind(),
        io::ErrorKind::WriteZero
    );
    assert!(encoder.write_all(b"more\n").is_err() && encoder.finish().is_err());

    let mut options = CompressOptions::default();
    options.block_size = NonZeroUsize::new(usize::MAX);
    let refusal = Encoder::new(io::sink(), &options).finish().unwrap_err();
    assert!(refusal.to_string().contains("a block holds at most"));
}

/// This process has no handler of SIGBUS, so a map would end it.
#[test]
fn an_archive_that_shrinks_is_an_error() {
    let (scratch, text) = (Scratch::new(), log(40_000, 1));
    let (stored, pattern) = (archive(&text), pattern(Syntax::Basic, "ms"));
    assert!(stored.len() > 64 << 10, "a smaller file is read at once");
    for left in [0, 5000, stored.len() / 2] {
        scratch.write("a", &stored);
        let [searched, read] = [(); 2].map(|_| Input::open(scratch.path("a")).unwrap());
        scratch.write("a", &stored[..left]);
        let searcher = Searcher::new(&pattern, Options::default()).unwrap();
        let error = searcher.search(searched, &mut |_: &Line<'_>| Ok(()));
        assert!(error.unwrap_err().to_string().contains("shrank"));
        let error = io::copy(&mut read.into_text(), &mut io::sink());
        assert!(error.unwrap_err().to_string().contains("shrank"));
    }
}
