//! Where in its column the value of any slot lies.
//!
//! Slots are counted by rule, as lengths are, but for many columns at once. Each has a *field* of a
//! vector, just wide enough for all of its values, so that no sum carries into the next. Only the
//! columns that a search meets get a field.

use super::Table;
use super::bits::width;
use crate::collage::{BYTE_TOKENS, Grammar, Id, Invalid};
use crate::cpu::with_avx2;
use crate::lanes::ones;

const WORDS: usize = 4;
/// Tokens between two running totals.
const STRIDE: usize = 32;

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Counts([u64; WORDS]);

/// The bits of [`Counts`] that a column has.
#[derive(Clone, Copy)]
struct Field {
    group: u8,
    word: u8,
    shift: u8,
    mask: u32,
}

/// A point in a text: the one before `sequence[next]`, moved back over the phrases of `back`.
#[derive(Clone, Copy)]
pub(crate) struct Point<'a, T> {
    pub(crate) next: usize,
    pub(crate) back: &'a [T],
}

#[derive(Default)]
pub(crate) struct Tally {
    /// At most 32, since any word holds two columns.
    groups: Vec<Group>,
    /// How many of them are for this block.
    used: usize,
    /// By column.
    fields: Vec<Option<Field>>,
}

/// The columns that are counted together.
#[derive(Default)]
struct Group {
    /// For the bytes, then one for all plain rules, then for the other rules.
    counts: Vec<Counts>,
    plain_rules: usize,
    /// The totals before every `STRIDE`-th token, as far as they have been needed.
    running: Vec<Counts>,
}

impl Counts {
    #[inline(always)]
    fn plus(self, other: Counts) -> Counts {
        Counts(std::array::from_fn(|at| {
            self.0[at].wrapping_add(other.0[at])
        }))
    }

    #[inline(always)]
    fn minus(self, other: Counts) -> Counts {
        Counts(std::array::from_fn(|at| {
            self.0[at].wrapping_sub(other.0[at])
        }))
    }
}

impl Field {
    #[inline(always)]
    fn of(self, counts: &Counts) -> u32 {
        (counts.0[usize::from(self.word) % WORDS] >> self.shift) as u32 & self.mask
    }
}

impl Tally {
    /// Must be called before any other method on another block.
    pub(crate) fn forget(&mut self) {
        self.used = 0;
        self.fields.clear();
    }

    /// Sets `taken` to the values that each of `columns` has given before `point`.
    pub(crate) fn taken_before<T: Id>(
        &mut self,
        (grammar, table): (&Grammar<T>, &Table<'_>),
        columns: &[u8],
        point: Point<'_, T>,
        taken: &mut [u32; 256],
    ) {
        self.give_fields(grammar, table, columns);
        let fields = (columns.iter())
            .filter_map(|&column| Some((column, self.fields[usize::from(column)]?)));
        let groups = (fields.clone()).fold(0u64, |groups, (_, field)| groups | 1 << field.group);
        for group in ones(groups) {
            let counts = self.groups[group].before(grammar, point);
            for (column, field) in fields.clone() {
                if usize::from(field.group) == group {
                    taken[usize::from(column)] = field.of(&counts);
                }
            }
        }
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
        self.give_fields(grammar, table, &[column]);
        let field = self.fields[usize::from(column)].expect("just given");
        let group = &mut self.groups[usize::from(field.group)];
        let (next, back) = (grammar.sequence.len(), &[]);
        if group.running.len() <= next / STRIDE {
            group.before(grammar, Point { next, back });
        }
        let later = (group.running).partition_point(|totals| field.of(totals) <= index);
        let stored = later.max(1) - 1;
        let (mut at, mut rest) = (
            stored * STRIDE,
            index.wrapping_sub(field.of(&group.running[stored])),
        );
        let mut is_past = |token: T| {
            let beyond = rest.checked_sub(field.of(group.of(token)));
            rest = beyond.unwrap_or(rest);
            beyond.is_some()
        };
        while is_past(*grammar.sequence.get(at).ok_or_else(too_many)?) {
            at += 1;
        }
        let mut token = grammar.sequence[at];
        while let Some((left, right)) = grammar.children(token) {
            token = left;
            if is_past(left) {
                passed(left);
                token = right;
            }
        }
        Ok(at)
    }

    /// Makes sure that `columns` have fields. Spare bits go to the longest other columns that fit.
    #[inline]
    pub(crate) fn give_fields<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        table: &Table<'_>,
        columns: &[u8],
    ) {
        self.fields.resize(table.columns.len(), None);
        while columns
            .iter()
            .any(|&column| self.fields[usize::from(column)].is_none())
        {
            self.add_group(grammar, table, columns);
        }
    }

    /// Like [`Tally::give_fields`] for `columns`, but spare bits go first to the `likely` ones.
    pub(crate) fn plan<T: Id>(
        &mut self,
        (grammar, table): (&Grammar<T>, &Table<'_>),
        columns: &[u8],
        likely: &[u8],
    ) {
        self.fields.resize(table.columns.len(), None);
        if (columns.iter()).any(|&column| self.fields[usize::from(column)].is_none()) {
            self.add_group(grammar, table, &[columns, likely].concat());
        }
    }

    /// Takes as many of `wanted` as fit, the first ones first.
    #[inline(never)]
    fn add_group<T: Id>(&mut self, grammar: &Grammar<T>, table: &Table<'_>, wanted: &[u8]) {
        let length = |column: u8| table.columns[usize::from(column)].count;
        let others = table.longest_first();
        let (mut filled, mut own) = ([0; WORDS], [Counts::default(); BYTE_TOKENS + 1]);
        for &column in wanted.iter().chain(&others) {
            // With room for one more, a column that is too short is found to be so.
            let bits = width(length(column) as u64 + 1).min(u32::BITS);
            let field = &mut self.fields[usize::from(column)];
            if field.is_none()
                && let Some(word) = filled.iter().position(|filled| filled + bits <= u64::BITS)
            {
                *field = Some(Field {
                    group: self.used as u8,
                    word: word as u8,
                    shift: filled[word] as u8,
                    mask: u32::MAX >> (u32::BITS - bits),
                });
                filled[word] += bits;
            }
        }
        for slot in table.slots.iter().filter(|slot| !slot.is_echo) {
            let field = self.fields[usize::from(slot.column)];
            if let Some(field) = field.filter(|field| usize::from(field.group) == self.used) {
                own[usize::from(slot.byte)].0[usize::from(field.word)] = 1 << field.shift;
            }
        }
        if self.groups.len() == self.used {
            self.groups.push(Group::default());
        }
        self.groups[self.used].count(grammar, &own);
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
    /// `own` are the counts of the bytes and the plain rules.
    fn count<T: Id>(&mut self, grammar: &Grammar<T>, own: &[Counts]) {
        let plain = grammar.plain_rules();
        let size = grammar.token_count() + 1 - plain;
        self.counts
            .resize(self.counts.len().max(size), Counts::default());
        let counts = &mut self.counts[..size];
        counts[..own.len()].copy_from_slice(own);
        let (lefts, last_lefts) = grammar.left[plain..].as_chunks();
        let (rights, last_rights) = grammar.right[plain..].as_chunks();
        with_avx2(
            #[inline(always)]
            move || {
                let (counts, mut rule) = (counts, BYTE_TOKENS + 1);
                let mut join = |left: usize, right: usize| {
                    counts[rule] = counts[left].plus(counts[right]);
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
        self.plain_rules = plain;
        self.running.clear();
        self.running.push(Counts::default());
    }

    #[inline(always)]
    fn of<T: Id>(&self, token: T) -> &Counts {
        &self.counts[place(token, self.plain_rules)]
    }

    fn before<T: Id>(&mut self, grammar: &Grammar<T>, point: Point<'_, T>) -> Counts {
        let known = (self.running.len() - 1).min(point.next / STRIDE);
        let (strides, rest) = grammar.sequence[known * STRIDE..point.next].as_chunks::<STRIDE>();
        with_avx2(
            #[inline(always)]
            move || {
                let (mut totals, mut found) = (self.running[known], [0; STRIDE]);
                let (counts, plain) = (self.counts.as_slice(), self.plain_rules);
                for stride in strides {
                    places(stride, plain, &mut found);
                    for &place in &found {
                        totals = totals.plus(counts[place as usize]);
                    }
                    self.running.push(totals);
                }
                for &token in rest {
                    totals = totals.plus(counts[place(token, plain)]);
                }
                for &token in point.back {
                    totals = totals.minus(counts[place(token, plain)]);
                }
                totals
            },
        )
    }
}
