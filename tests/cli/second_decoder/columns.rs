//! The payload of docs/format/columns.md, with the lists of docs/format/lists.md.

use std::collections::HashMap;

use super::payloads::{Bits, bits_to_write, joined};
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
    let lists: Vec<Vec<Vec<u8>>> = lists
        .into_iter()
        .map(|(entry, size)| list(entry, Reader(reader.bytes(size))))
        .collect();
    let columns: Vec<Vec<u64>> = columns
        .into_iter()
        .map(|(count, size)| column::values(Reader(reader.bytes(size)), count))
        .collect();
    let skeleton = match reader.fixed(1) {
        0 => pairs_with_copies(reader),
        code @ (1 | 2) => dense::text(reader, code == 2),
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
        let entry = slot.list.map(|list| &lists[list][value as usize][..]);
        if slot.spelling == [3] {
            text.extend(entry.unwrap());
        } else if slot.spelling.iter().any(|place| matches!(place, 1 | 2)) {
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

pub fn list(entry_size: usize, mut reader: Reader<'_>) -> Vec<Vec<u8>> {
    if entry_size > 0 {
        return reader.0.chunks_exact(entry_size).map(Vec::from).collect();
    }
    match reader.fixed(1) {
        0 => lanes(reader),
        1 => words(reader),
        code => panic!("a list of code {code}"),
    }
}

fn lanes(mut reader: Reader<'_>) -> Vec<Vec<u8>> {
    saw(true, "lanes");
    let (size, count) = (reader.fixed(1), reader.number());
    let mut entries = vec![Vec::new(); count];
    for start in (0..size).step_by(4) {
        let length = reader.number();
        let values = column::values(Reader(reader.bytes(length)), count);
        for (entry, value) in entries.iter_mut().zip(values) {
            entry.extend(&value.to_be_bytes()[8 - (size - start).min(4)..]);
        }
    }
    assert!(reader.0.is_empty());
    entries
}

fn words(mut reader: Reader<'_>) -> Vec<Vec<u8>> {
    let (count, letters) = (reader.number(), reader.number());
    let (alphabet, shortest, longest) = (reader.bytes(letters), reader.fixed(1), reader.fixed(1));
    saw(shortest == longest, "words of one length");
    saw(shortest < longest, "words of several lengths");
    let mut bits = Bits::new(&mut reader);
    let lengths: Vec<_> = (0..count)
        .map(|_| shortest + bits.field(bits_to_write(longest - shortest)))
        .collect();
    let mut bits = Bits::new(&mut reader);
    let mut letter = || {
        alphabet[bits
            .field(bits_to_write(letters - 1).max(1))
            .min(letters - 1)]
    };
    lengths
        .into_iter()
        .map(|length| (0..length).map(|_| letter()).collect())
        .collect()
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
