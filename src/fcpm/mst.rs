//! Miyazaki, Shinohara and Takeda, Theorem 3.4: all occurrences from a table that holds, for each
//! text variable X and pattern variable Y, the occurrences of Y that cover or touch X's boundary.
//!
//! For n and m variables it takes O(nm) space, and O(depth(X) depth(Y)) time an entry.
//!
//! Departures from the paper:
//! - Positions start at 0. `FirstMismatch` returns the length that agrees, which is |Y| for nil.
//! - The base case of `FirstMismatch` in Fig. 13 has its two results swapped; this follows the text.
//! - Where the paper calls `FirstMismatch` only to test for nil, `Match` answers in less time.
//! - A sequence of tokens is joined as a balanced tree, because depth is what costs.

use super::Error;
use super::int::Int;
use super::limits::TableMemory;
use super::occurrence_set::Occurrences;
use super::program::Program;
use super::progression::Progression;
use super::slp::{Column, Joining, Slp};

pub(super) fn find<N: Int>(
    text: &Program,
    pattern: &Program,
    mut memory: TableMemory,
) -> Result<Occurrences, Error> {
    let mut table = Table::<N> {
        text: Slp::new(text, Joining::Balanced),
        pattern: Slp::new(pattern, Joining::Balanced),
        columns: Vec::new(),
    };
    let rows = table.text.variables.len();
    for y in 0..table.pattern.variables.len() {
        let mut column = Column::with_capacity(rows);
        for x in 0..rows {
            column.push(Some(table.entry(x, y)).filter(|set| !set.is_empty()));
        }
        table.columns.push(column.finished(1, &mut memory)?);
    }
    let whole = table.pattern.root();
    let at_boundary = |x| table.columns[whole].get(x);
    Ok(table
        .text
        .occurrences(table.pattern.length(whole), at_boundary))
}

struct Table<N> {
    text: Slp<N>,
    pattern: Slp<N>,
    columns: Vec<Column<Progression<N>>>,
}

impl<N: Int> Table<N> {
    /// Occ*(X, Y), by Observation 3.3.
    fn entry(&self, x: usize, y: usize) -> Progression<N> {
        let Some((left, right)) = self.pattern.variables[y].halves else {
            return (self.text).byte_at_boundary(x, self.pattern.variables[y].first_byte);
        };
        let (text_length, left_length) = (self.text.length(x), self.pattern.length(left));
        let comparison = |y, mirrored| Comparison {
            table: self,
            x,
            y,
            mirrored,
        };
        let mut found = Progression::default();
        if let Some(starts) = self.columns[left].get(x) {
            let continued = comparison(right, false).key_lemma(&starts.plus(left_length));
            found = continued.minus(left_length);
        }
        if let Some(starts) = self.columns[right].get(x) {
            let preceded = comparison(left, true).key_lemma(&starts.taken_from(text_length));
            found = found.union(preceded.taken_from(text_length).minus(left_length));
        }
        found
    }
}

/// Compares Y with X. When `mirrored`, both are read from their ends, and positions count from there.
struct Comparison<'a, N> {
    table: &'a Table<N>,
    x: usize,
    y: usize,
    mirrored: bool,
}

impl<N: Int> Comparison<'_, N> {
    /// Lemma 4.1: the `candidates` at which Y occurs, given that their step is a period of the
    /// text between the first and the last.
    fn key_lemma(&self, candidates: &Progression<N>) -> Progression<N> {
        let length = self.table.pattern.length(self.y);
        let Some(latest) = self.table.text.length(self.x).checked_minus(length) else {
            return Progression::default();
        };
        let candidates = candidates.at_most(&latest);
        let checked = |start: N| Progression::single_if(self.matches(self.y, &start), start);
        if candidates.is_empty() {
            return candidates;
        }
        let (first, last) = (candidates.first.clone(), candidates.last());
        if !candidates.has_several() {
            return checked(first);
        }
        if candidates.count == N::of(2) {
            return checked(first).union(checked(last));
        }
        let (at_first, at_last) = (self.first_mismatch(&first), self.first_mismatch(&last));
        let reach = last.plus(&at_last);
        if at_first == *length {
            // Case 1: Y has the period and occurs as far as the text keeps it. Case 2: only once.
            candidates.at_most(&reach.saturating_minus(length).max(first))
        } else if at_last == *length {
            // Case 3.
            Progression::single(last)
        } else {
            // Case 4: Y and the text must leave the period together. Cases 5 and 6: they cannot.
            let aligned = reach.checked_minus(&at_first);
            let candidate = aligned.filter(|start| candidates.contains(start));
            candidate.map(checked).unwrap_or_default()
        }
    }

    /// Observation 5.2: how many bytes of Y agree with X from `start` on. Y fits there.
    fn first_mismatch(&self, start: &N) -> N {
        let pattern = &self.table.pattern;
        let (mut y, mut position) = (self.y, start.clone());
        while let Some((left, right)) = pattern.variables[y].halves {
            let (near, far) = if self.mirrored {
                (right, left)
            } else {
                (left, right)
            };
            if self.matches(near, &position) {
                position.grow(pattern.length(near));
                y = far;
            } else {
                y = near;
            }
        }
        if self.matches(y, &position) {
            position.grow(&N::one());
        }
        position.minus(start)
    }

    /// Lemma 5.3, `Match`: whether `y` occurs in X at `start`, where it fits.
    fn matches(&self, y: usize, start: &N) -> bool {
        let text = &self.table.text;
        let length = self.table.pattern.length(y);
        let mut start = if self.mirrored {
            text.length(self.x).minus(start).minus(length)
        } else {
            start.clone()
        };
        let (mut x, mut end) = (self.x, start.plus(length));
        while let Some((left, right)) = text.variables[x].halves {
            let boundary = text.length(left);
            if end < *boundary {
                x = left;
            } else if start > *boundary {
                x = right;
                start.shrink(boundary);
                end.shrink(boundary);
            } else {
                break;
            }
        }
        (self.table.columns[y].get(x)).is_some_and(|set| set.contains(&start))
    }
}
