//! Basic, extended, fixed and approximate patterns, with the meaning that GNU grep gives them.
//!
//! A [`Pattern`] offers three views of the same set of lines: its [`Literals`], a
//! [`LineAutomaton`] for the engines that run on tokens, and a [`Matcher`] for plain bytes.
//! Each is built on first use. Nothing here knows of grammars.
#![forbid(unsafe_code)]

mod alphabet;
mod approximate;
mod automaton;
mod backtrack;
mod bracket;
mod determinize;
mod error;
mod interner;
mod lazy;
mod literals;
mod matcher;
mod minimize;
mod nfa;
mod parse;
mod prefilter;
mod set;
#[cfg(test)]
mod tests;
mod to_bytes;
mod tree;
mod unit;

use std::sync::OnceLock;

pub(crate) use automaton::{LineAutomaton, Tier, Verdict};
pub use error::PatternError;
pub(crate) use literals::Literals;
pub(crate) use matcher::Matcher;

use approximate::Needle;
use error::Cause;
use nfa::Nfa;
use prefilter::Prefilter;
use tree::Tree;

/// The most bytes that all the patterns of one search may have together.
pub(crate) const MAX_PATTERN_BYTES: usize = 64 << 20;

/// How the text of a pattern is read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// POSIX basic regular expressions with GNU's extensions, as in `grep -G`.
    #[default]
    Basic,
    /// POSIX extended regular expressions with GNU's extensions, as in `grep -E`.
    Extended,
    /// Plain strings, as in `grep -F`.
    Fixed,
}

/// What a pattern means. The default is that of `grep` in the C locale.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PatternOptions {
    /// How the text of each pattern is read.
    pub syntax: Syntax,
    /// Letters match in either case (`-i`).
    pub ignore_case: bool,
    /// A match has no letter, digit or underscore beside it (`-w`).
    pub whole_word: bool,
    /// A match is the whole line (`-x`). Overrides `whole_word`.
    pub whole_line: bool,
    /// Patterns and text are UTF-8. Otherwise each byte is a character.
    pub utf8: bool,
    /// A line also matches if it does so without its final carriage return.
    pub crlf: bool,
    /// Lines end in NUL, and a newline is an ordinary character (`-z`).
    pub null_data: bool,
    /// How many characters may be inserted, deleted or replaced. Needs [`Syntax::Fixed`].
    pub max_errors: u32,
}

impl PatternOptions {
    /// The byte that ends a line.
    pub(crate) fn terminator(&self) -> u8 {
        if self.null_data { 0 } else { b'\n' }
    }
}

/// A list of patterns, ready to search with. A line matches if any of them matches in it.
///
/// ```
/// use cslp::{Pattern, PatternOptions, Syntax};
///
/// let mut options = PatternOptions::default();
/// options.syntax = Syntax::Extended;
/// assert!(Pattern::new(&["WARN|ERROR"], &options).is_ok());
///
/// let error = Pattern::new(&["time(out"], &options).unwrap_err();
/// assert_eq!(error.place(), Some((0, 4)));
/// ```
pub struct Pattern {
    options: PatternOptions,
    strings: Vec<Vec<u8>>,
    /// Every pattern stands for itself, so most searches never need the tree.
    plain: bool,
    warnings: Vec<&'static str>,
    tree: OnceLock<Tree>,
    literals: OnceLock<Option<Literals>>,
    automata: [OnceLock<Option<LineAutomaton>>; 2],
    prefilter: OnceLock<Option<Prefilter>>,
    needles: OnceLock<Vec<Needle>>,
    regular_nfa: OnceLock<Nfa>,
    backreference_nfa: OnceLock<Nfa>,
}

impl Pattern {
    /// Checks `patterns` and keeps them. An empty list matches no line, and an empty pattern
    /// matches every line.
    ///
    /// # Errors
    ///
    /// A pattern is malformed or past a size limit.
    pub fn new<P: AsRef<[u8]>>(
        patterns: &[P],
        options: &PatternOptions,
    ) -> Result<Pattern, PatternError> {
        let bytes: usize = patterns.iter().map(|text| text.as_ref().len()).sum();
        if bytes > MAX_PATTERN_BYTES {
            return Err(Cause::TooManyBytes.into());
        }
        let strings: Vec<Vec<u8>> = patterns.iter().map(|text| text.as_ref().to_vec()).collect();
        let mut options = options.clone();
        options.whole_word &= !options.whole_line;
        if options.max_errors > 0 {
            approximate::check(&strings, &options)?;
        }
        let plain = strings
            .iter()
            .all(|text| parse::is_plain(text, options.syntax));
        options.utf8 &= !parse::is_about_bytes(&strings, &options);
        let mut warnings = Vec::new();
        let tree = if plain {
            OnceLock::new()
        } else {
            OnceLock::from(parse::parse(&strings, &options, &mut warnings)?)
        };
        Ok(Pattern {
            options,
            strings,
            plain,
            warnings,
            tree,
            literals: OnceLock::new(),
            automata: Default::default(),
            prefilter: OnceLock::new(),
            needles: OnceLock::new(),
            regular_nfa: OnceLock::new(),
            backreference_nfa: OnceLock::new(),
        })
    }

    /// The options in force.
    pub fn options(&self) -> &PatternOptions {
        &self.options
    }

    /// The patterns as they were given.
    pub(crate) fn strings(&self) -> &[Vec<u8>] {
        &self.strings
    }

    /// What is legal in the patterns but probably not meant.
    pub(crate) fn warnings(&self) -> &[&'static str] {
        &self.warnings
    }

    /// Strings of which every matching line holds one, if there are such.
    pub(crate) fn literals(&self) -> Option<&Literals> {
        self.literals.get_or_init(|| literals::of(self)).as_ref()
    }

    /// The minimal automaton of the matching lines, or of a superset, if one fits the tier's budget.
    pub(crate) fn automaton(&self, tier: Tier) -> Option<&LineAutomaton> {
        self.automata[tier as usize]
            .get_or_init(|| automaton::build(self, tier))
            .as_ref()
    }

    /// A matcher of plain bytes, for one thread. It costs nothing until it is used.
    pub(crate) fn matcher(&self) -> Matcher<'_> {
        Matcher::new(self)
    }

    /// Whether a match may depend on where the line ends.
    pub(crate) fn has_end_anchor(&self) -> bool {
        self.options.whole_line || (!self.plain && self.tree().has_end_anchor)
    }

    fn has_backreferences(&self) -> bool {
        !self.plain && self.tree().has_backreferences
    }

    fn tree(&self) -> &Tree {
        self.tree.get_or_init(|| {
            Tree::of_strings(&self.strings, self.options.ignore_case, self.options.utf8)
        })
    }

    fn prefilter(&self) -> Option<&Prefilter> {
        self.prefilter.get_or_init(|| Prefilter::new(self)).as_ref()
    }

    fn needles(&self) -> &[Needle] {
        self.needles.get_or_init(|| {
            let needle = |text: &Vec<u8>| Needle::new(text, &self.options);
            self.strings.iter().map(needle).collect()
        })
    }

    /// The exact automaton, except that it lets a back-reference match more than it should.
    fn regular_nfa(&self) -> &Nfa {
        self.regular_nfa.get_or_init(|| {
            if self.options.max_errors > 0 {
                approximate::nfa(&self.strings, &self.options)
            } else if self.has_backreferences() {
                Nfa::new(&self.tree().without_backreferences(), &self.options)
            } else {
                Nfa::new(self.tree(), &self.options)
            }
        })
    }

    fn backreference_nfa(&self) -> &Nfa {
        self.backreference_nfa
            .get_or_init(|| Nfa::new(self.tree(), &self.options))
    }
}

impl std::fmt::Debug for Pattern {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let strings: Vec<_> = self
            .strings
            .iter()
            .map(|text| String::from_utf8_lossy(text))
            .collect();
        f.debug_struct("Pattern")
            .field("strings", &strings)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
