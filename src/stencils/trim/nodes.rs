//! A grammar with the trimmer's states: a *node* is a token, entered in one set of them.

use rustc_hash::FxHashMap;

use super::moves::{BlockMoves, Move, START, Set};
use super::{Fate, Trimmer};
use crate::collage::{Grammar, Id, Invalid};

/// The node of all bytes that leave no trace.
const NOTHING: u32 = 0;
/// After each so many tokens, it is seen whether too many lines are odd.
const CHECKED: usize = 1 << 10;
/// Up to so many nodes for each token of the grammar are quicker to find than its whole lines.
const NODES_PER_TOKEN: usize = 16;

#[derive(Clone, Copy)]
pub(super) enum Node {
    Leaf(u32),
    /// Earlier nodes.
    Halves([u32; 2]),
}

/// What a token does in a set.
#[derive(Clone, Copy)]
struct Reading {
    entered: Set,
    exit: Set,
    node: u32,
}

const UNREAD: Reading = Reading {
    entered: Set::MAX,
    exit: 0,
    node: NOTHING,
};

/// A rule that is being read.
struct Open {
    token: u32,
    entered: Set,
    left: Option<u32>,
}

#[derive(Default)]
pub(super) struct Nodes {
    all: Vec<Node>,
    /// For each node, how many lines become odd in it.
    odd: Vec<u32>,
    leaves: Vec<(u8, Move)>,
    sequence: Vec<u32>,
    /// Each token's first reading, which most often is its only one.
    firsts: Vec<Reading>,
    others: FxHashMap<(u32, Set), Reading>,
    open: Vec<Open>,
}

impl Nodes {
    pub(super) fn all(&self) -> &[Node] {
        &self.all
    }

    pub(super) fn leaves(&self) -> &[(u8, Move)] {
        &self.leaves
    }

    pub(super) fn sequence(&self) -> &[u32] {
        &self.sequence
    }

    /// Gives up, with false, as soon as it is seen to find more than `most_odd` odd lines.
    pub(super) fn find<T: Id, M: Trimmer>(
        &mut self,
        grammar: &Grammar<T>,
        moves: &mut BlockMoves<'_, M>,
        most_odd: u64,
    ) -> Result<bool, Invalid> {
        self.leaves.clear();
        self.sequence.clear();
        self.others.clear();
        self.firsts.clear();
        self.firsts.resize(grammar.token_count(), UNREAD);
        self.all.clear();
        self.odd.clear();
        self.leaves.push((b' ', Move::IDLE));
        self.push(Node::Leaf(0), 0);

        let (mut set, mut odd) = (START, 0);
        let (checks, most) = (
            grammar.sequence.len().div_ceil(CHECKED),
            NODES_PER_TOKEN * self.firsts.len(),
        );
        for (tokens, check) in grammar.sequence.chunks(CHECKED).zip(1..) {
            for &token in tokens {
                let mut reading = self.firsts[token.index()];
                if reading.entered != set {
                    let Some(read) = self.read(grammar, moves, token, set, most)? else {
                        return Ok(false);
                    };
                    reading = read;
                }
                self.sequence.push(reading.node);
                odd += u64::from(self.odd[reading.node as usize]);
                set = reading.exit;
            }
            // Odd lines come in bursts, so a start may have four times its share.
            if odd > most_odd.min(most_odd.saturating_mul(4 * check) / checks as u64) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn push(&mut self, node: Node, odd: u32) -> u32 {
        self.all.push(node);
        self.odd.push(odd);
        self.all.len() as u32 - 1
    }

    #[inline(always)]
    fn remember(&mut self, token: u32, reading: Reading) {
        match &mut self.firsts[token as usize] {
            first if first.entered == UNREAD.entered => *first = reading,
            _ => drop(self.others.insert((token, reading.entered), reading)),
        }
    }

    /// `None` once there are `most` readings beside the first ones.
    #[inline(never)]
    fn read<T: Id, M: Trimmer>(
        &mut self,
        grammar: &Grammar<T>,
        moves: &mut BlockMoves<'_, M>,
        mut token: T,
        mut entered: Set,
        most: usize,
    ) -> Result<Option<Reading>, Invalid> {
        self.open.clear();
        while self.others.len() < most {
            let (index, first) = (token.index() as u32, self.firsts[token.index()]);
            let known = match first.entered {
                set if set == entered => Some(first),
                Set::MAX => None,
                _ => self.others.get(&(index, entered)).copied(),
            };
            let mut reading = match (known, grammar.children(token)) {
                (Some(reading), _) => reading,
                (None, None) => self.read_byte(moves, index as u8, entered)?,
                (None, Some((left, _))) => {
                    self.open.push(Open {
                        token: index,
                        entered,
                        left: None,
                    });
                    token = left;
                    continue;
                }
            };
            loop {
                let Some(open) = self.open.last_mut() else {
                    return Ok(Some(reading));
                };
                let (rule, first_set) = (open.token, open.entered);
                let Some(left) = open.left.replace(reading.node) else {
                    let halves = grammar.children(T::from_index(rule as usize));
                    (token, entered) = (halves.expect("it is a rule").1, reading.exit);
                    break;
                };
                self.open.pop();
                reading.entered = first_set;
                reading.node = match [left, reading.node] {
                    [NOTHING, only] | [only, NOTHING] => only,
                    halves => {
                        let [left, right] = halves.map(|half| self.odd[half as usize]);
                        self.push(Node::Halves(halves), left.saturating_add(right))
                    }
                };
                self.remember(rule, reading);
            }
        }
        Ok(None)
    }

    fn read_byte<M: Trimmer>(
        &mut self,
        moves: &mut BlockMoves<'_, M>,
        byte: u8,
        entered: Set,
    ) -> Result<Reading, Invalid> {
        let (taken, mut node) = (moves.of(entered, byte)?, NOTHING);
        if taken.fate == Fate::Kept || taken.adds_text() || moves.table.slot(byte).is_some() {
            node = self.push(
                Node::Leaf(self.leaves.len() as u32),
                taken.makes_odd().into(),
            );
            self.leaves.push((byte, taken));
        }
        let reading = Reading {
            entered,
            exit: taken.next,
            node,
        };
        self.remember(byte.into(), reading);
        Ok(reading)
    }
}
