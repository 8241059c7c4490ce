//! Slow and plain definitions of what a pattern matches, which share no automaton with the real ones.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::pattern::Pattern;
use crate::pattern::matching::approximate::useful_errors;
use crate::pattern::syntax::tree::{Look, Node};
use crate::pattern::syntax::unit::{self, EDGE, Unit};

/// A position, and what each group has captured on the way there.
type Place = (usize, [Option<(usize, usize)>; 10]);

struct Line<'a> {
    pattern: &'a Pattern,
    units: Vec<Unit>,
    /// Of each unit, and of the end.
    offsets: Vec<usize>,
}

impl Line<'_> {
    fn new<'a>(pattern: &'a Pattern, bytes: &[u8]) -> Line<'a> {
        let mut line = Line {
            pattern,
            units: Vec::new(),
            offsets: vec![0],
        };
        let mut push = |unit: Unit, length: usize| {
            line.offsets.push(line.offsets[line.units.len()] + length);
            line.units.push(unit);
        };
        if pattern.options.utf8 {
            for chunk in bytes.utf8_chunks() {
                chunk
                    .valid()
                    .chars()
                    .for_each(|c| push(c.into(), c.len_utf8()));
                chunk
                    .invalid()
                    .iter()
                    .for_each(|&byte| push(unit::STRAY + Unit::from(byte), 1));
            }
        } else {
            bytes.iter().for_each(|&byte| push(byte.into(), 1));
        }
        line
    }

    fn holds(&self, look: Look, at: usize) -> bool {
        let context = |unit: Option<&Unit>| {
            unit.map_or(EDGE, |&unit| unit::context(unit, self.pattern.options.utf8))
        };
        look.holds(
            context(self.units[..at].last()),
            context(self.units.get(at)),
        )
    }

    fn same(&self, a: Unit, b: Unit) -> bool {
        let options = &self.pattern.options;
        a == b
            || (options.ignore_case && unit::upper(a, options.utf8) == unit::upper(b, options.utf8))
    }

    fn after_all(&self, node: &Node, places: &BTreeSet<Place>) -> BTreeSet<Place> {
        places
            .iter()
            .flat_map(|&place| self.after(node, place))
            .collect()
    }

    fn after(&self, node: &Node, place: Place) -> BTreeSet<Place> {
        let (at, groups) = place;
        let here = BTreeSet::from([place]);
        let moved = |holds: bool, length: usize| {
            BTreeSet::from_iter(holds.then_some((at + length, groups)))
        };
        match node {
            Node::Set(set) => {
                let set = &self.pattern.tree().sets.list[*set as usize];
                moved(
                    self.units.get(at).is_some_and(|&unit| set.contains(unit)),
                    1,
                )
            }
            Node::Look(look) => moved(self.holds(*look, at), 0),
            Node::Concat(nodes) => nodes
                .iter()
                .fold(here, |places, node| self.after_all(node, &places)),
            Node::Either(nodes) => nodes
                .iter()
                .flat_map(|node| self.after(node, place))
                .collect(),
            Node::Repeat { body, min, max } => {
                let mut fresh = (0..*min).fold(here, |places, _| self.after_all(body, &places));
                let mut all = fresh.clone();
                for _ in *min..max.unwrap_or(u32::MAX) {
                    fresh = &self.after_all(body, &fresh) - &all;
                    if fresh.is_empty() {
                        break;
                    }
                    all.extend(&fresh);
                }
                all
            }
            Node::Group(number, body) => {
                let capture = |(end, mut groups): Place| {
                    groups[usize::from(*number)] = Some((at, end));
                    (end, groups)
                };
                self.after(body, place).into_iter().map(capture).collect()
            }
            Node::Backreference(number) => {
                groups[usize::from(*number)].map_or_else(BTreeSet::new, |(start, end)| {
                    let copy = self.units.get(at..at + end - start);
                    let equal = |copy: &[Unit]| {
                        copy.iter()
                            .zip(&self.units[start..])
                            .all(|(&a, &b)| self.same(a, b))
                    };
                    moved(copy.is_some_and(equal), end - start)
                })
            }
        }
    }

    /// The ends of the parts from `start` that are within the errors allowed of `string`.
    fn near_ends(&self, string: &[u8], start: usize) -> Vec<usize> {
        let string = Line::new(self.pattern, string).units;
        let mut column: Vec<usize> = (0..=string.len()).collect();
        let mut ends = Vec::new();
        for end in start..=self.units.len() {
            if column[string.len()] <= useful_errors(string.len(), &self.pattern.options) {
                ends.push(end);
            }
            let Some(&unit) = self.units.get(end) else {
                break;
            };
            let mut next = vec![column[0] + 1];
            for (row, &wanted) in string.iter().enumerate() {
                let replaced = column[row] + usize::from(!self.same(unit, wanted));
                next.push(replaced.min(column[row + 1] + 1).min(next[row] + 1));
            }
            column = next;
        }
        ends
    }

    fn longest(&self, start: usize) -> Option<usize> {
        let options = &self.pattern.options;
        let ends: Vec<usize> = if options.max_errors > 0 {
            self.pattern
                .strings
                .iter()
                .flat_map(|string| self.near_ends(string, start))
                .collect()
        } else {
            self.after(&self.pattern.tree().root, (start, [None; 10]))
                .iter()
                .map(|place| place.0)
                .collect()
        };
        let fits = |&end: &usize| {
            let is_word =
                self.holds(Look::NoWordBefore, start) && self.holds(Look::NoWordAfter, end);
            (!options.whole_word || is_word)
                && (!options.whole_line || (start, end) == (0, self.units.len()))
        };
        ends.into_iter().filter(fits).max()
    }

    fn matches(&self) -> bool {
        (0..=self.units.len()).any(|start| self.longest(start).is_some())
    }
}

/// The line as it matches, if it does.
fn matching<'a>(pattern: &'a Pattern, bytes: &[u8]) -> Option<Line<'a>> {
    let without_return = bytes.strip_suffix(b"\r").filter(|_| pattern.options.crlf);
    without_return
        .into_iter()
        .chain([bytes])
        .map(|bytes| Line::new(pattern, bytes))
        .find(Line::matches)
}

/// The spans of a line that matches.
pub(super) fn spans(pattern: &Pattern, bytes: &[u8]) -> Option<Vec<Range<usize>>> {
    let line = matching(pattern, bytes)?;
    let (mut spans, mut at) = (Vec::new(), 0);
    while at < line.units.len() {
        let end = line.longest(at).filter(|&end| end > at);
        spans.extend(end.map(|end| line.offsets[at]..line.offsets[end]));
        at = end.unwrap_or(at + 1);
    }
    Some(spans)
}
