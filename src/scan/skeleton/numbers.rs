//! Which of a column's numbers are harmful at one entry, without spelling them.
//!
//! Mostly a few high limbs recur, and a row of flags for the low limb decides. Long random numbers
//! are taken limb by limb.

use rustc_hash::FxHashMap;

use super::judge::Judge;
use super::limbs::Levels;
use super::loose::Entry;
use crate::columns::{LOW_NUMBERS, Slot};
use crate::cpu::with_avx2;
use crate::scan::machines::step::State;

const HIGH_LIMBS: usize = 1 << 9;
const BATCH: usize = 16;
/// A new high limb costs as much as taking so many values limb by limb.
const NEW_LIMB_COST: usize = 6;

pub(crate) struct Numbers<'a> {
    known: Known,
    /// By the state after the high limb, and the kind of the low one.
    rows: FxHashMap<(State, u8), Row>,
    /// What new high limbs may still cost before all values are taken limb by limb.
    credit: usize,
    /// `None` until the credit is spent.
    levels: Option<Levels<'a>>,
}

/// What is known of the numbers of one entry.
struct Known {
    /// Rows that tell which low limbs are harmful after some high limbs. In the first, none is.
    harmful: Vec<bool>,
    /// Some high limbs and their rows.
    recent: Vec<Option<(u64, Row)>>,
    usual: Usual,
    /// So many more batches may fail that test before it is moved.
    patience: usize,
}

/// A range of values that are harmless, but for a range within it. Vectors can test for that.
#[derive(Clone, Copy, Default)]
struct Usual {
    start: u64,
    count: u64,
    doubtful_start: u64,
    doubtful_count: u64,
}

#[derive(Clone, Copy, Default)]
struct Row {
    start: u32,
    /// All harmful low limbs lie among so many from this one on.
    first: u16,
    span: u16,
}

impl<'a> Numbers<'a> {
    pub(crate) fn new() -> Numbers<'a> {
        Numbers {
            known: Known {
                harmful: vec![false; LOW_NUMBERS as usize],
                recent: vec![None; HIGH_LIMBS],
                usual: Usual::default(),
                patience: 0,
            },
            rows: FxHashMap::default(),
            credit: NEW_LIMB_COST * HIGH_LIMBS,
            levels: None,
        }
    }

    /// For numbers of which no two are alike, as in a list.
    pub(crate) fn for_distinct() -> Numbers<'a> {
        Numbers {
            credit: 0,
            ..Numbers::new()
        }
    }

    /// Gives `found` the places in `page` of the harmful values.
    pub(crate) fn find(
        &mut self,
        judge: &mut Judge<'_>,
        slot: &Slot<'a>,
        entry: &mut Entry,
        page: &[u64],
        mut found: impl FnMut(usize),
    ) {
        if self.credit == 0 {
            return self.find_limb_by_limb(judge, slot, entry, page, found);
        }
        self.credit += page.len();
        let (spelling, mut place) = (slot.spelling, 0);
        loop {
            place += self.known.harmless(slot, &page[place..]);
            let Some(value) = page.get(place) else { return };
            let [high, low] = spelling.split(value.wrapping_add(slot.addend));
            if row_of(&self.known.recent, high.number).is_some() {
                found(place);
                place += 1;
                continue;
            }
            let (text, length) = spelling.spell_limb(high);
            let middle = judge.loose.advance(entry.state, &text[..length]);
            let row = self.rows.entry((middle, low.kind)).or_insert_with(|| {
                let exits = judge.loose.rows().of(&spelling, low.kind, middle);
                let mut is_harmful = |&exit: &u16| judge.is_harmful(entry, exit.into());
                match exits
                    .distinct()
                    .iter()
                    .filter(|exit| is_harmful(exit))
                    .count()
                {
                    0 => Row::default(),
                    _ => self.known.add_row(exits.exits.iter().map(is_harmful)),
                }
            });
            self.known.recent[high.number as usize % HIGH_LIMBS] = Some((high.number, *row));
            self.credit = self.credit.saturating_sub(NEW_LIMB_COST);
        }
    }

    fn find_limb_by_limb(
        &mut self,
        judge: &mut Judge<'_>,
        slot: &Slot<'a>,
        entry: &mut Entry,
        page: &[u64],
        mut found: impl FnMut(usize),
    ) {
        let levels = self
            .levels
            .get_or_insert_with(|| Levels::new(slot.spelling));
        for (place, value) in page.iter().enumerate() {
            let number = value.wrapping_add(slot.addend);
            let exit = levels.exit(number, entry.state, &mut judge.loose.rows());
            if judge.is_harmful(entry, exit) {
                found(place);
            }
        }
    }
}

impl Known {
    fn add_row(&mut self, flags: impl Iterator<Item = bool>) -> Row {
        let start = self.harmful.len();
        self.harmful.extend(flags);
        let row = &self.harmful[start..];
        let first = row.iter().take_while(|&&harms| !harms).count();
        let after = row.iter().rev().take_while(|&&harms| !harms).count();
        Row {
            start: start as u32,
            first: first as u16,
            span: (row.len() - first - after) as u16,
        }
    }

    /// How many of the first `values` are known to be harmless.
    #[inline(never)]
    fn harmless(&mut self, slot: &Slot<'_>, values: &[u64]) -> usize {
        with_avx2(
            #[inline(always)]
            move || {
                let (spelling, addend, mut passed) = (slot.spelling, slot.addend, 0);
                for batch in values.chunks(BATCH) {
                    if !matches!(batch.try_into(), Ok(batch) if self.usual.has_all(batch)) {
                        let (harmful, recent) = (&self.harmful[..], &self.recent[..HIGH_LIMBS]);
                        for (at, value) in batch.iter().enumerate() {
                            let (high, low) = spelling.limb_numbers(value.wrapping_add(addend));
                            match row_of(recent, high) {
                                Some(row) if !harmful[row.start as usize + low as usize] => {}
                                _ => return passed + at,
                            }
                        }
                        self.patience = match self.patience {
                            0 => self.move_usual(slot, batch[batch.len() - 1]),
                            patience => patience - 1,
                        };
                    }
                    passed += batch.len();
                }
                passed
            },
        )
    }

    /// Makes the known high limbs around a value's the usual ones, up to the second that has harmful
    /// values. Returns how many it took.
    fn move_usual(&mut self, slot: &Slot<'_>, value: u64) -> usize {
        let (size, mut doubtful) = (slot.spelling.low_numbers(), None);
        let mut takes = |&high: &u64| match row_of(&self.recent, high) {
            // The highest limb has too few values before they wrap around.
            Some(row) if high < u64::MAX / size => {
                row.span == 0 || doubtful.get_or_insert((high, row)).0 == high
            }
            _ => false,
        };
        let middle = slot
            .spelling
            .limb_numbers(value.wrapping_add(slot.addend))
            .0;
        let lower = (0..=middle).rev().take_while(&mut takes).count() as u64;
        let higher = (middle..u64::MAX).skip(1).take_while(takes).count() as u64;
        let first_value = |high: u64| high.wrapping_mul(size).wrapping_sub(slot.addend);
        let (high, row) = doubtful.unwrap_or_default();
        self.usual = Usual {
            start: first_value(middle.wrapping_sub(lower).wrapping_add(1)),
            count: (lower + higher) * size,
            doubtful_start: first_value(high).wrapping_add(row.first.into()),
            doubtful_count: row.span.into(),
        };
        (lower + higher) as usize / 2
    }
}

#[inline(always)]
fn row_of(recent: &[Option<(u64, Row)>], high: u64) -> Option<Row> {
    let (known, row) = recent[high as usize % HIGH_LIMBS]?;
    (known == high).then_some(row)
}

impl Usual {
    #[inline(always)]
    fn has_all(&self, values: &[u64; BATCH]) -> bool {
        values.iter().fold(true, |all, value| {
            all & (value.wrapping_sub(self.start) < self.count)
                & (value.wrapping_sub(self.doubtful_start) >= self.doubtful_count)
        })
    }
}
