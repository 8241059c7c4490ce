//! Re-Pair in batches: each round replaces every pair that beats its neighbours.
//!
//! Larsson and Moffat replace the one most frequent pair at a time. Pairs that do not touch cannot
//! affect each other, so a round takes all that are more frequent than the pairs beside them in
//! most of their occurrences. A pair too rare to repeat never becomes frequent again, so rounds
//! visit only the positions that can still change.

use rustc_hash::FxHashMap;

use super::draft::{Draft, Meaning, WALL};

/// Marks a symbol that a pair has swallowed.
const HOLE: u32 = WALL - 1;
/// The pair of a boundary that will never be merged.
const DEAD: u32 = 0;
/// The pair of a cell whose symbol has been swallowed.
const GONE: u32 = 1;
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
    numbers: FxHashMap<(u32, u32), u32>,
    /// The cells to merge with their successors.
    merges: Vec<u32>,
    /// The rules of earlier windows, so that later ones share them.
    known: FxHashMap<(u32, u32), u32>,
    /// The most symbols to pair at once. It bounds the size of every table here.
    window: usize,
}

impl Pairer {
    /// Pairs the draft's strings, `window` symbols at a time, until no pair occurs twice in one.
    pub(super) fn pair(&mut self, draft: &mut Draft, window: usize) {
        let Draft {
            strings, meanings, ..
        } = draft;
        let windows = strings.len().div_ceil(window).max(1);
        let length = strings.len().div_ceil(windows).max(1);
        self.window = window;
        self.known.clear();
        for (index, symbols) in strings.chunks_mut(length).enumerate() {
            self.load(symbols);
            for round in 0..MAX_ROUNDS {
                self.rank(round);
                if self.cells.len() == 1 {
                    break;
                }
                self.choose();
                self.merge(symbols, meanings, index + 1 < windows);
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
        self.numbers.clear();
        self.tallies.clear();
        self.tallies.resize(2, Tally::default());
        self.cells.clear();
        self.cells.push(Cell::default());
        for (at, &left) in symbols.iter().enumerate() {
            let right = symbols.get(at + 1).copied().unwrap_or(WALL);
            let pair = if left.max(right) == WALL {
                DEAD
            } else {
                self.count(left, right)
            };
            self.cells.push(Cell {
                at: at as u32,
                pair,
            });
        }
    }

    #[inline(always)]
    fn count(&mut self, left: u32, right: u32) -> u32 {
        let pair = match self.numbers.get(&(left, right)) {
            Some(&pair) => pair,
            None if self.numbers.len() > self.window / 4 * 3 => return DEAD,
            None => {
                let pair = self.tallies.len() as u32;
                let count = if self.known.contains_key(&(left, right)) {
                    KNOWN
                } else {
                    0
                };
                self.tallies.push(Tally { count, wins: 0 });
                self.numbers.insert((left, right), pair);
                pair
            }
        };
        self.tallies[pair as usize].count += ONCE;
        pair
    }

    /// Ranks the pair of every cell, and drops the cells that cannot change any more.
    fn rank(&mut self, round: u32) {
        // A rank is the count's leading bits as a float, then a hash to break ties. Late rounds
        // keep fewer bits, or a staircase of counts would take a round for each step.
        let tie_bits = (20 + round.saturating_sub(24)).min(30);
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

    fn merge(&mut self, symbols: &mut [u32], meanings: &mut Vec<Meaning>, remember: bool) {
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
                if remember && self.known.len() < self.window / 4 {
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
        self.numbers.clear();
        for merge in 0..self.merges.len() {
            let index = self.merges[merge] as usize;
            let symbol_at = |cell: Cell| symbols[cell.at as usize];
            let (before, cell) = (self.cells[index - 1], self.cells[index]);
            // After another merge, that one has counted the pair between the two.
            if before.pair > GONE {
                self.cells[index - 1].pair = self.count(symbol_at(before), symbol_at(cell));
            }
            if cell.pair != DEAD {
                self.cells[index].pair =
                    self.count(symbol_at(cell), symbol_at(self.cells[index + 2]));
            }
        }
    }
}
