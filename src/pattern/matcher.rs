//! Matches a pattern against plain bytes: whole lines, and the leftmost-longest spans in them.

use std::ops::Range;

use memchr::{memchr, memrchr};

use super::approximate::{Slopes, any_occurs};
use super::backtrack::Backtracker;
use super::lazy::LazyDfa;
use super::{Pattern, unit};

/// What each hit of an inexact prefilter must skip, in bytes, to be worth its overhead.
const WORTHWHILE_SKIP: isize = 16;
const MAX_CREDIT: isize = 4096;
/// How many bytes are searched without a prefilter that has stopped paying.
const REST: isize = 256 << 10;

/// One thread's working state for a [`Pattern`].
pub(crate) struct Matcher<'p> {
    pattern: &'p Pattern,
    dfa: Option<LazyDfa<'p>>,
    backtracker: Option<Backtracker<'p>>,
    column: Vec<Slopes>,
    /// What the prefilter has saved of late. It rests while this is negative.
    credit: isize,
}

impl<'p> Matcher<'p> {
    pub(super) fn new(pattern: &'p Pattern) -> Matcher<'p> {
        Matcher {
            pattern,
            dfa: None,
            backtracker: None,
            column: Vec::new(),
            credit: MAX_CREDIT,
        }
    }

    /// Whether `line`, which has no terminator, matches.
    pub(crate) fn is_match(&mut self, line: &[u8]) -> bool {
        self.matches_as_is(line)
            || self
                .without_return(line)
                .is_some_and(|line| self.matches_as_is(line))
    }

    /// The first matching line of `text` from the line that starts at `from`, without its
    /// terminator. The last line of `text` need not have one.
    pub(crate) fn next_matching_line(
        &mut self,
        text: &[u8],
        mut from: usize,
    ) -> Option<Range<usize>> {
        let terminator = self.pattern.options.terminator();
        let prefilter = self.pattern.prefilter();
        while from < text.len() {
            let prefilter = prefilter.filter(|prefilter| prefilter.exact || self.credit >= 0);
            let (mut start, mut inside) = (from, from);
            if let Some(prefilter) = prefilter {
                inside += prefilter.find(&text[from..])?;
                start += memrchr(terminator, &text[from..inside]).map_or(0, |at| at + 1);
            }
            let end = memchr(terminator, &text[inside..]).map_or(text.len(), |at| inside + at);
            self.credit = match prefilter {
                Some(prefilter) if prefilter.exact => return Some(start..end),
                Some(_) => match self.credit + (start - from) as isize - WORTHWHILE_SKIP {
                    ..0 => -REST,
                    credit => credit.min(MAX_CREDIT),
                },
                None => match self.credit + (end - start) as isize + 1 {
                    0.. => MAX_CREDIT,
                    debt => debt,
                },
            };
            if self.is_match(&text[start..end]) {
                return Some(start..end);
            }
            from = end + 1;
        }
        None
    }

    /// Gives `found` the matches in `line` that are not empty: leftmost, longest and disjoint.
    pub(crate) fn matches<E>(
        &mut self,
        line: &[u8],
        mut found: impl FnMut(Range<usize>) -> Result<(), E>,
    ) -> Result<(), E> {
        /// A failure that read this far prompts a check that any match is left, lest a long
        /// line take quadratic time.
        const COSTLY: usize = 64;
        let line = self
            .without_return(line)
            .filter(|line| self.matches_as_is(line))
            .unwrap_or(line);
        let mut at = 0;
        let mut match_ahead = false;
        while let Some(start) = self.dfa().next_start(line, at) {
            at = start;
            let (end, read_to) = self.longest(line, at, line.len());
            if let Some(end) = end.filter(|&end| end > at) {
                found(at..end)?;
                (at, match_ahead) = (end, false);
                continue;
            }
            if read_to - at > COSTLY && !match_ahead {
                match_ahead = self.dfa().is_match(line, at);
                if !match_ahead {
                    break;
                }
            }
            at += unit::decode(&line[at..], self.pattern.options.utf8).1;
        }
        Ok(())
    }

    fn without_return<'l>(&self, line: &'l [u8]) -> Option<&'l [u8]> {
        line.strip_suffix(b"\r")
            .filter(|_| self.pattern.options.crlf)
    }

    fn matches_as_is(&mut self, line: &[u8]) -> bool {
        let (pattern, options) = (self.pattern, &self.pattern.options);
        if options.max_errors > 0 {
            let is_near = any_occurs(pattern.needles(), line, options, &mut self.column);
            if !is_near || !(options.whole_word || options.whole_line) {
                return is_near;
            }
        }
        let regular = self.dfa().is_match(line, 0);
        if !regular || !pattern.has_backreferences() {
            return regular;
        }
        let mut at = 0;
        while self.longest(line, at, at).0.is_none() {
            if at == line.len() {
                return false;
            }
            at += unit::decode(&line[at..], options.utf8).1;
        }
        true
    }

    /// The end of the longest match at `from`, or of one that reaches `enough`; and how far it read.
    #[inline]
    fn longest(&mut self, line: &[u8], from: usize, enough: usize) -> (Option<usize>, usize) {
        let pattern = self.pattern;
        let (end, read_to) = self.dfa().longest(line, from);
        match end {
            Some(end) if pattern.has_backreferences() => {
                let backtracker = self.backtracker.get_or_insert_with(|| {
                    Backtracker::new(pattern.backreference_nfa(), pattern.options.ignore_case)
                });
                (backtracker.longest(line, from, enough.min(end)), read_to)
            }
            _ => (end, read_to),
        }
    }

    #[inline]
    fn dfa(&mut self) -> &mut LazyDfa<'p> {
        self.dfa
            .get_or_insert_with(|| LazyDfa::new(self.pattern.regular_nfa()))
    }
}
