//! The codec of blocks with columns, as `docs/format/columns.md` specifies it.

mod copies;
mod dense;
mod names;
mod range;
#[cfg(test)]
mod tests;

use super::{Codec, pairs};
use crate::collage::{AnyGrammar, Invalid, with_grammar};
use crate::columns::bits::{Reader, push_signed, push_sized, push_varint};
use crate::columns::{Column, List, MAX_TEXT, Slot, Spelling, Table, WORD, with_values};
use crate::encode::columns::{Split, split};
use crate::encode::repair::{Parse, Parser};
use dense::Naming;

/// The codes of a skeleton.
const PAIRS: u8 = 0;
const FIRST_DENSE: u8 = 1;
const DENSE: u8 = 2;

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
    for list in &split.lists {
        out.push(list.entry_size);
        push_varint(list.bytes.len() as u64, out);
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
    let lists = split.lists.iter().map(|list| &list.bytes);
    for bytes in lists.chain(split.columns.iter().map(|(_, coded)| coded)) {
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
        FIRST_DENSE => dense::decode(reader.0, Naming::ByMention, skeleton)?,
        DENSE => dense::decode(reader.0, Naming::ByRank, skeleton)?,
        _ => return Err(Invalid::new("the skeleton has an unknown code")),
    }
    Ok(table)
}

/// The table, and the bytes of the skeleton.
pub(crate) fn read_table(payload: &[u8]) -> Result<(Table<'_>, &[u8]), Invalid> {
    let mut reader = Reader(payload);
    let list_sizes = (0..reader.count()?).map(|_| Ok((reader.byte()?, reader.count()?)));
    let list_sizes: Vec<(u8, usize)> = list_sizes.collect::<Result<_, Invalid>>()?;
    let mut column_sizes = Vec::with_capacity(u8::MAX.into());
    for _ in 0..reader.byte()? {
        column_sizes.push((reader.count()?, reader.count()?));
    }
    let slot_count = reader.byte()?;
    // A slot needs its list, which comes after all slots.
    let mut slot_reader = Reader(reader.0);
    for _ in 0..slot_count {
        StoredSlot::read(&mut reader)?;
    }
    let (mut lists, mut room) = (vec![None], MAX_TEXT);
    for (entry_size, size) in list_sizes {
        lists.push(Some(List::read(
            entry_size,
            reader.bytes(size)?,
            &mut room,
        )?));
    }
    let mut slots = Vec::with_capacity(slot_count.into());
    for _ in 0..slot_count {
        slots.push(StoredSlot::read(&mut slot_reader)?.with_list(&lists)?);
    }
    let mut columns = Vec::with_capacity(column_sizes.len());
    for (count, size) in column_sizes {
        let coded = reader.bytes(size)?;
        columns.push(Column { count, coded });
    }
    Ok((Table::new(slots, columns)?, reader.0))
}

struct StoredSlot<'a> {
    byte: u8,
    column: u8,
    kind: usize,
    addend: u64,
    codes: &'a [u8],
}

impl<'a> StoredSlot<'a> {
    #[inline(always)]
    fn read(reader: &mut Reader<'a>) -> Result<StoredSlot<'a>, Invalid> {
        Ok(StoredSlot {
            byte: reader.byte()?,
            column: reader.byte()?,
            kind: reader.count()?,
            addend: reader.signed()?,
            codes: reader.sized()?,
        })
    }

    /// The first of `lists` is none.
    fn with_list(self, lists: &[Option<List<'a>>]) -> Result<Slot<'a>, Invalid> {
        let missing = || Invalid::new("a slot names a list that does not exist");
        let list = lists.get(self.kind / 2).ok_or_else(missing)?;
        Ok(Slot {
            byte: self.byte,
            column: self.column,
            is_echo: self.kind % 2 == 1,
            list: list.clone(),
            addend: self.addend,
            spelling: match list.as_ref().and_then(List::words) {
                Some(words) if self.codes == [WORD] => Spelling::of_words(words.letters),
                _ => Spelling::new(self.codes)?,
            },
        })
    }
}

/// Replaces `into` with the grammar of the block's text.
pub(super) fn decode(payload: &[u8], into: &mut AnyGrammar) -> Result<(), Invalid> {
    let table = open(payload, into)?;
    if !table.columns.is_empty() {
        *into = with_grammar!(&*into, skeleton => with_values(skeleton, &table))?;
    }
    Ok(())
}
