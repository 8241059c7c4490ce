//! Rosters, from docs/format/roster.md. Each record is checked against the text.

use std::io::{Read, Write};

use twox_hash::XxHash3_64;

use super::{Reader, newlines, saw};

pub struct Member {
    pub name: Vec<u8>,
    pub time: usize,
    /// For a sparse file, its whole entry.
    pub bytes: Vec<u8>,
}

/// The members of all frames.
pub fn members(archive: &[u8]) -> Vec<Member> {
    let (mut reader, mut members) = (Reader(archive), Vec::new());
    while !reader.0.is_empty() {
        super::frame(&mut reader, &mut Vec::new(), &mut members);
    }
    members
}

/// `checks` are the fields checks of the frame's blocks, joined. `size` is the whole section's.
pub(super) fn records(mut fields: Reader<'_>, body: &[u8], checks: &[u8], size: usize) -> Vec<u8> {
    let (packed, trailer) = body.split_at(body.len() - 4);
    assert_eq!(Reader(trailer).fixed(4), size);
    fields.checksum_of(checks, 8);
    fields.checksum_of(packed, 8);
    let mask = fields.bytes(8).iter().cycle();
    let packed = Vec::from_iter(packed.iter().zip(mask).map(|(byte, key)| byte ^ key));
    let (mut unpacker, mut records) = (flate2::read::DeflateDecoder::new(&packed[..]), Vec::new());
    unpacker.read_to_end(&mut records).unwrap();
    records
}

fn after_last_newline(text: &[u8]) -> usize {
    text.iter().rev().take_while(|&&byte| byte != b'\n').count()
}

pub(super) fn read(records: &[u8], text: &[u8]) -> Vec<Member> {
    let mut names = Reader(records);
    let (count, size) = (names.number(), names.number());
    let mut numbers = Reader(names.bytes(size));
    let (mut members, mut files) = (Vec::<Member>::new(), Vec::<usize>::new());
    let (mut name, mut end) = (Vec::new(), 0usize);
    for _ in 0..count {
        name.truncate(names.number());
        let size = names.number();
        name.extend(names.bytes(size));
        let kind = numbers.fixed(1);
        saw(
            true,
            [
                "text member",
                "other member",
                "sparse member",
                "linked member",
            ][kind],
        );
        let (time, bytes) = if kind == 3 {
            let file = &members[files[numbers.number()]];
            (file.time, file.bytes.clone())
        } else {
            let start = end.next_multiple_of(512) + 512 * numbers.number();
            let in_gap = numbers.number();
            assert_eq!(in_gap, newlines(&text[end..start]));
            saw(in_gap > 0, "stated lead");
            if in_gap > 0 {
                assert_eq!(numbers.number(), after_last_newline(&text[..start]));
            }
            end = start + numbers.number();
            let bytes = &text[start..end];
            assert_eq!(
                [numbers.number(), numbers.number()],
                [newlines(bytes), after_last_newline(bytes)]
            );
            let time = numbers.number();
            if kind == 0 {
                assert_eq!(
                    numbers.bytes(2),
                    [bytes.first(), bytes.last()].map(|it| *it.unwrap_or(&0))
                );
                let is_closed = bytes.ends_with(b"\n") || text.get(end) == Some(&0);
                assert!(
                    bytes.is_empty() || (!bytes.contains(&0) && text[start - 1] == 0 && is_closed)
                );
            } else if kind == 2 {
                numbers.number();
            }
            files.push(members.len());
            (time, bytes.to_vec())
        };
        members.push(Member {
            name: name.clone(),
            time,
            bytes,
        });
    }
    assert!(names.0.is_empty() && numbers.0.is_empty());
    members
}

fn section(kind: u8, position: usize, fields: &[u8], body: &[u8]) -> Vec<u8> {
    let check = |bytes: &[u8]| (XxHash3_64::oneshot(bytes) as u32).to_le_bytes();
    let mut bytes = vec![0xC5, 0xF7, kind];
    for mut number in [position, fields.len(), body.len() + 4] {
        while number >= 0x80 {
            bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        bytes.push(number as u8);
    }
    bytes.extend(check(fields));
    bytes.extend(check(&bytes));
    bytes.extend([fields, body].concat());
    bytes.extend((bytes.len() as u32 + 4).to_le_bytes());
    bytes
}

/// The section that ends `bytes` with its own size: what comes before it, its fields, and its body
/// without that size.
fn last_section(bytes: &[u8]) -> [&[u8]; 3] {
    let size = Reader(&bytes[bytes.len() - 4..]).fixed(4);
    let (before, section) = bytes.split_at(bytes.len() - size);
    let mut reader = Reader(&section[3..]);
    let [_, fields_size, body_size] = [(); 3].map(|()| reader.number());
    reader.bytes(8);
    [
        before,
        reader.bytes(fields_size),
        reader.bytes(body_size - 4),
    ]
}

/// An archive of one frame, with changed records and right checksums.
pub fn forge(archive: &[u8], change: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let [before_end, index, _] = last_section(archive);
    let [blocks, fields, packed] = last_section(before_end);
    let mut records = Vec::new();
    flate2::read::DeflateDecoder::new(packed)
        .read_to_end(&mut records)
        .unwrap();
    change(&mut records);
    let mut packer = flate2::write::DeflateEncoder::new(Vec::new(), Default::default());
    packer.write_all(&records).unwrap();
    let packed = packer.finish().unwrap();
    let fields = [
        &fields[..8],
        &XxHash3_64::oneshot(&packed).to_le_bytes(),
        &[0; 8],
    ]
    .concat();
    let mut forged = [blocks, &section(130, blocks.len(), &fields, &packed)].concat();
    forged.extend(section(0, forged.len(), index, &[]));
    forged
}
