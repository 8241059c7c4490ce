//! Where in its column the value of any slot lies.
//!
//! Slots are counted by rule, as lengths are, but for many columns at once, one in each lane of a
//! vector. Only the columns that a search meets get a lane.

use std::cmp::Reverse;

use super::{MAX_TEXT, Table, too_many_values};
use crate::collage::{BYTE_TOKENS, Grammar, Id, Invalid};
use crate::cpu::with_avx2;
use crate::lanes::{add_counts, ones};

const LANES: usize = 16;
/// This lane counts the values of all the others, and so is the first to saturate.
const ALL: usize = 0;
/// Tokens between two running totals.
const STRIDE: usize = 32;

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Counts([u16; LANES]);

type Totals = [u32; LANES];

/// A point in a text: the one before `sequence[next]`, moved back over the phrases of `back`.
#[derive(Clone, Copy)]
pub(crate) struct Point<'a, T> {
    pub(crate) next: usize,
    pub(crate) back: &'a [T],
}

#[derive(Default)]
pub(crate) struct Tally {
    groups: Vec<Group>,
    /// How many of them are for this block.
    used: usize,
    /// For each column, its group and lane.
    lanes: Vec<Option<(u8, u8)>>,
}

/// The columns that are counted together.
#[derive(Default)]
struct Group {
    /// From lane 1 on.
    columns: Vec<u8>,
    /// For the bytes, then one for all plain rules, then for the other rules.
    counts: Vec<Counts>,
    plain_rules: usize,
    /// The totals before every `STRIDE`-th token, as far as they have been needed.
    running: Vec<Totals>,
    /// Bounds the work on phrases that are too long for `Counts`.
    steps_left: usize,
}

impl Tally {
    /// Must be called before any other method on another block.
    pub(crate) fn forget(&mut self) {
        self.used = 0;
        self.lanes.clear();
    }

    /// Sets `taken` to the values that each of `columns`, and some others, has given before `point`.
    pub(crate) fn taken_before<T: Id>(
        &mut self,
        (grammar, table): (&Grammar<T>, &Table<'_>),
        columns: &[u8],
        point: Point<'_, T>,
        taken: &mut [u32; 256],
    ) -> Result<(), Invalid> {
        self.give_lanes(grammar, table, columns);
        let lanes = columns
            .iter()
            .filter_map(|&column| self.lanes[usize::from(column)]);
        let groups = lanes.fold(0u64, |groups, (group, _)| groups | 1 << group);
        for group in ones(groups) {
            let group = &mut self.groups[group];
            let (after, mut between) = (group.before(grammar, point.next)?, Totals::default());
            group.add(grammar, point.back, &mut between)?;
            for (lane, &column) in (1..).zip(&group.columns) {
                taken[usize::from(column)] = after[lane].wrapping_sub(between[lane]);
            }
        }
        Ok(())
    }

    /// Finds the slot that takes the value at `index` of `column`. Returns the token of the sequence
    /// that holds it, and gives `passed` the tokens before it inside that one.
    pub(crate) fn locate<T: Id>(
        &mut self,
        (grammar, table): (&Grammar<T>, &Table<'_>),
        (column, index): (u8, u32),
        mut passed: impl FnMut(T),
    ) -> Result<usize, Invalid> {
        let too_many = || Invalid::new("a column has too many values for its slots");
        self.give_lanes(grammar, table, &[column]);
        let (group, lane) = self.lanes[usize::from(column)].expect("just given");
        let (group, lane) = (&mut self.groups[usize::from(group)], usize::from(lane));
        group.before(grammar, grammar.sequence.len())?;
        let stored = group
            .running
            .partition_point(|totals| totals[lane] <= index)
            .max(1)
            - 1;
        let (mut at, mut rest) = (
            stored * STRIDE,
            index.wrapping_sub(group.running[stored][lane]),
        );
        let mut is_past = |token: T| {
            let mut count = u32::from(group.counts[place(token, group.plain_rules)].0[lane]);
            if count == u32::from(u16::MAX) {
                let mut totals = Totals::default();
                group.add_long(grammar, &[token], &mut totals)?;
                count = totals[lane];
            }
            let beyond = rest.checked_sub(count);
            rest = beyond.unwrap_or(rest);
            Ok::<_, Invalid>(beyond.is_some())
        };
        while is_past(*grammar.sequence.get(at).ok_or_else(too_many)?)? {
            at += 1;
        }
        let mut token = grammar.sequence[at];
        while let Some((left, right)) = grammar.children(token) {
            token = left;
            if is_past(left)? {
                passed(left);
                token = right;
            }
        }
        Ok(at)
    }

    /// Makes sure that `columns` have lanes. Spare lanes go to the longest other columns.
    #[inline]
    pub(crate) fn give_lanes<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        table: &Table<'_>,
        columns: &[u8],
    ) {
        self.lanes.resize(table.columns.len(), None);
        while columns
            .iter()
            .any(|&column| self.lanes[usize::from(column)].is_none())
        {
            self.add_group(grammar, table, columns);
        }
    }

    #[inline(never)]
    fn add_group<T: Id>(&mut self, grammar: &Grammar<T>, table: &Table<'_>, wanted: &[u8]) {
        if self.groups.len() == self.used {
            self.groups.push(Group::default());
        }
        let group = &mut self.groups[self.used];
        group.columns.clear();
        let all = (0..=u8::MAX).zip(&self.lanes);
        (group.columns).extend(all.filter_map(|(column, lane)| lane.is_none().then_some(column)));
        let length = |column: u8| table.columns[usize::from(column)].count;
        (group.columns).sort_by_key(|&column| Reverse((wanted.contains(&column), length(column))));
        group.columns.truncate(LANES - 1);
        for (lane, &column) in (1..).zip(&group.columns) {
            self.lanes[usize::from(column)] = Some((self.used as u8, lane));
        }
        group.count(grammar, table);
        self.used += 1;
    }
}

/// Where the counts of `token` are, if the first `plain_rules` share theirs.
#[inline(always)]
fn place<T: Id>(token: T, plain_rules: usize) -> usize {
    let index = token.index() as u32;
    let beyond = index.saturating_sub((BYTE_TOKENS - 1 + plain_rules) as u32);
    index.min(BYTE_TOKENS as u32).wrapping_add(beyond) as usize
}

/// The places of many tokens, found with vectors.
#[inline(always)]
fn places<T: Id>(tokens: &[T; STRIDE], plain_rules: usize, places: &mut [u32; STRIDE]) {
    for (found, &token) in places.iter_mut().zip(tokens) {
        *found = place(token, plain_rules) as u32;
    }
    // Or else they are taken out of the vectors one by one, which is slower than loading them.
    std::hint::black_box(places);
}

impl Group {
    fn count<T: Id>(&mut self, grammar: &Grammar<T>, table: &Table<'_>) {
        let plain = grammar.plain_rules();
        let size = grammar.token_count() + 1 - plain;
        self.counts
            .resize(self.counts.len().max(size), Counts::default());
        let counts = &mut self.counts[..size];
        counts[..=BYTE_TOKENS].fill(Counts::default());
        for slot in table.slots.iter().filter(|slot| !slot.is_echo) {
            if let Some(place) = self
                .columns
                .iter()
                .position(|&column| column == slot.column)
            {
                let Counts(counts) = &mut counts[usize::from(slot.byte)];
                (counts[ALL], counts[place + 1]) = (1, 1);
            }
        }
        let (lefts, last_lefts) = grammar.left[plain..].as_chunks();
        let (rights, last_rights) = grammar.right[plain..].as_chunks();
        let mut rule = BYTE_TOKENS + 1;
        with_avx2(
            #[inline(always)]
            move || {
                let mut join = |left: usize, right: usize| {
                    counts[rule] = Counts(add_counts(counts[left].0, counts[right].0));
                    rule += 1;
                };
                let (mut left_places, mut right_places) = ([0; STRIDE], [0; STRIDE]);
                for (lefts, rights) in lefts.iter().zip(rights) {
                    places(lefts, plain, &mut left_places);
                    places(rights, plain, &mut right_places);
                    for (&left, &right) in left_places.iter().zip(&right_places) {
                        join(left as usize, right as usize);
                    }
                }
                for (&left, &right) in last_lefts.iter().zip(last_rights) {
                    join(place(left, plain), place(right, plain));
                }
            },
        );
        (self.plain_rules, self.steps_left) = (plain, MAX_TEXT);
        self.running.clear();
        self.running.push(Totals::default());
    }

    /// Adds the counts of `tokens` to `totals`.
    #[inline(always)]
    fn add<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        tokens: &[T],
        totals: &mut Totals,
    ) -> Result<(), Invalid> {
        let (counts, plain) = (self.counts.as_slice(), self.plain_rules);
        let add = |sum, &token| add_counts(sum, counts[place(token, plain)].0);
        let sum = tokens.iter().fold([0; LANES], add);
        self.add_sum(grammar, (tokens, sum), totals)
    }

    #[inline(always)]
    fn add_sum<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        (tokens, sum): (&[T], [u16; LANES]),
        totals: &mut Totals,
    ) -> Result<(), Invalid> {
        if sum[ALL] == u16::MAX {
            // A copy, so that the caller's totals can stay in registers.
            let mut copy = *totals;
            self.add_long(grammar, tokens, &mut copy)?;
            *totals = copy;
            return Ok(());
        }
        widen(sum, totals);
        Ok(())
    }

    #[cold]
    fn add_long<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        tokens: &[T],
        totals: &mut Totals,
    ) -> Result<(), Invalid> {
        let mut pending = tokens.to_vec();
        while let Some(token) = pending.pop() {
            let Counts(counts) = self.counts[place(token, self.plain_rules)];
            match grammar.children(token).filter(|_| counts[ALL] == u16::MAX) {
                Some(halves) => pending.extend(<[T; 2]>::from(halves)),
                None => widen(counts, totals),
            }
            self.steps_left = self.steps_left.checked_sub(1).ok_or_else(too_many_values)?;
        }
        Ok(())
    }

    /// The totals of `sequence[..index]`.
    fn before<T: Id>(&mut self, grammar: &Grammar<T>, index: usize) -> Result<Totals, Invalid> {
        let known = (self.running.len() - 1).min(index / STRIDE);
        let (strides, rest) = grammar.sequence[known * STRIDE..index].as_chunks::<STRIDE>();
        with_avx2(
            #[inline(always)]
            move || {
                let (mut totals, mut found) = (self.running[known], [0; STRIDE]);
                for stride in strides {
                    places(stride, self.plain_rules, &mut found);
                    let counts = self.counts.as_slice();
                    let add = |sum, &place: &u32| add_counts(sum, counts[place as usize].0);
                    let sum = found.iter().fold([0; LANES], add);
                    self.add_sum(grammar, (stride, sum), &mut totals)?;
                    self.running.push(totals);
                }
                self.add(grammar, rest, &mut totals)?;
                Ok(totals)
            },
        )
    }
}

#[inline(always)]
fn widen(counts: [u16; LANES], totals: &mut Totals) {
    for (total, count) in totals.iter_mut().zip(counts) {
        *total = total.wrapping_add(count.into());
    }
}
