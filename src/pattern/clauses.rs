//! Patterns of several clauses, each of which must match in a line, or must not.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::automata::automaton::{LineAutomaton, Tier, Verdict};
use super::automata::minimize::Table;
use super::automata::to_bytes;
use super::strings::literals;
use super::{Literals, Matcher, Pattern, PatternError, PatternOptions};

pub(super) struct Clause {
    pub(super) pattern: Pattern,
    /// Whether it must match. Otherwise it must not.
    pub(super) is_wanted: bool,
}

impl Pattern {
    /// Keeps only the lines in which one of `patterns` matches too, under the same options.
    ///
    /// ```
    /// use cslp::{Pattern, PatternOptions};
    ///
    /// let errors = Pattern::new(&["ERROR"], &PatternOptions::default())?;
    /// let new_errors = errors.and(&["disk", "network"])?.and_not(&["retrying"])?;
    /// # Ok::<(), cslp::PatternError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Pattern::new`]. The place is one in `patterns`.
    pub fn and<P: AsRef<[u8]>>(self, patterns: &[P]) -> Result<Pattern, PatternError> {
        self.with_clause(patterns, true)
    }

    /// Keeps only the lines in which none of `patterns` matches, under the same options.
    ///
    /// # Errors
    ///
    /// As for [`Pattern::new`]. The place is one in `patterns`.
    pub fn and_not<P: AsRef<[u8]>>(self, patterns: &[P]) -> Result<Pattern, PatternError> {
        self.with_clause(patterns, false)
    }

    /// The main pattern, then the others, each with whether it must match. None has clauses itself.
    pub(crate) fn clauses(&self) -> impl Iterator<Item = (&Pattern, bool)> + Clone {
        let clauses = self
            .clauses
            .iter()
            .map(|clause| (&clause.pattern, clause.is_wanted));
        clauses.chain(self.clauses.is_empty().then_some((self, true)))
    }

    /// Whether a line that matches still does as a part of a longer one, between NULs.
    pub(crate) fn matches_in_longer_lines(&self) -> bool {
        self.clauses().all(|(clause, is_wanted)| {
            let is_free = || clause.perl.is_none() && !clause.tree().root.has_anchor();
            is_wanted && !clause.options.whole_line && (clause.plain || is_free())
        })
    }

    fn with_clause<P: AsRef<[u8]>>(
        mut self,
        patterns: &[P],
        is_wanted: bool,
    ) -> Result<Pattern, PatternError> {
        let options = PatternOptions {
            utf8: self.given_utf8,
            ..self.options.clone()
        };
        let pattern = Pattern::new(patterns, &options)?;
        let mut clauses = std::mem::take(&mut self.clauses);
        let mut whole = self.renewed();
        if clauses.is_empty() {
            clauses.push(Clause {
                pattern: self,
                is_wanted: true,
            });
        }
        whole.warnings.extend(&pattern.warnings);
        clauses.push(Clause { pattern, is_wanted });
        whole.clauses = clauses;
        Ok(whole)
    }
}

/// The rarest literals of any clause that must match.
pub(super) fn literals(clauses: &[Clause]) -> Option<Literals> {
    let wanted = clauses.iter().rev().filter(|clause| clause.is_wanted);
    let rarest = wanted
        .filter_map(|clause| clause.pattern.literals())
        .max_by_key(|literals| literals::merit(&literals.strings))?;
    Some(Literals {
        exact: false,
        ..rarest.clone()
    })
}

/// The product of the clauses' automata. A clause that has none, or would take the product past
/// `most_states`, is left to the matcher.
pub(super) fn automaton(
    clauses: &[Clause],
    tier: Tier,
    most_states: usize,
) -> Option<LineAutomaton> {
    let mut whole = of_every_line(Verdict::Yes);
    let mut is_partial = false;
    for clause in clauses {
        let factor = clause.pattern.automaton(tier);
        match factor.and_then(|factor| product(&whole, factor, clause.is_wanted, most_states)) {
            Some(larger) => whole = larger,
            None => is_partial = true,
        }
    }
    if is_partial {
        whole = product(&whole, &of_every_line(Verdict::Maybe), true, most_states)?;
    }
    (whole.verdict != [Verdict::Maybe]).then_some(whole)
}

fn of_every_line(verdict: Verdict) -> LineAutomaton {
    LineAutomaton {
        byte_bucket: [0; 256],
        stride: 1,
        next: vec![0],
        verdict: vec![verdict],
    }
}

/// The lines that `left` selects and `right` selects too or, without `is_wanted`, does not.
fn product(
    left: &LineAutomaton,
    right: &LineAutomaton,
    is_wanted: bool,
    most_states: usize,
) -> Option<LineAutomaton> {
    let mut buckets: Vec<(u8, u8)> = Vec::new();
    let byte_bucket = std::array::from_fn(|byte| {
        let pair = (left.byte_bucket[byte], right.byte_bucket[byte]);
        let known = buckets.iter().position(|&bucket| bucket == pair);
        known.unwrap_or_else(|| {
            buckets.push(pair);
            buckets.len() - 1
        }) as u8
    });
    let step = |automaton: &LineAutomaton, state: u16, bucket: u8| {
        automaton.next[usize::from(state) * automaton.stride + usize::from(bucket)]
    };
    let mut table = Table {
        stride: buckets.len(),
        next: Vec::new(),
        verdict: Vec::new(),
    };
    let mut pairs = vec![(0, 0)];
    let mut numbers = FxHashMap::from_iter([(pairs[0], 0)]);
    while let Some(&(in_left, in_right)) = pairs.get(table.verdict.len()) {
        if pairs.len() > most_states {
            return None;
        }
        table
            .verdict
            .push(match right.verdict[usize::from(in_right)] {
                Verdict::Maybe if left.verdict[usize::from(in_left)] != Verdict::No => {
                    Verdict::Maybe
                }
                verdict if (verdict == Verdict::Yes) == is_wanted => {
                    left.verdict[usize::from(in_left)]
                }
                _ => Verdict::No,
            });
        table.next.extend(buckets.iter().map(|bucket| {
            let pair = (
                step(left, in_left, bucket.0),
                step(right, in_right, bucket.1),
            );
            *numbers.entry(pair).or_insert_with(|| {
                pairs.push(pair);
                pairs.len() as u16 - 1
            })
        }));
    }
    Some(to_bytes::with_fewest_buckets(table.minimize(), byte_bucket))
}

/// A matcher for each clause.
pub(super) struct ClauseMatchers<'p> {
    wanted: Vec<Matcher<'p>>,
    unwanted: Vec<Matcher<'p>>,
    /// So many of `wanted` are quick to search a text for. They come first.
    leaders: usize,
}

impl<'p> ClauseMatchers<'p> {
    pub(super) fn new(clauses: &'p [Clause]) -> ClauseMatchers<'p> {
        let (mut wanted, unwanted): (Vec<&Clause>, Vec<&Clause>) =
            clauses.iter().partition(|clause| clause.is_wanted);
        wanted.sort_by_key(|clause| clause.pattern.literals().is_none());
        let leaders = wanted.partition_point(|clause| clause.pattern.literals().is_some());
        let matchers = |clauses: Vec<&'p Clause>| {
            clauses
                .into_iter()
                .map(|clause| clause.pattern.matcher())
                .collect()
        };
        ClauseMatchers {
            wanted: matchers(wanted),
            unwanted: matchers(unwanted),
            leaders: leaders.max(1),
        }
    }

    pub(super) fn is_match(&mut self, line: &[u8]) -> bool {
        self.wanted
            .iter_mut()
            .all(|clause| clause.is_match_soon(line))
            && !self.is_unwanted(line)
    }

    fn is_unwanted(&mut self, line: &[u8]) -> bool {
        self.unwanted
            .iter_mut()
            .any(|clause| clause.is_match_soon(line))
    }

    /// The leaders take turns to skip ahead until they agree on a line, so the rarest sets the pace.
    pub(super) fn next_matching_line(
        &mut self,
        text: &[u8],
        mut from: usize,
    ) -> Option<Range<usize>> {
        let mut agreed = 0;
        for leader in (0..self.leaders).cycle() {
            let line = self.wanted[leader].next_matching_line(text, from)?;
            agreed = if line.start == from { agreed + 1 } else { 1 };
            from = line.start;
            if agreed == self.leaders {
                let bytes = &text[line.clone()];
                let mut others = self.wanted[self.leaders..].iter_mut();
                if others.all(|clause| clause.is_match(bytes)) && !self.is_unwanted(bytes) {
                    return Some(line);
                }
                (from, agreed) = (line.end + 1, 0);
            }
        }
        None
    }

    pub(super) fn all(&mut self) -> impl Iterator<Item = &mut Matcher<'p>> {
        self.wanted.iter_mut().chain(&mut self.unwanted)
    }

    /// The clauses whose matches are shown.
    pub(super) fn wanted(&mut self) -> &mut [Matcher<'p>] {
        &mut self.wanted
    }
}
