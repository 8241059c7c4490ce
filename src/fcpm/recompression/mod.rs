//! Jeż, "Faster fully compressed pattern matching by recompression": all occurrences, by
//! compressing pattern and text again, in the same way, until the pattern is a run of one letter.
//!
//! A round replaces runs of a letter ([`blocks`]) and then pairs of letters ([`pairs`]) by new
//! letters, working on the rules ([`rules`]). It keeps a one-to-one map between the occurrences
//! before and after, and every letter has a weight, such that the weight of the letters before an
//! occurrence is its offset. The pattern shrinks by a constant factor in every two rounds, and a
//! round is linear in the rules, so there are O(log |P|) rounds. Each adds O(1) letters to a rule,
//! which bounds the time by O((n + m) log² |P|); as pairs in the rules are replaced too, their size
//! stays near n + m in practice, for the paper's O((n + m) log |P|).
//!
//! Departures from the paper:
//! - The pairs of a round are those of one greedy split of the alphabet, weighted by the pattern
//!   alone, and the split itself protects the pattern's ends. Hash tables replace radix sorting.
//! - A text letter that the pattern lacks can be in no occurrence. It becomes a gap, which has
//!   only a weight and merges with its neighbours, so most of a real text is soon gone.

mod blocks;
mod equality;
mod letters;
mod pairs;
mod rules;

pub(super) use equality::Equality;

use super::int::Int;
use super::occurrence_set::{Occurrences, Part};
use super::program::Program;
use super::progression::Progression;
use crate::collage::BYTE_TOKENS;
use blocks::Blocks;
use pairs::Pairs;
use rules::{Kind, Rules};

pub(super) fn find<N: Int>(text: &Program, pattern: &Program) -> Occurrences {
    let (mut text, mut pattern) = (Rules::<N>::of(&[text]), Rules::<N>::of(&[pattern]));
    let mut weights = vec![N::one(); BYTE_TOKENS];
    loop {
        let (first, last) = pattern.end_letters();
        let (mut repeated, one_run) = pattern.repeated_letters(weights.len());
        if one_run {
            return runs_in(&text, first, &pattern.end_run(first, false), weights);
        }
        repeated[first as usize] |= first == last;
        if repeated.contains(&true) {
            let mut blocks = Blocks::new(weights, repeated);
            blocks.mark_ends(&pattern);
            pattern = pattern.rewritten(&mut blocks);
            blocks.trim_to_marks(&mut pattern);
            blocks.letters.close();
            text = text.rewritten(&mut blocks);
            weights = blocks.letters.into_weights();
        }
        let mut pairs = Pairs::new(weights, &pattern, Some(pattern.end_letters()));
        pattern = pattern.rewritten(&mut pairs);
        pairs.letters.close();
        text = text.rewritten(&mut pairs);
        weights = pairs.letters.into_weights();
        if text.is_all_gap() {
            return Occurrences::default();
        }
    }
}

/// The occurrences of `letter` repeated `wanted` times: a progression in every run that long.
fn runs_in<N: Int>(text: &Rules<N>, letter: u32, wanted: &N, weights: Vec<N>) -> Occurrences {
    let step = weights[letter as usize].clone();
    let only_letter = (0..weights.len())
        .map(|index| index == letter as usize)
        .collect();
    let mut blocks = Blocks::new(weights, only_letter);
    let text = text.rewritten(&mut blocks);
    let mut in_letter = vec![None; blocks.letters.count()];
    for (_, length, run) in blocks.runs() {
        let count = length.plus(&N::one()).saturating_minus(wanted);
        in_letter[run as usize] = Part::of(&Progression::new(N::zero(), step.clone(), count));
    }
    let weights = blocks.letters.into_weights();

    let mut all = Occurrences::default();
    let mut in_rule: Vec<(N, Option<Part>)> = Vec::new();
    for body in text.bodies() {
        let (mut offset, mut parts) = (N::zero(), Vec::new());
        for symbol in body {
            let (weight, part) = match symbol.kind() {
                Kind::Letter(letter) => (&weights[letter as usize], &in_letter[letter as usize]),
                Kind::Rule(rule) => (&in_rule[rule].0, &in_rule[rule].1),
                Kind::Gap(gap) => (text.gap(gap), &None),
            };
            parts.extend(part.as_ref().map(|part| part.plus(&offset.to_natural())));
            offset.grow(weight);
        }
        in_rule.push((offset, all.unite(parts)));
    }
    all.push(in_rule.pop().and_then(|(_, part)| part));
    all
}
