//! A block with columns, as the engines take it.

use crate::collage::{Facts, Grammar};
use crate::columns::Table;

pub(crate) struct Skeleton<'a, T> {
    pub(crate) grammar: &'a Grammar<T>,
    pub(crate) table: &'a Table<'a>,
    pub(crate) facts: &'a Facts,
}

impl<T> Clone for Skeleton<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Skeleton<'_, T> {}

/// A value, by where it is stored.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ValuePlace {
    pub(crate) column: u8,
    pub(crate) index: u32,
}
