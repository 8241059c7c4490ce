//! A finished table: its rows, in order.

use std::cmp::Reverse;

use super::groups::{Groups, MAX_GROUPS};
use super::measure::Cell;
use super::spans::Spans;
use super::{TableError, TableQuery};
use crate::fields::values_in;
use crate::keys::Keys;
use crate::time::{Time, TimeRules};

/// The answer to a [`TableQuery`].
#[derive(Debug)]
pub struct Table {
    query: TableQuery,
    groups: Groups,
    order: Vec<u32>,
}

/// One row of a [`Table`].
#[derive(Debug, Clone, Copy)]
pub struct Row<'t> {
    table: &'t Table,
    group: usize,
}

/// A group with what decides its place, so that sorting seldom looks at its key.
struct Ranked {
    start: i64,
    size: Reverse<u64>,
    /// Of its first value.
    first_bytes: [u8; 16],
    group: u32,
}

impl Table {
    /// `time` has the zone that the spans were aligned in.
    pub(crate) fn new(
        query: &TableQuery,
        mut groups: Groups,
        time: &TimeRules,
    ) -> Result<Table, TableError> {
        match query.every {
            _ if query.by > 0 => {}
            None => groups.add_empty(query, &[]),
            Some(length) if query.top.is_none() => {
                fill_gaps(query, &mut groups, Spans::new(length, time))?
            }
            Some(_) => {}
        }
        let ranked = |group: usize| {
            let (start, key) = groups.key_of(query, group);
            let (value, mut first_bytes) =
                (values_in(key).next().flatten().unwrap_or_default(), [0; 16]);
            (first_bytes.iter_mut().zip(value)).for_each(|(place, byte)| *place = *byte);
            Ranked {
                start: start.unwrap_or(0),
                size: Reverse(groups.counts[group]),
                first_bytes,
                group: group as u32,
            }
        };
        let mut order: Vec<Ranked> = (0..groups.counts.len()).map(ranked).collect();
        let by_size = |a: &Ranked, b: &Ranked| {
            let values = |row: &Ranked| values_in(groups.key_of(query, row.group as usize).1);
            let leading = |row: &Ranked| (row.size, u128::from_be_bytes(row.first_bytes));
            leading(a)
                .cmp(&leading(b))
                .then_with(|| values(a).cmp(values(b)))
                .then(a.start.cmp(&b.start))
        };
        match query
            .top
            .map(|top| usize::try_from(top).unwrap_or(usize::MAX))
        {
            Some(top) if query.every.is_some() && query.by > 0 => {
                keep_top_series(query, &groups, top, &mut order)
            }
            Some(top) if top < order.len() => {
                order.select_nth_unstable_by(top, by_size);
                order.truncate(top);
            }
            _ => {}
        }
        order.sort_unstable_by(|a, b| a.start.cmp(&b.start).then_with(|| by_size(a, b)));
        let order = order.iter().map(|row| row.group).collect();
        let query = query.clone();
        Ok(Table {
            query,
            groups,
            order,
        })
    }

    /// In order of time, then of falling count, then of their values' bytes.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        let row = |&group: &u32| Row {
            table: self,
            group: group as usize,
        };
        self.order.iter().map(row)
    }

    /// Sentences about lines and values that were left out.
    pub fn notices(&self) -> Vec<String> {
        let were = |count: u64, one: &str, several: &str| {
            format!("{count} {}", if count == 1 { one } else { several })
        };
        let without_time = Some(self.groups.without_time).filter(|&lines| lines > 0);
        let without_time = without_time.map(|lines| {
            were(
                lines,
                "line has no time, and is left out",
                "lines have no time, and are left out",
            )
        });
        let measures = self.query.measures.iter().zip(&self.groups.not_numbers);
        let not_numbers = measures
            .filter(|(_, lines)| **lines > 0)
            .map(|(measure, &lines)| {
                let count = were(
                    lines,
                    "value is no number, and is",
                    "values are no numbers, and are",
                );
                format!("{count} left out of {}", measure.title)
            });
        without_time.into_iter().chain(not_numbers).collect()
    }
}

impl<'t> Row<'t> {
    /// The start of its span, if the table has spans.
    pub fn time(&self) -> Option<Time> {
        let (start, _) = self.table.groups.key_of(&self.table.query, self.group);
        start.map(|start| Time::from_unix(start, 0))
    }

    /// Of the fields that the table is by. `None` where its lines lack the field.
    pub fn values(&self) -> impl Iterator<Item = Option<&'t [u8]>> + use<'t> {
        values_in(self.table.groups.key_of(&self.table.query, self.group).1)
    }

    /// The number of its lines.
    pub fn count(&self) -> u64 {
        self.table.groups.counts[self.group]
    }

    /// Each as a decimal number, or `None` if no line had a number for it.
    pub fn measures(&self) -> impl Iterator<Item = Option<String>> + use<'t> {
        let measures = &self.table.query.measures;
        let cells = &self.table.groups.cells[self.group * measures.len()..];
        (measures.iter().zip(cells)).map(|(measure, cell)| cell.result(measure.function))
    }
}

impl Groups {
    /// Makes sure that there is a group with this key.
    fn add_empty(&mut self, query: &TableQuery, key: &[u8]) {
        if self.keys.number(key) == self.counts.len() {
            self.counts.push(0);
            (self.cells).extend(
                query
                    .measures
                    .iter()
                    .map(|measure| Cell::new(measure.function)),
            );
        }
    }
}

fn fill_gaps(query: &TableQuery, groups: &mut Groups, mut spans: Spans) -> Result<(), TableError> {
    let starts = (0..groups.counts.len()).filter_map(|group| groups.key_of(query, group).0);
    let Some((mut start, last)) = starts.clone().min().zip(starts.max()) else {
        return Ok(());
    };
    if (last - start) / query.every.unwrap_or(1) >= MAX_GROUPS as i64 {
        return Err(TableError::TooManyGroups);
    }
    while start < last {
        groups.add_empty(query, &start.to_le_bytes());
        start = spans.after(start);
    }
    Ok(())
}

/// Keeps the rows of the combinations of values that have the most lines over all spans.
fn keep_top_series(query: &TableQuery, groups: &Groups, top: usize, order: &mut Vec<Ranked>) {
    let (mut series, mut totals) = (Keys::default(), Vec::new());
    let mut series_of = |group: u32| series.number(groups.key_of(query, group as usize).1);
    let of_group: Vec<usize> = order.iter().map(|row| series_of(row.group)).collect();
    totals.resize(series.len(), 0);
    (of_group.iter().zip(&groups.counts)).for_each(|(&series, count)| totals[series] += count);
    let mut ranked: Vec<usize> = (0..series.len()).collect();
    ranked.sort_unstable_by(|&a, &b| {
        (Reverse(totals[a]).cmp(&Reverse(totals[b])))
            .then_with(|| values_in(series.get(a)).cmp(values_in(series.get(b))))
    });
    let mut is_kept = vec![false; series.len()];
    ranked
        .into_iter()
        .take(top)
        .for_each(|series| is_kept[series] = true);
    order.retain(|row| is_kept[of_group[row.group as usize]]);
}
