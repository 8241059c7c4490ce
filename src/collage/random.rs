//! Seeded random collage systems for property tests, and their texts by plain evaluation.

use fastrand::Rng;

use super::{Collage, Natural, Rule};

/// A valid system over `alphabet` with every kind of rule, empty phrases and unused rules among
/// them. Its text has at most `max_length` bytes, and may be empty.
pub(crate) fn collage(rng: &mut Rng, alphabet: &[u8], max_length: usize) -> Collage {
    let mut collage = Collage::default();
    let mut known: Vec<(u32, usize)> = alphabet.iter().map(|&byte| (byte.into(), 1)).collect();
    // Of the kinds below, some systems draw only pairs, and some no truncations.
    let kinds = [8, 11, 16, 16][rng.usize(..4)];
    let pick = |rng: &mut Rng, known: &[(u32, usize)]| {
        let recent = if rng.bool() { 3 } else { known.len() };
        known[rng.usize(known.len().saturating_sub(recent)..known.len())]
    };
    let number = |value: usize| Natural::from(value as u64);
    for _ in 0..rng.usize(..60) {
        let (token, length) = pick(rng, &known);
        let (other, other_length) = pick(rng, &known);
        let bound = if rng.bool() { 3 } else { 40 };
        let count = rng.usize(..=bound);
        let dropped = rng.usize(..=length.min(bound * bound));
        let (rule, length) = match rng.usize(..kinds) {
            0..8 => (Rule::Pair(token, other), length + other_length),
            8..11 => (Rule::Repeat(token, number(count)), length * count),
            11..13 => (Rule::DropFirst(token, number(dropped)), length - dropped),
            13..15 => (Rule::DropLast(token, number(dropped)), length - dropped),
            _ => (Rule::Empty, 0),
        };
        if length <= max_length {
            known.push((collage.push(rule), length));
        }
    }
    let mut room = max_length;
    for _ in 0..rng.usize(1..16) {
        let (token, length) = pick(rng, &known);
        if length <= room {
            collage.sequence.push(token);
            room -= length;
        }
    }
    collage
}

/// The text, from the definition: every phrase is written out. Shares nothing with lowering.
pub(crate) fn naive_text(collage: &Collage) -> Vec<u8> {
    let mut phrases: Vec<Vec<u8>> = (0..=u8::MAX).map(|byte| vec![byte]).collect();
    let small = |number: &Natural| number.to_u64().unwrap() as usize;
    for rule in &collage.rules {
        let phrase = |token: &u32| phrases[*token as usize].as_slice();
        phrases.push(match rule {
            Rule::Empty => Vec::new(),
            Rule::Pair(left, right) => [phrase(left), phrase(right)].concat(),
            Rule::Repeat(token, count) => phrase(token).repeat(small(count)),
            Rule::DropFirst(token, dropped) => phrase(token)[small(dropped)..].to_vec(),
            Rule::DropLast(token, dropped) => {
                phrase(token)[..phrase(token).len() - small(dropped)].to_vec()
            }
        });
    }
    let spell = |token: &u32| phrases[*token as usize].clone();
    collage.sequence.iter().flat_map(spell).collect()
}

/// A text of about `length` bytes that repeats itself in the ways that trouble encoders: runs,
/// short periods, copies of earlier parts, and noise over a small or a full alphabet.
pub(crate) fn text(rng: &mut Rng, length: usize) -> Vec<u8> {
    let alphabet = [1, 2, 3, 5, 26, 256][rng.usize(..6)];
    let mut text = Vec::new();
    while text.len() < length {
        let count = rng.usize(1..40);
        if text.is_empty() || rng.bool() {
            let letter = |_| (rng.usize(..alphabet) as u8).wrapping_add(b'\n');
            text.extend((0..count).map(letter));
        } else {
            let reach = if rng.bool() { 4 } else { text.len() };
            let distance = rng.usize(1..=reach.min(text.len()));
            (0..count).for_each(|_| text.push(text[text.len() - distance]));
        }
    }
    text.truncate(length);
    text
}
