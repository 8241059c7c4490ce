//! Every payload but that of pairs: round trips, documented bytes, and damage.

use fastrand::Rng;

use super::{bpe, general, lz78, lzss, lzw, sequitur};
use crate::collage::{AnyGrammar, Class, Collage, Invalid, random, with_grammar};
use crate::encode::MAX_PHRASES;

type Encode = fn(&[u8], &mut Vec<u8>) -> usize;
type Decode = fn(&[u8], &mut AnyGrammar) -> Result<(), Invalid>;

const CODECS: [(Encode, Decode, Class); 5] = [
    (lzw::encode, lzw::decode, Class::Simple),
    (lz78::encode, lz78::decode, Class::Simple),
    (sequitur::encode, sequitur::decode, Class::Regular),
    (lzss::encode, lzss::decode, Class::Regular),
    (bpe::encode, bpe::decode, Class::Regular),
];

/// The text of each block, each decoded into the grammar that the last one left behind.
fn round_trip(codec: (Encode, Decode, Class), mut text: &[u8]) -> Vec<&[u8]> {
    let (encode, decode, class) = codec;
    let mut grammar = AnyGrammar::default();
    let mut blocks = Vec::new();
    while blocks.is_empty() || !text.is_empty() {
        let mut payload = vec![0xee];
        let block = text.split_off(..encode(text, &mut payload)).unwrap();
        decode(&payload[1..], &mut grammar).unwrap();
        with_grammar!(&grammar, grammar => {
            grammar.validate().unwrap();
            assert!(grammar.bytes_of(&grammar.sequence).eq(block.iter().copied()));
            assert!(Collage::from_grammar(grammar).class() <= class);
        });
        blocks.push(block);
    }
    blocks
}

fn payload_of(encode: Encode, text: &[u8]) -> Vec<u8> {
    let mut payload = Vec::new();
    assert_eq!(encode(text, &mut payload), text.len());
    payload
}

fn general_payload(collage: &Collage) -> Vec<u8> {
    let mut payload = Vec::new();
    general::encode(collage, &mut payload);
    payload
}

#[test]
fn random_texts_round_trip() {
    for seed in 0..200 {
        let length = if seed < 100 { seed } else { seed * 40 };
        let text = random::text(&mut Rng::with_seed(seed as u64), length);
        for codec in CODECS {
            assert_eq!(round_trip(codec, &text).len(), 1);
        }
    }
}

#[test]
fn a_block_ends_after_a_line_once_its_dictionary_is_full_and_stale() {
    let mut rng = Rng::with_seed(1);
    let mut text = Vec::new();
    for letters in [b'a'..=b'p', b'A'..=b'P', b'0'..=b'9'] {
        for _ in 0..6000 {
            text.extend((0..50).map(|_| rng.u8(letters.clone())));
            text.push(b'\n');
        }
    }
    for codec in &CODECS[..2] {
        let blocks = round_trip(*codec, &text);
        assert!((2..=4).contains(&blocks.len()), "{}", blocks.len());
        assert!(blocks.iter().all(|block| block.ends_with(b"\n")));
    }
    assert_eq!(round_trip(CODECS[2], &text[..700_000]).len(), 1);
}

#[test]
fn a_text_may_end_at_any_code_around_the_filling_of_the_dictionary() {
    let mut rng = Rng::with_seed(2);
    let text: Vec<u8> = (0..200_000).map(|_| rng.u8(..)).collect();
    for codec in &CODECS[..2] {
        let codes = |length: usize| {
            let payload = payload_of(codec.0, &text[..length]);
            u32::from_le_bytes(*payload.first_chunk().unwrap()) as usize
        };
        let lengths: Vec<usize> = (0..text.len()).collect();
        let full = lengths.partition_point(|&length| codes(length) < MAX_PHRASES);
        for length in (full - 3..full + 8).chain([text.len()]) {
            round_trip(*codec, &text[..length]);
        }
    }
}

#[test]
fn the_truncations_of_an_lzss_block_spell_its_text() {
    let mut classes = Vec::new();
    for seed in 0..200 {
        let text = random::text(&mut Rng::with_seed(seed), seed as usize * 9);
        let collage = lzss::collage(&payload_of(lzss::encode, &text)).unwrap();
        assert!(random::naive_text(&collage) == text, "seed {seed}");
        classes.push(collage.class());
    }
    assert!(classes.contains(&Class::General));
}

#[test]
fn an_lzss_block_ends_after_a_line_within_its_limit() {
    let text = b"tick tock\n".repeat(lzss::MAX_TEXT / 9);
    let sizes: Vec<usize> = round_trip(CODECS[3], &text)
        .into_iter()
        .map(<[u8]>::len)
        .collect();
    assert_eq!(sizes, [1_048_570, text.len() - 1_048_570]);
}

#[test]
fn bpe_makes_a_rule_for_each_byte_value_that_the_text_lacks() {
    for letters in [10, 200, 255, 256] {
        let text: Vec<u8> = (0..letters).map(|byte| byte as u8).collect();
        let mut rng = Rng::with_seed(3);
        let tail: Vec<u8> = (0..20_000)
            .map(|_| text[rng.usize(..letters.min(20))])
            .collect();
        let text = [text, tail].concat();
        assert_eq!(
            usize::from(payload_of(bpe::encode, &text)[4]),
            256 - letters
        );
        round_trip(CODECS[4], &text);
    }
}

#[test]
fn general_systems_come_back_as_they_were_stored() {
    let long = Collage::parse(&format!(
        "A = \"ab\" ^ {}\nB = A drop-first {}\nC = B drop-last {}",
        "7".repeat(500),
        u64::MAX,
        1u128 << 64
    ));
    let random = (0..300).map(|seed| random::collage(&mut Rng::with_seed(seed), b"\0a\xff", 5000));
    for collage in random.chain([long]) {
        let payload = general_payload(&collage);
        let mut grammar = AnyGrammar::default();
        general::decode(&payload, &mut grammar).unwrap();
        assert_eq!(grammar, AnyGrammar::Wide(collage.lower().unwrap()));
        assert_eq!(general::collage(&payload), Ok(collage));
    }
}

#[test]
fn the_examples_of_the_format_documents_are_what_the_encoders_write() {
    let hex = |payload: Vec<u8>| {
        let digits: Vec<String> = payload.iter().map(|byte| format!("{byte:02x}")).collect();
        format!("`{}`", digits.join(" "))
    };
    for (codec, (encode, ..)) in CODECS.into_iter().enumerate() {
        let text = if codec == 4 {
            "abcabcabcabca"
        } else {
            "abcabcabca"
        };
        let example = hex(payload_of(encode, text.as_bytes()));
        let document = include_str!("../../../docs/format/codes.md");
        assert!(document.contains(&example), "{example}");
    }
    let notation = "A = \"ab\"\nB = A ^ 300\nC = B drop-last 1\ntext = C \"!\"";
    let example = hex(general_payload(&Collage::parse(notation)));
    let document = include_str!("../../../docs/format/general.md");
    assert!(document.contains(&example), "{example}");
}

#[test]
fn a_damaged_payload_is_refused_or_gives_a_valid_grammar() {
    let mut grammar = AnyGrammar::default();
    for seed in 0..6 {
        let mut rng = Rng::with_seed(seed);
        let text = random::text(&mut rng, 400);
        let mut cases =
            Vec::from(CODECS.map(|(encode, decode, _)| (payload_of(encode, &text), decode)));
        cases.push((
            general_payload(&random::collage(&mut rng, b"ab", 5000)),
            general::decode,
        ));
        for (payload, decode) in cases {
            assert!(decode(&[&payload[..], &[0]].concat(), &mut grammar).is_err());
            for place in 0..payload.len() {
                assert!(decode(&payload[..place], &mut grammar).is_err());
                for bit in 0..8 {
                    let mut flipped = payload.clone();
                    flipped[place] ^= 1 << bit;
                    if decode(&flipped, &mut grammar).is_ok() {
                        with_grammar!(&grammar, grammar => grammar.validate().unwrap());
                    }
                }
            }
        }
    }
}

#[test]
fn absurd_counts_and_numbers_are_refused() {
    let mut grammar = AnyGrammar::default();
    for (_, decode, _) in CODECS {
        assert!(decode(&[0xff; 64], &mut grammar).is_err());
    }
    let endless_count = [&[1, 0, 2][..], &[0xff; 100_000], &[1]].concat();
    for (payload, cause) in [
        (
            &[0xff, 0xff, 0xff, 0xff, 0x7f, 0][..],
            "limit of 4000000 rules",
        ),
        (&[0xff, 0xff, 0x7f, 0], "ends before"),
        (&[1, 0, 7, 0], "unknown kind"),
        (&[1, 0, 0x81, 0x10, 0], "has no rule"),
        (&[1, 0, 3, 2], "drops 2 bytes"),
        (&endless_count, "below 2^32768"),
    ] {
        let error = general::decode(payload, &mut grammar).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
