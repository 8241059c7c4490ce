//! How many values some columns have given before a line, for lines that rise.

use super::Stenciled;

/// So many columns, the longest, are counted by one vector for each line.
const LANES: usize = 4;

/// How many values a line takes from one of the other columns.
#[derive(Clone, Copy)]
struct Step {
    counter: u8,
    count: u32,
}

pub(super) struct Cursor {
    /// By stencil.
    lanes: Vec<[u32; LANES]>,
    /// Of one stencil after the other.
    steps: Vec<Step>,
    ends: Vec<u32>,
    /// By column.
    counters: [u8; 256],
    taken: [u32; 256],
    passed: usize,
}

impl Cursor {
    pub(super) fn new(block: &Stenciled<'_>, is_read: &[bool; 256]) -> Cursor {
        let (mut counters, mut columns) = ([0; 256], block.table.longest_first());
        columns.retain(|&column| is_read[usize::from(column)]);
        for (&column, counter) in columns.iter().zip(0..=u8::MAX) {
            counters[usize::from(column)] = counter;
        }
        let mut lanes = vec![[0; LANES]; block.stencil_count()];
        let (mut steps, mut ends) = (Vec::<Step>::new(), vec![0]);
        for (stencil, lanes) in lanes
            .iter_mut()
            .enumerate()
            .take_while(|_| !columns.is_empty())
        {
            let start = steps.len();
            for (slot, _) in block.all_slots(stencil) {
                if slot.is_echo || !is_read[usize::from(slot.column)] {
                    continue;
                }
                let counter = counters[usize::from(slot.column)];
                match (
                    lanes.get_mut(usize::from(counter)),
                    steps[start..].last_mut(),
                ) {
                    (Some(count), _) => *count += 1,
                    (_, Some(step)) if step.counter == counter => step.count += 1,
                    _ => steps.push(Step { counter, count: 1 }),
                }
            }
            ends.push(steps.len() as u32);
        }
        Cursor {
            lanes,
            steps,
            ends,
            counters,
            taken: [0; 256],
            passed: 0,
        }
    }

    /// `line` must not be before the last one.
    #[inline(always)]
    pub(super) fn move_to(&mut self, block: &Stenciled<'_>, line: u32) {
        let passed = &block.order[self.passed..line as usize];
        self.passed = line as usize;
        let taken: &mut [u32; LANES] = self.taken.first_chunk_mut().expect("there are more");
        *taken = passed.iter().fold(*taken, |taken, &stencil| {
            let counts = self.lanes[stencil as usize];
            std::array::from_fn(|lane| taken[lane].wrapping_add(counts[lane]))
        });
        if self.steps.is_empty() {
            return;
        }
        for &stencil in passed {
            let [start, end] = [stencil, stencil + 1].map(|at| self.ends[at as usize] as usize);
            for step in &self.steps[start..end] {
                let taken = &mut self.taken[usize::from(step.counter)];
                *taken = taken.wrapping_add(step.count);
            }
        }
    }

    /// Of a column that is read.
    #[inline(always)]
    pub(super) fn taken(&self, column: u8) -> u32 {
        self.taken[usize::from(self.counters[usize::from(column)])]
    }
}
