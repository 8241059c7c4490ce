//! What a search asks of one block's lines, and how that can fail.

use crate::collage::{Facts, Grammar, Invalid, Natural};
use crate::fields::FieldError;
use crate::pattern::PatternError;
use crate::scan::machines::machine::LineRules;
use crate::tables::TableError;

/// What the caller will ask for. What it will not, is never computed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Needs {
    pub(crate) rules: LineRules,
    /// The selected lines themselves, and not only their number.
    pub(crate) lines: bool,
    /// The search ends at so many selected lines, so a count that reaches this need not be exact.
    pub(crate) enough: u64,
    pub(crate) indexes: bool,
    pub(crate) offsets: bool,
}

/// A grammar, its block's header, and what is asked of it.
pub(crate) struct Asked<'a, T> {
    pub(crate) grammar: &'a Grammar<T>,
    pub(crate) facts: &'a Facts,
    pub(crate) needs: Needs,
}

/// Where a line is in its block. A field that is not among the [`Needs`] is 0.
#[derive(Debug, Clone, Default)]
pub(crate) struct Spot {
    /// The number of terminators before the line.
    pub(crate) index: Natural,
    pub(crate) offset: Natural,
}

/// The part of a block before its first terminator or after its last. Without a terminator, the
/// head is the whole block.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Edge {
    Head,
    Tail,
}

#[derive(Debug)]
pub(crate) enum Fault {
    /// The block's content contradicts its header.
    Invalid(Invalid),
    /// A line's text must be checked, and does not fit in memory.
    LineTooLong,
    /// PCRE2 has given up on a line.
    Pattern(Box<PatternError>),
    /// A line's fields cannot be read, or a table is full.
    Table(Box<TableError>),
}

impl From<TableError> for Fault {
    fn from(error: TableError) -> Fault {
        Fault::Table(error.into())
    }
}

impl From<FieldError> for Fault {
    fn from(error: FieldError) -> Fault {
        TableError::from(error).into()
    }
}

impl From<Invalid> for Fault {
    fn from(cause: Invalid) -> Fault {
        Fault::Invalid(cause)
    }
}

impl From<PatternError> for Fault {
    fn from(error: PatternError) -> Fault {
        Fault::Pattern(error.into())
    }
}

/// The effort that went into a block.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Work {
    pub(crate) bytes_expanded: u64,
    pub(crate) values_decoded: u64,
}
