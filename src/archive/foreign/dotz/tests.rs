//! Streams from a plain model of `compress`, in the forms that the installed one cannot write.

use std::collections::HashMap;

use fastrand::Rng;

use super::*;
use crate::collage::{Class, Collage, random};

#[derive(Debug, Clone, Copy)]
struct Dialect {
    max_width: usize,
    block_mode: bool,
    /// Codes between resets.
    reset_after: usize,
    /// Goes on in 10 bits when a 9-bit dictionary is full.
    original: bool,
}

const USUAL: Dialect = Dialect {
    max_width: 16,
    block_mode: true,
    reset_after: usize::MAX,
    original: true,
};

fn compress(text: &[u8], dialect: Dialect) -> Vec<u8> {
    let first_free = 256 + usize::from(dialect.block_mode);
    let widest = dialect.max_width.max(9 + usize::from(dialect.original));
    let mut known: HashMap<(usize, u8), usize> = HashMap::new();
    // Each run of codes of one width.
    let mut runs = vec![(9, Vec::new())];
    let (mut count, mut rest) = (0, text.iter().copied().peekable());
    while let Some(mut code) = rest.next().map(usize::from) {
        while let Some(&longer) = rest.peek().and_then(|&byte| known.get(&(code, byte))) {
            code = longer;
            rest.next();
        }
        let (width, codes) = runs.last_mut().unwrap();
        codes.push(code);
        count += 1;
        let (width, Some(&byte)) = (*width, rest.peek()) else {
            break;
        };
        let free = first_free + known.len();
        if free < 1 << dialect.max_width {
            known.insert((code, byte), free);
        }
        if free >= 1 << width && width < widest {
            runs.push((width + 1, Vec::new()));
        }
        if dialect.block_mode && count == dialect.reset_after {
            runs.last_mut().unwrap().1.push(256);
            runs.push((9, Vec::new()));
            known.clear();
            count = 0;
        }
    }
    let mut bits = Vec::new();
    for (index, (width, codes)) in runs.iter().enumerate() {
        // What pads a group is whatever the writer's buffer held.
        let padding = codes.len().next_multiple_of(8) - codes.len();
        let padding = vec![0x5555; if index + 1 < runs.len() { padding } else { 0 }];
        for code in codes.iter().chain(&padding) {
            bits.extend((0..*width).map(|bit| (code >> bit & 1) as u8));
        }
    }
    let flags = dialect.max_width as u8 | if dialect.block_mode { 0x80 } else { 0 };
    let byte = |bits: &[u8]| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit);
    [0x1f, 0x9d, flags]
        .into_iter()
        .chain(bits.chunks(8).map(byte))
        .collect()
}

/// The text before any error. Every piece must be valid, simple and true to its facts.
fn read(input: impl Read) -> (Vec<u8>, Option<io::Error>) {
    let (mut text, mut error) = (Vec::new(), None);
    for piece in Reader::new(input) {
        assert!(error.is_none(), "something follows an error");
        match piece {
            Ok((AnyGrammar::Narrow(grammar), facts)) => {
                grammar.validate().unwrap();
                assert_eq!(Collage::from_grammar(&grammar).class(), Class::Simple);
                let start = text.len();
                text.extend(grammar.bytes_of(&grammar.sequence));
                assert_eq!(facts, Facts::of_text(&text[start..]));
            }
            Ok(_) => panic!("a piece is wide"),
            Err(cause) => error = Some(cause),
        }
    }
    (text, error)
}

fn assert_reads(input: impl Read, text: &[u8], dialect: Dialect) {
    let (found, error) = read(input);
    assert!(error.is_none(), "{error:?} in {dialect:?}");
    assert!(found == text, "{dialect:?}");
}

#[test]
fn every_width_mode_and_reset_pattern_is_read() {
    let mut rng = Rng::with_seed(1);
    for max_width in 9..=16 {
        let mut text = random::text(&mut rng, 20_000);
        text.extend((0..2 << max_width).map(|_| rng.u8(..)));
        for (block_mode, reset_after) in [
            (false, usize::MAX),
            (true, usize::MAX),
            (true, 3),
            (true, 256),
            (true, (1 << max_width) + rng.usize(..100)),
        ] {
            let dialect = Dialect {
                max_width,
                block_mode,
                reset_after,
                ..USUAL
            };
            assert_reads(&compress(&text, dialect)[..], &text, dialect);
        }
    }
}

#[test]
fn a_stream_may_end_at_any_code_around_a_change_of_width() {
    let mut rng = Rng::with_seed(2);
    let text: Vec<u8> = (0..830).map(|_| rng.u8(..)).collect();
    for block_mode in [false, true] {
        let dialect = Dialect {
            block_mode,
            ..USUAL
        };
        for length in (0..20).chain(250..280).chain(760..830) {
            assert_reads(
                &compress(&text[..length], dialect)[..],
                &text[..length],
                dialect,
            );
        }
    }
}

#[test]
fn both_kinds_of_nine_bit_stream_are_read_and_the_lossy_kind_is_refused() {
    let dialect = Dialect {
        max_width: 9,
        reset_after: 700,
        original: false,
        ..USUAL
    };
    let mut rng = Rng::with_seed(3);
    let mut text: Vec<u8> = (0..3000).map(|_| rng.u8(b'a'..=b'f')).collect();
    assert_reads(&compress(&text, dialect)[..], &text, dialect);
    text[1000] = 0;
    let (found, error) = read(&compress(&text, dialect)[..]);
    assert_eq!(found, text[..1000]);
    assert!(error.unwrap().to_string().contains("compress -b9"));
}

#[test]
fn a_stream_that_trickles_in_gives_each_part_before_the_next_is_read() {
    struct Trickle<'a>(&'a [u8]);
    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.read(&mut buffer[..7])
        }
    }
    let text = random::text(&mut Rng::with_seed(4), 5000);
    let dialect = Dialect {
        reset_after: 301,
        ..USUAL
    };
    let stream = compress(&text, dialect);
    assert_reads(Trickle(&stream), &text, dialect);
    let mut trickle = Trickle(&stream);
    Reader::new(&mut trickle).next().unwrap().unwrap();
    assert_eq!(stream.len() - trickle.0.len(), 14);
}

#[test]
fn pieces_stay_bounded_when_phrases_are_long() {
    let text = vec![b'a'; 9 << 20];
    let stream = compress(&text, USUAL);
    let sizes = Reader::new(&stream[..]).map(|piece| piece.unwrap().1.bytes.to_u64().unwrap());
    let sizes: Vec<u64> = sizes.collect();
    assert!(sizes.iter().all(|&size| size < 6 << 20), "{sizes:?}");
    assert_eq!(sizes.iter().sum::<u64>(), 9 << 20);
}

#[test]
fn a_cut_gives_a_prefix_and_damage_never_panics() {
    let mut rng = Rng::with_seed(5);
    let text: Vec<u8> = (0..1500).map(|_| rng.u8(b'a'..=b'z')).collect();
    let stream = compress(
        &text,
        Dialect {
            reset_after: 900,
            ..USUAL
        },
    );
    let (mut noticed_cuts, mut noticed_flips) = (0, 0);
    for place in 0..stream.len() {
        let (found, error) = read(&stream[..place]);
        assert!(text.starts_with(&found));
        noticed_cuts += usize::from(error.is_some_and(|e| e.kind() == ErrorKind::UnexpectedEof));
        let mut flipped = stream.clone();
        flipped[place] ^= 1 << rng.u8(..8);
        noticed_flips += usize::from(read(&flipped[..]).1.is_some());
    }
    assert!(noticed_cuts > stream.len() / 10 && noticed_flips > 20);
    for (stream, cause) in [
        (&b"\x1f\x9d\x91"[..], "17 bits"),
        (b"\x1f\x9d\x88", "8 bits"),
        (b"\x1f\x9d\xb0", "header is not valid"),
        (b"\x1f\x9d\x90\x01\x01", "at byte 3: code 257"),
        (b"\x1f\x9d\x10\x00\x01", "at byte 3: code 256"),
    ] {
        assert!(
            read(stream).1.unwrap().to_string().contains(cause),
            "{cause}"
        );
    }
}
