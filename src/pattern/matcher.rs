//! Matches a pattern against plain bytes: whole lines, and the leftmost-longest spans in them.

use std::cmp::Reverse;
use std::ops::Range;

use memchr::{memchr, memrchr};

use super::automata::lazy::LazyDfa;
use super::clauses::ClauseMatchers;
use super::matching::approximate::{Slopes, any_occurs};
use super::matching::backtrack::Backtracker;
use super::matching::prefilter::{MAX_PACKED, Prefilter};
use super::perl::{Perl, Runner};
use super::syntax::unit;
use super::{Pattern, PatternError};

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
    clauses: Option<ClauseMatchers<'p>>,
    runners: Option<Vec<Runner<'p>>>,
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
            clauses: None,
            runners: None,
            column: Vec::new(),
            credit: MAX_CREDIT,
        }
    }

    /// Whether `line`, which has no terminator, matches.
    pub(crate) fn is_match(&mut self, line: &[u8]) -> bool {
        if let Some(clauses) = self.clauses() {
            return clauses.is_match(line);
        }
        self.matches_as_is(line)
            || self
                .without_return(line)
                .is_some_and(|line| self.matches_as_is(line))
    }

    /// Fails if PCRE2 has given up on a line since the last call. The answers since then do not count.
    #[inline]
    pub(crate) fn check(&mut self) -> Result<(), PatternError> {
        match self.pattern.perl {
            None => Ok(()),
            Some(_) => self.take_failure().map_or(Ok(()), Err),
        }
    }

    fn take_failure(&mut self) -> Option<PatternError> {
        let clauses = self.clauses.iter_mut().flat_map(ClauseMatchers::all);
        let runners = self.runners.iter_mut().flatten();
        let own = runners.filter_map(|runner| Some(runner.failure.take()?.into()));
        let failures = own.chain(clauses.filter_map(Matcher::take_failure));
        failures.reduce(|first, _| first)
    }

    /// The same as [`Matcher::is_match`] for a line that may well not match, which a look for the literals settles sooner.
    pub(crate) fn is_match_soon(&mut self, line: &[u8]) -> bool {
        match self.cheap_prefilter() {
            Some(prefilter) => {
                prefilter.find(line).is_some() && (prefilter.exact || self.is_match(line))
            }
            None => self.is_match(line),
        }
    }

    /// The first matching line of `text` from the line that starts at `from`, without its
    /// terminator. The last line of `text` need not have one.
    pub(crate) fn next_matching_line(
        &mut self,
        text: &[u8],
        mut from: usize,
    ) -> Option<Range<usize>> {
        if let Some(clauses) = self.clauses() {
            return clauses.next_matching_line(text, from);
        }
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

    /// Gives `found` the matches in `line` that are not empty: leftmost, longest and disjoint. Of
    /// one Perl pattern's matches at a place, PCRE2 chooses. Of a pattern in clauses, these are the
    /// matches of the wanted clauses, whether or not the line matches as a whole.
    pub(crate) fn matches<E>(
        &mut self,
        line: &[u8],
        mut found: impl FnMut(Range<usize>) -> Result<(), E>,
    ) -> Result<(), E> {
        if let Some(clauses) = self.clauses() {
            let begin = |clause: &mut Matcher<'p>| clause.begin(line);
            let lines: Vec<&[u8]> = clauses.wanted().iter_mut().map(begin).collect();
            let next =
                |clause: usize, from| clauses.wanted()[clause].next_match(lines[clause], from);
            return interleave(lines.len(), next, found);
        }
        let line = self.begin(line);
        if self.runners().len() > 1 {
            let runners = self.runners();
            let next = |runner: usize, from| runners[runner].next_match(line, from);
            return interleave(runners.len(), next, found);
        }
        let mut from = 0;
        while let Some(span) = self.next_match(line, from) {
            from = span.end;
            found(span)?;
        }
        Ok(())
    }

    /// Prepares to look for matches in `line`, and gives the part of it in which they are shown.
    fn begin<'l>(&mut self, line: &'l [u8]) -> &'l [u8] {
        self.runners()
            .iter_mut()
            .for_each(|runner| runner.begin(line));
        self.without_return(line)
            .filter(|line| self.matches_as_is(line))
            .unwrap_or(line)
    }

    /// The first match from `at` on that is not empty.
    #[inline]
    fn next_match(&mut self, line: &[u8], mut at: usize) -> Option<Range<usize>> {
        /// A failure that read this far prompts a check that any match is left, lest a long
        /// line take quadratic time.
        const COSTLY: usize = 64;
        if at >= line.len() {
            return None;
        } else if self.pattern.perl.is_some() {
            let spans = self
                .runners()
                .iter()
                .filter_map(|runner| runner.next_match(line, at));
            return spans.min_by_key(precedence);
        }
        let prefilter = self.cheap_prefilter();
        let mut literal = None;
        let mut match_ahead = false;
        loop {
            // Every match holds a literal, so none lies wholly before the next one.
            if let Some(prefilter) = prefilter
                && literal.is_none_or(|literal| literal < at)
            {
                let inside = at + prefilter.find(&line[at..])?;
                (at, literal) = (self.dfa().start_to_reach(line, at, inside), Some(inside));
            }
            at = self.dfa().next_start(line, at)?;
            let (end, read_to) = self.longest(line, at, line.len());
            if let Some(end) = end.filter(|&end| end > at) {
                return Some(at..end);
            }
            if read_to - at > COSTLY && !match_ahead {
                match_ahead = self.dfa().is_match(line, at);
                if !match_ahead {
                    return None;
                }
            }
            at += unit::decode(&line[at..], self.pattern.options.utf8).1;
        }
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
        if pattern.perl.as_ref().is_some_and(|perl| !perl.is_exact) {
            return self
                .runners()
                .iter_mut()
                .any(|runner| runner.is_match(line));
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

    /// The prefilter, unless it takes longer to build than a few lines take to match.
    fn cheap_prefilter(&self) -> Option<&'p Prefilter> {
        let is_cheap = self.pattern.literals()?.strings.len() <= MAX_PACKED;
        is_cheap.then(|| self.pattern.prefilter())?
    }

    #[inline]
    fn clauses(&mut self) -> Option<&mut ClauseMatchers<'p>> {
        let clauses = &self.pattern.clauses;
        (!clauses.is_empty()).then(|| {
            self.clauses
                .get_or_insert_with(|| ClauseMatchers::new(clauses))
        })
    }

    /// Those of a Perl pattern.
    fn runners(&mut self) -> &mut [Runner<'p>] {
        let perl = self.pattern.perl.as_ref();
        self.runners
            .get_or_insert_with(|| perl.map(Perl::runners).unwrap_or_default())
    }

    #[inline]
    fn dfa(&mut self) -> &mut LazyDfa<'p> {
        self.dfa
            .get_or_insert_with(|| LazyDfa::new(self.pattern.regular_nfa()))
    }
}

/// Of two matches, the one that starts first is shown, or else the longer.
fn precedence(span: &Range<usize>) -> (usize, Reverse<usize>) {
    (span.start, Reverse(span.end))
}

/// Gives `found` the disjoint matches of `count` patterns. `next` finds the first match of one of
/// them from an offset on, and is asked again only once that match is passed.
fn interleave<E>(
    count: usize,
    mut next: impl FnMut(usize, usize) -> Option<Range<usize>>,
    mut found: impl FnMut(Range<usize>) -> Result<(), E>,
) -> Result<(), E> {
    let mut ahead: Vec<_> = (0..count).map(|index| next(index, 0)).collect();
    while let Some(first) = ahead.iter().flatten().cloned().min_by_key(precedence) {
        for (index, span) in ahead.iter_mut().enumerate() {
            if span.as_ref().is_some_and(|span| span.start < first.end) {
                *span = next(index, first.end);
            }
        }
        found(first)?;
    }
    Ok(())
}
