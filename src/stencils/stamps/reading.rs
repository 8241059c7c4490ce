//! The period that some values give a stamp. It is read only when more of it has changed than its
//! last places, which count seconds and their fractions.

use crate::collage::Invalid;
use crate::columns::{Slot, Table};
use crate::stencils::{Combination, Combinations, spell};
use crate::time::{Time, TimeReader};

/// The last places of a stamp count no more than so many seconds.
const MINUTE: i64 = 60;

/// Divides time into periods, and numbers them in any way.
pub(crate) trait Periods {
    fn number(&mut self, time: Time) -> u32;

    /// In seconds, about.
    fn length(&self) -> i64;
}

pub(super) struct Plan<'a> {
    /// The start of the stencils, up to where their stamp is settled.
    skeleton: &'a [u8],
    /// What follows in a sample of one of them.
    rest: Vec<u8>,
    /// For each slot, how many consecutive numbers differ only in the last places of the stamp.
    /// It is worked out when the plan proves to have many lines.
    widths: Vec<u64>,
    misses: u32,
    /// For each slot, the values that are known to give `period`: the lowest and their count.
    known: Vec<(u64, u64)>,
    period: Option<u32>,
    /// No range of values around those that are known has been tried yet.
    may_widen: bool,
}

pub(super) struct Reading<'a, P> {
    table: &'a Table<'a>,
    pub(super) reader: &'a mut TimeReader,
    pub(super) periods: &'a mut P,
    text: Vec<u8>,
    /// The values of lines that have proved to have no stamp, which recur as a stack trace does.
    unstamped: Combinations,
    is_unstamped: Vec<bool>,
}

impl<'a> Plan<'a> {
    pub(super) fn new(skeleton: &'a [u8], rest: &[u8]) -> Plan<'a> {
        Plan {
            skeleton,
            rest: rest.into(),
            widths: Vec::new(),
            misses: 0,
            known: Vec::new(),
            period: None,
            may_widen: false,
        }
    }
}

impl<'a, P: Periods> Reading<'a, P> {
    pub(super) fn new(
        table: &'a Table<'a>,
        reader: &'a mut TimeReader,
        periods: &'a mut P,
    ) -> Self {
        Reading {
            table,
            reader,
            periods,
            text: Vec::new(),
            unstamped: Combinations::default(),
            is_unstamped: Vec::new(),
        }
    }

    /// That of the own stamp of a line of the plan with this `number`. The outer `None` means that
    /// its values do not tell it.
    #[inline(always)]
    pub(super) fn period(
        &mut self,
        plan: &mut Plan<'_>,
        number: u32,
        values: &[u64],
    ) -> Result<Option<Option<u32>>, Invalid> {
        let pairs = values.iter().zip(&plan.known);
        let is_known = pairs.fold(plan.misses > 0, |all, (value, &(lowest, count))| {
            all & (value.wrapping_sub(lowest) < count)
        });
        match is_known {
            true => Ok(Some(plan.period)),
            false => self.new_period(plan, number, values),
        }
    }

    #[inline(never)]
    fn new_period(
        &mut self,
        plan: &mut Plan<'_>,
        number: u32,
        values: &[u64],
    ) -> Result<Option<Option<u32>>, Invalid> {
        let line = Combination {
            plan: number,
            period: 0,
            values,
        };
        let seen = (plan.misses > 0 && plan.period.is_none()).then(|| self.unstamped.number(line));
        if seen.is_some_and(|seen| self.is_unstamped.get(seen) == Some(&true)) {
            return Ok(Some(None));
        }
        let period = self.learn(plan, values)?.then_some(plan.period);
        if seen == Some(self.is_unstamped.len()) {
            self.is_unstamped.push(period == Some(None));
        }
        Ok(period)
    }

    /// The time of a line of `plan` with these values. The outer `None` means that it depends on more.
    fn time(&mut self, plan: &Plan<'_>, values: &[u64]) -> Result<Option<Option<Time>>, Invalid> {
        self.text.clear();
        spell(self.table, plan.skeleton, values, &mut self.text)?;
        let spelled = self.text.len();
        self.text.extend_from_slice(&plan.rest);
        Ok(match self.reader.stamp_end(&self.text) {
            Some((time, end)) if end <= spelled => Some(Some(time)),
            None if plan.rest.is_empty() => Some(None),
            _ => None,
        })
    }

    /// Makes the plan know the period of `values`. Returns false if they do not tell it.
    fn learn(&mut self, plan: &mut Plan<'_>, values: &[u64]) -> Result<bool, Invalid> {
        /// Measuring the widths costs about as much as reading so many stamps.
        const MISSES_BEFORE_MEASURING: u32 = 16;
        if plan.may_widen && !plan.widths.is_empty() && self.widen(plan, values)? {
            return Ok(true);
        }
        let Some(time) = self.time(plan, values)? else {
            return Ok(false);
        };
        plan.known.clear();
        plan.known.extend(values.iter().map(|&value| (value, 1)));
        (plan.period, plan.may_widen) =
            (time.map(|time| self.periods.number(time)), time.is_some());
        plan.misses += 1;
        if time.is_some() && plan.widths.is_empty() && plan.misses >= MISSES_BEFORE_MEASURING {
            self.measure(plan, values)?;
        }
        Ok(true)
    }

    /// If `values` differ from the known ones only in the last places of the stamp, and those make no
    /// difference to the period, makes all such values known.
    fn widen(&mut self, plan: &mut Plan<'_>, values: &[u64]) -> Result<bool, Invalid> {
        let slots = || {
            self.table
                .slots_in(plan.skeleton)
                .map(|(_, slot)| slot)
                .zip(&plan.widths)
        };
        let lowest = |values: &mut dyn Iterator<Item = u64>| -> Vec<u64> {
            slots()
                .zip(values)
                .map(|((slot, &width), value)| floor(slot, value, width))
                .collect()
        };
        let mut pairs = slots().zip(values.iter().zip(&plan.known));
        if !pairs.all(|((slot, &width), (&value, known))| {
            known.0.wrapping_sub(floor(slot, value, width)) < width
        }) {
            return Ok(false);
        }
        let lowest = lowest(&mut values.iter().copied());
        let highest: Vec<u64> = (lowest.iter().zip(&plan.widths))
            .map(|(low, width)| low.wrapping_add(width - 1))
            .collect();
        let Some((first, last)) = self
            .time(plan, &lowest)?
            .flatten()
            .zip(self.time(plan, &highest)?.flatten())
        else {
            return Ok(false);
        };
        // Fractions of different lengths are not in order, but they stay within their seconds.
        let edges = [
            Time::from_unix(first.unix_seconds(), 0),
            Time::from_unix(last.unix_seconds(), 999_999_999),
        ];
        if edges.map(|edge| Some(self.periods.number(edge))) != [plan.period; 2] {
            return Ok(false);
        }
        plan.known = lowest
            .into_iter()
            .zip(plan.widths.iter().copied())
            .collect();
        plan.may_widen = false;
        Ok(true)
    }

    /// Finds the last places of the stamp by trying them, from the end: each must make it later, and
    /// all together by less than a minute or a period.
    fn measure(&mut self, plan: &mut Plan<'_>, values: &[u64]) -> Result<(), Invalid> {
        let most = self.periods.length().min(MINUTE);
        let slots: Vec<&Slot<'_>> = self
            .table
            .slots_in(plan.skeleton)
            .map(|(_, slot)| slot)
            .collect();
        let (mut lowest, mut highest) = (values.to_vec(), values.to_vec());
        let mut spread = 0;
        plan.widths = vec![1; values.len()];
        for (number, slot) in slots
            .into_iter()
            .enumerate()
            .rev()
            .filter(|(_, slot)| slot.list.is_none())
        {
            let radices: Vec<u64> = slot
                .spelling
                .places()
                .map(|place| place.radix().into())
                .collect();
            for radix in radices.into_iter().rev().filter(|&radix| radix > 1) {
                let Some(width) = plan.widths[number].checked_mul(radix) else {
                    break;
                };
                let before = (lowest[number], highest[number]);
                lowest[number] = floor(slot, values[number], width);
                highest[number] = lowest[number].wrapping_add(width - 1);
                let edges = self
                    .time(plan, &lowest)?
                    .flatten()
                    .zip(self.time(plan, &highest)?.flatten());
                let wider = edges.map(|(first, last)| nanoseconds(last) - nanoseconds(first));
                match wider.filter(|&wider| wider > spread) {
                    Some(wider) if wider < i128::from(most) * 1_000_000_000 => {
                        (plan.widths[number], spread) = (width, wider.max(spread))
                    }
                    _ => {
                        (lowest[number], highest[number]) = before;
                        break;
                    }
                }
            }
        }
        Ok(())
    }
}

/// The lowest value that shows the same as `value` in all places but those that count to `width`.
#[inline]
fn floor(slot: &Slot<'_>, value: u64, width: u64) -> u64 {
    match width {
        1 => value,
        _ => value.wrapping_sub(value.wrapping_add(slot.addend) % width),
    }
}

fn nanoseconds(time: Time) -> i128 {
    i128::from(time.unix_seconds()) * 1_000_000_000 + i128::from(time.subsec_nanos())
}
