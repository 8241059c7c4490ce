//! Every table against its definition in the paper.

use fastrand::Rng;

use super::*;

fn word(rng: &mut Rng, longest: usize) -> Vec<u8> {
    let last = rng.u8(b'a'..=b'c');
    (0..rng.usize(1..=longest))
        .map(|_| rng.u8(b'a'..=last))
        .collect()
}

/// Joined in a random order.
fn phrase_of(rng: &mut Rng, tables: &mut Tables, text: &[u8]) -> Option<Phrase> {
    if let [byte] = text {
        return tables.of_byte(*byte);
    }
    let (left, right) = text.split_at(rng.usize(1..text.len()));
    let (left, right) = (
        phrase_of(rng, tables, left)?,
        phrase_of(rng, tables, right)?,
    );
    tables.join(&left, &right)
}

fn state_after(trie: &Trie, text: &[u8]) -> State {
    text.iter()
        .fold(ROOT, |state, &byte| trie.next(state, byte))
}

fn rightmost_occ(string: &[u8], text: &[u8]) -> usize {
    let agrees = |shift: &usize| {
        let before = &string[..string.len() - shift];
        before.ends_with(text) || text.ends_with(before)
    };
    (1..=string.len()).find(agrees).unwrap()
}

#[test]
fn jump_output_and_shift_follow_their_definitions() {
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let strings: Vec<Vec<u8>> = (0..rng.usize(1..6)).map(|_| word(rng, 9)).collect();
        let trie = Arc::new(Trie::new(strings.iter().map(Vec::as_slice), false).unwrap());
        let mut tables = Tables::new(&trie, usize::MAX);
        for _ in 0..30 {
            let (before, text) = (word(rng, 9), word(rng, 7));
            let (state, whole) = (state_after(&trie, &before), [&before[..], &text].concat());
            let phrase = phrase_of(rng, &mut tables, &text).unwrap();
            let jumped = tables
                .jump(state, &phrase)
                .unwrap()
                .unwrap_or(phrase.forward);
            assert_eq!(jumped, state_after(&trie, &whole), "seed {seed}");
            let holds = |string: &Vec<u8>| text.windows(string.len()).any(|part| part == string);
            assert_eq!(
                phrase.holds_string,
                strings.iter().any(holds),
                "seed {seed}"
            );

            let mut expected = Vec::new();
            for end in 1..=text.len() {
                for (string, index) in trie.strings().iter().zip(0..) {
                    if string.len() > end && whole[..before.len() + end].ends_with(string) {
                        expected.push((end, index));
                    }
                }
            }
            let mut listed = Vec::new();
            tables.list_across(state, &phrase, |end, string| listed.push((end, string)));
            listed.sort_unstable();
            assert_eq!(listed, expected, "seed {seed}");
            assert_eq!(
                tables.count_across(state, &phrase),
                Some(expected.len() as u32)
            );

            let shift = strings
                .iter()
                .map(|string| rightmost_occ(string, &text))
                .min();
            assert_eq!(Some(tables.shift(&phrase) as usize), shift, "seed {seed}");
        }
    }
}

#[test]
fn no_row_is_built_without_credit() {
    let trie = Arc::new(Trie::new([&b"abab"[..]].into_iter(), false).unwrap());
    let mut tables = Tables::new(&trie, Tables::places(&trie));
    assert_eq!(tables.of_byte(b'a'), None);
    assert!(!tables.can_grow());
    tables.credit += Tables::places(&trie);
    assert!(tables.of_byte(b'a').is_some());
}
