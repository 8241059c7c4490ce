//! Perl patterns: no view may lose a line that PCRE2 matches, nor be sure of one that it does not.

use fastrand::Rng;

use super::random::{check_views, lines, options, text};
use super::{compile, spans, verdict};
use crate::pattern::{Pattern, PatternOptions, Syntax, Tier, Verdict};

#[rustfmt::skip]
const ATOMS: [&str; 66] = [
    ".", "[ab]", "[^a]", "[a-s]", "[é€]", "[^é ]", "[à-ſ]", r"[\w-]", r"[^\W_]", r"[\S1]", "[]a]", "[^]k]", "[a-c-s]",
    r"[\x41-\x{17F}]", r"[^\h]", r"[\p{Lu}1]", "[[:upper:]]", "[^[:punct:]a]", "[[:^alpha:]]", "[[a]", r"[\b]", "k", "\u{212A}",
    r"\w", r"\W", r"\s", r"\S", r"\d", r"\D", r"\h", r"\H", r"\pL", r"\P{Ll}", r"\x61", r"\x{e9}", r"\r", r"\n", r"\-", r"\é",
    "^", "$", r"\b", r"\B", r"\A", r"\z", r"\Z", r"\K", r"\G", r"\R", r"\N", r"\1", r"\g1", r"\141", r"\Qa+\E", r"\Q\E", r"\E",
    "(?i)", "(?-i)", "(?s)", "(?m)", "(?x)", "(?#c)", "(*ACCEPT)", "(*SKIP)(*F)", "{", "}",
];
#[rustfmt::skip]
const OPENINGS: [&str; 13] = [
    "(", "(", "(?:", "(?i:", "(?>", "(?|", "(?<n>", "(?=", "(?=", "(?!", "(?<=", "(?<=", "(?<!",
];
#[rustfmt::skip]
const REPEATS: [&str; 14] = [
    "*", "+", "?", "*?", "+?", "*+", "?+", "{2}", "{0}", "{,2}", "{1,3}", "{1,2}+", "{2,}", "{ 1 }",
];

fn regex(rng: &mut Rng, depth: u32) -> Vec<u8> {
    let mut out = Vec::new();
    for _ in 0..rng.usize(1..4) {
        match rng.usize(..10) {
            0..3 if depth > 0 => {
                let opening = OPENINGS[rng.usize(..OPENINGS.len())].as_bytes();
                out.extend([opening, &regex(rng, depth - 1), b")"].concat());
            }
            3 if !out.is_empty() => out.extend([&b"|"[..], &regex(rng, 0)].concat()),
            4..7 => out.extend(ATOMS[rng.usize(..ATOMS.len())].bytes()),
            _ => out.extend(text(rng, 3)),
        }
        if rng.usize(..5) == 0 {
            out.extend(REPEATS[rng.usize(..REPEATS.len())].bytes());
        }
    }
    out
}

#[test]
fn envelopes_agree_with_pcre2() {
    let (mut checked, mut exact) = (0, 0);
    for seed in 0..5000 {
        let rng = &mut Rng::with_seed(seed);
        let mut options = options(rng, Syntax::Perl);
        (options.crlf, options.null_data) = (false, rng.usize(..6) == 0);
        let settings = if rng.usize(..10) == 0 { "(*UCP)" } else { "" };
        let text = [settings.as_bytes(), &regex(rng, 2)].concat();
        let Ok(pattern) = Pattern::new(&[text], &options) else {
            continue;
        };
        let mut lines = lines(rng, &pattern);
        for line in &mut lines {
            let odd = ["\u{212A}", "K", "٣", "\u{A0}", "\t", "\n"];
            let at = rng.usize(..=line.len());
            if let Some(odd) = odd[..5 + usize::from(options.null_data)].get(rng.usize(..12)) {
                line.splice(at..at, odd.bytes());
            }
        }
        let perl = pattern.perl.as_ref().unwrap();
        let runner = &mut perl.runners()[0];
        check_views(rng, &pattern, &lines, |line| runner.is_match(line));
        (checked, exact) = (checked + 1, exact + usize::from(perl.is_exact));
    }
    assert!(checked > 3000 && exact > 500, "{checked} {exact}");
}

/// Pieces of syntax that are joined blindly, so that one may run into the next.
#[rustfmt::skip]
const PIECES: [&[&str]; 5] = [
    &["a", "a", "A", "b", "0", "1", "2", "8", "-", " ", "#", ",", "}", "]", "é", ".", "|", "^", "$"],
    &[
        r"\1", r"\10", r"\101", r"\61", r"\0", r"\060", r"\8", r"\o{101}", r"\x", r"\x6", r"\x61", r"\x{61}", r"\x{ 61 }",
        r"\N{U+61}", r"\cA", r"\c!", r"\a", r"\e", r"\g1", r"\g{-1}", r"\g<1>", r"\k<n>", r"\Q", r"\E", r"\Qa1\E", r"\K", r"\b",
        r"\d", r"\W", r"\N", r"\X", r"\C", r"\v", r"\pL", r"\p{^Lu}", r"\ ", r"\#", r"\\", r"\{",
    ],
    &["(?i)", "(?-i)", "(?x)", "(?xx)", "(?^)", "(?n)", "(?U)", "(?J)", "(?r)", "(?aD)", "(?s-i)", "(?)", "(?#a)", "(?C1)", "(*F)"],
    &["[ab]", "[^a]", "[", "[^", "[a-", "[[:digit:]", "[[:^digit:]]", "(a)", "(?<n>1)", "(?1)", "(?P=n)", "()", "(?=a1)", "(?<=a1)"],
    &["*", "+", "?", "{0}", "{0}", "{2}", "{0,1}", "{,1}", "{1,}", "{ 0 }", "{0, 1}", "{,}", "{", "*+", "??"],
];
#[rustfmt::skip]
const GROUPS: [&str; 14] = [
    "(", "(?:", "(?i:", "(?x:", "(?'m'", "(?>", "(?|", "(?=", "(?!", "(?<=", "(?<!", "(?*", "(*pla:", "(?(1)",
];

fn jumble(rng: &mut Rng, depth: u32) -> String {
    let piece = |rng: &mut Rng| match rng.usize(..12) {
        0 if depth > 0 => format!("{}{})", rng.choice(GROUPS).unwrap(), jumble(rng, depth - 1)),
        kind => {
            let pieces = PIECES[[0, 0, 0, 0, 0, 1, 1, 1, 2, 3, 4, 4][kind]];
            pieces[rng.usize(..pieces.len())].to_owned()
        }
    };
    (0..rng.usize(1..6)).map(|_| piece(rng)).collect()
}

/// Every line of up to three of some characters, and longer ones that they end or begin.
fn short_lines(rng: &mut Rng, pattern: &str) -> Vec<String> {
    let mut own: Vec<char> = pattern.chars().filter(|&c| !r"\()?".contains(c)).collect();
    rng.shuffle(&mut own);
    own.truncate(3);
    own.extend([
        'a',
        rng.choice(['A', 'A', '1', '\0', '\x01', '\x08']).unwrap(),
    ]);
    let mut lines = vec![String::new()];
    for shorter in 0..1 + own.len() + own.len() * own.len() {
        let start = lines[shorter].clone();
        lines.extend(own.iter().map(|last| format!("{start}{last}")));
    }
    for _ in 0..20 {
        lines.push(
            [(); 2]
                .map(|_| &lines[rng.usize(..lines.len())][..])
                .concat(),
        );
    }
    lines
}

/// Here PCRE2 is given the bare pattern, so nothing of ours stands on both sides.
#[test]
fn narrowing_never_changes_the_answer_of_pcre2_alone() {
    let cases = std::env::var("CSLP_CASES").map_or(10_000, |cases| cases.parse().unwrap());
    let (mut matching, mut with_literals) = (0, 0);
    for seed in 0..cases {
        let rng = &mut Rng::with_seed(seed);
        // An escape that is misread shows in what a repeat after it takes, and only between texts.
        let [text, escape, _, _, repeat] = PIECES.map(|pieces| *rng.choice(pieces).unwrap());
        let inner = match rng.usize(..3) {
            0 => [escape, text, repeat].concat(),
            _ => jumble(rng, 2),
        };
        let edge = if rng.usize(..3) == 0 { "" } else { "x" };
        let text = [edge, &inner, edge].concat();
        let options = PatternOptions {
            syntax: Syntax::Perl,
            ignore_case: rng.usize(..4) == 3,
            utf8: rng.bool(),
            ..PatternOptions::default()
        };
        let mut builder = pcre2::bytes::RegexBuilder::new();
        let builder = builder.caseless(options.ignore_case).utf(options.utf8);
        builder.jit_if_available(true);
        let Ok(alone) = builder.build(&text) else {
            continue;
        };
        let between_edges = |line: &String| [edge, line, edge].concat().into_bytes();
        let lines = Vec::from_iter(short_lines(rng, &inner).iter().map(between_edges));
        if lines.iter().any(|line| alone.is_match(line).is_err()) {
            continue;
        }
        let pattern = Pattern::new(&[&text], &options).unwrap();
        let is_match = |line: &[u8]| alone.is_match(line).unwrap();
        check_views(rng, &pattern, &lines, is_match);
        if lines.iter().any(|line| is_match(line)) {
            matching += 1;
            with_literals += u64::from(pattern.literals().is_some());
        }
    }
    assert!(
        matching > cases / 4 && with_literals > cases / 20,
        "{matching} {with_literals}"
    );
}

#[test]
fn everyday_patterns_are_narrowed() {
    use Verdict::{Maybe, Yes};
    for (text, candidate, expected, other) in [
        (r"duration: \K\d{2,}", "duration: 12", Yes, "duration: 1.5"),
        (r"(?i)time.*?out", "TIMED OUT", Yes, "out of time"),
        (r"(?<=user=)\w+", "user=x", Maybe, "id=x"),
        (r"\d+(?= ms)", "5 ms", Maybe, "5 s"),
        (r"^(?=.*disk)(?!.*ok).*$", "disk ok", Maybe, "net"),
        (r"(\w+) \1 end", "a b end", Maybe, "a a"),
        (r"(*UCP)\bid\b", "id", Maybe, "di"),
    ] {
        let pattern = compile("P", text);
        let automaton = pattern.automaton(Tier::Quick).unwrap();
        let verdicts = [candidate, other].map(|line| verdict(automaton, line.as_bytes()));
        assert_eq!(verdicts, [expected, Verdict::No], "{text}");
    }
}

#[test]
fn a_line_past_the_stack_of_compiled_code_is_interpreted() {
    let pattern = compile("P", "^(a|b)*$");
    let line = "ab".repeat(100_000);
    let mut matcher = pattern.matcher();
    assert_eq!(spans(&mut matcher, line.as_bytes()).len(), 1);
    assert_eq!(matcher.check(), Ok(()));
}

#[test]
fn an_invalid_byte_hides_no_match() {
    assert!(compile("P", ".*b(?!x)").matcher().is_match(b"\xC3ab"));
}

#[test]
fn giving_up_is_told_once_and_spoils_nothing() {
    let pattern = compile("P", "x").and(&["^(a+)+$|ok"]).unwrap();
    let mut matcher = pattern.matcher();
    assert!(!matcher.is_match(format!("{}x", "a".repeat(50)).as_bytes()));
    assert!(matcher.check().unwrap_err().to_string().contains("limit"));
    assert!(matcher.is_match(b"x ok") && matcher.check().is_ok());
}
