//! How many values some columns have given before a line, for lines that rise.

use super::Stenciled;

/// How many values a line takes from a column.
#[derive(Clone, Copy)]
struct Step {
    column: u8,
    count: u32,
}

pub(super) struct Cursor {
    /// Of one stencil after the other.
    steps: Vec<Step>,
    ends: Vec<u32>,
    taken: [u32; 256],
    passed: usize,
}

impl Cursor {
    pub(super) fn new(block: &Stenciled<'_>, is_read: &[bool; 256]) -> Cursor {
        let mut column_of = [None; 256];
        for slot in block.table.slots.iter().filter(|slot| !slot.is_echo) {
            column_of[usize::from(slot.byte)] =
                is_read[usize::from(slot.column)].then_some(slot.column);
        }
        let (mut steps, mut ends) = (Vec::<Step>::new(), vec![0]);
        let is_any_read = is_read.contains(&true);
        for stencil in (0..block.stencil_count()).take_while(|_| is_any_read) {
            let start = steps.len();
            for column in block
                .slot_bytes(stencil)
                .filter_map(|byte| column_of[usize::from(byte)])
            {
                match steps[start..].last_mut() {
                    Some(step) if step.column == column => step.count += 1,
                    _ => steps.push(Step { column, count: 1 }),
                }
            }
            ends.push(steps.len() as u32);
        }
        ends.resize(block.stencil_count() + 1, steps.len() as u32);
        Cursor {
            steps,
            ends,
            taken: [0; 256],
            passed: 0,
        }
    }

    /// `line` must not be before the last one.
    #[inline(always)]
    pub(super) fn move_to(&mut self, block: &Stenciled<'_>, line: u32) -> &[u32; 256] {
        for &stencil in &block.order[self.passed..line as usize] {
            let [start, end] = [stencil, stencil + 1].map(|at| self.ends[at as usize] as usize);
            for step in &self.steps[start..end] {
                let taken = &mut self.taken[usize::from(step.column)];
                *taken = taken.wrapping_add(step.count);
            }
        }
        self.passed = line as usize;
        &self.taken
    }
}
