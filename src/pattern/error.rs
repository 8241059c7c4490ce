//! Why a pattern is refused.

use super::MAX_PATTERN_BYTES;
use super::matching::approximate;
use super::syntax::parse;

/// A pattern is malformed or too large, or PCRE2 gave up on it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct PatternError {
    pub(super) cause: Cause,
    pub(super) place: Option<(usize, usize)>,
}

impl PatternError {
    /// The index of the pattern at fault and the byte offset in it, unless the whole list is at fault.
    pub fn place(&self) -> Option<(usize, usize)> {
        self.place
    }
}

impl From<Cause> for PatternError {
    fn from(cause: Cause) -> PatternError {
        PatternError { cause, place: None }
    }
}

/// The causes that GNU grep knows begin with its words, which people search the web for.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Cause {
    #[error("Unmatched ( or \\(")]
    UnclosedGroup,
    #[error("Unmatched ) or \\)")]
    UnopenedGroup,
    #[error("Unmatched [, [^, [:, [., or [=")]
    UnclosedBracket,
    #[error("Unmatched \\{{")]
    UnclosedInterval,
    #[error("Invalid content of \\{{\\}}")]
    BadInterval,
    #[error("Invalid range end")]
    BadRange,
    #[error("Invalid character class name")]
    BadClass,
    #[error("Invalid collation character")]
    BadCollation,
    #[error("character class syntax is [[:space:]], not [:space:]")]
    BareClass,
    #[error("Invalid back reference")]
    BadBackreference,
    #[error("Trailing backslash")]
    TrailingBackslash,
    #[error(
        "Regular expression too big: a repeat count is at most {}",
        parse::MAX_COUNT
    )]
    CountTooLarge,
    #[error(
        "Regular expression too big: its repeats add more than {} items",
        parse::MAX_GROWTH
    )]
    TooBig,
    #[error(
        "Regular expression too deep: groups and repeats nest at most {} levels",
        parse::MAX_DEPTH
    )]
    TooDeep,
    #[error("the patterns are longer than {} MiB in all", MAX_PATTERN_BYTES >> 20)]
    TooManyBytes,
    #[error("approximate search takes fixed strings, not regular expressions")]
    ApproximateRegex,
    #[error(
        "too many errors for patterns this long: length times errors is at most {}",
        approximate::MAX_CELLS
    )]
    TooManyErrors,
    #[error("a Perl pattern must be UTF-8 in a UTF-8 locale; try LC_ALL=C")]
    PerlNotUtf8,
    /// PCRE2 refuses the pattern, or gives up on a line.
    #[error("{0}")]
    Perl(Box<str>),
}

/// A cause, and the offset in the pattern at which it lies.
pub(super) type Fault = (Cause, usize);
