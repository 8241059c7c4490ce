//! Long repeats in a sequence, as copies of earlier tokens.
//!
//! A stretch that occurs only twice is not worth its rules, each of which every search pays for.
//! Build logs are full of such stretches, and a copy costs a search next to nothing.

use crate::collage::{Grammar, Id, Invalid};
use crate::columns::MAX_VALUES;
use crate::columns::bits::{Reader, push_varint};
use crate::encode::repair::Parse;

/// A shorter repeat costs less as tokens.
const SHORTEST: usize = 5;
const MOST_TABLE_BITS: u32 = 20;
/// A forged list cannot make a sequence more than so many times as long as its payload.
pub(super) const TOKENS_PER_BYTE: usize = 64;
/// Keeps a true list within that bound: a copy takes three bytes up to here.
const LONGEST: usize = 3 * TOKENS_PER_BYTE;

/// `parse` without the repeats in its sequence, and the list that puts them back.
pub(super) fn take_out(parse: &Parse) -> (Parse, Vec<u8>) {
    let sequence = &parse.grammar.sequence;
    let table_bits = (sequence.len().max(2).ilog2() + 1).min(MOST_TABLE_BITS);
    let mut latest = vec![u32::MAX; 1 << table_bits];
    let hash = |tokens: &[u32]| {
        let mix = |hash: u64, &token: &u32| {
            (hash ^ u64::from(token))
                .wrapping_mul(0x9E37_79B9_7F4A_7C15)
                .rotate_left(29)
        };
        (tokens
            .iter()
            .fold(0, mix)
            .wrapping_mul(0x9E37_79B9_7F4A_7C15)
            >> (64 - table_bits)) as usize
    };
    let (mut kept, mut list) = (Vec::with_capacity(sequence.len()), Vec::new());
    let (mut at, mut kept_before, mut distance) = (0, 0, 0);
    let mut moved_runs = parse.runs.clone();
    let mut runs = moved_runs.iter_mut().peekable();
    // No copy takes from a run or from before one, or puts over one.
    let mut floor = 0;
    while at < sequence.len() {
        if let Some(run) = runs.next_if(|run| run.position as usize == at) {
            run.position = kept.len() as u32;
            kept.push(sequence[at]);
            (at, floor) = (at + 1, at + 1);
            continue;
        }
        let end = runs
            .peek()
            .map_or(sequence.len(), |run| run.position as usize);
        let ahead = &sequence[at..end.min(at + LONGEST)];
        let length_from = |from: usize| match (floor..at).contains(&from) {
            true => ahead
                .iter()
                .zip(&sequence[from..])
                .take_while(|(a, b)| a == b)
                .count(),
            false => 0,
        };
        let earlier = ahead
            .get(..SHORTEST)
            .map_or(at, |start| latest[hash(start)] as usize);
        let (again, afresh) = (length_from(at - distance), length_from(earlier));
        let length = if again + 1 >= afresh.max(SHORTEST - 1) || afresh >= SHORTEST {
            let is_again = again + 1 >= afresh;
            distance = if is_again { distance } else { at - earlier };
            let length = if is_again { again } else { afresh };
            for number in [
                kept.len() - kept_before,
                length,
                if is_again { 0 } else { distance },
            ] {
                push_varint(number as u64, &mut list);
            }
            kept_before = kept.len();
            length
        } else {
            kept.push(sequence[at]);
            1
        };
        for (start, place) in sequence[at..].windows(SHORTEST).take(length).zip(at..) {
            latest[hash(start)] = place as u32;
        }
        at += length;
    }
    let grammar = Grammar {
        left: parse.grammar.left.clone(),
        right: parse.grammar.right.clone(),
        sequence: kept,
    };
    (
        Parse {
            grammar,
            runs: moved_runs,
        },
        list,
    )
}

/// Puts the copies in `list` into `sequence`.
pub(super) fn put_back<T: Id>(list: &[u8], sequence: &mut Vec<T>) -> Result<(), Invalid> {
    if list.is_empty() {
        return Ok(());
    }
    let false_copy = || Invalid::new("a copy of tokens has a false place or length");
    let kept = sequence.clone();
    let most = kept.len() + MAX_VALUES.min(list.len().saturating_mul(TOKENS_PER_BYTE));
    let (mut reader, mut rest, mut distance) = (Reader(list), kept.as_slice(), 0);
    sequence.clear();
    while !reader.0.is_empty() {
        let (before, mut length, stated) = (reader.count()?, reader.count()?, reader.count()?);
        sequence.extend_from_slice(rest.split_off(..before).ok_or_else(false_copy)?);
        distance = if stated == 0 { distance } else { stated };
        if !(1..=sequence.len()).contains(&distance) || length > most - rest.len() - sequence.len()
        {
            return Err(false_copy());
        }
        let from = sequence.len() - distance;
        while length > 0 {
            let step = length.min(sequence.len() - from);
            sequence.extend_from_within(from..from + step);
            length -= step;
        }
    }
    sequence.extend_from_slice(rest);
    Ok(())
}
