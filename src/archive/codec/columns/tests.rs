//! Round trips of texts full of numbers, and forged payloads.

use fastrand::Rng;

use super::*;
use crate::columns::{Filler, random};

fn encoded(encoder: &mut Encoder, text: &[u8], best: bool) -> Option<Vec<u8>> {
    let mut payload = Vec::new();
    (encoder.encode(text, best, &mut payload) == Codec::Columns).then_some(payload)
}

fn filled(payload: &[u8], length: usize) -> Result<Vec<u8>, Invalid> {
    let (mut skeleton, mut text) = (AnyGrammar::default(), Vec::new());
    let table = open(payload, &mut skeleton)?;
    Filler::default().block((&skeleton, &table), length, &mut text)?;
    Ok(text)
}

fn spelled(payload: &[u8], most: usize) -> Result<Vec<u8>, Invalid> {
    let mut grammar = AnyGrammar::default();
    decode(payload, &mut grammar)?;
    with_grammar!(&grammar, g => {
        g.validate().unwrap();
        Ok(g.bytes_of(&g.sequence).take(most).collect())
    })
}

#[test]
fn texts_of_numbers_come_back_as_bytes_and_as_a_grammar() {
    let (mut encoder, mut with_columns) = (Encoder::default(), 0);
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let text = random::text(&mut rng, 1 << (seed % 11));
        let Some(payload) = encoded(&mut encoder, &text, seed % 4 == 0) else {
            continue;
        };
        with_columns += usize::from(!read_table(&payload).unwrap().0.columns.is_empty());
        assert!(filled(&payload, text.len()).unwrap() == text, "seed {seed}");
        assert!(
            spelled(&payload, usize::MAX).unwrap() == text,
            "seed {seed}"
        );
        assert!(filled(&payload, text.len() + 1).is_err(), "seed {seed}");
    }
    assert!(with_columns > 100, "{with_columns}");
}

#[test]
fn repeats_and_runs_come_back_in_both_codes() {
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let mut text = crate::collage::random::text(&mut rng, 3000);
        for _ in 0..rng.usize(1..8) {
            let (start, length) = (rng.usize(..text.len()), 1 << rng.u32(..12));
            let stretch = text[start..text.len().min(start + length)].to_vec();
            text.extend(stretch.repeat([1, 1, 1, 40][rng.usize(..4)]));
            text.push(b'\n');
        }
        for best in [false, true] {
            let payload = encoded(&mut Encoder::default(), &text, best);
            let back = payload.map(|payload| filled(&payload, text.len()).unwrap());
            assert!(back.map_or(!best, |back| back == text), "seed {seed}");
        }
    }
}

#[test]
fn a_counter_takes_next_to_nothing_and_prose_keeps_its_codec() {
    let counter: String = (1..100_000).map(|number| format!("{number}\n")).collect();
    let payload = encoded(&mut Encoder::default(), counter.as_bytes(), false).unwrap();
    assert!(payload.len() < 1000, "{}", payload.len());
    let mut rng = Rng::with_seed(1);
    let prose: Vec<u8> = (0..50_000).map(|_| b"ghi jk\n"[rng.usize(..7)]).collect();
    assert_eq!(
        Encoder::default().encode(&prose, false, &mut Vec::new()),
        Codec::Pairs
    );
}

#[test]
fn a_stretch_that_occurs_twice_costs_far_less_than_twice() {
    let mut rng = Rng::with_seed(1);
    let once: Vec<u8> = (0..50_000)
        .map(|_| b"ghijklmnop \n"[rng.usize(..12)])
        .collect();
    let size = |text: &[u8]| {
        let mut payload = Vec::new();
        Encoder::default().encode(text, false, &mut payload);
        payload.len()
    };
    assert!(
        size(&once.repeat(2)) < size(&once) * 16 / 10,
        "{}",
        size(&once.repeat(2)) as f64 / size(&once) as f64
    );
}

#[test]
fn a_forged_payload_is_refused_or_gives_one_text_both_ways() {
    let mut refused = 0;
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let text = random::text(&mut rng, 150);
        let Some(payload) = encoded(&mut Encoder::default(), &text, seed % 4 == 0) else {
            continue;
        };
        for _ in 0..60 {
            let mut forged = payload.clone();
            // The tables are at the start.
            let at = rng.usize(..forged.len()) >> rng.u32(..5);
            match rng.u8(..8) {
                0 => forged.truncate(at),
                _ => forged[at] ^= 1 << rng.u32(..8),
            }
            let back = spelled(&forged, 1 << 20);
            refused += usize::from(back.is_err());
            match (filled(&forged, text.len()), back) {
                (Ok(filled), back) => assert!(Ok(filled) == back, "seed {seed}"),
                (Err(cause), _) => assert!(!cause.0.is_empty()),
            }
        }
    }
    assert!(refused > 300, "{refused}");
}
