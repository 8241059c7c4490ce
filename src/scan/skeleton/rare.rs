//! Finding the few values that can make a match, when nearly all cannot.
//!
//! Samples show in which states some slots are entered, and what follows them. A value is *harmless*
//! there if it leads to a state from which the rest of those lines does not match. The slots are then
//! narrowed to their harmless states for a second scan, and the lines of all other values are checked
//! one by one. The samples only guide this: the result is right whatever they show.

use rustc_hash::FxHashMap;

use super::Loose;
use super::exact::Wanted;
use crate::collage::Invalid;
use crate::columns::{LOW_NUMBERS, Slot, Table, Values};
use crate::cpu::with_avx2;
use crate::pattern::Verdict;
use crate::scan::step::State;

/// More entries than these are left to the scan, which is then unsure of their lines.
const MOST_ENTRIES: usize = 48;
const MOST_SEQUELS: usize = 2;
const HIGH_PARTS: usize = 1 << 9;
const BATCH: usize = 16;
/// A run that is still not back at the start after so many bytes is followed to the line's end.
const SHORT_SEQUEL: usize = 6;

/// A slot and a state in which it is entered.
pub(super) struct Entry {
    pub(super) byte: u8,
    pub(super) state: State,
    /// What follows it in some sampled lines.
    sequels: Vec<Vec<u8>>,
    /// The harmless states that its values lead to.
    pub(super) exits: Vec<u16>,
    /// For each state, whether it is a harmful one, once that has been asked.
    harmful: Vec<Option<bool>>,
}

/// Judges the values of one block.
pub(super) struct Judge<'a> {
    pub(super) loose: &'a mut Loose,
    pub(super) table: &'a Table<'a>,
    pub(super) wanted: &'a Wanted,
}

/// Tells the harmful values of one entry.
enum Test {
    /// For each entry of the slot's list.
    Listed(Vec<bool>),
    Numbers {
        known: Known,
        /// By the state after the high part, and the kind of the low one.
        rows: FxHashMap<(State, u8), Row>,
    },
}

/// What is known of the numbers of one entry.
struct Known {
    /// Rows that tell which low parts are harmful after some high parts. In the first, none is.
    harmful: Vec<bool>,
    /// Some high parts and their rows.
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
    /// All harmful low parts lie among so many from this one on.
    first: u16,
    span: u16,
}

impl Judge<'_> {
    /// Adds the slots of wanted columns in `line` whose values matter, unless they are among the first
    /// `judged` entries.
    pub(super) fn note(&mut self, line: &[u8], entries: &mut Vec<Entry>, judged: usize) {
        let (table, wanted, unsure) = (self.table, self.wanted, self.loose.unsure());
        self.loose
            .follow(table, wanted, 0, line, |at, state, is_open| {
                let (byte, sequel) = (line[at], &line[at + 1..]);
                let is_wanted = || table.slot(byte).is_some_and(|slot| wanted.has(slot.column));
                if !is_open || state >= unsure.into() || !is_wanted() {
                    return;
                }
                match (entries.iter()).position(|entry| (entry.byte, entry.state) == (byte, state))
                {
                    Some(place)
                        if place >= judged && entries[place].sequels.len() < MOST_SEQUELS =>
                    {
                        entries[place].sequels.push(sequel.to_vec());
                    }
                    None if entries.len() < MOST_ENTRIES => entries.push(Entry {
                        byte,
                        state,
                        sequels: vec![sequel.to_vec()],
                        exits: Vec::new(),
                        harmful: vec![None; unsure.into()],
                    }),
                    _ => {}
                }
            });
    }

    /// Appends the column and index of each value that is not harmless at one of `entries`. Gives up,
    /// with false, once `harmful` has `most`.
    pub(super) fn find(
        &mut self,
        entries: &mut [Entry],
        values: &mut Values,
        harmful: &mut Vec<(u8, u32)>,
        most: usize,
    ) -> Result<bool, Invalid> {
        let table = self.table;
        let slot_of = |entry: &Entry| table.slot(entry.byte).expect("entries are of slots");
        entries.sort_by_key(|entry| slot_of(entry).column);
        for entries in entries.chunk_by_mut(|a, b| slot_of(a).column == slot_of(b).column) {
            let column = slot_of(&entries[0]).column;
            let mut tests = Vec::new();
            for entry in entries {
                let test = self.test(slot_of(entry), entry)?;
                if !matches!(&test, Test::Listed(listed) if !listed.contains(&true)) {
                    tests.push((slot_of(entry), entry, test));
                }
            }
            let is_done = tests.is_empty()
                || values.for_each_page(table, column, |first, page| {
                    for (slot, entry, test) in &mut tests {
                        let found = |place: usize| harmful.push((column, first + place as u32));
                        self.apply(test, (slot, entry), page, found);
                    }
                    harmful.len() < most
                })?;
            if !is_done {
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[inline]
    fn is_harmful(&mut self, entry: &mut Entry, exit: State) -> bool {
        *entry.harmful[exit as usize].get_or_insert_with(|| {
            let is_harmful = entry.sequels.iter().any(|sequel| {
                let (start, rest) = sequel.split_at(sequel.len().min(SHORT_SEQUEL));
                let mut after = |state, text| {
                    self.loose
                        .follow(self.table, self.wanted, state, text, |_, _, _| {})
                };
                let middle = after(exit, start);
                let end = (middle != 0 || rest.is_empty()).then(|| after(middle, rest));
                end.is_some_and(|end| self.loose.machine().verdict(end) != Verdict::No)
            });
            entry.exits.extend((!is_harmful).then_some(exit as u16));
            is_harmful
        })
    }

    fn test(&mut self, slot: &Slot<'_>, entry: &mut Entry) -> Result<Test, Invalid> {
        let Some(list) = slot.list else {
            return Ok(Test::Numbers {
                known: Known {
                    harmful: vec![false; LOW_NUMBERS as usize],
                    recent: vec![None; HIGH_PARTS],
                    usual: Usual::default(),
                    patience: 0,
                },
                rows: FxHashMap::default(),
            });
        };
        let exits = match slot.template.id_size() {
            Some(_) => slot
                .template
                .fold_ids(list.entries, entry.state, self.loose.stepper()),
            None => {
                let mut text = Vec::new();
                let exit = |place: usize| {
                    text.clear();
                    slot.spell(place as u64, &mut text)?;
                    Ok(self.loose.advance(entry.state, &text))
                };
                let places = 0..list.entries.len() / list.entry_size;
                places.map(exit).collect::<Result<_, Invalid>>()?
            }
        };
        let listed = exits.into_iter().map(|exit| self.is_harmful(entry, exit));
        Ok(Test::Listed(listed.collect()))
    }

    /// Gives `found` the places in `page` of the harmful values.
    #[inline(always)]
    fn apply(
        &mut self,
        test: &mut Test,
        (slot, entry): (&Slot<'_>, &mut Entry),
        page: &[u64],
        mut found: impl FnMut(usize),
    ) {
        let (known, rows) = match test {
            Test::Listed(listed) => {
                let is_harmful = |&place: &usize| listed.get(page[place] as usize) != Some(&false);
                return (0..page.len()).filter(is_harmful).for_each(found);
            }
            Test::Numbers { known, rows } => (known, rows),
        };
        let (template, mut place) = (slot.template, 0);
        loop {
            place += known.harmless(slot, &page[place..]);
            let Some(value) = page.get(place) else { return };
            let [high, low] = template.split(value.wrapping_add(slot.addend));
            let recent = &mut known.recent[high.number as usize % HIGH_PARTS];
            if recent.is_some_and(|(number, _)| number == high.number) {
                found(place);
                place += 1;
                continue;
            }
            let (text, length) = template.spell_part(high);
            let middle = self.loose.advance(entry.state, &text[..length]);
            let row = rows.entry((middle, low.kind)).or_insert_with(|| {
                let exits = self.loose.low_exits(&template, low.kind, middle);
                let harmful = exits
                    .distinct
                    .iter()
                    .filter(|&&exit| self.is_harmful(entry, exit.into()));
                if harmful.count() == 0 {
                    return Row::default();
                }
                let start = known.harmful.len();
                let each = exits.each.iter();
                (known.harmful)
                    .extend(each.map(|&exit| entry.harmful[usize::from(exit)] == Some(true)));
                let row = &known.harmful[start..];
                let first = row.iter().take_while(|&&harms| !harms).count();
                let after = row.iter().rev().take_while(|&&harms| !harms).count();
                Row {
                    start: start as u32,
                    first: first as u16,
                    span: (row.len() - first - after) as u16,
                }
            });
            *recent = Some((high.number, *row));
        }
    }
}

impl Known {
    /// How many of the first `values` are known to be harmless.
    #[inline(never)]
    fn harmless(&mut self, slot: &Slot<'_>, values: &[u64]) -> usize {
        with_avx2(
            #[inline(always)]
            move || {
                let (template, addend, mut passed) = (slot.template, slot.addend, 0);
                for batch in values.chunks(BATCH) {
                    if !batch
                        .try_into()
                        .is_ok_and(|batch| self.usual.has_all(batch))
                    {
                        let (harmful, recent) = (&self.harmful[..], &self.recent[..HIGH_PARTS]);
                        let is_doubtful = |value: &u64| {
                            let (high, low) = template.halves(value.wrapping_add(addend));
                            row_of(recent, high)
                                .is_none_or(|row| harmful[row.start as usize + low as usize])
                        };
                        if let Some(at) = batch.iter().position(is_doubtful) {
                            return passed + at;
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

    /// Makes the known high parts around a value's the usual ones, up to the second that has harmful
    /// values. Returns how many it took.
    fn move_usual(&mut self, slot: &Slot<'_>, value: u64) -> usize {
        let (size, mut doubtful) = (slot.template.low_numbers(), None);
        let mut takes = |&high: &u64| match row_of(&self.recent, high) {
            // The highest part has too few values before they wrap around.
            Some(row) if high < u64::MAX / size => {
                row.span == 0 || doubtful.get_or_insert((high, row)).0 == high
            }
            _ => false,
        };
        let middle = slot.template.halves(value.wrapping_add(slot.addend)).0;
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
    let (known, row) = recent[high as usize % HIGH_PARTS]?;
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
