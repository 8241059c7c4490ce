//! The payloads of docs/format/codes.md and docs/format/general.md.

use super::{Reader, columns, pairs};

pub fn text(codec: usize, payload: &[u8]) -> Vec<u8> {
    let mut reader = Reader(payload);
    let text = match codec {
        0 => reader.bytes(payload.len()).to_vec(),
        1 => pairs::text(&mut reader),
        2 => sequitur(&mut reader),
        3 => lzw(&mut reader),
        4 => lz78(&mut reader),
        5 => general(&mut reader),
        6 | 10 => columns::text(&mut reader),
        8 => lzss(&mut reader),
        9 => bpe(&mut reader),
        _ => panic!("codec {codec}"),
    };
    assert!(reader.0.is_empty(), "bytes are left over");
    text
}

/// A bit stream, lowest bit first. Dropping it skips the rest of its last byte.
pub struct Bits<'r, 'a> {
    reader: &'r mut Reader<'a>,
    byte: usize,
    used: usize,
}

impl<'r, 'a> Bits<'r, 'a> {
    pub fn new(reader: &'r mut Reader<'a>) -> Bits<'r, 'a> {
        Bits {
            reader,
            byte: 0,
            used: 8,
        }
    }

    pub fn field(&mut self, width: usize) -> usize {
        let bit = |place| {
            if self.used == 8 {
                (self.byte, self.used) = (self.reader.fixed(1), 0);
            }
            self.used += 1;
            (self.byte >> (self.used - 1) & 1) << place
        };
        (0..width).map(bit).sum()
    }
}

pub fn bits_to_write(value: usize) -> usize {
    (usize::BITS - value.leading_zeros()) as usize
}

/// The phrases of the tokens below 256.
pub fn byte_phrases() -> Vec<Vec<u8>> {
    (0..=255).map(|byte| vec![byte]).collect()
}

pub fn joined(phrases: &[Vec<u8>], tokens: impl IntoIterator<Item = usize>) -> Vec<u8> {
    tokens
        .into_iter()
        .flat_map(|token| &phrases[token])
        .copied()
        .collect()
}

fn codes(reader: &mut Reader<'_>) -> Vec<usize> {
    let count = reader.fixed(4);
    let mut bits = Bits::new(reader);
    (0..count)
        .map(|i| bits.field(bits_to_write(256 + i).min(16)))
        .collect()
}

fn lzw(reader: &mut Reader<'_>) -> Vec<u8> {
    let (codes, mut phrases) = (codes(reader), byte_phrases());
    for pair in codes.windows(2).take(65_280) {
        let mut phrase = phrases[pair[0]].clone();
        phrase.push(if pair[1] == phrases.len() {
            phrase[0]
        } else {
            phrases[pair[1]][0]
        });
        phrases.push(phrase);
    }
    joined(&phrases, codes)
}

fn lz78(reader: &mut Reader<'_>) -> Vec<u8> {
    let mut phrases = vec![Vec::new()];
    for code in codes(reader) {
        assert!(code <= 65_280);
        phrases.push([&phrases[code], reader.bytes(1)].concat());
    }
    phrases.concat()
}

fn sequitur(reader: &mut Reader<'_>) -> Vec<u8> {
    let (joins, length) = (reader.fixed(4), reader.fixed(4));
    let (mut bits, mut phrases, mut stack) = (Bits::new(reader), byte_phrases(), Vec::new());
    let (mut pushed, mut made) = (0, 0);
    while pushed < joins + length || made < joins {
        if bits.field(1) == 0 {
            stack.push(bits.field(bits_to_write(phrases.len() - 1)));
            pushed += 1;
        } else {
            let e = std::iter::repeat_with(|| bits.field(1))
                .take_while(|&bit| bit == 0)
                .count();
            let k = (1 << e) + bits.field(e) + 1;
            phrases.push(joined(&phrases, stack.split_off(stack.len() - k)));
            stack.push(phrases.len() - 1);
            made += k - 1;
        }
    }
    assert_eq!((made, stack.len()), (joins, length));
    joined(&phrases, stack)
}

fn lzss(reader: &mut Reader<'_>) -> Vec<u8> {
    let (length, mut text) = (reader.fixed(4), Vec::new());
    while text.len() < length {
        let flags = reader.fixed(1);
        for i in 0..8 {
            if text.len() >= length {
                break;
            }
            if flags >> i & 1 == 0 {
                text.extend(reader.bytes(1));
            } else {
                let (d, n) = (reader.fixed(2), reader.fixed(1));
                (0..n + 4).for_each(|_| text.push(text[text.len() - (d + 1)]));
            }
        }
    }
    assert!(text.len() == length && length <= 1_048_576);
    text
}

fn bpe(reader: &mut Reader<'_>) -> Vec<u8> {
    let (length, rules, mut phrases) = (reader.fixed(4), reader.fixed(1), byte_phrases());
    for _ in 0..rules {
        let [code, left, right] = [(); 3].map(|()| reader.fixed(1));
        phrases[code] = joined(&phrases, [left, right]);
    }
    joined(&phrases, (0..length).map(|_| reader.fixed(1)))
}

fn general(reader: &mut Reader<'_>) -> Vec<u8> {
    let (rules, length, mut phrases) = (reader.number(), reader.number(), byte_phrases());
    for i in 0..rules {
        let named = |v: usize| &phrases[if v < 256 { v } else { 511 + i - v }][..];
        let first = reader.number();
        let x = named(first / 8);
        phrases.push(match first % 8 {
            0 => Vec::new(),
            1 => [x, named(reader.number())].concat(),
            2 => x.repeat(reader.number()),
            3 => x[reader.number()..].to_vec(),
            4 => x[..x.len() - reader.number()].to_vec(),
            kind => panic!("a rule of kind {kind}"),
        });
    }
    joined(&phrases, (0..length).map(|_| reader.number()))
}
