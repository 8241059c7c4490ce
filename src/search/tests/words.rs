//! Searches of blocks with words in columns, with patterns that cut through them.

use super::numbers::{archive_of, count_and_values, piece};
use super::*;
use crate::columns::random;

/// Lines with a few fields of words, between which a mark, a number or nothing stands.
fn archive_of_words(rng: &mut Rng) -> Archive {
    let mut fields: Vec<_> = (0..rng.usize(1..4)).map(|_| random::word(rng)).collect();
    let mut text = String::new();
    for line in 0..[300, 1500][rng.usize(..2)] {
        for field in &mut fields {
            text.extend([
                field(rng),
                [" ", "", &format!("{line} ")][rng.usize(..9) / 7 + line % 2].into(),
            ]);
        }
        text.push('\n');
    }
    archive_of(text.into(), [0, 40_000][rng.usize(..2)], false)
}

#[test]
fn patterns_that_start_or_end_inside_words_select_the_lines_that_hold_them() {
    for seed in seeds(30) {
        let rng = &mut Rng::with_seed(seed);
        let archive = archive_of_words(rng);
        for count in [1, 1, 1, 4, 80] {
            let mut strings: Vec<_> = (0..count).map(|_| piece(rng, &archive.text)).collect();
            strings.retain(|string| count < 80 || string.len() > 5);
            let is_match = |line: &[u8]| strings.iter().any(|string| naive::contains(line, string));
            check_lines(
                seed,
                &fixed(&strings, false),
                random_options(rng),
                &archive,
                is_match,
            );
        }
    }
}

#[test]
fn regexes_about_words_select_what_a_backtracking_matcher_does() {
    const REGEXES: [&str; 10] = [
        r#""[g-p]{5}""#,
        r#"[A-Z]{4}[0-9]"#,
        r#"gh.*(ij|X7)""#,
        r#"[^a-z]h[a-z]*k[^a-z]"#,
        r#"(^|[^0-9])7[a-z]{2}"#,
        r#":"[^"]{9,22}""#,
        r#"[+/][.-]|_[0-9]{3}"#,
        r#"^.{120,}$"#,
        r#"(gg|hh|Zz)","ok":1\}$"#,
        r#"([a-z]{2})\1"#,
    ];
    for seed in seeds(60) {
        let rng = &mut Rng::with_seed(seed);
        let (archive, regex) = (
            archive_of_words(rng),
            REGEXES[seed as usize % REGEXES.len()],
        );
        let oracle = fancy_regex::Regex::new(regex).unwrap();
        let is_match = |line: &[u8]| oracle.is_match(str::from_utf8(line).unwrap()).unwrap();
        check_lines(
            seed,
            &extended(regex),
            random_options(rng),
            &archive,
            is_match,
        );
    }
}

#[test]
fn an_ordinary_word_is_found_beside_ids_without_their_column() {
    let rng = &mut Rng::with_seed(1);
    let line = |number: u64| {
        let id: String = (0..22).map(|_| rng.alphanumeric()).collect();
        let level = if number % 1000 == 7 {
            "warning"
        } else {
            "info"
        };
        format!("level={level} request={id} status=done\n")
    };
    let archive = archive_of((0..20_000).map(line).collect::<String>().into(), 0, false);
    assert_eq!(count_and_values("warning", &archive), (20, 0));
    assert_eq!(
        count_and_values("warning.*done|fatal error", &archive),
        (20, 0)
    );
    let id = str::from_utf8(&archive.text[19..41]).unwrap();
    assert!(matches!(count_and_values(id, &archive), (1, 1..6000)));
}
