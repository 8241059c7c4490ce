//! Judging, reading and writing many lines at once: what a stencil says is worked out once, and each
//! of its lines then gives only the values that matter.
#![forbid(unsafe_code)]

mod combinations;
mod cursor;
mod distinct;
mod picker;
mod sample;
mod sketches;
mod stamps;
mod trim;
mod writer;
mod zones;

pub(crate) use combinations::{Combination, Combinations};
pub(crate) use distinct::Distinct;
pub(crate) use picker::Picker;
pub(crate) use sample::{Hole, Sample, Samples, Shows};
pub(crate) use sketches::Shown;
pub(crate) use stamps::{Asker, Periods, Stamps};
#[cfg(test)]
pub(crate) use trim::trim_line;
pub(crate) use trim::{Fate, MatchTrimmer, Trimmer, Trimming};
pub(crate) use writer::Writer;
pub(crate) use zones::Gate;

use crate::collage::{AnyGrammar, Facts, Invalid, with_grammar};
use crate::columns::{Slot, Table};
use trim::MARK;

/// A block with columns, whose stencils are still to be found.
#[derive(Clone, Copy)]
pub(crate) struct Skeletal<'a> {
    pub(crate) grammar: &'a AnyGrammar,
    pub(crate) table: &'a Table<'a>,
    pub(crate) facts: &'a Facts,
    /// So many of its lines are worth spelling, if that lets the others be trimmed.
    pub(crate) most_odd: u64,
}

impl Skeletal<'_> {
    /// Gives `distinct` its lines as they are.
    pub(crate) fn find_whole(self, distinct: &mut Distinct) -> Result<(), Invalid> {
        let [bytes, newlines] =
            [&self.facts.bytes, &self.facts.newlines].map(|count| count.saturating_u64());
        with_grammar!(self.grammar, grammar => distinct.find(grammar, bytes, newlines))
    }
}

/// The lines of a block with columns, as stencils.
pub(crate) struct Stenciled<'a> {
    pub(crate) table: &'a Table<'a>,
    /// For each line its stencil. What precedes the first terminator and follows the last counts too.
    pub(crate) order: &'a [u32],
    distinct: &'a Distinct,
    /// The places of the slots in each stencil, one stencil after the other. The place of a silent
    /// one is past the stencil's end.
    slots: Vec<u32>,
    slot_ends: Vec<u32>,
}

impl<'a> Stenciled<'a> {
    pub(crate) fn new(table: &'a Table<'a>, distinct: &'a Distinct) -> Self {
        let (mut slots, mut slot_ends) = (Vec::new(), Vec::with_capacity(distinct.count() + 1));
        slot_ends.push(0);
        for text in (0..distinct.count()).map(|stencil| distinct.text(stencil)) {
            slots.extend(table.slots_in(text).map(|(at, _)| at as u32));
            slot_ends.push(slots.len() as u32);
        }
        Stenciled {
            table,
            order: distinct.order(),
            distinct,
            slots,
            slot_ends,
        }
    }

    /// For the `distinct` lines of a trimmed skeleton. Those of `lines` that are odd get stencils of
    /// their own, with the text that `spell` appends.
    pub(crate) fn of_trimmed<E: From<Invalid>>(
        table: &'a Table<'a>,
        distinct: &'a mut Distinct,
        lines: impl Iterator<Item = u32>,
        mut spell: impl FnMut(u32, &mut Vec<u8>) -> Result<(), E>,
    ) -> Result<Self, E> {
        let (mut slots, mut slot_ends, mut is_odd) = (Vec::new(), vec![0], Vec::new());
        let (mut text, mut silent) = (Vec::new(), Vec::new());
        for stencil in 0..distinct.count() {
            let marked = distinct.text(stencil);
            is_odd.push(false);
            if memchr::memchr(MARK, marked).is_none() {
                slots.extend(table.slots_in(marked).map(|(at, _)| at as u32));
                slot_ends.push(slots.len() as u32);
                continue;
            }
            is_odd[stencil] = marked.windows(2).any(|pair| pair == [MARK; 2]);
            let is_silent = |at: usize| is_odd[stencil] || marked[..at].ends_with(&[MARK]);
            text.clear();
            text.extend(
                (0..marked.len())
                    .filter(|&at| marked[at] != MARK && !is_silent(at))
                    .map(|at| marked[at]),
            );
            silent.clear();
            for (at, slot) in table.slots_in(marked) {
                slots.push(if is_silent(at) {
                    text.len() + silent.len()
                } else {
                    at - 2 * silent.len()
                } as u32);
                silent.extend(is_silent(at).then_some(slot.byte));
            }
            slot_ends.push(slots.len() as u32);
            distinct.rewrite(stencil, &text, &silent)?;
        }
        let has_odd = is_odd.contains(&true);
        for line in lines.take_while(|_| has_odd) {
            let stencil = distinct.order()[line as usize] as usize;
            if is_odd[stencil] {
                let (start, count) = (
                    distinct.start(stencil),
                    slot_ends[stencil + 1] - slot_ends[stencil],
                );
                silent.clear();
                silent.extend_from_slice(&distinct.all_text()[start as usize..][..count as usize]);
                text.clear();
                spell(line, &mut text)?;
                let own = distinct.set_apart(line);
                distinct.rewrite(own, &text, &silent)?;
                slots.extend((0..count).map(|place| text.len() as u32 + place));
                slot_ends.push(slots.len() as u32);
            }
        }
        let distinct = &*distinct;
        Ok(Stenciled {
            table,
            order: distinct.order(),
            distinct,
            slots,
            slot_ends,
        })
    }

    pub(crate) fn stencil_count(&self) -> usize {
        self.distinct.count()
    }

    #[inline]
    pub(crate) fn text(&self, stencil: usize) -> &'a [u8] {
        self.distinct.text(stencil)
    }

    /// The places of a stencil's slots in its text.
    #[inline]
    fn slots(&self, stencil: usize) -> &[u32] {
        &self.slots[self.slot_ends[stencil] as usize..self.slot_ends[stencil + 1] as usize]
    }

    /// A stencil's slots in order, each with whether it shows in its text.
    #[inline]
    pub(crate) fn all_slots(&self, stencil: usize) -> impl Iterator<Item = (&'a Slot<'a>, bool)> {
        let (start, length) = (self.distinct.start(stencil), self.text(stencil).len());
        let (bytes, table) = (&self.distinct.all_text()[start as usize..], self.table);
        let places = self.slots(stencil).iter().map(|&at| at as usize);
        places.filter_map(move |at| Some((table.slot(bytes[at])?, at < length)))
    }

    /// How many of the lines with these indexes each stencil has.
    pub(crate) fn uses(&self, lines: &[u32]) -> Vec<u32> {
        let mut uses = vec![0; self.stencil_count()];
        (lines.iter()).for_each(|&line| uses[self.order[line as usize] as usize] += 1);
        uses
    }
}

/// Appends the text of a stretch of skeleton whose slots have these `values`, in order.
pub(crate) fn spell(
    table: &Table<'_>,
    skeleton: &[u8],
    values: &[u64],
    out: &mut Vec<u8>,
) -> Result<(), Invalid> {
    let mut done = 0;
    for ((at, slot), &value) in table.slots_in(skeleton).zip(values) {
        out.extend_from_slice(&skeleton[done..at]);
        slot.spell(value, out)?;
        done = at + 1;
    }
    out.extend_from_slice(&skeleton[done..]);
    Ok(())
}
