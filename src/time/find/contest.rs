//! Chooses among the candidates of a line: the first at its head, or else the one whose key has the
//! lowest rank, lies in the fewest objects, and comes first.

use super::candidate::Candidate;
use super::keys::Rank;
use super::label::{self, Label, Syntax};
use super::place::{self, Nesting};
use super::{Found, Sign, clock};

/// No more time keys of a line are weighed, so that its time stays linear.
const MOST_KEYS: usize = 64;
/// A clock without a date leads its line only if it starts within so many bytes.
const CLOCK_STARTS_WITHIN: usize = 32;
/// Go writes the first day of the year 1 for a time that is not set.
const UNSET_BEFORE: i64 = -62_000_000_000;

#[derive(Default)]
pub(super) struct Contest {
    best: Option<(Rank, Found)>,
    /// Of the best one's key, once it has had a rival.
    depth: Option<usize>,
    /// The first clock that stands where a stamp would.
    clock: Option<Found>,
    nesting: Nesting,
    keys: usize,
}

impl Contest {
    #[inline(always)]
    pub(super) fn winner(self) -> Option<Found> {
        self.best.map(|(_, found)| found).or(self.clock)
    }

    /// True once no later candidate can win.
    pub(super) fn enter(&mut self, line: &[u8], candidate: &Candidate) -> bool {
        let (before, after) = (&line[..candidate.span.start], &line[candidate.span.end..]);
        let is_head = match label::of_value_after(before) {
            None if before.is_empty() && !candidate.is_number => true,
            Some(label) if label.rank.is_some() && place::is_field(line, &label, before.len()) => {
                return self.enter_keyed(line, candidate, label);
            }
            Some(label) if label.syntax != Syntax::Heading => {
                self.keys += usize::from(label.rank.is_some());
                return self.keys >= MOST_KEYS;
            }
            _ if candidate.is_number => {
                place::is_audit(before) || place::is_first_word(before, after)
            }
            _ => {
                let has_begun = self.clock.is_some() || clock::uptime(line).is_some();
                place::is_head(before, has_begun)
            }
        };
        match candidate.sign {
            _ if !is_head => false,
            Sign::Clock(..) => {
                // Numbers that no form reads may be a date.
                let may_be_date = |pair: &[u8]| matches!(pair, [b'0'..=b'9', b'-' | b'/' | b'.']);
                if before.len() < CLOCK_STARTS_WITHIN && !before.windows(2).any(may_be_date) {
                    self.clock.get_or_insert(Found::new(candidate, None, false));
                }
                false
            }
            _ => {
                self.best = Some((0, Found::new(candidate, None, true)));
                true
            }
        }
    }

    fn enter_keyed(&mut self, line: &[u8], candidate: &Candidate, label: Label) -> bool {
        self.keys += 1;
        let rank = match candidate.sign {
            Sign::Stamp(stamp) if stamp.civil.seconds < UNSET_BEFORE => {
                return self.keys >= MOST_KEYS;
            }
            Sign::Stamp(_) => label.rank.unwrap_or_default(),
            Sign::Unsure => Rank::MAX,
            _ => {
                self.clock
                    .get_or_insert(Found::new(candidate, Some(label.name), false));
                return self.keys >= MOST_KEYS;
            }
        };
        let at = label.name.start.saturating_sub(1);
        let is_top =
            !matches!(label.syntax, Syntax::Member(_)) || place::is_in_first_object(line, at);
        let mut depth = is_top.then_some(1);
        let wins = match &self.best {
            Some((best, rival)) if *best == rank => {
                let nesting = &mut self.nesting;
                let of_rival = || nesting.depth_at(line, rival.key.start.saturating_sub(1));
                let of_rival = *self.depth.get_or_insert_with(of_rival);
                *depth.get_or_insert_with(|| nesting.depth_at(line, at)) < of_rival
            }
            Some((best, _)) => rank < *best,
            None => true,
        };
        let is_final = wins && rank == 0 && depth.is_some_and(|depth| depth <= 1);
        if wins {
            self.best = Some((rank, Found::new(candidate, Some(label.name), is_final)));
            self.depth = depth;
        }
        is_final || self.keys >= MOST_KEYS
    }
}
