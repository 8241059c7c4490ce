//! Gathers the groups of any number of inputs.

use std::sync::Mutex;

use super::{Groups, Table, TableError, TableQuery};
use crate::threads::lock;
use crate::time::TimeRules;

/// Takes lines from [`Searcher::count_groups`](crate::search::Searcher::count_groups), on any
/// number of threads.
#[derive(Debug)]
pub struct GroupCounter {
    pub(crate) query: TableQuery,
    groups: Mutex<Groups>,
}

impl GroupCounter {
    /// With no lines so far.
    pub fn new(query: TableQuery) -> GroupCounter {
        GroupCounter {
            query,
            groups: Mutex::default(),
        }
    }

    pub(crate) fn add(&self, groups: Groups) -> Result<(), TableError> {
        lock(&self.groups).merge(groups)
    }

    /// The table of all the lines so far, which were searched with these rules. It is then empty.
    pub fn finish(&self, time: &TimeRules) -> Result<Table, TableError> {
        Table::new(&self.query, std::mem::take(&mut *lock(&self.groups)), time)
    }
}
