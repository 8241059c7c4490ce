//! Taking numbers, ids and words out of a text, which leaves its skeleton.
//!
//! There is no schema. `words` learns from a sample where names and ids stand. `find` knows numbers by
//! their look, `contexts` and `sites` weigh their cost in a grammar and in a column, `choose` groups
//! them, and `code` fits a code to each column. docs/format/columns.md describes the steps.

mod choose;
mod code;
mod contexts;
mod find;
mod fit;
mod lists;
mod sites;
mod slots;
mod states;
mod surroundings;
mod word_looks;
mod words;

use crate::columns::{WORD, may_be_slot};
use crate::lanes::{STRIDE, mask, ones};
use code::Coder;
use contexts::{Contexts, Prices};
use find::POWERS;
use lists::{IdLists, NewList};
use sites::Sites;
use slots::Slots;
use words::WordSites;

/// A text in two parts.
#[derive(Default)]
pub(crate) struct Split {
    pub(crate) skeleton: Vec<u8>,
    pub(crate) slots: Vec<NewSlot>,
    /// The number of values in each, and their code.
    pub(crate) columns: Vec<(usize, Vec<u8>)>,
    pub(crate) lists: Vec<NewList>,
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

/// `None` if no value of `text` is worth taking out. With `dense`, size alone counts.
pub(crate) fn split(text: &[u8], dense: bool) -> Option<Split> {
    let (mut free, mut coder) = (free_bytes(text), Coder::new(dense));
    let prices = if dense {
        Prices::FOR_SIZE
    } else {
        Prices::FOR_SEARCH
    };
    let for_words = words::MOST_SETS.min(free.len() / 8);
    let Some(sites) = WordSites::of(text, for_words) else {
        return without_numbers(text, &free, prices, &mut coder);
    };
    let (for_words, mut rest): (Vec<u8>, _) = (
        free.drain(..for_words).collect(),
        Vec::with_capacity(text.len()),
    );
    let sets = sites.take_out(text, &for_words, &mut rest);
    let mut split = without_numbers(&rest, &free, prices, &mut coder).unwrap_or_else(|| Split {
        skeleton: rest,
        ..Split::default()
    });
    for set in sets {
        split.slots.push(NewSlot {
            byte: set.byte,
            column: split.columns.len() as u8,
            is_echo: false,
            list: Some(split.lists.len()),
            addend: 0,
            spelling: vec![WORD],
        });
        split
            .columns
            .push((set.places.len(), coder.column(&set.places, false).bytes));
        split.lists.push(NewList::of_words(&set.words));
    }
    Some(split)
}

/// Takes out numbers and hexadecimal ids, and gives them slots among `free`.
fn without_numbers(text: &[u8], free: &[u8], prices: Prices, coder: &mut Coder) -> Option<Split> {
    let all = Contexts::of(text, prices);
    let sites = Sites::of(&all, prices);
    let Contexts {
        contexts,
        values,
        ids,
        ..
    } = all;
    let fates = choose::fates(&sites.sites, free.len() - free.len() / 6);
    let column_count = usize::from(fates.iter().filter_map(|fate| fate.column).max()?) + 1;
    let mut slots = Slots::plan(&contexts, &sites, &fates, free);
    drop((contexts, sites));

    let mut columns: Vec<Vec<u64>> = vec![Vec::new(); column_count];
    let mut lists = IdLists::new(ids.len());
    let (mut skeleton, mut copied) = (Vec::with_capacity(text.len()), 0);
    for value in &values {
        let choices = slots.of_context[value.context()];
        let Some(first) = choices.echo.or(choices.own) else {
            continue;
        };
        let (key, start) = (slots.open[usize::from(first)].key, value.start as usize);
        let lead = key.shape.lead(value.length(), choices.tail);
        let number = match key.shape.is_id() {
            true => lists.place(value.number as usize, &ids, key.shape),
            false if text[start] == b'0' && lead > key.padding => continue,
            false => value.number,
        };
        let last = columns[usize::from(key.column)].last();
        let is_echo = key
            .echo
            .is_some_and(|addend| last == Some(&number.wrapping_sub(addend)));
        let Some(place) = (if is_echo { choices.echo } else { choices.own }) else {
            continue;
        };
        let slot = &mut slots.open[usize::from(place)];
        if !is_echo {
            columns[usize::from(slot.key.column)].push(number);
        }
        skeleton.extend_from_slice(&text[copied..start]);
        skeleton.push(slot.take(number, lead));
        copied = start + usize::from(value.length());
    }
    drop(values);
    // So few values gain nothing, and the block is quicker to write and to read without columns.
    if copied - skeleton.len() < text.len() / 512 {
        return None;
    }
    skeleton.extend_from_slice(&text[copied..]);

    lists
        .lists
        .iter_mut()
        .for_each(|list| list.try_lanes(coder));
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
        let list = coded.list.map(|list| {
            split.lists.push(list);
            split.lists.len() - 1
        });
        let place = split.columns.len() as u8;
        let list_of = |shape| list.or_else(|| lists.places.get(&shape).copied());
        (split.slots)
            .extend(own().map(|slot| slot.finish(place, list_of(slot.key.shape), dropped)));
        split.columns.push((values.len(), coded.bytes));
    }
    (!split.slots.is_empty()).then_some(split)
}
