//! Filters against the texts that they were made of.

use super::*;

/// Words, ids, numbers and addresses, run together in every way.
fn random_text(rng: &mut fastrand::Rng, size: usize) -> Vec<u8> {
    const ALPHABETS: [&str; 8] = [
        "abcdefghijklmnopqrstuvwxyz",
        "ABCDEFGHIJKLMNOPQRSTUVWXYZ",
        "0123456789",
        "0123456789abcdef",
        "0123456789abcdefABCDEF-",
        "0123456789.",
        "0189af:",
        "az09_-éſ",
    ];
    let mut text = Vec::new();
    while text.len() < size {
        let alphabet = rng.choice(ALPHABETS).unwrap().as_bytes();
        let longest = rng.choice([5, 12, 40, 90]).unwrap();
        let part: Vec<u8> = (0..rng.usize(1..longest))
            .map(|_| *rng.choice(alphabet).unwrap())
            .collect();
        for _ in 0..rng.usize(1..4) {
            text.extend(&part);
            text.extend(
                rng.choice(["", " ", "\n", "-", ".", ":", "/", "_"])
                    .unwrap()
                    .bytes(),
            );
        }
    }
    text.truncate(size);
    text
}

#[test]
fn no_substring_is_denied_at_any_budget() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut asked = 0;
    for case in 0..120 {
        let size = rng.choice([512, 4096, 4099, 9000, 30_000]).unwrap();
        let text = random_text(&mut rng, size);
        let bytes = build(&text, size / [5, 20, 200][case % 3]);
        let filter = Filter::parse(&bytes, size as u64).unwrap();
        assert!(filter.covers(&text));
        let is_free = |at: usize| !text.get(at).is_some_and(u8::is_ascii_alphanumeric);
        for _ in 0..1500 {
            let start = rng.usize(..size);
            let end = size.min(start + rng.usize(1..50));
            let setting = Setting {
                is_caseless: rng.bool(),
                starts_word: is_free(start.wrapping_sub(1)),
                ends_word: is_free(end),
            };
            let mut string = text[start..end].to_vec();
            if setting.is_caseless {
                string.make_ascii_uppercase();
            }
            if let Some(needle) = Needle::new(&string, setting) {
                assert!(filter.may_hold(&needle), "{}", string.escape_ascii());
                asked += 1;
            }
        }
    }
    assert!(asked > 100_000);
}

#[test]
fn the_terms_have_the_keys_of_the_whole_text() {
    let mut rng = fastrand::Rng::with_seed(2);
    for size in (0..200).chain(4090..4110).chain([8192, 50_000]) {
        let text = random_text(&mut rng, size);
        let mut keys = [(); 2].map(|()| std::collections::BTreeSet::new());
        let [whole, by_terms] = &mut keys;
        runs(&text, EVERY_CLASS, |run| {
            run.keys(|key| _ = whole.insert((run.class, key)))
        });
        terms::distinct_terms(&text, |term| {
            runs(term, EVERY_CLASS, |run| {
                run.keys(|key| _ = by_terms.insert((run.class, key)))
            });
        });
        assert!(whole == by_terms, "{size}");
    }
}

#[test]
fn absent_words_ids_and_addresses_are_denied() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut fill = |form: &str| -> String {
        let random = |letter: char| match letter {
            'X' => rng.digit(16),
            'N' => rng.digit(10),
            'W' => rng.lowercase(),
            other => other,
        };
        form.chars().map(random).collect()
    };
    let forms = [
        "WWWWWWW",
        "XXXXXXXX-XXXX-XXXX-XXXX-XXXXXXXXXXXX",
        "XXXXXXXXXXXXXXXX",
        "10.NN.NNN.NN",
        "XX:XX:XX:XX:XX:XX",
        "NNNNNNNNNNNNN",
        "user_NNNNN",
    ];
    let log: String = (0..300).map(|_| fill(&forms.join(" ")) + "\n").collect();
    let log = log.repeat(30);
    let bytes = build(log.as_bytes(), 150_000);
    assert!(bytes.len() < 150_000 * 6 / 100);
    let filter = Filter::parse(&bytes, log.len() as u64).unwrap();
    for form in forms {
        let needles = (0..1000).map(|_| Needle::new(fill(form).as_bytes(), Setting::default()));
        let passed = needles
            .filter(|needle| filter.may_hold(needle.as_ref().unwrap()))
            .count();
        assert!(passed < 50, "{form}: {passed}");
    }
    assert!(!filter.covers(b"unheard-of words"));
}

#[test]
fn prose_and_noise_have_no_filter() {
    let mut rng = fastrand::Rng::with_seed(4);
    let prose: Vec<u8> = (0..9000).map(|_| rng.lowercase() as u8).collect();
    let noise: Vec<u8> = (0..9000).map(|_| rng.alphanumeric() as u8).collect();
    assert!(build(&prose, 3000).is_empty() && build(&noise, 7000).is_empty());
}

#[test]
fn each_kernel_finds_the_terms_that_a_split_does() {
    let mut rng = fastrand::Rng::with_seed(5);
    for size in [0, 3, 4, 64, 1000, 4096, 4100, 20_000] {
        let noise: Vec<u8> = (0..size).map(|_| rng.u8(..)).collect();
        for text in [
            random_text(&mut rng, size),
            noise,
            b"abcd ".repeat(size / 5),
        ] {
            let naive = text
                .split(|&byte| !keys::is_term_byte(byte))
                .filter(|term| term.len() >= 4);
            for mut edges in [edges::Edges::new(), edges::Edges::portable()] {
                let mut found = Vec::new();
                for start in (0..=text.len()).step_by(edges::PIECE) {
                    let piece = &text[start..text.len().min(start + edges::PIECE)];
                    found.extend(
                        edges
                            .terms(piece, start)
                            .map(|(start, end)| &text[start..end]),
                    );
                }
                assert!(naive.clone().eq(found), "{size}");
            }
        }
    }
}
