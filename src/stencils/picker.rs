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
        let (start, mut slots) = (self.picks.len() as u32, slots.into_iter().peekable());
        if slots.peek().is_some() {
            let (mut taken, mut shown) = ([0; 256], 0);
            for (slot, is_shown) in self.block.all_slots(stencil) {
                let (earlier, number) = (slot.take(&mut taken), shown);
                shown += usize::from(is_shown);
                match slots.peek() {
                    None => break,
                    Some(&wanted) if wanted > number || !is_shown => continue,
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

    /// The stencils that have `uses` and no picks, each with its plan.
    pub(crate) fn without_picks(&self, uses: &[u32]) -> impl Iterator<Item = (usize, u32)> {
        let used = (self.records.iter().enumerate()).filter(|&(stencil, _)| uses[stencil] > 0);
        used.filter_map(|(stencil, record)| {
            record.picks.is_empty().then_some((stencil, record.plan))
        })
    }

    /// Those of `lines` that have picks.
    pub(crate) fn with_picks(&self, lines: &[u32]) -> Vec<u32> {
        if self.picks.is_empty() {
            return Vec::new();
        }
        let (mut kept, mut count) = (vec![0; lines.len() + 1], 0);
        for &line in lines {
            kept[count] = line;
            let record = &self.records[self.block.order[line as usize] as usize];
            count += usize::from(!record.picks.is_empty());
        }
        kept.truncate(count);
        kept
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
        let mut cursor = Cursor::new(self.block, &self.is_picked);
        let most = self.records.iter().map(|record| record.picks.len()).max();
        let mut values = vec![0; most.unwrap_or(0)];
        for line in lines {
            let record = &self.records[order[line as usize] as usize];
            let mut plan = record.plan;
            let mut picks = &self.picks[record.picks.start as usize..record.picks.end as usize];
            if !picks.is_empty() {
                cursor.move_to(self.block, line);
            }
            let before =
                |pick: &Pick<'_>| cursor.taken(pick.slot.column).wrapping_add(pick.earlier);
            if let Some(Some((gate, place))) = self.gates.get(plan as usize)
                && gate
                    .is_shut(before(&picks[*place]).wrapping_sub(picks[*place].slot.is_echo.into()))
            {
                (plan, picks) = (0, &[]);
            }
            for (pick, value) in picks.iter().zip(&mut values) {
                *value = decoder.of::<true>(table, pick.slot, before(pick))?;
            }
            visit(line, plan, &values[..picks.len()])?;
        }
        Ok(())
    }
}
