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
    assert!(payload.len() < 1300, "{}", payload.len());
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

#[test]
fn the_random_texts_reach_every_kind_of_list() {
    let mut found = [0; 3];
    for seed in 0..60 {
        let text = random::text(&mut Rng::with_seed(seed), 150);
        let payload = encoded(&mut Encoder::default(), &text, false).unwrap_or_default();
        for slot in read_table(&payload)
            .iter()
            .flat_map(|(table, _)| &table.slots)
        {
            match slot.list {
                Some(List::Plain(_)) => found[0] += 1,
                Some(List::Lanes(_)) => found[1] += 1,
                Some(List::Words(_)) => found[2] += 1,
                None => {}
            }
        }
    }
    assert!(found.iter().all(|&slots| slots >= 3), "{found:?}");
}

#[test]
fn each_fault_of_a_coded_list_has_its_own_error() {
    let cases: [(&[u8], &str); 9] = [
        (b"\x02", "unknown code"),
        (b"\x00\x00\x01", "false size"),
        (b"\x00\xFF\xFF\xFF\xFF\x7F", "false size"),
        (b"\x00\x05\x01\x00", "cut short"),
        (b"\x01\x01\x00\x01\x01\x00", "false alphabet"),
        (b"\x01\x01\x02ba\x01\x01\x00", "false alphabet"),
        (b"\x01\x01\x02 a\x01\x01\x00", "false alphabet"),
        (b"\x01\x01\x02ab\x00\x01\x00\x00", "false size"),
        (b"\x01\x09\x02ab\x01\x01\x00", "false size"),
    ];
    for (bytes, cause) in cases {
        let error = List::read(0, bytes, &mut MAX_TEXT.clone()).unwrap_err();
        assert!(error.0.contains(cause), "{bytes:x?}: {error}");
    }
}

#[test]
fn a_range_that_leaves_a_value_out_is_refused() {
    let mut rng = Rng::with_seed(1);
    let line = |number: u64| format!("{}\n", 1000 * number + rng.u64(..1000));
    let text: String = (1000..9000).map(line).collect();
    let payload = encoded(&mut Encoder::default(), text.as_bytes(), false).unwrap();
    let is_refused = |at: &usize| {
        let mut forged = payload.clone();
        forged[*at] ^= 0x10;
        filled(&forged, text.len()).is_err_and(|error| error.0.contains("outside the range"))
    };
    assert!((0..200).filter(is_refused).count() > 20);
}

#[test]
fn ids_that_count_take_a_few_bits_and_random_ones_no_more_than_they_hold() {
    let mut rng = Rng::with_seed(1);
    let mut bits_of = |id: &dyn Fn(&mut Rng, u32) -> String| {
        let line = |number| {
            format!(
                "saved one more object={} to the disk that was made ready for it\n",
                id(&mut rng, number)
            )
        };
        let text: String = (0..5000).map(line).collect();
        8 * encoded(&mut Encoder::default(), text.as_bytes(), false)
            .unwrap()
            .len()
            / 5000
    };
    assert!(bits_of(&|_, number| format!("65f854d5c9845c74eb{number:06x}")) < 3);
    assert!(bits_of(&|rng, _| (0..20).map(|_| rng.alphanumeric()).collect()) < 123);
}
