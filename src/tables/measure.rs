//! Measures: what is asked, and what a group keeps to answer it. All of it merges in any order.

use super::TableError;
use super::distinct::Distinct;
use crate::fields::Number;

/// A percentile is held in millionths of a percent.
const PERCENTILE_PLACES: usize = 6;
const ALL: u64 = 100_000_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Function {
    Sum,
    Mean,
    Min,
    Max,
    Percentile(u64),
    Distinct,
}

/// The function and the field's name in `p99(FIELD)`.
pub(super) fn parse(text: &str) -> Result<(Function, &str), TableError> {
    let parts = text
        .trim()
        .strip_suffix(')')
        .and_then(|call| call.split_once('('));
    let function = |name: &str| match name {
        "sum" => Some(Function::Sum),
        "mean" | "avg" => Some(Function::Mean),
        "min" => Some(Function::Min),
        "max" => Some(Function::Max),
        "distinct" => Some(Function::Distinct),
        "median" => Some(Function::Percentile(ALL / 2)),
        _ => percentile(name.strip_prefix('p')?).map(Function::Percentile),
    };
    let call = parts.and_then(|(name, field)| Some((function(name.trim())?, field.trim())));
    call.ok_or_else(|| TableError::Measure(text.into()))
}

fn percentile(text: &str) -> Option<u64> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let is_plain =
        whole.starts_with(|c: char| c.is_ascii_digit()) && fraction.len() <= PERCENTILE_PLACES;
    let share = format!("{whole}{fraction:0<PERCENTILE_PLACES$}")
        .parse()
        .ok()?;
    (is_plain && share <= ALL).then_some(share)
}

/// The values that share a [`Number::rank`], for which the largest stands.
#[derive(Debug)]
pub(super) struct Bucket {
    rank: i32,
    count: u64,
    largest: Number,
}

/// One measure of one group.
#[derive(Debug)]
pub(super) enum Cell {
    /// With the number of values.
    Total(Number, u64),
    Least(Option<Number>),
    Most(Option<Number>),
    /// By rising rank.
    Buckets(Vec<Bucket>),
    Distinct(Distinct),
}

impl Cell {
    pub(super) fn new(function: Function) -> Cell {
        match function {
            Function::Sum | Function::Mean => Cell::Total(Number::ZERO, 0),
            Function::Min => Cell::Least(None),
            Function::Max => Cell::Most(None),
            Function::Percentile(_) => Cell::Buckets(Vec::new()),
            Function::Distinct => Cell::Distinct(Distinct::new()),
        }
    }

    /// Adds a value that so many lines have. Returns false if it should be a number and is none.
    #[inline]
    pub(super) fn add(&mut self, value: &[u8], lines: u64) -> bool {
        if let Cell::Distinct(distinct) = self {
            distinct.add(value);
            return true;
        }
        Number::parse(value)
            .map(|number| self.add_number(number, lines))
            .is_some()
    }

    #[inline]
    fn add_number(&mut self, number: Number, lines: u64) {
        match self {
            Cell::Total(total, count) => {
                total.add(&number, lines);
                *count += lines;
            }
            Cell::Least(least) if least.as_ref().is_none_or(|least| number < *least) => {
                *least = Some(number)
            }
            Cell::Most(most) if most.as_ref().is_none_or(|most| number > *most) => {
                *most = Some(number)
            }
            Cell::Buckets(buckets) => add_to_bucket(buckets, number, lines),
            _ => {}
        }
    }

    /// `other` is of the same measure.
    pub(super) fn merge(&mut self, other: Cell) {
        match (other, &mut *self) {
            (Cell::Total(more, lines), Cell::Total(total, count)) => {
                total.add(&more, 1);
                *count += lines;
            }
            (Cell::Least(Some(number)) | Cell::Most(Some(number)), _) => self.add_number(number, 1),
            (Cell::Buckets(buckets), _) => {
                (buckets.into_iter())
                    .for_each(|bucket| self.add_number(bucket.largest, bucket.count));
            }
            (Cell::Distinct(theirs), Cell::Distinct(ours)) => ours.merge(theirs),
            _ => {}
        }
    }

    /// `None` if there was no number.
    pub(super) fn result(&self, function: Function) -> Option<String> {
        match (self, function) {
            (Cell::Total(_, 0), _) => None,
            (Cell::Total(total, count), Function::Mean) => {
                Some(total.divided_by(*count).to_string())
            }
            (Cell::Total(total, _), _) => Some(total.to_string()),
            (Cell::Least(number) | Cell::Most(number), _) => number.as_ref().map(Number::to_string),
            (Cell::Buckets(buckets), Function::Percentile(share)) => {
                let count: u128 = buckets.iter().map(|bucket| u128::from(bucket.count)).sum();
                let (rank, mut passed) = ((count * u128::from(share)).div_ceil(ALL.into()), 0);
                let bucket = buckets.iter().find(|bucket| {
                    passed += u128::from(bucket.count);
                    passed >= rank
                });
                bucket.map(|bucket| bucket.largest.to_string())
            }
            (Cell::Buckets(_), _) => None,
            (Cell::Distinct(distinct), _) => Some(distinct.count().to_string()),
        }
    }
}

fn add_to_bucket(buckets: &mut Vec<Bucket>, number: Number, count: u64) {
    let rank = number.rank();
    match buckets.binary_search_by_key(&rank, |bucket| bucket.rank) {
        Ok(place) => {
            let bucket = &mut buckets[place];
            bucket.count += count;
            if number > bucket.largest {
                bucket.largest = number;
            }
        }
        Err(place) => {
            // Among millions of groups, most have one value.
            buckets.reserve_exact(usize::from(buckets.is_empty()));
            buckets.insert(
                place,
                Bucket {
                    rank,
                    count,
                    largest: number,
                },
            );
        }
    }
}
