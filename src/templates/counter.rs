//! Gathers the shapes of any number of inputs.

use std::sync::Mutex;

use super::kinds::Kinds;
use super::shapes::{Seen, Shapes};
use crate::tables::TableError;
use crate::threads::lock;
use crate::time::TimeRules;

/// Which kinds are wanted. Start from `KindOptions::default()`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct KindOptions {
    /// Only so many, the commonest.
    pub top: Option<u64>,
    /// Only those that have no line outside the window of these rules.
    pub only_in: Option<TimeRules>,
}

/// Takes lines from [`Searcher::count_kinds`](crate::search::Searcher::count_kinds).
#[derive(Debug)]
pub struct KindCounter {
    pub(crate) options: KindOptions,
    shapes: Mutex<Shapes>,
    names: Mutex<Vec<Vec<u8>>>,
}

impl KindCounter {
    /// With no lines so far.
    pub fn new(options: KindOptions) -> KindCounter {
        KindCounter {
            options,
            shapes: Mutex::default(),
            names: Mutex::default(),
        }
    }

    /// The number of the next input.
    pub(crate) fn begin(&self, name: &[u8]) -> usize {
        let mut names = lock(&self.names);
        names.push(name.into());
        names.len() - 1
    }

    pub(crate) fn add(
        &self,
        shapes: &Shapes,
        change: impl Fn(Seen) -> Seen,
    ) -> Result<(), TableError> {
        lock(&self.shapes).merge(shapes, change)
    }

    /// Leaves out the kinds that the lines of `other` have too. Those lines are not counted.
    pub fn leave_out(&self, other: &KindCounter) -> Result<(), TableError> {
        let old = Seen {
            is_old: true,
            ..Seen::default()
        };
        let shapes = std::mem::take(&mut *lock(&other.shapes));
        self.add(&shapes, |_| old)
    }

    /// The kinds of all the lines so far. It is then empty.
    pub fn finish(&self) -> Kinds {
        let shapes = std::mem::take(&mut *lock(&self.shapes));
        Kinds::new(
            shapes,
            &std::mem::take(&mut *lock(&self.names)),
            self.options.top,
        )
    }
}
