//! The payload of docs/format/pairs.md.

use super::Reader;
use super::payloads::{Bits, byte_phrases, joined};

pub fn text(reader: &mut Reader<'_>) -> Vec<u8> {
    let (phrases, sequence) = grammar(reader);
    joined(&phrases, sequence)
}

/// The phrase of each token, and the sequence, in which a run is one token.
pub fn grammar(reader: &mut Reader<'_>) -> (Vec<Vec<u8>>, Vec<usize>) {
    let bits = reader.fixed(1);
    let [rules, tokens, runs] = [(); 3].map(|()| reader.fixed(4));
    let runs: Vec<_> = (0..runs)
        .map(|_| (reader.fixed(4), reader.fixed(4)))
        .collect();
    let differences = pages(reader, rules, array);
    let right = pages(reader, rules, page_of_tokens);
    let mut sequence = pages(reader, tokens, page_of_tokens);

    let (mut phrases, mut left) = (byte_phrases(), 0);
    for (difference, right) in differences.into_iter().zip(right) {
        left = (left + difference) % (1 << bits);
        phrases.push(joined(&phrases, [left, right]));
    }
    for (position, count) in runs {
        phrases.push(phrases[sequence[position]].repeat(count));
        sequence[position] = phrases.len() - 1;
    }
    (phrases, sequence)
}

fn pages(
    reader: &mut Reader<'_>,
    n: usize,
    page: fn(&mut Reader<'_>, usize) -> Vec<usize>,
) -> Vec<usize> {
    (0..n)
        .step_by(4096)
        .flat_map(|done| page(reader, (n - done).min(4096)))
        .collect()
}

fn packed(reader: &mut Reader<'_>, n: usize, width: usize) -> Vec<usize> {
    let mut bits = Bits::new(reader);
    (0..n).map(|_| bits.field(width)).collect()
}

fn flags(reader: &mut Reader<'_>, n: usize) -> Vec<usize> {
    let mut flags = packed(reader, n.next_multiple_of(32), 1);
    assert!(!flags.split_off(n).contains(&1));
    flags
}

fn array(reader: &mut Reader<'_>, n: usize) -> Vec<usize> {
    let head = reader.fixed(1);
    let width = head & 0x7F;
    let mut values = packed(reader, n, width);
    if head & 0x80 != 0 {
        let flags = flags(reader, n);
        let flagged = (0..n).filter(|&i| flags[i] == 1);
        for (i, high) in flagged.zip(array(reader, flags.iter().sum())) {
            values[i] += high << width;
        }
    }
    values
}

fn page_of_tokens(reader: &mut Reader<'_>, n: usize) -> Vec<usize> {
    match reader.fixed(1) {
        0 => return array(reader, n),
        kind => assert_eq!(kind, 1),
    }
    let flags = flags(reader, n);
    let literals = array(reader, flags.iter().sum());
    let mut places = packed(reader, n - literals.len(), 7).into_iter();
    let (mut unused, mut end, mut tokens) = (literals.iter(), 0, Vec::new());
    for group in flags.chunks(32) {
        end += group.iter().sum::<usize>();
        tokens.extend(group.iter().map(|&flag| {
            match flag {
                1 => *unused.next().unwrap(),
                _ => (end + places.next().unwrap())
                    .checked_sub(128)
                    .map_or(0, |index| literals[index]),
            }
        }));
    }
    tokens
}
