//! Re-Pair as Larsson and Moffat define it: the most frequent pair becomes a rule, again and again.
//!
//! A pair's frequency counts occurrences that do not overlap, so in a run of one symbol only every
//! other place holds one. Each pair threads its occurrences through the sequence, which makes a
//! replacement constant work, and the whole linear in time and memory.
//!
//! One departure from their data structures: a frequency never rises after the round that made the
//! pair, so a pair stays in its old bucket of the queue, and moves down when it comes up too early.

use super::repair::{Parse, sort_rules};
use crate::collage::{BYTE_TOKENS, Grammar};

/// Positions are 32 bits wide, with room for marks.
pub(crate) const MAX_TEXT: usize = 1 << 30;
const NONE: u32 = u32::MAX;
/// The symbol of a place that a replacement has emptied.
const GAP: u32 = u32::MAX - 1;

/// Makes up to `most_rules` rules, of pairs that occur at least `least_count` times, which is 2 or
/// more. Of equally frequent pairs, the one that has waited longest is taken, which keeps the
/// grammar low.
pub(crate) fn parse(text: &[u8], most_rules: usize, least_count: u32) -> Grammar<u32> {
    let mut sequence = Sequence::new(text);
    let mut queue = Queue::default();
    let mut grammar = Grammar::default();
    while grammar.rule_count() < most_rules {
        for pair in std::mem::take(&mut sequence.new_pairs) {
            match sequence.pairs[pair as usize].count {
                count if count < least_count => sequence.forget(pair),
                count => queue.push(pair, count),
            }
        }
        let Some(pair) = most_frequent(&mut queue, &mut sequence, least_count) else {
            break;
        };
        let (left, right) = sequence.pairs[pair as usize].symbols;
        sequence.replace(pair, grammar.push_rule(left, right));
    }
    let symbols = sequence.places.iter().map(|place| place.symbol);
    grammar.sequence = symbols.filter(|&symbol| symbol < GAP).collect();
    grammar
}

/// The whole of Re-Pair, with the rules in the order that is stored best.
pub(crate) fn parse_fully(text: &[u8]) -> Parse {
    let found = parse(text, usize::MAX, 2);
    let (mut grammar, names) = sort_rules(&found, found.rules().map(|_| true));
    grammar.sequence = (found.sequence.iter().map(|&token| names[token as usize])).collect();
    Parse {
        grammar,
        runs: Vec::new(),
    }
}

fn most_frequent(queue: &mut Queue, sequence: &mut Sequence, least_count: u32) -> Option<u32> {
    loop {
        let (pair, queued_count) = queue.pop()?;
        match sequence.pairs[pair as usize].count {
            count if count == queued_count => return Some(pair),
            count if count < least_count => sequence.forget(pair),
            count => queue.push(pair, count),
        }
    }
}

/// Pairs by frequency, first in and first out within each.
#[derive(Default)]
struct Queue {
    /// The first and last pair of each frequency.
    buckets: Vec<(u32, u32)>,
    /// For each pair, the next in its bucket.
    next: Vec<u32>,
}

impl Queue {
    fn push(&mut self, pair: u32, count: u32) {
        *grown(&mut self.next, pair, NONE) = NONE;
        let (first, last) = grown(&mut self.buckets, count, (NONE, NONE));
        match *first {
            NONE => *first = pair,
            _ => self.next[*last as usize] = pair,
        }
        *last = pair;
    }

    /// No new pair is more frequent than the one that it came from, so the top only falls.
    fn pop(&mut self) -> Option<(u32, u32)> {
        while self.buckets.pop_if(|(first, _)| *first == NONE).is_some() {}
        let (first, _) = self.buckets.last_mut()?;
        let pair = std::mem::replace(first, self.next[*first as usize]);
        Some((pair, self.buckets.len() as u32 - 1))
    }
}

fn grown<T: Clone>(table: &mut Vec<T>, index: u32, filler: T) -> &mut T {
    if table.len() <= index as usize {
        table.resize(index as usize + 1, filler);
    }
    &mut table[index as usize]
}

#[derive(Clone, Copy)]
struct Place {
    symbol: u32,
    /// The pair that counts an occurrence from here, if any.
    pair: u32,
    /// That pair's neighbouring occurrences. At the last and first place of a gap, they are the
    /// places before and after the gap.
    earlier: u32,
    later: u32,
}

#[derive(Clone, Copy)]
struct Pair {
    symbols: (u32, u32),
    count: u32,
    first: u32,
}

#[derive(Default)]
struct Sequence {
    /// The text, between two places whose symbol is [`NONE`].
    places: Vec<Place>,
    pairs: Vec<Pair>,
    unused_pairs: Vec<u32>,
    /// Those that are not in the queue yet.
    new_pairs: Vec<u32>,
    /// For each symbol, its latest pair with a new symbol after it, and before it.
    partners: Vec<[u32; 2]>,
}

impl Sequence {
    fn new(text: &[u8]) -> Sequence {
        let place = |symbol| Place {
            symbol,
            pair: NONE,
            earlier: NONE,
            later: NONE,
        };
        let bytes = text.iter().map(|&byte| u32::from(byte));
        let symbols = [NONE].into_iter().chain(bytes).chain([NONE]);
        let mut sequence = Sequence {
            places: symbols.map(place).collect(),
            ..Sequence::default()
        };
        let mut pairs = vec![NONE; BYTE_TOKENS * BYTE_TOKENS];
        for (&[left, right], at) in text.array_windows().zip(1..) {
            let pair = &mut pairs[usize::from(left) * BYTE_TOKENS + usize::from(right)];
            if *pair == NONE {
                *pair = sequence.add_pair((left.into(), right.into()));
            }
            if sequence.at(at - 1).pair != *pair {
                sequence.count(at, *pair);
            }
        }
        sequence
    }

    fn at(&mut self, at: u32) -> &mut Place {
        &mut self.places[at as usize]
    }

    fn symbol(&self, at: u32) -> u32 {
        self.places[at as usize].symbol
    }

    fn before(&self, at: u32) -> u32 {
        match self.places[at as usize - 1] {
            gap if gap.symbol == GAP => gap.earlier,
            _ => at - 1,
        }
    }

    fn after(&self, at: u32) -> u32 {
        match self.places[at as usize + 1] {
            gap if gap.symbol == GAP => gap.later,
            _ => at + 1,
        }
    }

    fn add_pair(&mut self, symbols: (u32, u32)) -> u32 {
        let record = Pair {
            symbols,
            count: 0,
            first: NONE,
        };
        let pair = self.unused_pairs.pop().unwrap_or(self.pairs.len() as u32);
        *grown(&mut self.pairs, pair, record) = record;
        self.new_pairs.push(pair);
        pair
    }

    fn count(&mut self, at: u32, pair: u32) {
        let record = &mut self.pairs[pair as usize];
        record.count += 1;
        let later = std::mem::replace(&mut record.first, at);
        let place = self.at(at);
        (place.pair, place.earlier, place.later) = (pair, NONE, later);
        if later != NONE {
            self.at(later).earlier = at;
        }
    }

    fn discount(&mut self, at: u32) {
        let place = *self.at(at);
        let Some(record) = self.pairs.get_mut(place.pair as usize) else {
            return;
        };
        record.count -= 1;
        match place.earlier {
            NONE => record.first = place.later,
            earlier => self.at(earlier).later = place.later,
        }
        if place.later != NONE {
            self.at(place.later).earlier = place.earlier;
        }
        self.at(at).pair = NONE;
    }

    /// Drops a pair that is too rare to ever become a rule.
    fn forget(&mut self, pair: u32) {
        while let at = self.pairs[pair as usize].first
            && at != NONE
        {
            self.discount(at);
        }
        self.unused_pairs.push(pair);
    }

    fn replace(&mut self, pair: u32, symbol: u32) {
        let mut replaced = Vec::with_capacity(self.pairs[pair as usize].count as usize);
        while let at = self.pairs[pair as usize].first
            && at != NONE
        {
            let second = self.after(at);
            let next = self.after(second);
            self.discount(self.before(at));
            self.discount(at);
            if self.symbol(next) == self.symbol(second) {
                self.recount_run(second);
            }
            self.discount(second);
            self.at(at).symbol = symbol;
            self.at(second).symbol = GAP;
            self.at(at + 1).later = next;
            self.at(next - 1).earlier = at;
            replaced.push(at);
        }
        self.unused_pairs.push(pair);
        self.partners.resize(symbol as usize + 1, [NONE; 2]);
        for at in replaced {
            if self.symbol(self.before(at)) != symbol {
                self.count_around_run(at);
            }
        }
    }

    /// A run is about to lose its `first` place, so the other half of its places count. Its pair is
    /// no more frequent than the one being replaced, which pays for this.
    fn recount_run(&mut self, first: u32) {
        let Place { symbol, pair, .. } = *self.at(first);
        let mut at = self.after(first);
        while pair != NONE && self.symbol(self.after(at)) == symbol {
            match self.at(at).pair {
                NONE => self.count(at, pair),
                _ => self.discount(at),
            }
            at = self.after(at);
        }
    }

    /// Counts the pairs of the run of the new symbol that starts at `first`, and at its two ends.
    fn count_around_run(&mut self, first: u32) {
        self.count_new(self.before(first));
        let (mut at, mut overlaps) = (first, false);
        while self.symbol(self.after(at)) == self.symbol(first) {
            if !overlaps {
                self.count_new(at);
            }
            (at, overlaps) = (self.after(at), !overlaps);
        }
        self.count_new(at);
    }

    /// Counts the pair from `at`, which holds the new symbol.
    fn count_new(&mut self, at: u32) {
        let symbols @ (left, right) = (self.symbol(at), self.symbol(self.after(at)));
        if left == NONE || right == NONE {
            return;
        }
        let (old, side) = (left.min(right) as usize, usize::from(left > right));
        let known = self.pairs.get(self.partners[old][side] as usize);
        if known.is_none_or(|known| known.symbols != symbols) {
            self.partners[old][side] = self.add_pair(symbols);
        }
        self.count(at, self.partners[old][side]);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;
    use crate::collage::random;

    /// For each pair, where it occurs without overlapping an earlier occurrence.
    fn occurrences(symbols: &[u32]) -> HashMap<(u32, u32), Vec<usize>> {
        let mut found: HashMap<_, Vec<usize>> = HashMap::new();
        for (at, &[left, right]) in symbols.array_windows().enumerate() {
            let places = found.entry((left, right)).or_default();
            if places.last().is_none_or(|last| last + 1 < at) {
                places.push(at);
            }
        }
        found
    }

    #[test]
    fn every_rule_is_a_most_frequent_pair_and_none_is_left_twice() {
        for seed in 0..300 {
            let text = random::text(&mut fastrand::Rng::with_seed(seed), seed as usize);
            let (most_rules, least_count) = [(usize::MAX, 2), (5, 4)][usize::from(seed % 4 == 0)];
            let grammar = parse(&text, most_rules, least_count);
            let mut symbols = Grammar::<u32>::of_bytes(&text).sequence;
            for (token, pair) in (BYTE_TOKENS as u32..).zip(grammar.rules()) {
                let found = occurrences(&symbols);
                let most = found.values().map(Vec::len).max();
                assert_eq!(Some(found[&pair].len()), most, "seed {seed}");
                assert!(most >= Some(least_count as usize), "seed {seed}");
                for &at in found[&pair].iter().rev() {
                    symbols.splice(at..at + 2, [token]);
                }
            }
            assert_eq!(symbols, grammar.sequence, "seed {seed}");
            let is_rare = |places: &Vec<usize>| places.len() < least_count as usize;
            let is_done = occurrences(&symbols).values().all(is_rare);
            assert!(grammar.rule_count() <= most_rules);
            assert!(is_done || grammar.rule_count() == most_rules, "seed {seed}");
        }
    }
}
