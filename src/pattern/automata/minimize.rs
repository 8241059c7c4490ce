//! Hopcroft's minimisation of a transition table, in O(buckets * states * log states).

use super::automaton::Verdict;

/// A complete deterministic automaton that starts in state 0.
pub(crate) struct Table {
    pub(crate) stride: usize,
    pub(crate) next: Vec<u16>,
    pub(crate) verdict: Vec<Verdict>,
}

impl Table {
    pub(crate) fn row(&self, state: usize) -> &[u16] {
        &self.next[state * self.stride..][..self.stride]
    }

    /// The equivalent table with the fewest states, numbered breadth first.
    pub(crate) fn minimize(&self) -> Table {
        let partition = self.equivalent_states();
        let mut number = vec![u16::MAX; partition.blocks.len()];
        number[partition.block_of[0]] = 0;
        let mut members = vec![0];
        let mut minimal = Table {
            stride: self.stride,
            next: Vec::with_capacity(number.len() * self.stride),
            verdict: Vec::with_capacity(number.len()),
        };
        while let Some(&state) = members.get(minimal.verdict.len()) {
            minimal.verdict.push(self.verdict[state]);
            for &target in self.row(state) {
                let number = &mut number[partition.block_of[usize::from(target)]];
                if *number == u16::MAX {
                    *number = members.len() as u16;
                    members.push(usize::from(target));
                }
                minimal.next.push(*number);
            }
        }
        minimal
    }

    fn equivalent_states(&self) -> Partition {
        // The transitions into each state, as linked lists of indices into `next`.
        const END: u32 = u32::MAX;
        let mut first_into = vec![END; self.verdict.len()];
        let mut links = Vec::with_capacity(self.next.len());
        for (source, row) in self.next.chunks_exact(self.stride).enumerate() {
            for (bucket, &target) in row.iter().enumerate() {
                let rest =
                    std::mem::replace(&mut first_into[usize::from(target)], links.len() as u32);
                links.push((source as u16, bucket as u16, rest));
            }
        }

        let mut partition = Partition::new(self.verdict.len());
        for verdict in [Verdict::Yes, Verdict::Maybe] {
            partition
                .split((0..self.verdict.len()).filter(|&state| self.verdict[state] == verdict));
        }
        // A split makes its smaller half the new block, so each block but the first serves as a
        // splitter once, in order.
        let mut splitter = 1;
        let mut arrivals: Vec<(u16, u16)> = Vec::new();
        while splitter < partition.blocks.len() && partition.blocks.len() < self.verdict.len() {
            arrivals.clear();
            let Block { start, end, .. } = partition.blocks[splitter];
            for &state in &partition.states[start..end] {
                let mut link = first_into[state];
                while link != END {
                    let (source, bucket, rest) = links[link as usize];
                    if partition.can_split(usize::from(source)) {
                        arrivals.push((bucket, source));
                    }
                    link = rest;
                }
            }
            arrivals.sort_unstable_by_key(|arrival| arrival.0);
            for sources in arrivals.chunk_by(|a, b| a.0 == b.0) {
                partition.split(sources.iter().map(|arrival| usize::from(arrival.1)));
            }
            splitter += 1;
        }
        partition
    }
}

/// A stretch of [`Partition::states`], of which the first `marked` are about to be split off.
#[derive(Clone, Copy)]
struct Block {
    start: usize,
    end: usize,
    marked: usize,
}

struct Partition {
    states: Vec<usize>,
    position: Vec<usize>,
    block_of: Vec<usize>,
    blocks: Vec<Block>,
    touched: Vec<usize>,
}

impl Partition {
    fn new(states: usize) -> Partition {
        Partition {
            states: (0..states).collect(),
            position: (0..states).collect(),
            block_of: vec![0; states],
            blocks: vec![Block {
                start: 0,
                end: states,
                marked: 0,
            }],
            touched: Vec::new(),
        }
    }

    fn can_split(&self, state: usize) -> bool {
        let block = &self.blocks[self.block_of[state]];
        block.end - block.start > 1
    }

    /// Separates `chosen`, which are distinct, from the other states of their blocks.
    fn split(&mut self, chosen: impl Iterator<Item = usize>) {
        for state in chosen {
            let block = &mut self.blocks[self.block_of[state]];
            if block.marked == 0 {
                self.touched.push(self.block_of[state]);
            }
            let (from, to) = (self.position[state], block.start + block.marked);
            block.marked += 1;
            self.states.swap(from, to);
            self.position[self.states[from]] = from;
            self.position[state] = to;
        }
        while let Some(index) = self.touched.pop() {
            let block = &mut self.blocks[index];
            let middle = block.start + std::mem::take(&mut block.marked);
            if middle == block.end {
                continue;
            }
            let (start, end) = if middle - block.start <= block.end - middle {
                (std::mem::replace(&mut block.start, middle), middle)
            } else {
                (middle, std::mem::replace(&mut block.end, middle))
            };
            for &state in &self.states[start..end] {
                self.block_of[state] = self.blocks.len();
            }
            self.blocks.push(Block {
                start,
                end,
                marked: 0,
            });
        }
    }
}
