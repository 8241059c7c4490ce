//! Every engine against brute force, and against each other where the texts are too long for it.

use std::fmt::Write;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;

use fastrand::Rng;

use super::*;
use crate::archive::{self, CompressOptions, Method};
use crate::collage::random;

fn imported(notation: &str) -> Vec<u8> {
    let mut stored = Vec::new();
    archive::import(notation.as_bytes(), &mut stored).unwrap();
    stored
}

/// `None` leaves the text plain.
fn stored(text: &[u8], method: Option<Method>, block_size: usize) -> Vec<u8> {
    let Some(method) = method else {
        return text.to_vec();
    };
    let options = CompressOptions {
        method,
        block_size: NonZeroUsize::new(block_size),
        threads: Some(NonZeroUsize::MIN),
        ..CompressOptions::default()
    };
    let mut stored = Vec::new();
    archive::compress(text, &mut stored, &options).unwrap();
    stored
}

fn input(stored: &[u8]) -> Input {
    Input::from_bytes(stored.to_vec())
}

fn naive(text: &[u8], pattern: &[u8]) -> Vec<Natural> {
    let starts = (0..text.len()).filter(|&start| text[start..].starts_with(pattern));
    starts.map(|start| (start as u64).into()).collect()
}

fn naive_progressions(offsets: &[Natural]) -> Vec<[u64; 3]> {
    let mut sets: Vec<[u64; 3]> = Vec::new();
    for offset in offsets.iter().map(Natural::saturating_u64) {
        match sets.last_mut() {
            Some([first, step, count @ 1]) => (*step, *count) = (offset - *first, 2),
            Some([first, step, count]) if *first + *step * *count == offset => *count += 1,
            _ => sets.push([offset, 0, 1]),
        }
    }
    sets
}

fn occurs_at(pattern: &Pattern, text: &[u8], engine: Engine, at: &Natural) -> bool {
    let query = Query {
        engine,
        at: Some(at.clone()),
        threads: None,
    };
    let mut occurs = false;
    let mut sink = |event| {
        occurs |= matches!(event, Event::Found(found) if found.contains(at));
        ControlFlow::Continue(())
    };
    (pattern.search(input(text), &query, &mut Stats::default(), &mut sink)).unwrap();
    occurs
}

/// Checks list, count and membership of every engine. Returns whether `ist` could serve.
fn check(rng: &mut Rng, text: (&[u8], &[u8]), pattern: (&[u8], &[u8]), engines: &[Engine]) -> bool {
    let ((text, stored_text), (pattern, stored_pattern)) = (text, pattern);
    let expected = naive(text, pattern);
    let compressed = Pattern::new(input(stored_pattern)).unwrap();
    let mut simple = true;
    for &engine in engines {
        let case = || {
            format!(
                "{engine}: {} in {}",
                pattern.escape_ascii(),
                text.escape_ascii()
            )
        };
        let found = match compressed.find(input(stored_text), engine) {
            Err(Error::NotSimple { .. }) if engine == Engine::Ist => {
                simple = false;
                continue;
            }
            found => found.unwrap(),
        };
        let listed: Vec<Natural> = found.iter().collect();
        assert_eq!(found.count(), (listed.len() as u64).into(), "{}", case());
        if engine == Engine::Krs {
            assert_eq!(listed.len(), expected.len().min(1), "{}", case());
            assert!(
                listed.iter().all(|one| expected.contains(one)),
                "{}",
                case()
            );
        } else {
            assert_eq!(listed, expected, "{}", case());
            let numbers =
                |set: Offsets| [set.first, set.step, set.count].map(|n| n.saturating_u64());
            let progressions: Vec<_> = found.progressions().map(numbers).collect();
            assert_eq!(progressions, naive_progressions(&expected), "{}", case());
            let offsets = (0..=text.len() as u64).map(Natural::from);
            assert!(
                offsets.filter(|at| found.contains(at)).eq(listed),
                "{}",
                case()
            );
        }
        let near = rng.choice(&expected).map_or(0, Natural::saturating_u64);
        let at = (near + rng.u64(..2)).into();
        let occurs = occurs_at(&compressed, stored_text, engine, &at);
        assert_eq!(occurs, expected.contains(&at), "at {at}, {}", case());
    }
    simple
}

/// Unary, periodic with a few flaws, Fibonacci-like, or random.
fn word(rng: &mut Rng, length: usize) -> Vec<u8> {
    let letters = |rng: &mut Rng, most| {
        (0..rng.usize(1..=most))
            .map(|_| rng.u8(b'a'..=b'c'))
            .collect::<Vec<u8>>()
    };
    let mut word = match rng.u8(..5) {
        0 => vec![b'a'; length],
        1 => letters(rng, 7).repeat(length),
        2 => {
            let (mut older, mut newer) = (letters(rng, 2), letters(rng, 2));
            while newer.len() < length {
                let next = [newer.repeat(rng.usize(1..3)), older].concat();
                older = std::mem::replace(&mut newer, next);
            }
            newer
        }
        3 => (0..length).map(|_| rng.u8(b'a'..=b'b')).collect(),
        _ => (0..length)
            .flat_map(|_| letters(rng, 1).repeat(rng.usize(1..5)))
            .collect(),
    };
    word.truncate(length);
    for _ in 0..rng.usize(..3) {
        word[rng.usize(..length)] = rng.u8(b'a'..=b'c');
    }
    word
}

/// A part of `text`, sometimes with one byte changed or added.
fn excerpt(rng: &mut Rng, text: &[u8]) -> Vec<u8> {
    let start = rng.usize(..text.len());
    let most = rng.choice([3, 12, 60, text.len()]).unwrap();
    let mut excerpt = text[start..text.len().min(start + rng.usize(1..=most))].to_vec();
    let place = rng.usize(..excerpt.len());
    match rng.u8(..8) {
        0 => excerpt[place] = rng.u8(b'a'..=b'c'),
        1 => excerpt.insert(place, b'a'),
        _ => {}
    }
    excerpt
}

/// A grammar for `text` that shares equal phrases and splits them anywhere, or if `simple` next to
/// either end.
fn parsed(rng: &mut Rng, text: &[u8], simple: bool) -> Vec<u8> {
    fn define<'a>(
        rng: &mut Rng,
        phrase: &'a [u8],
        simple: bool,
        known: &mut Vec<&'a [u8]>,
        out: &mut String,
    ) -> String {
        if let [byte] = phrase {
            return format!("\"{}\"", char::from(*byte));
        }
        if !known.contains(&phrase) {
            let last = phrase.len() - 1;
            let split = if simple {
                rng.choice([1, last]).unwrap()
            } else {
                rng.usize(1..=last)
            };
            let left = define(rng, &phrase[..split], simple, known, out);
            let right = define(rng, &phrase[split..], simple, known, out);
            writeln!(out, "X{} = {left} {right}", known.len()).unwrap();
            known.push(phrase);
        }
        format!(
            "X{}",
            known.iter().position(|other| *other == phrase).unwrap()
        )
    }
    let (mut known, mut notation, mut sequence, mut rest) =
        (Vec::new(), String::new(), Vec::new(), text);
    let most = rng.choice([4, 20, text.len()]).unwrap();
    while let Some(phrase) = rest.split_off(..rng.usize(1..=most).min(rest.len().max(1))) {
        sequence.push(define(rng, phrase, simple, &mut known, &mut notation));
    }
    imported(&format!("{notation}text = {}\n", sequence.join(" ")))
}

#[test]
fn engines_agree_with_brute_force_on_any_parse() {
    let mut rng = Rng::with_seed(1);
    for round in 0..rounds(1000) {
        let length = rng.usize(1..120);
        let text = word(&mut rng, length);
        let pattern = excerpt(&mut rng, &text);
        let simple = round % 2 == 0;
        let stored = [&text, &pattern].map(|word| parsed(&mut rng, word, simple));
        let served = check(
            &mut rng,
            (&text, &stored[0]),
            (&pattern, &stored[1]),
            &Engine::ALL,
        );
        assert!(served || !simple);
    }
}

#[test]
fn engines_agree_with_brute_force_for_every_pair_of_methods_across_blocks() {
    let mut rng = Rng::with_seed(2);
    let methods: Vec<_> = Method::ALL.map(Some).into_iter().chain([None]).collect();
    for round in 0..rounds(150) {
        let pair = [round, round / methods.len()].map(|index| methods[index % methods.len()]);
        let length = rng.usize(1..700);
        let text = word(&mut rng, length);
        let pattern = excerpt(&mut rng, &text);
        let mut store =
            |word, method| stored(word, method, rng.choice([13, 90, 250, 1000]).unwrap());
        let stored = [store(&text, pair[0]), store(&pattern, pair[1])];
        let served = check(
            &mut rng,
            (&text, &stored[0]),
            (&pattern, &stored[1]),
            &Engine::ALL,
        );
        let simple = |method| matches!(method, None | Some(Method::Lzw | Method::Lz78));
        assert!(served || !pair.into_iter().all(simple));
    }
}

#[test]
fn the_scalable_engines_agree_with_brute_force_on_longer_texts() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..rounds(30) {
        let parts = (0..8).map(|_| match (rng.bool(), rng.usize(1..4000)) {
            (true, length) => random::text(&mut rng, length),
            (false, length) => word(&mut rng, length),
        });
        let text = parts.collect::<Vec<_>>().concat().repeat(2);
        let pattern = excerpt(&mut rng, &text);
        let stored = [&text, &pattern]
            .map(|word| stored(word, rng.choice(Method::ALL), rng.usize(1000..20_000)));
        let engines = [Engine::Auto, Engine::Recompression];
        check(
            &mut rng,
            (&text, &stored[0]),
            (&pattern, &stored[1]),
            &engines,
        );
    }
}

#[test]
fn blocks_with_columns_are_skipped_only_where_no_excerpt_starts() {
    let (mut rng, mut have_skipped) = (Rng::with_seed(5), false);
    for _ in 0..6 {
        let line = |number| format!("{number} user {:032x} took {}\n", rng.u128(..), rng.u16(..));
        let mut text = (0..1500).map(line).collect::<String>().into_bytes();
        // Some blocks then end within a line.
        let joined = rng.usize(..text.len() / 2);
        text[joined..][..30_000]
            .iter_mut()
            .for_each(|byte| *byte = b' '.max(*byte));
        let text = text.repeat(2);
        let stored_text = stored(&text, Some(Method::Repair), rng.usize(9000..20_000));
        let visited = |pattern: &[u8]| {
            let (mut stats, pattern) = (Stats::default(), Pattern::new(input(pattern)).unwrap());
            let mut sink = |_| ControlFlow::Continue(());
            (pattern.search(
                input(&stored_text),
                &Query::default(),
                &mut stats,
                &mut sink,
            ))
            .unwrap();
            stats.tokens_visited
        };
        for length in [20, 45, 200, 30_000] {
            let pattern = &text[rng.usize(..text.len() - length)..][..length];
            check(
                &mut rng,
                (&text, &stored_text),
                (pattern, pattern),
                &[Engine::Auto],
            );
            have_skipped |= visited(pattern) < visited(b"e") / 2;
        }
    }
    assert!(have_skipped);
}

#[test]
fn periods_agree_with_brute_force() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..rounds(1000) {
        let length = rng.usize(1..150);
        let text = word(&mut rng, length);
        let expected = (1..=length).filter(|&period| text.starts_with(&text[period..]));
        let found = periods(input(&parsed(&mut rng, &text, false))).unwrap();
        assert!(found.len() as u32 <= length.ilog2() + 1);
        let listed = found.iter().flat_map(|set| {
            let [first, step, count] =
                [&set.first, &set.step, &set.count].map(Natural::saturating_u64);
            (0..count).map(move |index| (first + index * step) as usize)
        });
        assert!(listed.eq(expected), "{}: {found:?}", text.escape_ascii());
    }
}

#[test]
fn the_first_difference_is_that_of_the_bytes_whatever_the_methods_and_blocks() {
    let mut rng = Rng::with_seed(7);
    for _ in 0..rounds(600) {
        let length = rng.usize(1..400);
        let one = word(&mut rng, length);
        let mut other = one.clone();
        match (rng.u8(..4), rng.usize(..length)) {
            (0, place) => other[place] = b'b',
            (1, place) => other.truncate(place),
            (2, place) => other.insert(place, one[place]),
            _ => {}
        }
        let mut texts = [one, other];
        rng.shuffle(&mut texts);
        let [first, second] = texts.each_ref().map(|text| match rng.u8(..6) {
            0 => text.clone(),
            1 | 2 if !text.is_empty() => parsed(&mut rng, text, false),
            _ => stored(text, rng.choice(Method::ALL), rng.usize(10..500)),
        });
        let common = texts[0]
            .iter()
            .zip(&texts[1])
            .take_while(|(a, b)| a == b)
            .count();
        let expected = (texts[0] != texts[1]).then(|| (common as u64).into());
        assert_eq!(
            first_difference(input(&first), input(&second)).unwrap(),
            expected
        );
    }
}

/// Rules X0 to X`count` of every kind, each of at least one byte, with counts of up to `bits` bits.
fn general_rules(rng: &mut Rng, count: usize, bits: u32) -> String {
    let mut notation = String::from("X0 = \"a\"\nX1 = \"ab\"\n");
    for rule in 2..=count {
        let (last, any) = (rule - 1, rng.usize(..rule));
        let times = rng.u64(1..=1 << bits);
        match rng.u8(..6) {
            0 => writeln!(notation, "X{rule} = X{last} X{any}"),
            1 => writeln!(notation, "X{rule} = X{any} X{last} X{any}"),
            2 => writeln!(
                notation,
                "Y{rule} = X{last} X1\nX{rule} = Y{rule} drop-first 2"
            ),
            3 => writeln!(
                notation,
                "Y{rule} = X1 X{last}\nX{rule} = Y{rule} drop-last 1"
            ),
            _ => writeln!(notation, "X{rule} = X{last} ^ {times}"),
        }
        .unwrap();
    }
    notation
}

#[test]
fn engines_agree_with_brute_force_on_general_collage_systems() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..rounds(200) {
        let rules = general_rules(&mut rng, 7, 2);
        let stored = [7, rng.usize(..7)].map(|rule| imported(&format!("{rules}text = X{rule}\n")));
        let [text, pattern] = stored.each_ref().map(|stored| {
            let mut text = Vec::new();
            std::io::Read::read_to_end(&mut input(stored).into_text(), &mut text).unwrap();
            text
        });
        check(
            &mut rng,
            (&text, &stored[0]),
            (&pattern, &stored[1]),
            &Engine::ALL,
        );
    }
}

#[test]
fn engines_agree_with_each_other_on_astronomic_texts() {
    let mut rng = Rng::with_seed(6);
    let mut beyond_a_word = 0;
    for _ in 0..rounds(40) {
        let rules = general_rules(&mut rng, 12, 20);
        let text = imported(&format!("{rules}text = X12\n"));
        let (rule, other) = (rng.usize(..9), rng.usize(..4));
        let pattern = imported(&format!(
            "{rules}P = X{rule} X{other}\nQ = P drop-first 1\n"
        ));
        let pattern = Pattern::new(input(&pattern)).unwrap();
        let find = |engine| pattern.find(input(&text), engine).unwrap();
        let expected = find(Engine::Mst);
        beyond_a_word += usize::from(expected.count().to_u64().is_none());
        let one = find(Engine::Krs).iter().next();
        assert_eq!(one.is_none(), expected.is_empty(), "{rules}");
        for found in [find(Engine::Recompression), find(Engine::Auto)] {
            assert_eq!(found.count(), expected.count(), "{rules}");
            assert!(
                found.iter().take(50).eq(expected.iter().take(50)),
                "{rules}"
            );
            assert!(
                one.iter()
                    .all(|one| found.contains(one) && expected.contains(one))
            );
            for at in (0..50).map(|_| (rng.u64(..) >> rng.u32(..64)).into()) {
                assert_eq!(found.contains(&at), expected.contains(&at), "{rules}");
            }
        }
    }
    assert!(beyond_a_word > 0);
}

#[test]
fn the_scan_expands_no_more_than_its_bound_and_then_recompresses() {
    let text = imported("A = \"abcdefg\" ^ 100000\nB = A \"!\"\nC = B ^ 50\n");
    let pattern = Pattern::new(input(&imported("A = \"abcdefg\" ^ 1000\n"))).unwrap();
    let (mut stats, mut count) = (Stats::default(), Natural::ZERO);
    let mut sink = |event| {
        if let Event::Found(found) = event {
            count += &found.count();
        }
        ControlFlow::Continue(())
    };
    (pattern.search(input(&text), &Query::default(), &mut stats, &mut sink)).unwrap();
    assert_eq!(count, (50 * 99_001).into());
    assert!(stats.recompressed);
    assert!(stats.bytes_expanded <= 256 * (stats.tokens_visited + pattern.size));
}

#[test]
fn the_scan_finds_a_rare_piece_wherever_the_pattern_has_one() {
    let mut rare = vec![0; 30_000];
    Rng::with_seed(8).fill(&mut rare);
    for dull in [vec![0; 200_000], b"heartbeat: all is well\n".repeat(9_000)] {
        for parts in [
            &[&dull[..], &rare][..],
            &[&rare, &dull],
            &[&dull, &rare, &dull],
        ] {
            let pattern = parts.concat();
            let text = stored(
                &[&dull[..], &pattern, &dull].concat(),
                Some(Method::Lzw),
                1 << 20,
            );
            for method in [None, Some(Method::RepairExact), Some(Method::Lzw)] {
                let pattern = Pattern::new(input(&stored(&pattern, method, 150_000))).unwrap();
                let (mut stats, mut offsets) = (Stats::default(), Vec::new());
                let mut sink = |event| {
                    if let Event::Found(found) = event {
                        offsets.extend(found.iter());
                    }
                    ControlFlow::Continue(())
                };
                (pattern.search(input(&text), &Query::default(), &mut stats, &mut sink)).unwrap();
                assert_eq!(offsets, [(dull.len() as u64).into()]);
                assert!(!stats.recompressed, "{method:?}");
            }
        }
    }
}

/// `CSLP_FCPM_ROUNDS=100` runs a hundred times as many cases.
fn rounds(usual: usize) -> usize {
    usual * std::env::var("CSLP_FCPM_ROUNDS").map_or(1, |factor| factor.parse().unwrap())
}
