//! Sequitur's two properties, checked from outside on the grammar that it reports.

use std::collections::HashMap;

use super::*;
use crate::collage::random;

/// The right-hand sides, with the start rule last.
fn rules_of(sequitur: &Sequitur) -> Vec<Vec<u32>> {
    let (mut rules, mut stack) = (Vec::new(), Vec::new());
    sequitur.steps(|step| match step {
        Step::Push(token) => stack.push(token),
        Step::Define(length) => {
            rules.push(stack.split_off(stack.len() - length as usize));
            stack.push(255 + rules.len() as u32);
        }
    });
    rules.push(stack);
    rules
}

fn assert_properties(sequitur: &Sequitur, text: &[u8]) {
    let rules = rules_of(sequitur);
    let shown = text.escape_ascii();
    let mut phrases: Vec<Vec<u8>> = (0..=u8::MAX).map(|byte| vec![byte]).collect();
    let mut uses = vec![0; 255 + rules.len()];
    let mut seen = HashMap::new();
    for (index, rule) in rules.iter().enumerate() {
        assert!(rule.len() >= 2 || index == rules.len() - 1, "{shown}");
        for (place, digram) in rule.windows(2).enumerate() {
            let first = *seen.entry(digram).or_insert((index, place));
            let unique = first.0 == index && place - first.1 <= 1;
            assert!(unique, "{digram:?} repeats in {rules:?} for {shown}");
        }
        rule.iter().for_each(|&token| uses[token as usize] += 1);
        let spell = |&token: &u32| phrases[token as usize].clone();
        phrases.push(rule.iter().flat_map(spell).collect());
    }
    assert!(uses[256..].iter().all(|&uses| uses >= 2), "{shown}");
    assert_eq!(phrases.last().unwrap(), text);
}

fn after(text: &[u8]) -> Sequitur {
    let mut sequitur = Sequitur::new();
    text.iter().for_each(|&byte| sequitur.append(byte));
    sequitur
}

#[test]
fn a_rule_that_is_used_once_is_dissolved() {
    let [a, b, c, d] = [b'a', b'b', b'c', b'd'].map(u32::from);
    let expected = [vec![b, c], vec![a, 256, d, 256], vec![257, 257]];
    assert_eq!(rules_of(&after(b"abcdbcabcdbc")), expected);
}

#[test]
fn both_properties_hold_for_every_short_binary_text() {
    for bits in 1u32..1 << 13 {
        let letter = |place| b'a' + (bits >> place & 1) as u8;
        let text: Vec<u8> = (0..bits.ilog2()).map(letter).collect();
        assert_properties(&after(&text), &text);
    }
}

#[test]
fn both_properties_hold_after_every_byte() {
    for seed in 0..40 {
        let text = random::text(&mut fastrand::Rng::with_seed(seed), 200);
        let mut sequitur = Sequitur::new();
        for (place, &byte) in text.iter().enumerate() {
            sequitur.append(byte);
            assert_properties(&sequitur, &text[..=place]);
        }
    }
}

#[test]
fn both_properties_hold_for_long_texts() {
    for seed in 0..100 {
        let text = random::text(&mut fastrand::Rng::with_seed(seed), 20_000);
        assert_properties(&after(&text), &text);
    }
}

#[test]
fn memory_follows_the_grammar() {
    let sequitur = after(&b"one line, again and again\n".repeat(20_000));
    assert!(sequitur.links.len() < 500, "{}", sequitur.links.len());
}
