//! Writing a page, by running the decoder's states backwards.

use super::fit::Relative;
use crate::columns::bins::{self, Bin};
use crate::columns::bits::Writer;

pub(super) struct StateEncoder<'b> {
    bins: &'b [Bin],
    state_bits: u32,
    /// The states of each bin in turn, and where each bin's start.
    states: Vec<u16>,
    starts: Vec<u32>,
    /// For each value of a page: its bin, and the bits that lead on from its state and their number.
    steps: Vec<(u8, u8, u16)>,
}

impl<'b> StateEncoder<'b> {
    pub(super) fn new(bins: &'b [Bin], state_bits: u32) -> StateEncoder<'b> {
        let start =
            |sum: &mut u32, bin: &Bin| Some(std::mem::replace(sum, *sum + u32::from(bin.weight)));
        let starts: Vec<u32> = bins.iter().scan(0, start).collect();
        let (mut states, mut state) = (vec![0; 1 << state_bits], 0);
        bins::for_each_state(bins, state_bits, |bin, number| {
            let bin = usize::from(bin);
            states[(starts[bin] + number - u32::from(bins[bin].weight)) as usize] = state;
            state += 1;
        });
        StateEncoder {
            bins,
            state_bits,
            states,
            starts,
            steps: Vec::new(),
        }
    }

    pub(super) fn page(
        &mut self,
        page: &[Relative],
        bin_of: impl Fn(Relative) -> usize,
        out: &mut Writer,
    ) {
        self.steps.resize(page.len(), (0, 0, 0));
        let mut states = [0; 2];
        for (at, (&value, step)) in page.iter().zip(&mut self.steps).enumerate().rev() {
            let bin = bin_of(value);
            let (weight, next) = (
                u32::from(self.bins[bin].weight),
                states[at % 2] + (1 << self.state_bits),
            );
            let most_bits = self.state_bits - weight.ilog2();
            let bits = most_bits - u32::from(next >> most_bits < weight);
            *step = (bin as u8, bits as u8, (next & !(u32::MAX << bits)) as u16);
            states[at % 2] =
                self.states[(self.starts[bin] + (next >> bits) - weight) as usize].into();
        }
        states
            .iter()
            .for_each(|&state| out.push(state.into(), self.state_bits));
        for (value, &(bin, bits, low)) in page.iter().zip(&self.steps) {
            let bin = &self.bins[usize::from(bin)];
            out.push(low.into(), bits.into());
            out.push(
                (value.distance as u64).wrapping_sub(bin.start),
                bin.bits.into(),
            );
        }
    }
}
