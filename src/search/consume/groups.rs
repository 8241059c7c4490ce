//! The consumer that counts lines by their fields and times.

use rustc_hash::FxHashMap;

use super::gather::Gather;
use super::partial::Reads;
use crate::fields::{FieldReader, LineFacts, Origin, Plans, Purpose, Values};
use crate::scan::Fault;
use crate::search::select::StencilLines;
use crate::stencils::{Combination, Combinations, Periods};
use crate::tables::{GroupCounter, Groups, Spans, TableError};
use crate::time::{Time, TimeRules};

pub(crate) struct ByGroup<'a> {
    counter: &'a GroupCounter,
    reader: FieldReader<'a>,
    groups: Groups,
    spans: Option<Spans>,
    /// The start of each span that has been given a number, and the reverse.
    starts: Vec<i64>,
    numbers: FxHashMap<i64, u32>,
    /// Of the line last read, or of its record so far.
    values: Values,
    /// The span of that line, unless it has been added.
    waiting: Option<Option<i64>>,
}

/// How many of a block's lines have each combination.
#[derive(Default)]
struct Counts {
    combinations: Combinations,
    lines: Vec<u32>,
}

impl Counts {
    #[inline(always)]
    fn add(&mut self, combination: Combination<'_>, lines: u32) {
        if lines == 0 {
            return;
        }
        match self.lines.get_mut(self.combinations.number(combination)) {
            Some(count) => *count += lines,
            None => self.lines.push(lines),
        }
    }
}

impl<'a> ByGroup<'a> {
    pub(crate) fn new(counter: &'a GroupCounter, origin: &'a Origin, time: &TimeRules) -> Self {
        ByGroup {
            counter,
            reader: FieldReader::new(&counter.query.fields, origin),
            groups: Groups::default(),
            spans: counter.query.every.map(|length| Spans::new(length, time)),
            starts: Vec::new(),
            numbers: FxHashMap::default(),
            values: Values::default(),
            waiting: None,
        }
    }

    #[inline]
    fn span_of(&mut self, time: Option<Time>) -> Option<i64> {
        Some(self.spans.as_mut()?.start(time?.unix_seconds()))
    }

    #[inline]
    fn add_waiting(&mut self) -> Result<(), TableError> {
        (self.waiting.take()).map_or(Ok(()), |span| {
            self.groups.add(&self.counter.query, span, &self.values, 1)
        })
    }

    fn add_combination(
        &mut self,
        plans: &mut Plans<'_>,
        line: Combination<'_>,
        lines: u64,
    ) -> Result<(), Fault> {
        plans.read::<Fault>(&mut self.reader, line, &mut self.values)?;
        let span = self.starts.get(line.period as usize).copied();
        Ok(self
            .groups
            .add(&self.counter.query, span, &self.values, lines)?)
    }
}

impl Periods for ByGroup<'_> {
    fn number(&mut self, time: Time) -> u32 {
        let start = self.span_of(Some(time)).unwrap_or(0);
        *self.numbers.entry(start).or_insert_with(|| {
            self.starts.push(start);
            self.starts.len() as u32 - 1
        })
    }

    fn length(&self) -> i64 {
        self.counter.query.every.unwrap_or(i64::MAX)
    }
}

impl Gather for ByGroup<'_> {
    #[inline]
    fn add_line(
        &mut self,
        text: &[u8],
        facts: LineFacts<'_>,
        continues_record: bool,
    ) -> Result<(), TableError> {
        if !continues_record {
            self.add_waiting()?;
            self.reader.read(text, facts, &mut self.values)?;
            self.waiting = Some(self.span_of(facts.time));
        } else if self.values.iter().any(|value| value.is_none()) {
            let mut later = Values::default();
            self.reader.read(text, facts, &mut later)?;
            self.values.complete(&later);
        }
        Ok(())
    }

    fn reads(&self) -> Reads<'_> {
        Reads::Fields(&self.counter.query.fields)
    }

    fn add_stencils(
        &mut self,
        stencils: &mut StencilLines<'_>,
        periods: &[u32],
        _: u64,
    ) -> Result<(), Fault> {
        let StencilLines {
            block,
            lines,
            decoder,
            ..
        } = stencils;
        let uses = block.uses(lines);
        let (mut plans, picker) =
            Plans::new::<Fault>(Purpose::Values(&mut self.reader), block, &uses, decoder)?;
        let (mut counts, mut picked) = (Counts::default(), None);
        if periods.is_empty() {
            // Lines that have neither a pick nor a period are all alike.
            for (stencil, plan) in picker.without_picks(&uses) {
                counts.add(Combination::alone(plan, 0), uses[stencil]);
            }
            picked = Some(picker.with_picks(lines));
        }
        let (mut last, mut streak) = ((0, 0), 0);
        let alone = |(plan, period)| Combination::alone(plan, period);
        picker.each(
            picked.as_ref().unwrap_or(lines).iter().copied(),
            decoder,
            #[inline(always)]
            |index, plan, values| {
                let period = periods.get(index as usize).copied().unwrap_or(0);
                let line = Combination {
                    plan,
                    period,
                    values,
                };
                if values.is_empty() {
                    if (plan, period) != last {
                        counts.add(alone(last), std::mem::take(&mut streak));
                    }
                    (last, streak) = ((plan, period), streak + 1);
                } else if plans.spells_lines(plan) {
                    return self.add_combination(&mut plans, line, 1);
                } else {
                    counts.add(line, 1);
                }
                Ok(())
            },
        )?;
        counts.add(alone(last), streak);
        let mut counted = counts.combinations.iter().zip(counts.lines);
        counted.try_for_each(|(line, count)| self.add_combination(&mut plans, line, count.into()))
    }

    fn hand_in(&mut self) -> Result<(), TableError> {
        self.add_waiting()?;
        self.starts.clear();
        self.numbers.clear();
        self.counter.add(std::mem::take(&mut self.groups))
    }
}
