//! Named cases: syntax, errors, limits, and how exact and small the automata are.

mod naive;
mod perl;
mod random;
mod sketches;

use std::convert::Infallible;
use std::ops::Range;

use super::error::Cause;
use super::syntax::unit;
use super::{LineAutomaton, Matcher, Pattern, PatternOptions, Syntax, Tier, Verdict};

/// `flags` are letters of grep's, and `C` for that locale.
fn options(flags: &str) -> PatternOptions {
    PatternOptions {
        syntax: match flags {
            _ if flags.contains('E') => Syntax::Extended,
            _ if flags.contains('F') => Syntax::Fixed,
            _ if flags.contains('P') => Syntax::Perl,
            _ => Syntax::Basic,
        },
        ignore_case: flags.contains('i'),
        whole_word: flags.contains('w'),
        whole_line: flags.contains('x'),
        utf8: !flags.contains('C'),
        ..PatternOptions::default()
    }
}

fn compile(flags: &str, text: &str) -> Pattern {
    Pattern::new(&[text], &options(flags)).unwrap()
}

fn spans(matcher: &mut Matcher<'_>, line: &[u8]) -> Vec<Range<usize>> {
    let mut spans = Vec::new();
    let Ok(()) = matcher.matches(line, |span| {
        spans.push(span);
        Ok::<(), Infallible>(())
    });
    spans
}

fn verdict(automaton: &LineAutomaton, line: &[u8]) -> Verdict {
    let step = |state: usize, &byte: &u8| {
        usize::from(
            automaton.next
                [state * automaton.stride + usize::from(automaton.byte_bucket[usize::from(byte)])],
        )
    };
    automaton.verdict[line.iter().fold(0, step)]
}

#[test]
fn matches_are_leftmost_and_longest() {
    let cases: &[(&str, &str, &str, &[&str])] = &[
        ("E", "a|ab|abc", "xabcab", &["abc", "ab"]),
        ("E", "(a|ab)(c|bcd)", "abcd", &["abcd"]),
        ("", r"\(a*\)b\1", "aabaaa", &["aabaa"]),
        ("i", r"\(é\)\1", "éÉ", &["éÉ"]),
        ("", "*a", "a*a", &["*a"]),
        ("", r"a^b$c", "a^b$c", &["a^b$c"]),
        ("", r"\(^a\|b$\)", "abab", &["a", "b"]),
        ("", r"a\{2\}b\?+", "aaab+", &["aab+"]),
        ("E", "a{1,x}|a{|b)", "a{1,x} a{ b)", &["a{1,x}", "a{", "b)"]),
        ("E", "a{,2}", "aaa", &["aa", "a"]),
        ("", r"[]a-]*", "]-ab", &["]-a"]),
        ("", r"[\n][[.-.]-0][[=a=]]", r"\/a", &[r"\/a"]),
        ("w", "a-*", "a--b", &["a-"]),
        ("w", "caf", "café caf", &["caf"]),
        ("wC", "caf", "café", &["caf"]),
        ("i", "ΟΔΌΣ", "οδός", &["οδός"]),
        ("i", "[ж-\u{FFFD}]*", "ЖЕ", &["Ж"]),
        ("i", "k", "\u{212A}K", &["K"]),
        ("i", "[[:upper:]]*", "aÉß1", &["aÉß"]),
        ("", r"\w\+", "x٣_²", &["x٣_"]),
    ];
    for &(flags, text, line, expected) in cases {
        let pattern = compile(flags, text);
        let found: Vec<&str> = spans(&mut pattern.matcher(), line.as_bytes())
            .into_iter()
            .map(|span| &line[span])
            .collect();
        assert_eq!(found, expected, "-{flags} {text}");
    }
}

#[test]
fn errors_point_at_the_place() {
    let cases = [
        ("E", "ab(c", Cause::UnclosedGroup, 2),
        ("", r"ab\)", Cause::UnopenedGroup, 2),
        ("", "a[]", Cause::UnclosedBracket, 1),
        ("", "a[[:alpha]", Cause::UnclosedBracket, 2),
        ("", r"a\{1", Cause::UnclosedInterval, 1),
        ("", r"a\{x\}", Cause::BadInterval, 1),
        ("E", "a{2,1}", Cause::BadInterval, 1),
        ("", "[ab-a]", Cause::BadRange, 2),
        ("", "[a-c-e]", Cause::BadRange, 4),
        ("", "x[[:word:]]", Cause::BadClass, 2),
        ("", "[[.ab.]]", Cause::BadCollation, 1),
        ("", "x[:space:]", Cause::BareClass, 1),
        ("E", r"(a)|\1", Cause::BadBackreference, 4),
        ("E", r"(a\1)", Cause::BadBackreference, 2),
        ("", r"ab\", Cause::TrailingBackslash, 2),
        ("E", "a{32768}", Cause::CountTooLarge, 1),
        ("E", "((a{999}){999}){999}", Cause::TooBig, 0),
        ("E", &"(".repeat(100_000), Cause::TooDeep, 500),
        (
            "E",
            &format!("a{}", "*".repeat(100_000)),
            Cause::TooDeep,
            501,
        ),
    ];
    for (flags, text, cause, offset) in cases {
        let error = Pattern::new(&["fine", text], &options(flags)).unwrap_err();
        assert_eq!(
            (error.cause.clone(), error.place()),
            (cause, Some((1, offset))),
            "{text:.20}"
        );
    }
}

#[test]
fn the_deepest_pattern_fits_a_thread_stack() {
    let text = format!(r"{}a{{2}}{}\1", "(b|c".repeat(498), ")".repeat(498));
    let pattern = compile("E", &text);
    assert!(pattern.matcher().is_match(b"cbcb"));
    assert!(pattern.literals().is_some());
    assert!(
        pattern
            .automaton(Tier::Full)
            .is_none_or(|automaton| verdict(automaton, b"cbcb") == Verdict::Maybe)
    );
}

#[test]
fn everyday_patterns_get_small_exact_automata_at_once() {
    let cases = [
        ("F", "FATAL", 6),
        ("Fi", "exception", 11),
        ("E", r"[0-9]+\.[0-9]+\.[0-9]+\.[0-9]+", 8),
        ("E", "^a$", 3),
        ("", "a.*b", 10),
        ("F", "né", 4),
        ("wC", "ab", 5),
    ];
    for (flags, text, states) in cases {
        let pattern = compile(flags, text);
        let automaton = pattern.automaton(Tier::Quick).unwrap();
        assert_eq!(
            (automaton.is_exact(), automaton.verdict.len()),
            (true, states),
            "{text}"
        );
    }
}

#[test]
fn unicode_is_exact_in_the_full_tier_and_ascii_in_both() {
    for (flags, text) in [
        ("w", "node"),
        ("E", r"\<node\>"),
        ("E", "^[^[:alpha:]]?node"),
    ] {
        let pattern = compile(flags, text);
        let (quick, full) = (
            pattern.automaton(Tier::Quick).unwrap(),
            pattern.automaton(Tier::Full).unwrap(),
        );
        assert!(full.is_exact(), "{text}");
        let lines = [" node", "anode", "€node", "énode"];
        assert_eq!(
            lines.map(|line| verdict(full, line.as_bytes())),
            [Verdict::Yes, Verdict::No, Verdict::Yes, Verdict::No]
        );
        assert_eq!(
            lines.map(|line| verdict(quick, line.as_bytes())),
            [Verdict::Yes, Verdict::No, Verdict::Maybe, Verdict::Maybe]
        );
    }
}

#[test]
fn the_quick_tier_is_unsure_only_beside_a_possible_match() {
    use Verdict::{Maybe, No, Yes};
    let lines = ["● Zoë: err", "µe … terror €", "éerr", "err…"];
    for (flags, text, expected, most_states) in [
        ("w", "err", [Yes, No, Maybe, Maybe], 10),
        ("iw", "ERR", [Yes, No, Maybe, Maybe], 10),
        ("E", r"\berr\b", [Yes, No, Maybe, Maybe], 10),
        ("E", r"\w+err", [No, Yes, Maybe, No], 12),
        ("E", r"\S+@\S+\.err", [No, No, No, No], 32),
    ] {
        let pattern = compile(flags, text);
        let quick = pattern.automaton(Tier::Quick).unwrap();
        assert_eq!(
            lines.map(|line| verdict(quick, line.as_bytes())),
            expected,
            "{text}"
        );
        assert!(
            quick.verdict.len() <= most_states,
            "{text}: {}",
            quick.verdict.len()
        );
    }
}

#[test]
fn parts_run_as_one_automaton_as_far_as_they_fit() {
    let pattern = compile("E", "ERROR").and(&["disk"]).unwrap();
    let pattern = pattern.and_not(&["retry"]).unwrap();
    assert!(pattern.automaton(Tier::Quick).unwrap().is_exact());
    let many: Vec<String> = (0..1000).map(|id| format!("id{id};")).collect();
    let pattern = pattern.and_not(&many).unwrap();
    let automaton = pattern.automaton(Tier::Quick).unwrap();
    assert_eq!(
        ["disk ERROR", "ERROR", "disk ERROR retry"].map(|line| verdict(automaton, line.as_bytes())),
        [Verdict::Maybe, Verdict::No, Verdict::No]
    );
}

#[test]
fn the_full_tier_knows_the_class_of_every_character() {
    for class in ["alpha", "upper", "lower", "punct", "print", "space"] {
        let pattern = compile("x", &format!("[[:{class}:]]"));
        let (automaton, set) = (
            pattern.automaton(Tier::Full).unwrap(),
            &pattern.tree().sets.list[0],
        );
        for character in '\0'..=char::MAX {
            let matches =
                verdict(automaton, character.encode_utf8(&mut [0; 4]).as_bytes()) == Verdict::Yes;
            assert_eq!(
                matches,
                set.contains(character.into()),
                "{character:?} in {class}"
            );
        }
    }
}

#[test]
fn cases_are_an_equivalence() {
    for letter in 0..=unit::LAST_CASED {
        for other in unit::cases(letter, true) {
            assert!(
                unit::cases(other, true).any(|back| back == letter),
                "{letter:X} and {other:X}"
            );
        }
    }
}

#[test]
fn what_has_no_small_automaton_gets_a_selective_superset() {
    for (text, candidate, other) in [
        ("x.{30}y", "x and then a long way to the y", "y before x"),
        (r"([0-9]+)-\1", "12-34", "12-ab"),
    ] {
        let pattern = compile("E", text);
        let automaton = pattern.automaton(Tier::Quick).unwrap();
        assert_eq!(
            verdict(automaton, candidate.as_bytes()),
            Verdict::Maybe,
            "{text}"
        );
        assert_eq!(verdict(automaton, other.as_bytes()), Verdict::No, "{text}");
    }
}

#[test]
fn literals_are_the_rare_parts() {
    let cases: &[(&str, &str, &[&str], bool)] = &[
        ("E", "WARN|ERROR", &["WARN", "ERROR"], true),
        ("E", r"a\.[bc]", &["a.b", "a.c"], true),
        ("E", "^x.*timed? out", &["timed out", "time out"], false),
        ("Fi", "Is", &["is", "ıs", "iſ", "ıſ"], true),
        ("Fw", "node", &["node"], false),
    ];
    for &(flags, text, strings, exact) in cases {
        let pattern = compile(flags, text);
        let literals = pattern.literals().unwrap();
        let found: Vec<&str> = literals
            .strings
            .iter()
            .map(|string| str::from_utf8(string).unwrap())
            .collect();
        assert_eq!((&found[..], literals.exact), (strings, exact), "{text}");
    }
    assert!(compile("E", "a|b*").literals().is_none());
}

#[test]
fn hostile_patterns_finish() {
    let line = "a".repeat(60);
    assert!(
        !compile("Ex", r"(a*)*(a|aa)+\1b")
            .matcher()
            .is_match(format!("{line}cb").as_bytes())
    );
    assert!(
        !compile("Ex", r"(a|aa)*(b|c)\2")
            .matcher()
            .is_match(format!("{line}bc").as_bytes())
    );
    let long = "x".repeat(1 << 20);
    assert!(spans(&mut compile("E", "x.*y").matcher(), long.as_bytes()).is_empty());
}
