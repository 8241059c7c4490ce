//! Round trips of texts and grammars, and damaged payloads.

use fastrand::Rng;

use super::*;
use crate::collage::{Class, random};
use crate::encode::repair::Parser;

fn encoded(text: &[u8]) -> Option<Vec<u8>> {
    encoded_by(&mut Parser::default(), text)
}

fn encoded_by(parser: &mut Parser, text: &[u8]) -> Option<Vec<u8>> {
    let mut payload = Vec::new();
    write_payload(&parser.parse(text, false)?, &mut payload);
    Some(payload)
}

fn text_of(payload: &[u8]) -> Vec<u8> {
    let mut grammar = AnyGrammar::default();
    decode(payload, &mut grammar).unwrap();
    with_grammar!(&grammar, grammar => {
        grammar.validate().unwrap();
        grammar.bytes_of(&grammar.sequence).collect()
    })
}

/// The payload of `text`, which has been shown to hold it.
fn round_trip(text: &[u8]) -> Vec<u8> {
    let payload = encoded(text).unwrap();
    assert!(text_of(&payload) == text, "{} bytes differ", text.len());
    payload
}

fn noise(rng: &mut Rng, length: usize) -> Vec<u8> {
    (0..length).map(|_| rng.u8(..)).collect()
}

fn log(rng: &mut Rng, lines: usize) -> Vec<u8> {
    let events = [
        "accepted a connection from",
        "closed the idle connection of",
        "refused",
    ];
    let line = |number: usize| {
        let (event, host) = (events[rng.usize(..3)], rng.u8(..40));
        format!(
            "12:{:02}:{:02} gateway {event} 10.0.0.{host}\n",
            number / 600,
            number / 10 % 60
        )
    };
    (0..lines).map(line).collect::<String>().into_bytes()
}

/// Fresh bytes, copies of earlier ones and runs, over a small alphabet.
fn patchwork(rng: &mut Rng, length: usize) -> Vec<u8> {
    let alphabet = &b"a 1\nb,\0\xff"[..rng.usize(1..=8)];
    let mut text = Vec::new();
    while text.len() < length {
        let (start, count) = (rng.usize(..=text.len()), 1 << rng.usize(..12));
        match rng.u8(..3) {
            0 => text.extend_from_within(start..text.len().min(start + count)),
            1 => text.extend(text[text.len().saturating_sub(rng.usize(..9))..].repeat(count)),
            _ => text.extend((0..count % 100).map(|_| alphabet[rng.usize(..alphabet.len())])),
        }
    }
    text.truncate(length);
    text
}

#[test]
fn any_text_round_trips_whatever_the_encoder_saw_before() {
    let mut rng = Rng::with_seed(1);
    let mut parser = Parser::default();
    for case in 0..900 {
        let length = rng.usize(..=1 << (case % 16));
        let text = match case % 3 {
            0 => random::text(&mut rng, length),
            _ => patchwork(&mut rng, length),
        };
        if let Some(payload) = encoded_by(&mut parser, &text) {
            assert_eq!(payload, round_trip(&text), "case {case}");
            assert!(
                random::naive_text(&collage(&payload).unwrap()) == text,
                "case {case}"
            );
        } else {
            assert!(case % 3 == 0, "case {case}");
        }
    }
}

#[test]
fn a_log_shrinks_tenfold_and_has_narrow_ids() {
    let text = log(&mut Rng::with_seed(2), 20_000);
    let payload = round_trip(&text);
    assert!(payload.len() < text.len() / 10, "{}", payload.len());
    assert_eq!(payload[0], 16);
}

#[test]
fn long_runs_are_repetitions() {
    let long_line = [&[b'-'; 1000][..], b"\n"].concat();
    for unit in [
        &b"\0"[..],
        b"y\n",
        b"the same line, 1 2 1 2, again\n",
        &long_line,
    ] {
        let text = [
            b"before\n",
            &unit.repeat(1_000_000 / unit.len())[..],
            b"after",
        ]
        .concat();
        let payload = round_trip(&text);
        assert!(payload.len() < 150, "{}", payload.len());
        assert_eq!(collage(&payload).unwrap().class(), Class::TruncationFree);
    }
}

#[test]
fn noise_is_refused_unless_it_repeats() {
    let noise = noise(&mut Rng::with_seed(3), 300_000);
    assert_eq!(encoded(&noise), None);
    let payload = round_trip(&noise.repeat(4));
    assert!(payload.len() < 2 * noise.len(), "{}", payload.len());
    assert_eq!(payload[0], 32);
}

#[test]
fn a_large_block_finds_repeats_far_apart() {
    let mut rng = Rng::with_seed(7);
    let line = |_| {
        format!(
            "{}\n",
            std::iter::repeat_with(|| rng.alphabetic())
                .take(60)
                .collect::<String>()
        )
    };
    let version: String = (0..3000).map(line).collect();
    let log = [log(&mut rng, 170_000), b"nothing new\n".repeat(700_000)].concat();
    let quarters = log.chunks(log.len().div_ceil(4));
    let text: Vec<u8> = quarters
        .flat_map(|part| [version.as_bytes(), part].concat())
        .collect();
    assert!(text.len() > 16 << 20);
    // Four separate copies of letters this random would take nearly three times one's length.
    let extra = round_trip(&text).len() - encoded(&log).unwrap().len();
    assert!(extra < version.len() * 2, "{extra}");
}

#[test]
fn the_example_in_the_format_document_decodes() {
    let document = include_str!("../../../../docs/format/pairs.md");
    let example = document
        .split("```text\n")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    let digits = example
        .lines()
        .flat_map(|line| line.split("  ").next().unwrap().split(' '));
    let payload: Vec<u8> = digits
        .map(|byte| u8::from_str_radix(byte, 16).unwrap())
        .collect();
    assert_eq!(text_of(&payload), b"abcabcabc\nabc\n");
}

#[test]
fn a_staircase_of_counts_is_compressed() {
    let word: Vec<u8> = noise(&mut Rng::with_seed(4), 1200)
        .iter()
        .map(|byte| byte | 0x80)
        .collect();
    let text: Vec<u8> = (0..word.len())
        .flat_map(|end| [&word[..end], b"\n"].concat())
        .collect();
    assert!(round_trip(&text).len() < text.len() / 20);
}

/// Tokens of every size, with some repeated soon, so that every layout of a page is used.
fn random_parse(rng: &mut Rng, rules: usize, tokens: usize) -> Parse {
    let (skew, reuse) = (rng.u32(1..16), rng.u8(..));
    let mut next = |list: &[u32], limit: usize| match list.len() {
        length @ 1.. if rng.u8(..) < reuse => list[length - 1 - rng.usize(..length.min(200))],
        _ => rng.u32(..limit as u32) >> rng.u32(..skew),
    };
    let mut grammar = Grammar::default();
    for _ in 0..rules {
        let left = next(&grammar.left, grammar.token_count());
        grammar.push_rule(left, next(&grammar.right, grammar.token_count()));
    }
    for _ in 0..tokens {
        grammar
            .sequence
            .push(next(&grammar.sequence, grammar.token_count()));
    }
    Parse {
        grammar,
        runs: Vec::new(),
    }
}

#[test]
fn grammars_of_every_size_round_trip() {
    let mut rng = Rng::with_seed(5);
    let mut decoded = AnyGrammar::default();
    let sizes = [0, 1, 31, 32, 33, PAGE - 1, PAGE, PAGE + 1, 65_280, 65_281];
    for (rules, tokens) in sizes
        .into_iter()
        .flat_map(|rules| sizes.map(|tokens| (rules, tokens)))
    {
        let parse = random_parse(&mut rng, rules, tokens);
        let mut payload = Vec::new();
        write_payload(&parse, &mut payload);
        read_payload(&payload, &mut decoded).unwrap();
        assert_eq!(matches!(decoded, AnyGrammar::Wide(_)), rules > 65_280);
        assert!(with_grammar!(&decoded, grammar => grammar.widened()) == parse.grammar);
    }
}

#[test]
fn a_damaged_payload_is_refused_or_gives_a_valid_grammar() {
    let mut rng = Rng::with_seed(6);
    let payload = round_trip(&[log(&mut rng, 600), vec![0; 5000]].concat());
    let mut grammar = AnyGrammar::default();
    for end in 0..payload.len() {
        assert!(decode(&payload[..end], &mut grammar).is_err());
    }
    assert!(decode(&[&payload[..], &[0]].concat(), &mut grammar).is_err());
    for case in 0..20_000 {
        let mut damaged = payload.clone();
        damaged[0] = 16 << (case % 2);
        for _ in 0..rng.usize(1..4) {
            damaged[rng.usize(..if case % 3 == 0 { 30 } else { payload.len() })] = rng.u8(..);
        }
        if decode(&damaged, &mut grammar).is_ok() {
            with_grammar!(&grammar, grammar => grammar.validate()).unwrap();
        }
    }
}

#[test]
fn a_wide_grammar_may_not_spell_an_astronomic_phrase() {
    let mut parse = Parse::default();
    (0..70_000).fold(0, |token, _| parse.grammar.push_rule(token, token));
    let mut payload = Vec::new();
    write_payload(&parse, &mut payload);
    assert!(decode(&payload, &mut AnyGrammar::default()).is_err());
}
