//! Basic, extended, fixed, Perl and approximate patterns, with the meaning that GNU grep gives them.
//!
//! A [`Pattern`] offers three views of the same set of lines: its [`Literals`], a
//! [`LineAutomaton`] for the engines that run on tokens, and a [`Matcher`] for plain bytes.
//! Each is built on first use. Nothing here knows of grammars.
#![forbid(unsafe_code)]

mod automata;
mod clauses;
mod error;
mod groups;
mod makeup;
mod matcher;
mod matching;
mod perl;
mod strings;
mod syntax;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

pub(crate) use automata::automaton::{LineAutomaton, Tier, Verdict};
pub(crate) use automata::sketch::{HolePlace, Sketcher};
pub use error::PatternError;
pub(crate) use groups::{GroupFinder, GroupName};
pub(crate) use makeup::Makeup;
pub(crate) use matcher::Matcher;
pub(crate) use strings::literals::Literals;
pub(crate) use strings::required::{Fragment, Required};

use automata::automaton;
use automata::nfa::Nfa;
use clauses::Clause;
use error::Cause;
use matching::approximate;
use matching::approximate::Needle;
use matching::prefilter::Prefilter;
use perl::Perl;
use strings::literals;
use syntax::parse;
use syntax::tree::Tree;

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
    /// Perl regular expressions, as in `grep -P`. If PCRE2 gives up on a line, that search fails.
    Perl,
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
    /// Whether the options asked for UTF-8. Patterns with stray bytes may do without.
    given_utf8: bool,
    strings: Vec<Vec<u8>>,
    /// Every pattern stands for itself, so most searches never need the tree.
    plain: bool,
    warnings: Vec<&'static str>,
    /// If there are any, the fields above and `tree` are those of the first.
    clauses: Vec<Clause>,
    perl: Option<Perl>,
    tree: OnceLock<Tree>,
    views: Views,
}

/// What is built on first use.
#[derive(Default)]
struct Views {
    literals: OnceLock<Option<Literals>>,
    automata: [OnceLock<Option<LineAutomaton>>; 2],
    prefilter: OnceLock<Option<Prefilter>>,
    needles: OnceLock<Vec<Needle>>,
    regular_nfa: OnceLock<Nfa>,
    backreference_nfa: OnceLock<Nfa>,
    /// It keeps every group. `None` if the syntax has none, or if that makes it too large.
    group_nfa: OnceLock<Option<Nfa>>,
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
        let given_utf8 = options.utf8;
        let is_perl = options.syntax == Syntax::Perl;
        let plain = !is_perl
            && strings
                .iter()
                .all(|text| parse::is_plain(text, options.syntax));
        options.utf8 &= is_perl || !parse::is_about_bytes(&strings, &options);
        let mut warnings = Vec::new();
        let (perl, tree) = if is_perl {
            let (perl, tree) = Perl::new(&strings, &options)?;
            (Some(perl), tree.into())
        } else if plain {
            (None, OnceLock::new())
        } else {
            (
                None,
                parse::parse(&strings, &options, false, &mut warnings)?.into(),
            )
        };
        Ok(Pattern {
            options,
            given_utf8,
            strings,
            plain,
            warnings,
            clauses: Vec::new(),
            perl,
            tree,
            views: Views::default(),
        })
    }

    /// A copy that has built nothing yet.
    fn renewed(&self) -> Pattern {
        let renew = |clause: &Clause| Clause {
            pattern: clause.pattern.renewed(),
            is_wanted: clause.is_wanted,
        };
        Pattern {
            options: self.options.clone(),
            strings: self.strings.clone(),
            warnings: self.warnings.clone(),
            clauses: self.clauses.iter().map(renew).collect(),
            perl: self.perl.clone(),
            tree: self.tree.clone(),
            views: Views::default(),
            ..*self
        }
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
        self.views
            .literals
            .get_or_init(|| literals::of(self))
            .as_ref()
    }

    /// The minimal automaton of the matching lines, or of a superset, if one fits the tier's budget.
    pub(crate) fn automaton(&self, tier: Tier) -> Option<&LineAutomaton> {
        self.views.automata[tier as usize]
            .get_or_init(|| automaton::build(self, tier))
            .as_ref()
    }

    /// A matcher of plain bytes, for one thread. It costs nothing until it is used.
    pub(crate) fn matcher(&self) -> Matcher<'_> {
        Matcher::new(self)
    }

    /// Whether it is the empty pattern, which matches every line.
    pub(crate) fn matches_all(&self) -> bool {
        let is_loose = !self.options.whole_word && !self.options.whole_line;
        is_loose && self.clauses.is_empty() && self.strings.first().is_some_and(Vec::is_empty)
    }

    /// Whether a match may depend on where the line ends.
    pub(crate) fn has_end_anchor(&self) -> bool {
        self.options.whole_line || (!self.plain && self.tree().has_end_anchor)
    }

    fn has_backreferences(&self) -> bool {
        !self.plain && self.tree().has_backreferences
    }

    /// Whether the regular automaton also matches lines that the pattern does not.
    fn is_beyond_automata(&self) -> bool {
        self.has_backreferences() || self.perl.as_ref().is_some_and(|perl| !perl.is_exact)
    }

    fn tree(&self) -> &Tree {
        self.tree.get_or_init(|| {
            Tree::of_strings(&self.strings, self.options.ignore_case, self.options.utf8)
        })
    }

    fn prefilter(&self) -> Option<&Prefilter> {
        self.views
            .prefilter
            .get_or_init(|| Prefilter::new(self))
            .as_ref()
    }

    fn needles(&self) -> &[Needle] {
        self.views.needles.get_or_init(|| {
            let needle = |text: &Vec<u8>| Needle::new(text, &self.options);
            self.strings.iter().map(needle).collect()
        })
    }

    /// The exact automaton, or one that matches more if the pattern is beyond automata.
    fn regular_nfa(&self) -> &Nfa {
        self.views.regular_nfa.get_or_init(|| {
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
        self.views
            .backreference_nfa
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
