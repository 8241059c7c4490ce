//! A second decoder, written from docs/format.md and docs/format/ alone, to prove them enough.
//!
//! It is plain and slow, shares nothing with src/, and panics at whatever is invalid.

mod column;
mod columns;
mod columns_tests;
mod dense;
mod pairs;
mod payloads;
pub mod roster;
pub mod summaries;
mod tests;

use std::cell::RefCell;
use std::collections::BTreeSet;

use twox_hash::XxHash3_64;

thread_local! {
    static FEATURES: RefCell<BTreeSet<&'static str>> = RefCell::default();
}

/// Notes a feature of the format if it `is_used`, so that a test can show that it met them all.
fn saw(is_used: bool, feature: &'static str) {
    if is_used {
        FEATURES.with_borrow_mut(|features| features.insert(feature));
    }
}

/// Those that this thread has met since the last call.
pub fn take_features() -> BTreeSet<&'static str> {
    FEATURES.take()
}

/// Bytes that are read from the front.
struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn bytes(&mut self, count: usize) -> &'a [u8] {
        self.0.split_off(..count).expect("enough bytes")
    }

    /// An integer of `size` bytes, lowest first.
    fn fixed(&mut self, size: usize) -> usize {
        self.bytes(size)
            .iter()
            .rev()
            .fold(0, |value, &byte| value << 8 | usize::from(byte))
    }

    /// A `varint` or a `number`. Texts that this decoder can hold need no larger ones.
    fn number(&mut self) -> usize {
        match self.fixed(1) {
            last @ ..0x80 => last,
            digit => self.number().checked_mul(0x80).unwrap() + (digit - 0x80),
        }
    }

    /// bincode's integer.
    fn int(&mut self) -> usize {
        match self.fixed(1) {
            0xFB => self.fixed(2),
            0xFC => self.fixed(4),
            0xFD => self.fixed(8),
            small => small,
        }
    }

    fn count(&mut self) -> usize {
        let size = self.int();
        self.fixed(size)
    }

    fn checksum_of(&mut self, bytes: &[u8], size: usize) {
        assert_eq!(
            self.bytes(size),
            &XxHash3_64::oneshot(bytes).to_le_bytes()[..size]
        );
    }
}

/// The text of `archive`, and the codec of each of its blocks.
pub fn decode(archive: &[u8]) -> (Vec<u8>, Vec<usize>) {
    let (mut reader, mut text, mut codecs) = (Reader(archive), Vec::new(), Vec::new());
    loop {
        text.extend(frame(&mut reader, &mut codecs, &mut Vec::new()));
        if reader.0.is_empty() {
            return (text, codecs);
        }
    }
}

fn frame(
    reader: &mut Reader<'_>,
    codecs: &mut Vec<usize>,
    members: &mut Vec<roster::Member>,
) -> Vec<u8> {
    let frame_start = reader.0.len();
    assert_eq!(reader.bytes(6), b"\x89CSLP\x01");
    let (mut text, mut entries, mut checks) = (Vec::new(), Vec::new(), Vec::<u8>::new());
    loop {
        let section = reader.0;
        assert_eq!(reader.bytes(2), [0xC5, 0xF7]);
        let (kind, position) = (reader.fixed(1), reader.number());
        let (fields_size, body_size) = (reader.number(), reader.number());
        let fields_check = reader.bytes(4);
        reader.checksum_of(&section[..section.len() - reader.0.len()], 4);
        let (fields, body) = (reader.bytes(fields_size), reader.bytes(body_size));
        Reader(fields_check).checksum_of(fields, 4);
        assert_eq!(position, frame_start - section.len());
        match kind {
            0 => {
                assert_eq!(
                    body,
                    ((section.len() - reader.0.len()) as u32).to_le_bytes()
                );
                let mut index = Reader(&fields[1..]);
                assert_eq!(index.int(), entries.len());
                for entry in entries {
                    let (position, bytes, newlines) = (index.int(), index.count(), index.count());
                    assert_eq!(
                        (position, bytes, newlines, index.bytes(1)[0], index.bytes(4)),
                        entry
                    );
                }
                return text;
            }
            1 => {
                let more = block(Reader(fields), body, &text);
                let last_byte = more.last().copied().unwrap_or(0);
                entries.push((
                    position,
                    more.len(),
                    newlines(&more),
                    last_byte,
                    fields_check,
                ));
                checks.extend(fields_check);
                codecs.push(fields[0].into());
                text.extend(more);
            }
            130 => {
                let size = section.len() - reader.0.len();
                let records = roster::records(Reader(fields), body, &checks, size);
                members.extend(roster::read(&records, &text));
                assert_eq!(reader.0[2], 0, "the end comes next");
            }
            _ => assert!(kind >= 128, "a section of kind {kind}"),
        }
    }
}

fn newlines(text: &[u8]) -> usize {
    text.iter().filter(|&&byte| byte == b'\n').count()
}

/// `before` is the text of the frame's earlier blocks.
fn block(mut fields: Reader<'_>, body: &[u8], before: &[u8]) -> Vec<u8> {
    let (codec, flags, ends) = (fields.fixed(1), fields.fixed(1), fields.bytes(2));
    let numbers = [(); 4].map(|()| fields.number());
    fields.checksum_of(body, 8);
    let text_checksum = (flags & 2 != 0).then(|| fields.bytes(8));
    let mask = if flags & 4 != 0 {
        fields.bytes(8)
    } else {
        &[0; 8]
    };
    let _source_date = (flags & 16 != 0).then(|| fields.number());
    let payload: Vec<u8> = body
        .iter()
        .zip(mask.iter().cycle())
        .map(|(byte, key)| byte ^ key)
        .collect();

    let text = payloads::text(codec, &payload);
    assert_eq!(
        numbers,
        [text.len(), newlines(&text), before.len(), newlines(before)]
    );
    assert_eq!(
        ends,
        [text.first(), text.last()].map(|byte| *byte.unwrap_or(&0))
    );
    assert_eq!(flags & 1 != 0, text.contains(&0));
    assert_eq!(
        flags & 8 != 0,
        before.last().is_none_or(|&byte| byte == b'\n')
    );
    if let Some(stated) = text_checksum {
        Reader(stated).checksum_of(&text, 8);
    }
    text
}
