//! A block with columns, as the engines take it.

use crate::collage::{Facts, Grammar};
use crate::columns::Table;
use crate::scan::lines::needs::{Asked, Needs};

#[derive(Clone, Copy)]
pub(crate) struct Skeleton<'a, T> {
    pub(crate) grammar: &'a Grammar<T>,
    pub(crate) table: &'a Table<'a>,
    pub(crate) facts: &'a Facts,
    pub(crate) needs: Needs,
}

impl<'a, T> Skeleton<'a, T> {
    pub(crate) fn asked(self) -> Asked<'a, T> {
        let (grammar, facts, needs) = (self.grammar, self.facts, self.needs);
        Asked {
            grammar,
            facts,
            needs,
        }
    }
}

/// A value, by where it is stored.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ValuePlace {
    pub(crate) column: u8,
    pub(crate) index: u32,
}
