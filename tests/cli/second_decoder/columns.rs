//! The payload of docs/format/columns.md.

use std::collections::HashMap;

use super::payloads::joined;
use super::{Reader, column, dense, pairs, saw};

struct Slot<'a> {
    column: usize,
    is_echo: bool,
    list: Option<usize>,
    addend: u64,
    spelling: &'a [u8],
}

pub fn signed(reader: &mut Reader<'_>) -> u64 {
    match reader.number() as u64 {
        n if n % 2 == 0 => n / 2,
        n => (n / 2 + 1).wrapping_neg(),
    }
}

pub fn text(reader: &mut Reader<'_>) -> Vec<u8> {
    let lists: Vec<_> = (0..reader.number())
        .map(|_| (reader.fixed(1), reader.number()))
        .collect();
    let columns: Vec<_> = (0..reader.fixed(1))
        .map(|_| (reader.number(), reader.number()))
        .collect();
    let slots: HashMap<u8, Slot<'_>> = (0..reader.fixed(1)).map(|_| slot(reader)).collect();
    let lists: Vec<Vec<&[u8]>> = lists
        .into_iter()
        .map(|(entry, size)| reader.bytes(size).chunks_exact(entry).collect())
        .collect();
    let columns: Vec<Vec<u64>> = columns
        .into_iter()
        .map(|(count, size)| column::values(Reader(reader.bytes(size)), count))
        .collect();
    let skeleton = match reader.fixed(1) {
        0 => pairs_with_copies(reader),
        1 => dense::text(reader),
        code => panic!("a skeleton of code {code}"),
    };

    let (mut text, mut taken) = (Vec::new(), vec![0; columns.len()]);
    for byte in skeleton {
        let Some(slot) = slots.get(&byte) else {
            text.push(byte);
            continue;
        };
        taken[slot.column] += usize::from(!slot.is_echo);
        let value = columns[slot.column][taken[slot.column] - 1];
        let entry = slot.list.map(|list| lists[list][value as usize]);
        if slot.spelling.iter().any(|place| matches!(place, 1 | 2)) {
            text.extend(id(slot.spelling, entry.unwrap()));
        } else {
            saw(entry.is_some(), "list of numbers");
            let value = entry.map_or(value, |entry| Reader(entry).fixed(entry.len()) as u64);
            text.extend(number(slot.spelling, value.wrapping_add(slot.addend)));
        }
    }
    assert!(columns.iter().map(Vec::len).eq(taken));
    text
}

fn slot<'a>(reader: &mut Reader<'a>) -> (u8, Slot<'a>) {
    let (byte, column, kind) = (reader.bytes(1)[0], reader.fixed(1), reader.number());
    assert!(matches!(byte, 1..=9 | 11..=31 | 128..));
    let (addend, places) = (signed(reader), reader.number());
    saw(kind % 2 == 1, "echo");
    saw(addend != 0, "addend");
    let slot = Slot {
        column,
        is_echo: kind % 2 == 1,
        list: (kind / 2).checked_sub(1),
        addend,
        spelling: reader.bytes(places),
    };
    (byte, slot)
}

fn id(spelling: &[u8], entry: &[u8]) -> Vec<u8> {
    saw(spelling.contains(&1), "lower-case id");
    saw(spelling.contains(&2), "upper-case id");
    let mut halves = entry
        .iter()
        .flat_map(|byte| [byte >> 4, byte & 15])
        .map(usize::from);
    let place = |&place: &u8| match place {
        1 => b"0123456789abcdef"[halves.next().unwrap()],
        2 => b"0123456789ABCDEF"[halves.next().unwrap()],
        character => character,
    };
    spelling.iter().map(place).collect()
}

fn number(spelling: &[u8], mut n: u64) -> Vec<u8> {
    let mut digits = vec![0; spelling.len()];
    for (&place, d) in spelling.iter().zip(&mut digits).rev() {
        let radix = u64::from(match place {
            0 => 10,
            0x20..=0x7E => 1,
            0x80..=0xE3 => (place - 0x80) % 10 - (place - 0x80) / 10 + 1,
            0xF0..=0xF9 => place - 0xF0 + 1,
            _ => panic!("a place {place}"),
        });
        (*d, n) = ((n % radix) as u8, n / radix);
    }
    saw(spelling.contains(&0), "hidden digit");
    let (mut text, mut follows_optional) = (Vec::new(), false);
    for (&place, d) in spelling.iter().zip(digits) {
        follows_optional = place >= 0xF0 && (d != 0 || follows_optional);
        saw(follows_optional, "optional digit");
        match place {
            0x20..=0x7E => text.push(place),
            0x80..=0xE3 => text.push(b'0' + (place - 0x80) / 10 + d),
            _ if follows_optional => text.push(b'0' + d),
            _ => {}
        }
    }
    text
}

fn pairs_with_copies(reader: &mut Reader<'_>) -> Vec<u8> {
    let size = reader.number();
    let mut copies = Reader(reader.bytes(size));
    saw(size > 0, "copy");
    let (phrases, stored) = pairs::grammar(reader);
    let (mut stored, mut sequence, mut distance) = (&stored[..], Vec::new(), 0);
    while !copies.0.is_empty() {
        let [kept, length, stated] = [(); 3].map(|()| copies.number());
        sequence.extend(stored.split_off(..kept).unwrap());
        distance = if stated == 0 { distance } else { stated };
        (0..length).for_each(|_| sequence.push(sequence[sequence.len() - distance]));
    }
    sequence.extend(stored);
    joined(&phrases, sequence)
}
