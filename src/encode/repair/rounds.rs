//! Re-Pair in batches: each round replaces every pair that beats its neighbours.
//!
//! Larsson and Moffat replace the one most frequent pair at a time. Pairs that do not touch cannot
//! affect each other, so a round takes all that are more frequent than the pairs beside them in
//! most of their occurrences. A pair too rare to repeat never becomes frequent again, so rounds
//! visit only the positions that can still change.

use rustc_hash::FxHashMap;

use super::draft::{Draft, Meaning, WALL};
use super::tables::{BATCH, PairTable};

/// Marks a symbol that a pair has swallowed.
const HOLE: u32 = WALL - 1;
/// The pair of a boundary that will never be merged.
const DEAD: u32 = 0;
/// The pair of a cell whose symbol has been swallowed.
const GONE: u32 = 1;
const FIRST_PAIR: u32 = 2;
/// A rank keeps the two bits after a count's leading one, and this many to break ties.
const TIE_BITS: u32 = 21;
/// After these, ranks get coarser, or a staircase of counts would take a round for each step.
const EXACT_ROUNDS: u32 = 24;
const MAX_ROUNDS: u32 = 64;
const ONCE: u32 = 2;
const KNOWN: u32 = 1;
const NAMED: u32 = 1 << 31;

/// A position that may still change, and the pair that starts there.
#[derive(Debug, Clone, Copy, Default)]
struct Cell {
    at: u32,
    pair: u32,
}

#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    /// [`ONCE`] for each occurrence, and [`KNOWN`] if an earlier window made a rule of the pair.
    count: u32,
    /// The same for occurrences that beat both neighbours in this round. Then, if the pair is
    /// chosen, its symbol with [`NAMED`] set.
    wins: u32,
}

/// The working memory of the rounds.
#[derive(Debug, Default)]
pub(super) struct Pairer {
    /// The first and the last are dead, so that every other cell has two neighbours.
    cells: Vec<Cell>,
    /// The rank of each cell's pair: higher goes first, and 0 never.
    ranks: Vec<u32>,
    tallies: Vec<Tally>,
    /// Numbers the pairs that this round has made; older pairs cannot arise again.
    table: PairTable,
    /// The cells to merge with their successors.
    merges: Vec<u32>,
    /// The cells whose pair is new, each with the cell of its right half.
    changed: Vec<(u32, u32)>,
    /// The rules of earlier windows, so that later ones share them.
    known: FxHashMap<(u32, u32), u32>,
}

impl Pairer {
    /// Pairs the draft's strings until no pair occurs twice within a `window` of symbols, which
    /// bounds the size of every table here.
    pub(super) fn pair(&mut self, draft: &mut Draft, window: usize) {
        let Draft {
            strings, meanings, ..
        } = draft;
        let windows = strings.len().div_ceil(window).max(1);
        let length = strings.len().div_ceil(windows).max(1);
        self.known.clear();
        for (index, symbols) in strings.chunks_mut(length).enumerate() {
            self.load(symbols);
            for round in 0..MAX_ROUNDS {
                self.rank(round);
                if self.cells.len() == 1 {
                    break;
                }
                self.choose();
                self.merge(
                    symbols,
                    meanings,
                    if index + 1 < windows { window / 5 } else { 0 },
                );
                self.count_new_pairs(symbols);
            }
        }
        let mut kept = 0;
        for index in 0..strings.len() {
            strings[kept] = strings[index];
            kept += usize::from(strings[index] != HOLE);
        }
        strings.truncate(kept);
        strings.shrink_to_fit();
    }

    fn load(&mut self, symbols: &[u32]) {
        self.tallies.clear();
        self.tallies.resize(FIRST_PAIR as usize, Tally::default());
        self.cells.clear();
        self.cells.push(Cell::default());
        let mut counter = self.table.counter(symbols.len());
        for start in (0..symbols.len()).step_by(BATCH) {
            let pairs = symbols[start..]
                .array_windows()
                .take(BATCH)
                .map(|&[left, right]| (left, right));
            let positions = start as u32..(start + pairs.len()) as u32;
            let numbers = counter.count(pairs);
            self.cells
                .extend(positions.zip(&numbers).map(|(at, number)| Cell {
                    at,
                    pair: FIRST_PAIR + number,
                }));
        }
        self.cells.push(Cell {
            at: symbols.len() as u32 - 1,
            pair: DEAD,
        });
        let distinct = counter.distinct();
        self.tally(distinct);
    }

    /// Gives the pairs that were just counted their tallies.
    fn tally(&mut self, distinct: usize) {
        self.tallies
            .extend(self.table.pairs(distinct).map(|(halves, count)| {
                let is_known = count == 1 && self.known.contains_key(&halves);
                let count = if halves.0.max(halves.1) == WALL {
                    0
                } else {
                    ONCE * count + KNOWN * u32::from(is_known)
                };
                Tally { count, wins: 0 }
            }));
    }

    /// Ranks the pair of every cell, and drops the cells that cannot change any more.
    fn rank(&mut self, round: u32) {
        let tie_bits = (TIE_BITS + round.saturating_sub(EXACT_ROUNDS)).min(30);
        self.tallies[DEAD as usize].count = 0;
        self.ranks.resize(self.cells.len(), 0);
        let (cells, ranks) = (self.cells.as_mut_slice(), self.ranks.as_mut_slice());
        let tallies = self.tallies.as_mut_slice();
        ranks[0] = 0;
        let (mut kept, mut after_live) = (1, false);
        for index in 1..cells.len() {
            let Cell { at, pair } = cells[index];
            let tally = &mut tallies[pair as usize];
            tally.wins = 0;
            let live = tally.count > ONCE;
            let magnitude = (tally.count as f32).to_bits() >> tie_bits << tie_bits;
            let rank = magnitude | pair.wrapping_mul(0x9e37_79b1) >> (32 - tie_bits);
            let mask = u32::from(live).wrapping_neg();
            cells[kept] = Cell {
                at,
                pair: pair & mask,
            };
            ranks[kept] = rank & mask;
            let present = pair != GONE;
            kept += usize::from(present & (live | after_live));
            after_live = live | (after_live & !present);
        }
        self.cells.truncate(kept);
        self.ranks.truncate(kept);
    }

    /// Lists the cells whose pair wins in most of its occurrences, with no two overlapping.
    fn choose(&mut self) {
        let tallies = self.tallies.as_mut_slice();
        for (cell, &[before, rank, after]) in self.cells[1..].iter().zip(self.ranks.array_windows())
        {
            tallies[cell.pair as usize].wins += ONCE * u32::from(rank >= before.max(after));
        }
        tallies[DEAD as usize] = Tally {
            count: ONCE,
            wins: 0,
        };
        self.merges.resize(self.cells.len(), 0);
        let merges = self.merges.as_mut_slice();
        let mut found = 0;
        for (index, cell) in self.cells.iter().enumerate() {
            let Tally { count, wins } = tallies[cell.pair as usize];
            merges[found] = index as u32;
            found += usize::from(wins + wins / 2 >= count);
        }
        // Where chosen pairs overlap, the top of each rising stretch and every second cell below
        // it are merged. No occurrence of a chosen pair is left, so none is counted twice later.
        let (mut kept, mut next, mut free_from) = (0, 0, 0);
        while next < found {
            let first = merges[next] as usize;
            let mut top = first;
            next += 1;
            if first < free_from {
                continue;
            }
            while next < found
                && merges[next] as usize == top + 1
                && self.ranks[top + 1] > self.ranks[top]
            {
                top += 1;
                next += 1;
            }
            let mut index = first + (top - first) % 2;
            while index <= top {
                merges[kept] = index as u32;
                kept += 1;
                index += 2;
            }
            free_from = top + 2;
        }
        self.merges.truncate(kept);
    }

    /// Replaces the chosen pairs, and remembers their rules while fewer than `memory` are known.
    fn merge(&mut self, symbols: &mut [u32], meanings: &mut Vec<Meaning>, memory: usize) {
        for &index in &self.merges {
            let index = index as usize;
            let [before, left, right] =
                [index - 1, index, index + 1].map(|index| self.cells[index]);
            let tally = &mut self.tallies[left.pair as usize];
            if tally.wins & NAMED == 0 {
                let halves = (symbols[left.at as usize], symbols[right.at as usize]);
                let symbol = self.known.get(&halves).copied().unwrap_or_else(|| {
                    meanings.push(Meaning::Pair(halves.0, halves.1));
                    (meanings.len() - 1) as u32
                });
                if self.known.len() < memory {
                    self.known.insert(halves, symbol);
                }
                tally.wins = NAMED | symbol;
            }
            symbols[left.at as usize] = tally.wins & !NAMED;
            symbols[right.at as usize] = HOLE;
            for pair in [before.pair, right.pair] {
                let count = &mut self.tallies[pair as usize].count;
                *count = count.saturating_sub(ONCE);
            }
            self.cells[index].pair = right.pair;
            self.cells[index + 1].pair = GONE;
        }
    }

    fn count_new_pairs(&mut self, symbols: &[u32]) {
        let changed = &mut self.changed;
        changed.resize(changed.len().max(2 * self.merges.len() + 1), (0, 0));
        let mut found = 0;
        for &index in &self.merges {
            // After another merge, that one covers the pair between the two.
            for (left, right) in [(index - 1, index), (index, index + 2)] {
                changed[found] = (left, right);
                found += usize::from(self.cells[left as usize].pair >= FIRST_PAIR);
            }
        }
        let first = self.tallies.len() as u32;
        let mut counter = self.table.counter(found);
        let cells = self.cells.as_mut_slice();
        for batch in changed[..found].chunks(BATCH) {
            let symbol = |index: u32| symbols[cells[index as usize].at as usize];
            let numbers = counter.count(
                batch
                    .iter()
                    .map(|&(left, right)| (symbol(left), symbol(right))),
            );
            for (&(left, _), number) in batch.iter().zip(numbers) {
                cells[left as usize].pair = first + number;
            }
        }
        let distinct = counter.distinct();
        self.tally(distinct);
    }
}

#[cfg(test)]
mod tests {
    use super::super::chunks::Grain;
    use super::super::fold::fold_strings;
    use super::super::runs::Piece;
    use super::*;
    use crate::collage::Grammar;

    fn paired(text: &[u8], window: usize) -> Grammar<u32> {
        let pieces = [Piece {
            span: 0..text.len(),
            count: 1,
        }];
        let mut draft = Draft::of_pieces(text, &pieces, Grain::Fields).refine(text, Grain::Bytes);
        Pairer::default().pair(&mut draft, window);
        let grammar = fold_strings(draft, &pieces).grammar;
        assert!(grammar.bytes_of(&grammar.sequence).eq(text.iter().copied()));
        grammar
    }

    fn letters(rng: &mut fastrand::Rng, length: usize) -> Vec<u8> {
        let last = rng.u8(b'p'..=b'z');
        (0..length).map(|_| rng.u8(b'p'..=last)).collect()
    }

    #[test]
    fn the_most_frequent_pair_goes_first() {
        let grammar = paired(b"pqrpqsqrtqruqr", 100);
        assert_eq!(grammar.children(256), Some((b'q'.into(), b'r'.into())));
        assert_eq!((grammar.rule_count(), grammar.sequence.len()), (1, 10));
    }

    #[test]
    fn no_pair_is_left_twice_in_a_window() {
        let mut rng = fastrand::Rng::with_seed(1);
        for length in (0..3000).step_by(10) {
            let sequence = paired(&letters(&mut rng, length), 10_000).sequence;
            let mut seen = std::collections::HashSet::new();
            assert!(
                sequence.windows(2).all(|pair| seen.insert(pair)),
                "length {length}"
            );
        }
    }

    #[test]
    fn windows_of_any_size_keep_the_text_and_share_rules() {
        let mut rng = fastrand::Rng::with_seed(2);
        for window in 1..200 {
            paired(&letters(&mut rng, 1000), window);
        }
        let grammar = paired(&b"pq".repeat(4096)[1..], 1024);
        assert!(grammar.rule_count() < 20, "{}", grammar.rule_count());
    }
}
