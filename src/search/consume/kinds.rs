//! The consumer that counts lines by their shapes, from which the kinds of message are made.

use super::gather::{Gather, NO_PERIOD};
use crate::collage::Natural;
use crate::fields::LineFacts;
use crate::scan::Fault;
use crate::search::select::StencilLines;
use crate::stencils::{Combination, Combinations, Periods};
use crate::tables::TableError;
use crate::templates::{KindCounter, LinePlace, Seen, Shapes, StandIns};
use crate::time::{Time, TimeReader};

/// The period in which new kinds are.
const NEW: u32 = 0;

pub(crate) struct ByShape<'a> {
    counter: &'a KindCounter,
    input: usize,
    /// A line outside its window is old.
    window: Option<TimeReader>,
    shapes: Shapes,
}

impl<'a> ByShape<'a> {
    pub(crate) fn new(counter: &'a KindCounter, input: usize, window: Option<TimeReader>) -> Self {
        ByShape {
            counter,
            input,
            window,
            shapes: Shapes::default(),
        }
    }

    fn is_old(&self, time: Option<Time>) -> bool {
        self.window
            .as_ref()
            .is_some_and(|window| !window.admits(time))
    }
}

impl Periods for ByShape<'_> {
    fn number(&mut self, time: Time) -> u32 {
        if self.is_old(Some(time)) {
            NO_PERIOD
        } else {
            NEW
        }
    }

    fn length(&self) -> i64 {
        i64::MAX
    }
}

impl Gather for ByShape<'_> {
    #[inline]
    fn add_line(
        &mut self,
        text: &[u8],
        facts: LineFacts<'_>,
        continues_record: bool,
    ) -> Result<(), TableError> {
        let (input, number) = (self.input, facts.number.map_or(0, Natural::saturating_u64));
        match continues_record {
            true => Ok(()),
            false => self.shapes.add(
                text,
                Seen::at(LinePlace { input, number }, self.is_old(facts.time)),
            ),
        }
    }

    fn add_stencils(
        &mut self,
        stencils: &mut StencilLines<'_>,
        periods: &[u32],
        first: u64,
    ) -> Result<(), Fault> {
        let StencilLines {
            block,
            lines,
            decoder,
            ..
        } = stencils;
        let (mut stand_ins, picker) = StandIns::new(block, &block.uses(lines));
        let (mut combinations, mut all_seen) = (Combinations::default(), Vec::<Seen>::new());
        picker.each::<Fault>(lines.iter().copied(), decoder, |index, plan, values| {
            let place = LinePlace {
                input: self.input,
                number: first.saturating_add(index.into()),
            };
            let seen = Seen::at(
                place,
                periods
                    .get(index as usize)
                    .is_some_and(|&period| period != NEW),
            );
            match all_seen.get_mut(combinations.number(Combination {
                plan,
                period: 0,
                values,
            })) {
                Some(known) => known.add(seen),
                None => all_seen.push(seen),
            }
            Ok(())
        })?;
        (combinations.iter().zip(all_seen))
            .try_for_each(|(line, seen)| Ok(self.shapes.add(stand_ins.line(line)?, seen)?))
    }

    fn hand_in(&mut self) -> Result<(), TableError> {
        self.counter
            .add(&std::mem::take(&mut self.shapes), |seen| seen)
    }
}
