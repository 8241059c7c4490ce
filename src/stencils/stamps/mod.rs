//! The period of time that each line's own stamp lies in, from the slots up to the stamp's end.
//!
//! Stencils that are the same so far share a plan. They are those of the lines' heads, unless too
//! many stamps are settled only further on.

mod heads;
mod reading;

use super::{Distinct, Picker, Sample, Samples, Skeletal, Stenciled, Trimming};
use crate::collage::Invalid;
use crate::columns::Values;
use crate::keys::Keys;
use crate::time::{Time, TimeReader};
use heads::{Heads, WHOLE};
pub(crate) use reading::Periods;
use reading::{Plan, Reading};

/// Most stamps are settled well within so many bytes of a stencil, and then no more are looked at.
const FIRST_BYTES: usize = 192;

/// One thread's memory for one block after another.
pub(crate) struct Stamps {
    trimming: Trimming<Heads>,
    distinct: Distinct,
}

/// Who asks for the periods of a block's lines.
pub(crate) trait Asker<E>: Periods {
    /// For the few lines whose stamp is not where that of their stencil's sample is.
    fn time_of_line(&mut self, index: u32, reader: &mut TimeReader) -> Result<Option<Time>, E>;
}

/// For each stencil, how its lines' stamps are read.
struct Plans<'a> {
    picker: Picker<'a>,
    /// The first is none: the lines of its stencils have to be spelled.
    plans: Vec<Option<Plan<'a>>>,
    is_unsettled: Vec<bool>,
}

impl Default for Stamps {
    fn default() -> Stamps {
        let (mut trimming, distinct) = (Trimming::default(), Distinct::default());
        trimming.choose_from(vec![Heads]);
        Stamps { trimming, distinct }
    }
}

impl Stamps {
    /// Gives `visit` the index of each of `lines`, and the period of its own stamp if it has one.
    pub(crate) fn own_periods<E: From<Invalid>>(
        &mut self,
        block: Skeletal<'_>,
        lines: impl Iterator<Item = u32>,
        decoder: &mut Values,
        reader: &mut TimeReader,
        asker: &mut impl Asker<E>,
        visit: impl FnMut(u32, Option<u32>),
    ) -> Result<(), E> {
        if self.trimming.find(block, decoder, &mut self.distinct)? {
            let heads = Stenciled::of_trimmed::<E>(
                block.table,
                &mut self.distinct,
                [].into_iter(),
                |_, _| Ok(()),
            )?;
            let plans = Plans::new(&heads, true, decoder, reader);
            let has_unsettled = plans.is_unsettled.contains(&true);
            let unsettled = heads.order.iter().take_while(|_| has_unsettled);
            if unsettled
                .filter(|&&stencil| plans.is_unsettled[stencil as usize])
                .count() as u64
                <= block.most_odd
            {
                return plans.read(
                    lines,
                    decoder,
                    Reading::new(block.table, reader, asker),
                    visit,
                );
            }
        }
        block.find_whole(&mut self.distinct)?;
        let whole = Stenciled::new(block.table, &self.distinct);
        let plans = Plans::new(&whole, false, decoder, reader);
        plans.read(
            lines,
            decoder,
            Reading::new(block.table, reader, asker),
            visit,
        )
    }
}

impl<'a> Plans<'a> {
    fn new(
        block: &'a Stenciled<'a>,
        are_heads: bool,
        decoder: &mut Values,
        reader: &mut TimeReader,
    ) -> Plans<'a> {
        // A made-up date might be none, so the samples have the first values of the columns. Damage in
        // one that is needed is met again below.
        let samples = Samples::with_texts(block.table, |slot, text| {
            let value = decoder.of::<false>(block.table, slot, slot.is_echo.into());
            if value.and_then(|value| slot.spell(value, text)).is_err() {
                text.push(b'0');
            }
        });
        let (mut picker, mut plans) = (Picker::new(block), vec![None]);
        let (mut sample, mut starts, mut key) = (Sample::default(), Keys::default(), Vec::new());
        let mut is_unsettled = vec![false; block.stencil_count()];
        for (stencil, is_unsettled) in is_unsettled.iter_mut().enumerate() {
            let text = block.text(stencil);
            let length = text.len().saturating_sub(are_heads.into());
            let is_cut = are_heads && !text.ends_with(&[WHOLE]);
            let mut end_within = |most: usize| {
                samples.fill_start(block, stencil, most.min(length), &mut sample);
                let (found, length_read) = (reader.stamp_end(&sample.text), sample.text.len());
                let end = found.map_or(length_read, |(_, end)| end);
                let is_settled = match most >= length {
                    true => !is_cut || end < length_read,
                    false => 2 * end < length_read,
                };
                is_settled.then_some(end)
            };
            let Some(end) = end_within(FIRST_BYTES).or_else(|| end_within(usize::MAX)) else {
                *is_unsettled = true;
                continue;
            };
            let slots = sample.holes.partition_point(|hole| hole.span.start < end);
            let last = sample.holes[..slots].last();
            let end = last.map_or(end, |hole| end.max(hole.span.end));
            let (skeleton, rest) = (
                &text[..last.map_or(end, |hole| hole.at + 1 + end - hole.span.end)],
                &sample.text[end..],
            );
            if is_cut && rest.is_empty() {
                *is_unsettled = true;
                continue;
            }
            key.clear();
            key.extend_from_slice(skeleton);
            key.push(rest.is_empty().into());
            let number = 1 + starts.number(&key);
            if number == plans.len() {
                plans.push(Some(Plan::new(skeleton, rest)));
            }
            picker.choose(stencil, number as u32, 0..slots);
        }
        Plans {
            picker,
            plans,
            is_unsettled,
        }
    }

    fn read<E: From<Invalid>>(
        mut self,
        lines: impl Iterator<Item = u32>,
        decoder: &mut Values,
        mut reading: Reading<'_, impl Asker<E>>,
        mut visit: impl FnMut(u32, Option<u32>),
    ) -> Result<(), E> {
        self.picker.each(
            lines,
            decoder,
            #[inline(always)]
            |line, number, values| {
                let known = match &mut self.plans[number as usize] {
                    Some(plan) => reading.period(plan, number, values)?,
                    None => None,
                };
                let period = match known {
                    Some(period) => period,
                    None => {
                        let time = reading.periods.time_of_line(line, reading.reader)?;
                        time.map(|time| reading.periods.number(time))
                    }
                };
                visit(line, period);
                Ok(())
            },
        )
    }
}
