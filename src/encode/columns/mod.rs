//! Taking numbers and ids out of a text, which leaves its skeleton.
//!
//! There is no schema: `find` knows values by their look, `sites` groups them by their surroundings,
//! `choose` weighs each group's cost in a grammar and in a column, and `code` fits a code to each
//! column. docs/format/columns.md describes the steps.

mod choose;
mod code;
mod find;
mod fit;
mod sites;
mod slots;

use rustc_hash::FxHashMap;

use crate::columns::may_be_slot;
use crate::lanes::{STRIDE, mask, ones};
use find::{POWERS, Shape};
use sites::Sites;
use slots::{SlotKey, Slots};

/// An id that occurs more often in 8 MiB does better in the grammar, where it joins its surroundings.
const MOST_USES: u64 = 100_000;

/// A text in two parts.
#[derive(Default)]
pub(crate) struct Split {
    pub(crate) skeleton: Vec<u8>,
    pub(crate) slots: Vec<NewSlot>,
    /// The number of values in each, and their code.
    pub(crate) columns: Vec<(usize, Vec<u8>)>,
    /// The size of an entry, and the entries.
    pub(crate) lists: Vec<(usize, Vec<u8>)>,
}

/// A slot that is yet to be stored.
pub(crate) struct NewSlot {
    pub(crate) byte: u8,
    pub(crate) column: u8,
    pub(crate) is_echo: bool,
    pub(crate) list: Option<usize>,
    pub(crate) addend: u64,
    pub(crate) spelling: Vec<u8>,
}

/// The bytes that `text` leaves free for slots, the best last.
fn free_bytes(text: &[u8]) -> Vec<u8> {
    let mut is_used = [false; 256];
    for stride in text.chunks(STRIDE) {
        ones(mask(stride, may_be_slot)).for_each(|at| is_used[usize::from(stride[at])] = true);
    }
    let is_free = |&byte: &u8| may_be_slot(byte) && !is_used[usize::from(byte)];
    (0..=u8::MAX).filter(is_free).collect()
}

/// `None` if no value of `text` is worth taking out. With `dense`, pages are long.
pub(crate) fn split(text: &[u8], dense: bool) -> Option<Split> {
    let free = Some(free_bytes(text)).filter(|free| !free.is_empty())?;
    let Sites { sites, values, ids } = Sites::of(text);
    let fates = choose::fates(&sites, free.len() - free.len() / 6);
    let column_count = usize::from(fates.iter().filter_map(|fate| fate.column).max()?) + 1;

    let mut slots = Slots::new(free, sites.len());
    let mut columns: Vec<Vec<u64>> = vec![Vec::new(); column_count];
    let mut lists = IdLists::new(ids.len());
    let (mut skeleton, mut copied) = (Vec::with_capacity(text.len()), 0);
    let most_uses = MOST_USES * text.len().div_ceil(8 << 20) as u64;
    for value in &values {
        let place = usize::from(value.site);
        let (site, fate, start) = (&sites[place], fates[place], value.start as usize);
        if fate.column.is_none() && fate.echo.is_none() {
            continue;
        }
        let number = match site.shape.is_id() {
            true if u64::from(ids[value.number as usize].1) > most_uses => continue,
            true => lists.place(value.number as usize, &ids, site.shape),
            false if text[start] == b'0' && value.lead() > site.padding() => continue,
            false => value.number,
        };
        let echo = fate.echo.filter(|&(column, addend)| {
            columns[usize::from(column)].last() == Some(&number.wrapping_sub(addend))
        });
        let Some(column) = echo.map(|echo| echo.0).or(fate.column) else {
            continue;
        };
        let key = || SlotKey {
            column,
            echo: echo.map(|echo| echo.1),
            shape: site.shape,
            padding: site.padding(),
            hidden: value.hidden(),
        };
        let Some(byte) = slots.take(value, echo.is_some(), number, key) else {
            continue;
        };
        if echo.is_none() {
            columns[usize::from(column)].push(number);
        }
        skeleton.extend_from_slice(&text[copied..start]);
        skeleton.push(byte);
        copied = start + usize::from(value.length);
    }
    drop(values);
    // So few values gain nothing, and the block is quicker to write and to read without columns.
    if copied - skeleton.len() < text.len() / 512 {
        return None;
    }
    skeleton.extend_from_slice(&text[copied..]);

    let mut coder = code::Coder::new(dense);
    let mut split = Split {
        skeleton,
        slots: Vec::new(),
        columns: Vec::new(),
        lists: lists.lists,
    };
    for (column, mut values) in columns.into_iter().enumerate() {
        let own = || slots.of_column(column as u8);
        let Some(shape) = own().next().map(|slot| slot.key.shape) else {
            continue;
        };
        // Zeros that every value has lost need no bits.
        let droppable = own().map(|slot| match slot.key.echo {
            Some(1..) => 0,
            _ => slot.key.hidden,
        });
        let dropped = droppable.min().unwrap_or(0);
        if dropped > 0 {
            let divisor = POWERS[usize::from(dropped)];
            values.iter_mut().for_each(|value| *value /= divisor);
        }
        let coded = coder.column(&values, !shape.is_id());
        let list = match coded.list {
            None => lists.places.get(&shape).copied(),
            Some(list) => {
                split.lists.push(list);
                Some(split.lists.len() - 1)
            }
        };
        let place = split.columns.len() as u8;
        split
            .slots
            .extend(own().map(|slot| slot.finish(place, list, dropped)));
        split.columns.push((values.len(), coded.bytes));
    }
    (!split.slots.is_empty()).then_some(split)
}

/// The ids of each shape, in the order of their first use.
struct IdLists {
    lists: Vec<(usize, Vec<u8>)>,
    places: FxHashMap<Shape, usize>,
    /// For each distinct id, its entry in its list.
    entries: Vec<Option<u32>>,
}

impl IdLists {
    fn new(ids: usize) -> IdLists {
        IdLists {
            lists: Vec::new(),
            places: FxHashMap::default(),
            entries: vec![None; ids],
        }
    }

    #[inline(always)]
    fn place(&mut self, id: usize, ids: &[(&[u8], u32)], shape: Shape) -> u64 {
        u64::from(*self.entries[id].get_or_insert_with(|| {
            let digits = ids[id].0.iter().filter(|&&byte| byte != b'-');
            let digits: Vec<u8> = digits
                .map(|digit| (digit & 0xF) + 9 * (digit >> 6))
                .collect();
            let place = *self.places.entry(shape).or_insert_with(|| {
                self.lists.push((digits.len().div_ceil(2), Vec::new()));
                self.lists.len() - 1
            });
            let (size, entries) = &mut self.lists[place];
            entries.extend(
                digits
                    .chunks(2)
                    .map(|two| two[0] << 4 | two.get(1).unwrap_or(&0)),
            );
            (entries.len() / *size - 1) as u32
        }))
    }
}
