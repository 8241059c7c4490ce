//! Seeded random patterns: every view of one must agree with the naive definition.

use fastrand::Rng;

use super::{naive, spans, verdict};
use crate::pattern::automata::lazy::LazyDfa;
use crate::pattern::{LineAutomaton, Pattern, PatternOptions, Syntax, Tier, Verdict};

const CHARACTERS: [&str; 20] = [
    "a", "a", "a", "b", "b", "A", "s", "I", "_", "1", " ", "-", "\r", "é", "É", "ſ", "ı", "€",
    "中", "😀",
];
const BROKEN: [&[u8]; 7] = [
    b"\xE9",
    b"\xA9",
    b"\xC3",
    b"\xE2\x82",
    b"\xF0\x9F\x98",
    b"\xED\xA0\x80",
    b"\xE0\x80",
];
const ATOMS: [&str; 22] = [
    ".",
    ".",
    "[ab]",
    "[^a]",
    "[a-s]",
    "[é€]",
    "[^é ]",
    "[à-ſ]",
    r"\w",
    r"\W",
    r"\s",
    "[[:upper:]]",
    "[[:punct:]]",
    "^",
    "$",
    r"\b",
    r"\B",
    r"\<",
    r"\>",
    r"\1",
    r"\1",
    r"\2",
];
const REPEATS: [&str; 8] = ["*", "*", "+", "?", "{2}", "{,2}", "{1,3}", "{11}"];

pub(super) fn text(rng: &mut Rng, most: usize) -> Vec<u8> {
    let variety = [5, 13, CHARACTERS.len()][rng.usize(..3)];
    let piece = |rng: &mut Rng| match rng.usize(..12) {
        0 if variety > 13 => BROKEN[rng.usize(..BROKEN.len())],
        _ => CHARACTERS[rng.usize(..variety)].as_bytes(),
    };
    (0..rng.usize(..=most))
        .flat_map(|_| piece(rng))
        .copied()
        .collect()
}

pub(super) fn regex(rng: &mut Rng, depth: u32) -> Vec<u8> {
    let mut out = Vec::new();
    for _ in 0..rng.usize(1..4) {
        match rng.usize(..10) {
            0 | 1 if depth > 0 => out.extend([&b"("[..], &regex(rng, depth - 1), b")"].concat()),
            2 if !out.is_empty() => out.extend([&b"|"[..], &regex(rng, 0)].concat()),
            3..6 => out.extend(ATOMS[rng.usize(..ATOMS.len())].bytes()),
            _ => out.extend(text(rng, 3)),
        }
        if rng.usize(..4) == 0 {
            out.extend(REPEATS[rng.usize(..REPEATS.len())].bytes());
        }
    }
    out
}

pub(super) fn options(rng: &mut Rng, syntax: Syntax) -> PatternOptions {
    PatternOptions {
        syntax,
        ignore_case: rng.usize(..3) == 0,
        whole_word: rng.usize(..6) == 0,
        whole_line: rng.usize(..8) == 0,
        utf8: rng.usize(..3) > 0,
        crlf: rng.usize(..4) == 0,
        ..PatternOptions::default()
    }
}

/// Random lines, some of them made from the patterns' own text.
pub(super) fn lines(rng: &mut Rng, pattern: &Pattern) -> Vec<Vec<u8>> {
    let mut line = |index: usize| {
        let mut line = if index.is_multiple_of(2) {
            rng.choice(pattern.strings()).cloned().unwrap_or_default()
        } else {
            text(rng, 9)
        };
        for _ in 0..rng.usize(..4) {
            let start = rng.usize(..=line.len());
            let end = (start + rng.usize(..3)).min(line.len());
            line.splice(start..end, text(rng, 2));
        }
        line
    };
    (0..24).map(&mut line).collect()
}

/// Checks by Moore's refinement that no two states are equivalent.
fn is_minimal(automaton: &LineAutomaton) -> bool {
    let mut blocks: Vec<usize> = automaton
        .verdict
        .iter()
        .map(|&verdict| verdict as usize)
        .collect();
    let mut count = 0;
    loop {
        let mut numbers = std::collections::HashMap::new();
        let refined = automaton
            .next
            .chunks(automaton.stride)
            .zip(&blocks)
            .map(|(row, &block)| {
                let signature: Vec<usize> = row
                    .iter()
                    .map(|&next| blocks[usize::from(next)])
                    .chain([block])
                    .collect();
                let fresh = numbers.len();
                *numbers.entry(signature).or_insert(fresh)
            });
        blocks = refined.collect();
        if std::mem::replace(&mut count, numbers.len()) == numbers.len() {
            return count == blocks.len();
        }
    }
}

fn check(rng: &mut Rng, pattern: &Pattern) {
    let lines = lines(rng, pattern);
    let mut matcher = pattern.matcher();
    let mut forgetful = LazyDfa::with_capacity(pattern.regular_nfa(), 600);
    let mut matching = Vec::new();
    for line in &lines {
        let case = || format!("{pattern:?} on \"{}\"", line.escape_ascii());
        let expected = naive::spans(pattern, line);
        matching.extend(expected.is_some().then_some(&line[..]));
        if !pattern.has_backreferences() && !pattern.options.crlf {
            assert_eq!(
                forgetful.is_match(line, 0),
                expected.is_some(),
                "{}",
                case()
            );
        }
        assert_eq!(
            spans(&mut matcher, line),
            expected.unwrap_or_default(),
            "{}",
            case()
        );
    }
    check_views(rng, pattern, &lines, |line| matching.contains(&line));
}

/// Checks the automata, the literals and the matcher against `is_match`.
pub(super) fn check_views(
    rng: &mut Rng,
    pattern: &Pattern,
    lines: &[Vec<u8>],
    mut is_match: impl FnMut(&[u8]) -> bool,
) {
    let tiers = if rng.usize(..4) == 0 {
        &[Tier::Quick, Tier::Full][..]
    } else {
        &[Tier::Quick]
    };
    let automata: Vec<&LineAutomaton> = tiers
        .iter()
        .filter_map(|&tier| pattern.automaton(tier))
        .collect();
    assert!(
        automata
            .iter()
            .all(|automaton| automaton.verdict.len() > 100 || is_minimal(automaton)),
        "{pattern:?}"
    );
    let mut matcher = pattern.matcher();
    let (mut text, mut matching) = (Vec::new(), Vec::new());
    for line in lines {
        let case = || format!("{pattern:?} on \"{}\"", line.escape_ascii());
        let matches = is_match(line);
        assert_eq!(matcher.is_match(line), matches, "{}", case());
        for automaton in &automata {
            let wrong = if matches { Verdict::No } else { Verdict::Yes };
            assert_ne!(verdict(automaton, line), wrong, "{}", case());
        }
        if let Some(literals) = pattern.literals() {
            let line = if literals.ascii_caseless {
                line.to_ascii_lowercase()
            } else {
                line.clone()
            };
            let holds = literals
                .strings
                .iter()
                .any(|string| line.windows(string.len()).any(|part| part == string));
            assert!(
                holds == matches || (holds && !literals.exact),
                "{literals:?} of {}",
                case()
            );
        }
        matching.extend(matches.then_some(text.len()..text.len() + line.len()));
        text.extend(line.iter().chain(&[pattern.options.terminator()]));
    }
    let first = matcher.next_matching_line(&text, 0);
    let found = std::iter::successors(first, |line| {
        matcher.next_matching_line(&text, line.end + 1)
    });
    assert_eq!(
        found.collect::<Vec<_>>(),
        matching,
        "{pattern:?} on \"{}\"",
        text.escape_ascii()
    );
}

#[test]
fn regular_expressions() {
    let mut checked = 0;
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let patterns: Vec<Vec<u8>> = (0..1 + rng.usize(..5) / 4).map(|_| regex(rng, 2)).collect();
        if let Ok(pattern) = Pattern::new(&patterns, &options(rng, Syntax::Extended)) {
            check(rng, &pattern);
            checked += 1;
        }
    }
    assert!(checked > 2000);
}

#[test]
fn lists_of_strings() {
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let count = if seed % 20 == 0 { 90 } else { rng.usize(..6) };
        let strings: Vec<Vec<u8>> = (0..count)
            .map(|_| [text(rng, 3), text(rng, 3)].concat())
            .collect();
        let pattern = Pattern::new(&strings, &options(rng, Syntax::Fixed)).unwrap();
        check(rng, &pattern);
    }
}

#[test]
fn approximate_strings() {
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let most = if seed % 40 == 0 { 200 } else { 12 };
        let strings: Vec<Vec<u8>> = (0..rng.usize(1..5)).map(|_| text(rng, most)).collect();
        let options = PatternOptions {
            max_errors: rng.u32(1..4),
            ..options(rng, Syntax::Fixed)
        };
        check(rng, &Pattern::new(&strings, &options).unwrap());
    }
}

#[test]
fn patterns_with_clauses() {
    let mut selected = 0;
    for seed in 0..800 {
        let rng = &mut Rng::with_seed(seed);
        let options = options(rng, Syntax::Extended);
        let texts: Vec<Vec<u8>> = (0..rng.usize(2..5)).map(|_| regex(rng, 0)).collect();
        let alone = |text| Pattern::new(&[text], &options);
        let Ok(parts) = texts.iter().map(alone).collect::<Result<Vec<_>, _>>() else {
            continue;
        };
        let wanted: Vec<bool> = (0..texts.len())
            .map(|part| part == 0 || rng.bool())
            .collect();
        let mut whole = parts[0].renewed();
        for (text, &is_wanted) in texts.iter().zip(&wanted).skip(1) {
            let add = if is_wanted {
                Pattern::and
            } else {
                Pattern::and_not
            };
            whole = add(whole, std::slice::from_ref(text)).unwrap();
        }
        let is_match = |line: &[u8]| {
            let found = parts.iter().map(|part| naive::spans(part, line).is_some());
            found.eq(wanted.iter().copied())
        };
        let lines = lines(rng, &whole);
        selected += lines.iter().filter(|line| is_match(line)).count();
        check_views(rng, &whole, &lines, is_match);

        // The matches shown are those of the wanted parts as one list.
        let shown = texts.iter().zip(&wanted).filter(|part| *part.1);
        let list = Pattern::new(&shown.map(|part| part.0).collect::<Vec<_>>(), &options).unwrap();
        if !options.crlf && parts.iter().all(|part| part.options == list.options) {
            for line in &lines {
                let expected = naive::spans(&list, line).unwrap_or_default();
                assert_eq!(spans(&mut whole.matcher(), line), expected, "seed {seed}");
            }
        }
    }
    assert!(selected > 500);
}
