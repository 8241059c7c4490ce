//! Lowering against plain evaluation, on shapes that could blow up, and at the limits.

use fastrand::Rng;

use crate::collage::{Class, Collage, Grammar, Natural, Rule, limits, random};

const A: u32 = b'a' as u32;

fn number(value: usize) -> Natural {
    (value as u64).into()
}

fn power_of_two(exponent: u64) -> Natural {
    Natural::from_big(Natural::ONE.to_big() << exponent)
}

fn lowered(collage: &Collage) -> (Grammar<u32>, Vec<u8>) {
    let grammar = collage.lower().unwrap();
    grammar.validate().unwrap();
    let text = grammar.bytes_of(&grammar.sequence).collect();
    (grammar, text)
}

fn refusal(collage: &Collage) -> String {
    collage.lower().unwrap_err().to_string()
}

/// A phrase that grows by one random letter a rule, at either end.
fn chain(rng: &mut Rng, depth: usize) -> (Collage, u32, Vec<u8>) {
    let mut collage = Collage::default();
    let mut text = std::collections::VecDeque::from([b'a']);
    let mut top = A;
    for _ in 0..depth {
        let letter = rng.u8(b'a'..=b'z');
        top = collage.push(if rng.bool() {
            text.push_back(letter);
            Rule::Pair(top, letter.into())
        } else {
            text.push_front(letter);
            Rule::Pair(letter.into(), top)
        });
    }
    (collage, top, text.into())
}

#[test]
fn random_systems_keep_their_text_and_simple_ones_stay_simple() {
    let mut classes = std::collections::BTreeSet::new();
    for seed in 0..5000 {
        let collage = random::collage(&mut Rng::with_seed(seed), b"abc\n", 3000);
        let (grammar, text) = lowered(&collage);
        assert_eq!(text, random::naive_text(&collage), "seed {seed}");
        if collage.class() == Class::Simple {
            assert_eq!(Collage::from_grammar(&grammar).class(), Class::Simple);
        }
        classes.insert(collage.class());
    }
    assert_eq!(classes.len(), 4);
}

#[test]
fn cuts_of_cuts_in_tall_phrases_keep_their_text() {
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let (mut collage, top, text) = chain(&mut rng, 500);
        let mut known = vec![(top, text.len())];
        for _ in 0..100 {
            let (token, length) = known[rng.usize(..known.len())];
            let front = rng.usize(..=length / 2);
            let back = rng.usize(..=length - front);
            let token = collage.push(Rule::DropFirst(token, number(front)));
            let mut token = collage.push(Rule::DropLast(token, number(back)));
            collage.sequence.push(token);
            for _ in 0..60 {
                token = collage.push(Rule::Pair(token, rng.u32(A..A + 26)));
            }
            known.push((token, length - front - back + 60));
        }
        assert_eq!(lowered(&collage).1, random::naive_text(&collage));
    }
}

#[test]
fn many_cuts_in_a_million_deep_phrase_make_few_rules() {
    let mut rng = Rng::with_seed(1);
    let (mut collage, top, whole) = chain(&mut rng, 1_000_000);
    let mut expected = Vec::new();
    for _ in 0..1000 {
        let start = rng.usize(..whole.len() - 500);
        let tail = collage.push(Rule::DropFirst(top, number(start)));
        let piece = collage.push(Rule::DropLast(tail, number(whole.len() - start - 500)));
        collage.sequence.push(piece);
        expected.extend_from_slice(&whole[start..start + 500]);
    }
    let (grammar, text) = lowered(&collage);
    assert!(text == expected);
    assert!(grammar.rule_count() < 600_000, "{}", grammar.rule_count());
}

#[test]
fn a_window_that_slides_through_truncations_costs_only_its_last_position() {
    let (mut collage, mut window, mut text) = chain(&mut Rng::with_seed(2), 999);
    for step in 0..200_000 {
        let letter = b'a' + (step % 23) as u8;
        let shorter = collage.push(Rule::DropFirst(window, Natural::ONE));
        window = collage.push(Rule::Pair(shorter, letter.into()));
        text.push(letter);
    }
    collage.sequence.push(window);
    let (grammar, spelled) = lowered(&collage);
    assert_eq!(spelled, text[text.len() - 1000..]);
    assert_eq!(grammar.rule_count(), 999);
}

#[test]
fn a_chain_of_small_truncations_that_are_all_used_costs_a_few_rules_each() {
    let mut collage = Collage::parse("A = \"abc\" ^ 1000000000000000");
    for step in 0..10_000 {
        let drop = [Rule::DropFirst, Rule::DropLast][step % 2];
        let shorter = collage.push(drop(collage.sequence[step], Natural::ONE));
        collage.sequence.push(shorter);
    }
    let grammar = collage.lower().unwrap();
    assert!(grammar.rule_count() < 40_000, "{}", grammar.rule_count());
    let last = grammar.bytes_of(&grammar.sequence[10_000..]);
    assert_eq!(Vec::from_iter(last.take(4)), b"cabc");
}

#[test]
fn astronomic_repetitions_are_cut_exactly() {
    let count = power_of_two(5000);
    let collage = Collage::parse(&format!(
        "R = \"abc\" ^ {count}\nS = R drop-first {count}\nT = S drop-last 2\ntext = T \"!\" R"
    ));
    let grammar = collage.lower().unwrap();
    let cut = &(&count + &count) - &number(2);
    let whole = &(&count + &count) + &count;
    assert_eq!(grammar.facts().bytes, &(&cut + &whole) + &Natural::ONE);
    // 2^5000 leaves 1 when divided by 3.
    let read = |start: &Natural| {
        let grammar = crate::collage::AnyGrammar::Wide(grammar.clone());
        let mut speller = crate::collage::Speller::new(grammar, start, &(start + &number(7)));
        speller.next_slice().to_vec()
    };
    assert_eq!(read(&Natural::ZERO), b"bcabcab");
    assert_eq!(read(&(&cut - &number(3))), b"bca!abc");
}

#[test]
fn invalid_systems_are_refused_even_in_unused_rules() {
    for (rule, sequence, cause) in [
        (Rule::Pair(A, 256), A, "itself or to a later rule"),
        (Rule::Repeat(u32::MAX, Natural::ONE), A, "later rule"),
        (Rule::DropFirst(A, number(2)), A, "drops 2 bytes"),
        (Rule::DropLast(A, power_of_two(70)), A, "of only 1"),
        (Rule::Empty, 257, "has no rule"),
    ] {
        let (rules, sequence) = (vec![rule], vec![sequence]);
        assert!(refusal(&Collage { rules, sequence }).contains(cause));
    }
}

#[test]
fn the_longest_length_is_accepted_and_the_next_is_not() {
    let mut collage = Collage::default();
    let half = collage.push(Rule::Repeat(A, power_of_two(limits::MAX_NUMBER_BITS - 1)));
    collage.sequence = vec![half];
    assert_eq!(collage.lower().unwrap().rule_count(), 32_767);
    collage.sequence = vec![half, half];
    assert!(refusal(&collage).contains("below 2^32768"));
    collage.sequence.clear();
    collage.push(Rule::Pair(half, half));
    assert!(refusal(&collage).contains("below 2^32768"));
}

#[test]
fn many_long_lengths_are_refused_for_their_memory() {
    let mut collage = Collage::default();
    for byte in 0..50 {
        let run = collage.push(Rule::Repeat(byte, power_of_two(30_000)));
        collage.sequence.push(run);
    }
    assert!(refusal(&collage).contains("limit of 160 MiB"));
}
