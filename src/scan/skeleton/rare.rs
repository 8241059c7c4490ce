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
    /// A value with the lowest low part, how many share its high part, and their row.
    usual: (u64, u64, Row),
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
                    usual: Default::default(),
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
                let (template, addend) = (slot.template, slot.addend);
                let (harmful, recent) = (self.harmful.as_slice(), &self.recent[..HIGH_PARTS]);
                let harmless = |value: u64| {
                    let (high, low) = template.halves(value.wrapping_add(addend));
                    let (known, row) = recent[high as usize % HIGH_PARTS]?;
                    (known == high && !harmful[row.start as usize + low as usize])
                        .then_some((high, low, row))
                };
                let mut passed = 0;
                for batch in values.chunks(BATCH) {
                    if !batch
                        .try_into()
                        .is_ok_and(|batch| are_usual(batch, self.usual))
                    {
                        if let Some(at) = batch.iter().position(|&value| harmless(value).is_none())
                        {
                            return passed + at;
                        }
                        // The highest numbers have too few neighbours before they wrap around.
                        let last = batch[batch.len() - 1];
                        if let Some((high, low, row)) = harmless(last)
                            && high < u64::MAX / LOW_NUMBERS
                        {
                            self.usual = (last.wrapping_sub(low), template.low_numbers(), row);
                        }
                    }
                    passed += batch.len();
                }
                passed
            },
        )
    }
}

/// Small numbers and stamps keep their high part for long, and vectors can see that they are harmless.
#[inline(always)]
fn are_usual(values: &[u64; BATCH], (base, count, row): (u64, u64, Row)) -> bool {
    let mut all = true;
    for value in values {
        let low = value.wrapping_sub(base);
        all &= (low < count) & (low.wrapping_sub(row.first.into()) >= row.span.into());
    }
    all
}
