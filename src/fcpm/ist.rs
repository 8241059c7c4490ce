//! Inenaga, Shinohara and Takeda, Theorem 1: MST's table for simple collage systems, where every
//! rule adds one byte to a phrase and an entry needs no walk down the grammars.
//!
//! For h text rules, s text tokens, n = h + s and m pattern variables, it takes O(h² + mn log s)
//! time and O(h² + mn) space. Lengths are at most n², so machine words always hold them.
//!
//! Departures from the paper:
//! - Positions start at 0.
//! - Lemma 5 takes the largest descendant that begins at a position. The paper takes the smallest,
//!   which need not reach the end of the window.
//! - Lemma 6 finds the one variable in whose range the window ends, which covers the three cases.
//!   The paper's third case looks where the window begins, and misses occurrences.
//! - The tables of Lemmas 5 and 7 follow from one recurrence, in place of a case for each shape.
//! - Lemma 3 is cited without proof; intersections use Euclid's algorithm.

use super::Error;
use super::limits::TableMemory;
use super::occurrence_set::Occurrences;
use super::program::Program;
use super::slp::{Column, Joining, Slp};

type Progression = super::progression::Progression<u64>;

/// Both programs are simple.
pub(super) fn find(
    text: &Program,
    pattern: &Program,
    mut memory: TableMemory,
) -> Result<Occurrences, Error> {
    let text = Slp::new(text, Joining::FromTheLeft);
    let mut table = Table {
        descendants: (0..text.dictionary_size)
            .map(|x| Descendants::of(&text, x))
            .collect(),
        text,
        pattern: Slp::new(pattern, Joining::FromTheLeft),
        columns: Vec::new(),
    };
    let rows = table.text.variables.len();
    for y in 0..table.pattern.variables.len() {
        let mut column = Column::with_capacity(rows);
        for x in 0..rows {
            column.push(table.entry(&column, x, y));
        }
        table.columns.push(column.finished(3, &mut memory)?);
    }
    let whole = table.pattern.root();
    let at_boundary = |x| table.columns[whole].get(x).map(|entry| &entry.boundary);
    Ok(table
        .text
        .occurrences(table.pattern.length(whole), at_boundary))
}

/// The occurrences of Y in X that cover or touch each of three positions.
#[derive(Default)]
struct Entry {
    /// The boundary between X's halves: the paper's table App.
    boundary: Progression,
    /// |Y| bytes after X's start: its table R. Kept for simple variables only.
    near_start: Progression,
    /// |Y| bytes before X's end (Lemma 7).
    near_end: Progression,
}

/// The paper's table Beg and its mirror image: the largest descendant of a simple variable that
/// lacks exactly so many of its first, or of its last, bytes.
struct Descendants {
    lacking_first: Vec<u32>,
    lacking_last: Vec<u32>,
}

impl Descendants {
    fn of(text: &Slp<u64>, mut x: usize) -> Descendants {
        let (mut lacking_first, mut lacking_last) = (vec![x as u32], vec![x as u32]);
        while let Some((left, right)) = text.variables[x].halves {
            if *text.length(right) == 1 {
                x = left;
                lacking_last.push(x as u32);
            } else {
                x = right;
                lacking_first.push(x as u32);
            }
        }
        lacking_first.shrink_to_fit();
        lacking_last.shrink_to_fit();
        Descendants {
            lacking_first,
            lacking_last,
        }
    }
}

struct Table {
    text: Slp<u64>,
    pattern: Slp<u64>,
    descendants: Vec<Descendants>,
    columns: Vec<Column<Entry>>,
}

impl Table {
    /// `column` holds Y's entries for the variables before X.
    fn entry(&self, column: &Column<Entry>, x: usize, y: usize) -> Option<Entry> {
        let boundary = self.at_boundary(x, y);
        let halves = self.text.variables[x].halves;
        let (left, right) = halves.map_or((None, None), |(l, r)| (column.get(l), column.get(r)));
        if boundary.is_empty() && left.is_none() && right.is_none() {
            return None;
        }
        let length = *self.pattern.length(y);
        let split = halves.map_or(0, |(left, _)| *self.text.length(left));
        let gather = |field: fn(&Entry) -> &Progression, low: u64, high: u64| {
            let half = |entry: Option<&Entry>, shift: u64| {
                let set = entry.map(|entry| field(entry).plus(&shift).within(&low, &high));
                set.unwrap_or_default()
            };
            (half(left, 0).union(boundary.within(&low, &high))).union(half(right, split))
        };
        let end = *self.text.length(x);
        let near_end = gather(|entry| &entry.near_end, end.saturating_sub(2 * length), end);
        let near_start = if x < self.text.dictionary_size {
            gather(|entry| &entry.near_start, 0, length)
        } else {
            Progression::default()
        };
        let any = !(boundary.is_empty() && near_start.is_empty() && near_end.is_empty());
        any.then_some(Entry {
            boundary,
            near_start,
            near_end,
        })
    }

    /// Lemma 4: the sets A and B, where the left or the right half of Y is at the boundary.
    fn at_boundary(&self, x: usize, y: usize) -> Progression {
        let Some((y_left, y_right)) = self.pattern.variables[y].halves else {
            return (self.text).byte_at_boundary(x, self.pattern.variables[y].first_byte);
        };
        let Some((x_left, x_right)) = self.text.variables[x].halves else {
            return Progression::default();
        };
        let (split, left_length) = (self.text.length(x_left), self.pattern.length(y_left));
        let mut found = Progression::default();
        if let Some(entry) = self.columns[y_left].get(x) {
            let candidates = entry.boundary.plus(left_length).minus(split);
            let continued = self.continuing(x_right, y_right, &candidates);
            found = continued.plus(split).minus(left_length);
        }
        if let Some(entry) = self.columns[y_right].get(x) {
            found = found.union(self.preceding(x_left, y_left, &entry.boundary));
        }
        found
    }

    /// Those of `starts` at which Y occurs in X. Their step is a period of the text that they span,
    /// so one test decides all the occurrences that end within it.
    fn continuing(&self, x: usize, y: usize, starts: &Progression) -> Progression {
        if starts.is_empty() {
            return Progression::default();
        }
        let (first, last, length) = (starts.first, starts.last(), *self.pattern.length(y));
        let found = starts.intersection(&self.around(x, y, last));
        if first + length < last && self.around(x, y, first).contains(&first) {
            return starts.at_most(&(last - length)).union(found);
        }
        found
    }

    /// The mirror image: where the occurrences of Y in X start that end at one of `ends`.
    fn preceding(&self, x: usize, y: usize, ends: &Progression) -> Progression {
        let (first, last, length) = (ends.first, ends.last(), *self.pattern.length(y));
        let starts = ends.minus(&length);
        if starts.is_empty() {
            return starts;
        }
        let found = starts.intersection(&self.around(x, y, first));
        if first + length < last && self.around(x, y, last).contains(&(last - length)) {
            return found.union(starts.at_least(&first));
        }
        found
    }

    /// The occurrences of Y in X that cover or touch `position`, which is at most |X|.
    fn around(&self, x: usize, y: usize, position: u64) -> Progression {
        let length = *self.pattern.length(y);
        let (begin, end) = (
            position.saturating_sub(length),
            (position + length).min(*self.text.length(x)),
        );
        let stored = |x: usize, field: fn(&Entry) -> &Progression, shift: u64| {
            let entry = self.columns[y].get(x);
            let set = entry.map(|entry| field(entry).plus(&shift).within(&begin, &position));
            set.unwrap_or_default()
        };
        if end == *self.text.length(x) {
            return stored(x, |entry| &entry.near_end, 0);
        }
        if let Some(descendants) = self.descendants.get(x) {
            // Lemma 5: the smallest descendant that holds the window shares one end with it.
            if let Some(&inner) = descendants.lacking_first.get(begin as usize)
                && begin + self.text.length(inner as usize) >= end
            {
                return stored(inner as usize, |entry| &entry.near_start, begin);
            }
            let inner = descendants.lacking_last[(self.text.length(x) - end) as usize] as usize;
            return stored(
                inner,
                |entry| &entry.near_end,
                end - self.text.length(inner),
            );
        }
        // Lemmas 8 and 6: the shortest prefix of the sequence that holds the window.
        let prefixes = &self.text.variables[self.text.dictionary_size..=x];
        // No token is empty, so it is no further back than there are bytes after the window.
        let earliest =
            (prefixes.len() as u64 - 1).saturating_sub(self.text.length(x) - end) as usize;
        let index = earliest + prefixes[earliest..].partition_point(|prefix| prefix.length < end);
        let Some((before, token)) = prefixes[index].halves else {
            return Progression::default();
        };
        let split = *self.text.length(before);
        let earlier = if index == 0 {
            self.around(before, y, position.min(split))
                .within(&begin, &position)
        } else {
            stored(before, |entry| &entry.near_end, 0)
        };
        let crossing = stored(
            self.text.dictionary_size + index,
            |entry| &entry.boundary,
            0,
        );
        let later = position.checked_sub(split);
        let later = later.map(|inside| self.around(token, y, inside).plus(&split));
        earlier.union(crossing).union(later.unwrap_or_default())
    }
}
