//! What is said of a sketch must hold for every line that fills its holes.

use fastrand::Rng;

use super::random::{options, regex, text};
use super::{compile, spans};
use crate::pattern::{HolePlace, Pattern, Sketcher, Syntax, Verdict};

/// No random text has these. In UTF-8, one would go on with a character and one would start one.
const HOLES: [u8; 3] = [0x01, 0x91, 0xD1];

/// Each place's characters, and whether it is optional.
type Hole = Vec<(&'static str, bool)>;

fn places(hole: &Hole) -> impl Iterator<Item = HolePlace> {
    hole.iter().map(|&(characters, is_optional)| HolePlace {
        characters: characters.bytes().fold(0, |all, byte| all | 1 << byte),
        is_optional,
    })
}

#[test]
fn verdicts_and_spans_hold_however_the_holes_are_filled() {
    let (mut settled, mut with_spans) = (0, 0);
    for seed in 0..1500 {
        let rng = &mut Rng::with_seed(seed);
        let Ok(pattern) = Pattern::new(&[regex(rng, 3)], &options(rng, Syntax::Extended)) else {
            continue;
        };
        let mut matcher = pattern.matcher();
        if !pattern.can_be_sketched() {
            continue;
        }
        let mut sketcher = Sketcher::new(&pattern);
        for _ in 0..6 {
            let holes = HOLES.map(|_| {
                let mut place = || {
                    (
                        ["a", "ab", "1", "19", "a1-", " "][rng.usize(..6)],
                        rng.bool(),
                    )
                };
                let mut hole: Hole = (0..3).map(|_| place()).collect();
                hole.truncate(rng.usize(1..4));
                let written = rng.usize(..hole.len());
                hole[written].1 = false;
                hole
            });
            sketcher.forget_holes();
            (HOLES.iter().zip(&holes))
                .for_each(|(&byte, hole)| sketcher.add_hole(byte, places(hole)));
            let mut sketch = text(rng, 8);
            for _ in 0..rng.usize(..3) {
                sketch.insert(rng.usize(..=sketch.len()), HOLES[rng.usize(..3)]);
            }
            let (verdict, mut found) = (sketcher.verdict(&sketch), Vec::new());
            let are_known = sketcher.spans(&sketch, &mut found);
            settled += u32::from(verdict != Verdict::Maybe);
            with_spans += u32::from(are_known && !found.is_empty());
            for _ in 0..8 {
                let (mut line, mut starts) = (Vec::new(), vec![0]);
                for &byte in &sketch {
                    match HOLES.iter().position(|&hole| hole == byte) {
                        None => line.push(byte),
                        Some(hole) => {
                            for &(characters, is_optional) in &holes[hole] {
                                let character =
                                    characters.as_bytes()[rng.usize(..characters.len())];
                                line.extend((!is_optional || rng.bool()).then_some(character));
                            }
                        }
                    }
                    starts.push(line.len());
                }
                let wrong = if matcher.is_match(&line) {
                    Verdict::No
                } else {
                    Verdict::Yes
                };
                assert_ne!(verdict, wrong, "seed {seed}");
                let filled = found
                    .iter()
                    .map(|span| starts[span.start as usize]..starts[span.end as usize]);
                assert!(
                    !are_known || filled.eq(spans(&mut matcher, &line)),
                    "seed {seed}"
                );
            }
        }
    }
    assert!(
        settled > 3000 && with_spans > 300,
        "{settled}, {with_spans}"
    );
}

#[test]
fn everyday_matches_are_known_without_the_numbers() {
    let number: Hole = vec![
        ("0123456789", true),
        ("0123456789", true),
        ("0123456789", false),
    ];
    let cases: [(&str, Verdict, Option<&[&str]>); 7] = [
        ("^[^ ]+", Verdict::Yes, Some(&["#.#"])),
        ("took=[0-9]+", Verdict::Yes, Some(&["took=#"])),
        (r"\b[0-9]+\b", Verdict::Yes, Some(&["#", "#", "#"])),
        ("^.{13,}$", Verdict::Yes, Some(&["#.# took=# ms"])),
        ("^.{20,}$", Verdict::No, Some(&[])),
        ("^.{15,}$", Verdict::Maybe, None),
        ("=[0-9]", Verdict::Yes, None),
    ];
    let sketch = "#.# took=# ms";
    for (regex, verdict, matches) in cases {
        let (pattern, mut found) = (compile("E", regex), Vec::new());
        let mut sketcher = Sketcher::new(&pattern);
        sketcher.add_hole(b'#', places(&number));
        assert_eq!(sketcher.verdict(sketch.as_bytes()), verdict, "{regex}");
        let are_known = sketcher.spans(sketch.as_bytes(), &mut found);
        let found: Vec<_> = found
            .iter()
            .map(|span| &sketch[span.start as usize..span.end as usize])
            .collect();
        assert_eq!(are_known.then_some(&found[..]), matches, "{regex}");
    }
}
