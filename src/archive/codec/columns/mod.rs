//! The codec of blocks with columns, as `docs/format/columns.md` specifies it.

mod copies;
mod dense;
mod range;
#[cfg(test)]
mod tests;

use super::{Codec, pairs};
use crate::collage::{AnyGrammar, Invalid, with_grammar};
use crate::columns::bits::{Reader, push_signed, push_sized, push_varint};
use crate::columns::{Column, List, MAX_TEXT, Slot, Spelling, Table, with_values};
use crate::encode::columns::{Split, split};
use crate::encode::repair::{Parse, Parser};

/// The codes of a skeleton.
const PAIRS: u8 = 0;
const DENSE: u8 = 1;

/// Compresses blocks by the default method. Keep one for each thread: it reuses its memory.
#[derive(Debug, Default)]
pub(crate) struct Encoder {
    parser: Parser,
}

impl Encoder {
    /// Appends the payload of `text` and gives its codec. With [`Codec::Raw`] there is no payload.
    pub(crate) fn encode(&mut self, text: &[u8], best: bool, out: &mut Vec<u8>) -> Codec {
        // A line that runs through whole blocks is held as their tokens, which columns do not have.
        let suits = text.len() <= MAX_TEXT && memchr::memchr(b'\n', text).is_some();
        let mut split = suits.then(|| split(text, best)).flatten();
        let skeleton = split.as_ref().map_or(text, |split| &split.skeleton);
        let Some(parse) = self.parser.parse(skeleton, best && suits) else {
            return Codec::Raw;
        };
        if let Some(split) = &mut split {
            split.skeleton = Vec::new();
        }
        let dense = (best && suits).then(|| in_dense_code(&parse)).flatten();
        let skeleton = dense.or_else(|| suits.then(|| in_pairs(&parse, split.is_some()))?);
        let Some(skeleton) = skeleton else {
            pairs::write_payload(&parse, out);
            return Codec::Pairs;
        };
        write_table(&split.unwrap_or_default(), out);
        out.extend(skeleton);
        Codec::Columns
    }
}

/// `None` if it would be denser than a reader accepts.
fn in_dense_code(parse: &Parse) -> Option<Vec<u8>> {
    let (grammar, mut coded) = (pairs::lowered(parse), vec![DENSE]);
    dense::encode(&grammar, &mut coded);
    let symbols = grammar.rule_count() + grammar.sequence.len();
    (symbols <= (coded.len() - 1) * dense::SYMBOLS_PER_BYTE).then_some(coded)
}

/// Unless it `is_needed`, this gives `None` where copies save little.
fn in_pairs(parse: &Parse, is_needed: bool) -> Option<Vec<u8>> {
    let ((shortened, copies), mut coded) = (copies::take_out(parse), vec![PAIRS]);
    let (before, after) = (
        parse.grammar.sequence.len(),
        shortened.grammar.sequence.len(),
    );
    (is_needed || after + copies.len() < before - before / 16).then(|| {
        push_sized(&copies, &mut coded);
        pairs::write_payload(&shortened, &mut coded);
        coded
    })
}

fn write_table(split: &Split, out: &mut Vec<u8>) {
    push_varint(split.lists.len() as u64, out);
    for (entry_size, entries) in &split.lists {
        out.push(*entry_size as u8);
        push_varint(entries.len() as u64, out);
    }
    out.push(split.columns.len() as u8);
    for (count, coded) in &split.columns {
        push_varint(*count as u64, out);
        push_varint(coded.len() as u64, out);
    }
    out.push(split.slots.len() as u8);
    for slot in &split.slots {
        out.extend([slot.byte, slot.column]);
        let list = slot.list.map_or(0, |list| list as u64 + 1);
        push_varint(2 * list + u64::from(slot.is_echo), out);
        push_signed(slot.addend, out);
        push_sized(&slot.spelling, out);
    }
    for (_, bytes) in split.lists.iter().chain(&split.columns) {
        out.extend_from_slice(bytes);
    }
}

/// Replaces `skeleton` with the one in `payload`, and gives the rest. No value is decoded.
pub(crate) fn open<'a>(payload: &'a [u8], skeleton: &mut AnyGrammar) -> Result<Table<'a>, Invalid> {
    let (table, rest) = read_table(payload)?;
    let mut reader = Reader(rest);
    match reader.byte()? {
        PAIRS => {
            let list = reader.sized()?;
            pairs::decode(reader.0, skeleton)?;
            with_grammar!(skeleton, grammar => copies::put_back(list, &mut grammar.sequence))?;
        }
        DENSE => dense::decode(reader.0, skeleton)?,
        _ => return Err(Invalid::new("the skeleton has an unknown code")),
    }
    Ok(table)
}

/// The table, and the bytes of the skeleton.
pub(crate) fn read_table(payload: &[u8]) -> Result<(Table<'_>, &[u8]), Invalid> {
    let mut reader = Reader(payload);
    let list_sizes = (0..reader.count()?).map(|_| Ok((reader.byte()?.into(), reader.count()?)));
    let list_sizes: Vec<(usize, usize)> = list_sizes.collect::<Result<_, Invalid>>()?;
    let mut column_sizes = Vec::with_capacity(u8::MAX.into());
    for _ in 0..reader.byte()? {
        column_sizes.push((reader.count()?, reader.count()?));
    }
    let (mut slots, mut slot_lists) = (Vec::with_capacity(u8::MAX.into()), [0; 256]);
    for list in &mut slot_lists[..reader.byte()?.into()] {
        let (byte, column, kind) = (reader.byte()?, reader.byte()?, reader.count()?);
        *list = kind / 2;
        slots.push(Slot {
            byte,
            column,
            is_echo: kind % 2 == 1,
            list: None,
            addend: reader.signed()?,
            spelling: Spelling::new(reader.sized()?)?,
        });
    }
    let mut lists = vec![None];
    for (entry_size, size) in list_sizes {
        if entry_size == 0 || size % entry_size != 0 {
            return Err(Invalid::new("a list has a false size"));
        }
        let entries = reader.bytes(size)?;
        lists.push(Some(List {
            entry_size,
            entries,
        }));
    }
    for (slot, list) in slots.iter_mut().zip(slot_lists) {
        let missing = || Invalid::new("a slot names a list that does not exist");
        slot.list = *lists.get(list).ok_or_else(missing)?;
    }
    let mut columns = Vec::with_capacity(column_sizes.len());
    for (count, size) in column_sizes {
        let coded = reader.bytes(size)?;
        columns.push(Column { count, coded });
    }
    Ok((Table::new(slots, columns)?, reader.0))
}

/// Replaces `into` with the grammar of the block's text.
pub(super) fn decode(payload: &[u8], into: &mut AnyGrammar) -> Result<(), Invalid> {
    let table = open(payload, into)?;
    if !table.columns.is_empty() {
        *into = with_grammar!(&*into, skeleton => with_values(skeleton, &table))?;
    }
    Ok(())
}
