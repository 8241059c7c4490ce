//! Searches of blocks with columns, with patterns that cut through their values.

use super::*;
use crate::archive::{CompressOptions, compress};
use crate::columns::random;

pub(super) fn archive_of(text: Vec<u8>, block_size: usize, best: bool) -> Archive {
    let options = CompressOptions {
        block_size: NonZeroUsize::new(block_size),
        threads: NonZeroUsize::new(1),
        best,
        ..CompressOptions::default()
    };
    let mut bytes = Vec::new();
    compress(text.as_slice(), &mut bytes, &options).unwrap();
    Archive { bytes, text }
}

fn archive(rng: &mut Rng) -> Archive {
    let (lines, block_size) = [(40, 300), (150, 2000), (400, 9000), (900, 0)][rng.usize(..4)];
    archive_of(random::text(rng, lines), block_size, rng.u8(..6) == 0)
}

/// A piece of a line of the text, perhaps with one byte changed.
pub(super) fn piece(rng: &mut Rng, text: &[u8]) -> Vec<u8> {
    let rest = &text[rng.usize(..text.len())..];
    let length = 1 + rng.usize(..[3, 8, 45][rng.clone().usize(..3)]);
    let piece = rest
        .iter()
        .take(length)
        .take_while(|byte| !b"\n\0".contains(byte));
    let mut piece: Vec<u8> = piece.copied().collect();
    if piece.is_empty() || rng.u8(..6) == 0 {
        piece.pop();
        piece.push(rng.u8(b'0'..=b'9'));
    }
    piece
}

#[test]
fn pieces_of_values_select_the_lines_that_hold_them() {
    for seed in seeds(120) {
        let rng = &mut Rng::with_seed(seed);
        let archive = archive(rng);
        for count in [1, 1, 3, 80] {
            let mut strings: Vec<_> = (0..count).map(|_| piece(rng, &archive.text)).collect();
            strings.retain(|string| count < 80 || string.len() > 5);
            let is_match = |line: &[u8]| strings.iter().any(|string| naive::contains(line, string));
            let pattern = fixed(&strings, rng.u8(..12) == 0);
            check_lines(seed, &pattern, random_options(rng), &archive, is_match);
        }
    }
}

/// Strings of few different bytes leave some values out of their reach.
#[test]
fn long_strings_reach_every_value_that_they_overlap() {
    for seed in seeds(150) {
        let rng = &mut Rng::with_seed(seed);
        let archive = archive(rng);
        let alphabet: &[u8] = [
            &b"0123456789"[..],
            b"0123456789abcdef",
            b"0123456789ABCDEF-",
            b"0123456789.",
            b"0123456789: -",
            b"01234 .,tok",
        ][rng.usize(..6)];
        let length = rng.usize(3..24);
        let streaks = archive.text.split(|byte| !alphabet.contains(byte));
        let mut pieces: Vec<_> = streaks.flat_map(|streak| streak.windows(length)).collect();
        if rng.bool() {
            pieces.retain(|piece| !piece.iter().all(u8::is_ascii_digit));
        }
        let mut draw = |place: usize| match pieces.len() {
            count if count > 0 && place < 9 => pieces[rng.usize(..count)].to_vec(),
            _ => (0..length + 5)
                .map(|_| alphabet[rng.usize(..alphabet.len())])
                .collect(),
        };
        let strings: Vec<_> = (0..[3, 9, 70][seed as usize % 3]).map(&mut draw).collect();
        let is_match = |line: &[u8]| strings.iter().any(|string| naive::contains(line, string));
        let options = Options {
            engine: Engine::Auto,
            ..random_options(rng)
        };
        check_lines(seed, &fixed(&strings, false), options, &archive, is_match);
    }
}

#[test]
fn strings_that_just_fill_a_streak_reach_its_values() {
    let rng = &mut Rng::with_seed(1);
    let mut line = |_| {
        let [a, b, c, d] =
            [5, 3, 4, 6].map(|digits| rng.u32(10u32.pow(digits - 1)..10u32.pow(digits)));
        format!("{a} k{b}_{c}x {d}ms {:032x}\n", rng.u128(..))
    };
    let text: String = (0..3000).map(&mut line).collect();
    let archive = archive_of(text.clone().into(), 0, false);
    for word in 0..4 {
        let words = text.lines().map(|line| line.split(' ').nth(word).unwrap());
        let strings: Vec<Vec<u8>> = words.step_by(40).map(Vec::from).collect();
        let is_match = |line: &[u8]| strings.iter().any(|string| naive::contains(line, string));
        check_lines(
            0,
            &fixed(&strings, false),
            Options::default(),
            &archive,
            is_match,
        );
    }
}

#[test]
fn a_few_ids_decode_only_the_column_of_ids() {
    let mut rng = Rng::with_seed(1);
    let ids: Vec<_> = (0..9000)
        .map(|_| format!("{:032x}", rng.u128(..)))
        .collect();
    let line = |id| format!("{} took {} ms in {id}\n", rng.u16(..), rng.u16(..));
    let archive = archive_of(ids.iter().map(line).collect::<String>().into(), 0, false);
    let strings: Vec<_> = ids[..6].iter().map(|id| id.clone().into()).collect();
    let options = Options {
        report: Report::Count,
        ..Options::default()
    };
    let (_, summary) = run(&fixed(&strings, false), options, &archive).unwrap();
    assert_eq!(summary.selected, 6u64.into());
    assert!((9000..10_000).contains(&summary.stats.values_decoded));
}

#[test]
fn regexes_about_values_select_what_a_backtracking_matcher_does() {
    const REGEXES: [&str; 12] = [
        "^[0-9]{3} ",
        "[0-9]{20}",
        "7[0-9]?$",
        "(^|[^0-9])0[0-9]",
        "[0-9a-f]{32}",
        "[A-F]{2}",
        r"[0-9]+\.[0-9]+\.[0-9]+\.2",
        ":[3-5][0-9]:0",
        "took [1-4].*5,",
        r"([0-9]{2})\1",
        "dead|e{2}",
        "node-[0-9]{1,2}[^0-9]",
    ];
    for seed in seeds(100) {
        let rng = &mut Rng::with_seed(seed);
        let (archive, regex) = (archive(rng), REGEXES[rng.usize(..REGEXES.len())]);
        let oracle = fancy_regex::Regex::new(regex).unwrap();
        let is_match = |line: &[u8]| {
            let line: String = line.iter().copied().map(char::from).collect();
            oracle.is_match(&line).unwrap()
        };
        let pattern = extended(regex);
        check_lines(seed, &pattern, random_options(rng), &archive, is_match);
    }
}

#[test]
fn long_columns_are_searched_exactly_however_their_values_spread() {
    for seed in seeds(12) {
        let rng = &mut Rng::with_seed(seed);
        let (mut stamp, step, most) = (rng.u64(..), 1 << rng.u32(4..40), u64::MAX >> rng.u32(..54));
        let mut line = |_| {
            stamp = stamp.wrapping_add(rng.u64(..step));
            let (number, fraction) = (rng.u64(..=most) >> rng.u32(..4), rng.u32(..1000));
            format!("{stamp} took {number}.{fraction:03} ms\n")
        };
        let text: String = (0..9000).map(&mut line).collect();
        let archive = archive_of(text.into(), [0, 150_000][rng.usize(..2)], false);
        for _ in 0..6 {
            let string = piece(rng, &archive.text);
            let is_match = |line: &[u8]| naive::contains(line, &string);
            let pattern = fixed(std::slice::from_ref(&string), false);
            check_lines(seed, &pattern, random_options(rng), &archive, is_match);
        }
    }
}

#[test]
fn occurrences_of_ids_are_placed_exactly_among_skipped_blocks() {
    let rng = &mut Rng::with_seed(1);
    let line = |number| format!("{number} user {:032x}\n", rng.u128(..));
    let archive = archive_of(
        (0..4000).map(line).collect::<String>().into(),
        20_000,
        false,
    );
    let mut skipped = 0;
    for _ in 0..60 {
        let start = rng.usize(..archive.text.len() - 40);
        let strings = [
            archive.text[start..][..rng.usize(8..30)].to_vec(),
            piece(rng, &archive.text),
        ];
        let strings = &strings[..rng.usize(1..3)];
        let options = Options {
            occurrences: true,
            ..Options::default()
        };
        let (collected, summary) = run(&fixed(strings, false), options, &archive).unwrap();
        assert_eq!(
            collected.occurrences,
            naive::occurrences(&archive.text, strings)
        );
        skipped += summary.stats.blocks_skipped;
    }
    assert!(skipped > 60);
}

#[test]
fn a_count_in_binary_text_also_ends_lines_at_nul() {
    for seed in seeds(40) {
        let rng = &mut Rng::with_seed(seed);
        let mut text = random::text(rng, 400);
        for _ in 0..30 {
            let at = rng.usize(..text.len());
            text[at] = 0;
        }
        let (string, archive) = (piece(rng, &text), archive_of(text, 0, false));
        let lines = archive.text.split(|byte| b"\n\0".contains(byte));
        let expected = lines.filter(|line| naive::contains(line, &string)).count() as u64;
        let options = Options {
            report: Report::Count,
            ..Options::default()
        };
        let (_, summary) = run(&fixed(&[string], false), options, &archive).unwrap();
        assert_eq!(summary.selected, expected.into(), "seed {seed}");
    }
}

#[test]
fn only_values_that_decide_or_are_printed_are_decoded() {
    let mut rng = Rng::with_seed(1);
    let line = |number: u64| {
        let level = if number == 12_345 { "FATAL" } else { "INFO" };
        format!("{} {level} took {} ms\n", 7 * number, rng.u32(..90_000))
    };
    let archive = archive_of((0..40_000).map(line).collect::<String>().into(), 0, false);
    let stats = |string: &str, report| {
        let options = Options {
            report,
            ..Options::default()
        };
        let (_, summary) = run(&fixed(&[string.into()], false), options, &archive).unwrap();
        assert!(!summary.selected.is_zero());
        summary.stats
    };
    assert_eq!(stats("FATAL", Report::Count).values_decoded, 0);
    assert!((2..3000).contains(&stats("FATAL", Report::Lines).values_decoded));
    let one_column = stats("took 77", Report::Count);
    assert!((40_000..70_000).contains(&one_column.values_decoded));
    assert!(one_column.bytes_expanded < 20_000);
}

/// The lines that `regex` selects, and the values that were decoded to count them.
pub(super) fn count_and_values(regex: &str, archive: &Archive) -> (u64, u64) {
    let options = Options {
        report: Report::Count,
        ..Options::default()
    };
    let summary = run(&extended(regex), options, archive).unwrap().1;
    (
        summary.selected.saturating_u64(),
        summary.stats.values_decoded,
    )
}

#[test]
fn zones_that_cannot_hold_a_match_are_not_decoded() {
    let rng = &mut Rng::with_seed(1);
    let line = |number: u64| {
        let took = if number % 30_000 == 77 {
            4321
        } else {
            rng.u32(..90)
        };
        format!("job {} took {took} ms\n", 3 * number + rng.u64(..3))
    };
    let archive = archive_of((0..90_000).map(line).collect::<String>().into(), 0, false);
    assert!(matches!(
        count_and_values("took [0-9]{3,}", &archive),
        (3, ..20_000)
    ));
    assert!(matches!(
        count_and_values("job 15000[0-2] ", &archive),
        (1, ..10_000)
    ));
}
