//! Every line that matches holds what is required, and the requirements are not empty.

use super::*;
use crate::pattern::{PatternOptions, Syntax};

fn holds(required: &Required, line: &[u8]) -> bool {
    let fragment = match required {
        Required::All(parts) => return parts.iter().all(|part| holds(part, line)),
        Required::Any(parts) => return parts.iter().any(|part| holds(part, line)),
        Required::Fragment(fragment) => fragment,
    };
    let is_word = |at: usize| line.get(at).is_some_and(u8::is_ascii_alphanumeric);
    let joins = |at: usize| is_word(at.wrapping_sub(1)) && is_word(at);
    let length = fragment.bytes.len();
    (0..(line.len() + 1).saturating_sub(length)).any(|start| {
        let there = &line[start..start + length];
        (there == fragment.bytes
            || fragment.is_caseless && there.eq_ignore_ascii_case(&fragment.bytes))
            && (length == 0
                || !(fragment.starts_word && joins(start)
                    || fragment.ends_word && joins(start + length)))
    })
}

fn random_pattern(rng: &mut fastrand::Rng, depth: u32) -> String {
    const ATOMS: [&str; 18] = [
        "s", "i", "k", "S", "1", "-", "é", "si", "[s1]", "[Ss]", "[^s]", ".", r"\b", r"\B", r"\<",
        r"\>", "^", "$",
    ];
    let part = |rng: &mut fastrand::Rng| match rng.u8(..if depth > 0 { 10 } else { 6 }) {
        ..6 => rng.choice(ATOMS).unwrap().to_owned(),
        6 | 7 => format!(
            "({}|{})",
            random_pattern(rng, depth - 1),
            random_pattern(rng, depth - 1)
        ),
        _ => {
            let repeat = rng
                .choice(["?", "*", "+", "{2}", "{1,2}", "{2,}", r"\1"])
                .unwrap();
            format!("({}){repeat}", random_pattern(rng, depth - 1))
        }
    };
    (0..rng.usize(1..4)).map(|_| part(rng)).collect()
}

#[test]
fn a_matching_line_holds_what_is_required() {
    const LETTERS: [&str; 14] = [
        "s", "s", "i", "i", "k", "S", "1", "-", " ", "é", "É", "ſ", "ı", "\u{212A}",
    ];
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut matched, mut ruled_out) = (0, 0);
    for _ in 0..2500 {
        let syntaxes = [
            Syntax::Extended,
            Syntax::Extended,
            Syntax::Fixed,
            Syntax::Perl,
        ];
        let syntax = rng.choice(syntaxes).unwrap();
        let options = PatternOptions {
            syntax,
            ignore_case: rng.bool(),
            whole_word: rng.u8(..4) == 0,
            whole_line: rng.u8(..8) == 0,
            utf8: rng.bool(),
            max_errors: u32::from(syntax == Syntax::Fixed && rng.bool()),
            ..PatternOptions::default()
        };
        let text = |rng: &mut fastrand::Rng, most: usize| -> String {
            (0..rng.usize(..most))
                .map(|_| rng.choice(LETTERS).unwrap())
                .collect()
        };
        let source = if syntax == Syntax::Fixed {
            text(&mut rng, 5)
        } else {
            random_pattern(&mut rng, 2)
        };
        let Ok(pattern) = Pattern::new(&[&source], &options) else {
            continue;
        };
        let (required, mut matcher) = (pattern.required(), pattern.matcher());
        for _ in 0..40 {
            let line = text(&mut rng, 8);
            let (matches, passes) = (
                matcher.is_match(line.as_bytes()),
                holds(&required, line.as_bytes()),
            );
            assert!(
                passes || !matches,
                "{source:?} {options:?} on {line:?}: {required:?}"
            );
            matched += usize::from(matches);
            ruled_out += usize::from(!passes);
        }
    }
    assert!(
        matched > 10_000 && ruled_out > 20_000,
        "{matched} {ruled_out}"
    );
}

#[test]
fn all_parts_of_a_regex_are_required() {
    let options = PatternOptions {
        syntax: Syntax::Extended,
        ..PatternOptions::default()
    };
    let required = Pattern::new(&[r"WARN.*(timed? out|refused) \<id=[0-9]+"], &options)
        .unwrap()
        .required();
    assert!(holds(&required, b"id=1 time out id=7 WARN"));
    for line in [
        "WARN refused",
        "timed out id=7",
        "WARN closed id=7",
        "WARN refused id=x",
    ] {
        assert!(!holds(&required, line.as_bytes()), "{line}");
    }
}
