//! Reads the values of chosen slots, line after line. No other column is decoded.

use std::ops::Range;
use std::rc::Rc;

use super::Stenciled;
use super::cursor::Cursor;
use super::zones::Gate;
use crate::collage::Invalid;
use crate::columns::{Slot, Values};

/// A slot whose value is wanted.
#[derive(Clone, Copy)]
struct Pick<'a> {
    slot: &'a Slot<'a>,
    /// The values that its column gives earlier in the line.
    earlier: u32,
}

#[derive(Clone, Default)]
struct Record {
    plan: u32,
    picks: Range<u32>,
}

/// For each stencil, what its lines are to be read by: a plan's number, and some of its slots.
pub(crate) struct Picker<'a> {
    block: &'a Stenciled<'a>,
    records: Vec<Record>,
    picks: Vec<Pick<'a>>,
    is_picked: [bool; 256],
    /// For each plan that has one, a gate and the place of the pick that it is for.
    gates: Vec<Option<(Rc<Gate>, usize)>>,
}

impl<'a> Picker<'a> {
    /// Every stencil has plan 0 and no picks so far.
    pub(crate) fn new(block: &'a Stenciled<'a>) -> Picker<'a> {
        Picker {
            block,
            records: vec![Record::default(); block.stencil_count()],
            picks: Vec::new(),
            is_picked: [false; 256],
            gates: Vec::new(),
        }
    }

    /// `slots` are counted from the stencil's first, and rise.
    pub(crate) fn choose(
        &mut self,
        stencil: usize,
        plan: u32,
        slots: impl IntoIterator<Item = usize>,
    ) {
        let (text, places) = (self.block.text(stencil), self.block.slots(stencil));
        let slot_at = |place: &u32| self.block.table.slot(text[*place as usize]);
        let (start, mut slots) = (self.picks.len() as u32, slots.into_iter().peekable());
        if slots.peek().is_some() {
            let mut taken = [0; 256];
            for (number, slot) in places.iter().filter_map(slot_at).enumerate() {
                let earlier = slot.take(&mut taken);
                match slots.peek() {
                    None => break,
                    Some(&wanted) if wanted > number => continue,
                    Some(_) => slots.next(),
                };
                self.is_picked[usize::from(slot.column)] = true;
                self.picks.push(Pick { slot, earlier });
            }
        }
        self.records[stencil] = Record {
            plan,
            picks: start..self.picks.len() as u32,
        };
    }

    /// A line of `plan` whose pick with this place is shut out gets plan 0, and nothing is decoded for it.
    pub(crate) fn guard(&mut self, plan: u32, pick: usize, gate: Rc<Gate>) {
        self.gates
            .resize(self.gates.len().max(plan as usize + 1), None);
        self.gates[plan as usize] = Some((gate, pick));
    }

    /// Gives `visit` the index, the plan and the picked values of each of `lines`, which rise.
    #[inline(always)]
    pub(crate) fn each<E: From<Invalid>>(
        self,
        lines: impl Iterator<Item = u32>,
        decoder: &mut Values,
        mut visit: impl FnMut(u32, u32, &[u64]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (table, order) = (self.block.table, self.block.order);
        let (mut cursor, mut values) = (Cursor::new(self.block, &self.is_picked), Vec::new());
        let range = |range: &Range<u32>| range.start as usize..range.end as usize;
        for line in lines {
            let record = &self.records[order[line as usize] as usize];
            values.clear();
            if !record.picks.is_empty() {
                let taken = cursor.move_to(self.block, line);
                let picks = &self.picks[range(&record.picks)];
                let before = |pick: &Pick<'_>| {
                    taken[usize::from(pick.slot.column)].wrapping_add(pick.earlier)
                };
                if let Some(Some((gate, place))) = self.gates.get(record.plan as usize)
                    && gate.is_shut(
                        before(&picks[*place]).wrapping_sub(picks[*place].slot.is_echo.into()),
                    )
                {
                    visit(line, 0, &[])?;
                    continue;
                }
                for pick in picks {
                    values.push(decoder.of::<true>(table, pick.slot, before(pick))?);
                }
            }
            visit(line, record.plan, &values)?;
        }
        Ok(())
    }
}
