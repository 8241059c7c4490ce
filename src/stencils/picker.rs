//! Reads the values of chosen slots, line after line. No other column is decoded.

use std::ops::Range;
use std::rc::Rc;

use super::Stenciled;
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

/// How many values a line takes from a column.
#[derive(Clone, Copy)]
struct Step {
    column: u8,
    count: u32,
}

#[derive(Clone, Default)]
struct Record {
    plan: u32,
    picks: Range<u32>,
    steps: Range<u32>,
}

/// For each stencil, what its lines are to be read by: a plan's number, and some of its slots.
pub(crate) struct Picker<'a> {
    block: &'a Stenciled<'a>,
    records: Vec<Record>,
    picks: Vec<Pick<'a>>,
    steps: Vec<Step>,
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
            steps: Vec::new(),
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
            steps: 0..0,
        };
    }

    /// A line of `plan` whose pick with this place is shut out gets plan 0, and nothing is decoded for it.
    pub(crate) fn guard(&mut self, plan: u32, pick: usize, gate: Rc<Gate>) {
        self.gates
            .resize(self.gates.len().max(plan as usize + 1), None);
        self.gates[plan as usize] = Some((gate, pick));
    }

    fn count_steps(&mut self) {
        let mut column_of = [None; 256];
        for slot in self.block.table.slots.iter().filter(|slot| !slot.is_echo) {
            column_of[usize::from(slot.byte)] =
                self.is_picked[usize::from(slot.column)].then_some(slot.column);
        }
        for (stencil, record) in self.records.iter_mut().enumerate() {
            let (text, start) = (self.block.text(stencil), self.steps.len());
            let columns = self
                .block
                .slots(stencil)
                .iter()
                .filter_map(|&at| column_of[usize::from(text[at as usize])]);
            for column in columns {
                match self.steps[start..].last_mut() {
                    Some(step) if step.column == column => step.count += 1,
                    _ => self.steps.push(Step { column, count: 1 }),
                }
            }
            record.steps = start as u32..self.steps.len() as u32;
        }
    }

    /// Gives `visit` the index, the plan and the picked values of each of `lines`, which rise.
    #[inline(always)]
    pub(crate) fn each<E: From<Invalid>>(
        mut self,
        lines: impl Iterator<Item = u32>,
        decoder: &mut Values,
        mut visit: impl FnMut(u32, u32, &[u64]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (table, order) = (self.block.table, self.block.order);
        if !self.picks.is_empty() {
            self.count_steps();
        }
        let (mut taken, mut passed, mut values) = ([0_u32; 256], 0, Vec::new());
        let range = |range: &Range<u32>| range.start as usize..range.end as usize;
        for line in lines {
            let record = &self.records[order[line as usize] as usize];
            values.clear();
            if !record.picks.is_empty() {
                for &stencil in &order[passed..line as usize] {
                    for step in &self.steps[range(&self.records[stencil as usize].steps)] {
                        let taken = &mut taken[usize::from(step.column)];
                        *taken = taken.wrapping_add(step.count);
                    }
                }
                passed = line as usize;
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
