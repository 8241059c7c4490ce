//! Trimming a skeleton's lines to what is asked of them, so that far fewer of them differ.
//!
//! A *trimmer* is an automaton that copies some bytes of a line, drops the others and may add its own.
//! It runs on the grammar: each token is read once for each state that it is entered in. The result is
//! a grammar again, whose distinct lines are found as any other's.
//!
//! A dropped slot whose column is read elsewhere stays as a *silent* one, since it takes a value. A line
//! that the trimmer cannot vouch for is *odd*, and is spelled whole.

mod matches;
mod moves;
mod nodes;

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::{Distinct, Skeletal};
use crate::collage::{Grammar, Invalid, with_grammar};
use crate::columns::{MAX_TEXT, NO_PASSAGE, PassageRules, Table, Values};
pub(crate) use matches::MatchTrimmer;
use moves::Moves;
use nodes::{Node, Nodes};

/// In a trimmed line, comes before each silent slot. Two of them make it odd.
pub(super) const MARK: u8 = 0;

/// What a trimmer does with a byte.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fate {
    Kept,
    Dropped,
}

impl Fate {
    pub(crate) fn kept_if(is_kept: bool) -> Fate {
        if is_kept { Fate::Kept } else { Fate::Dropped }
    }
}

/// Both methods append the trimmer's own text to `added`, and give `None` for an odd line.
pub(crate) trait Trimmer: Clone + PartialEq {
    /// The default is that at the start of a line.
    type State: Copy + Default + Ord + Hash;

    /// What it adds comes before the byte.
    fn step(&self, state: &mut Self::State, byte: u8, added: &mut Vec<u8>) -> Option<Fate>;

    fn end_line(&self, state: Self::State, added: &mut Vec<u8>) -> Option<()>;

    /// Whether a stretch that has a kept byte may just as well stay as it is.
    fn may_keep_more(&self) -> bool;

    /// Whether it leaves every line empty, so that none need be read.
    fn keeps_nothing(&self) -> bool {
        false
    }
}

/// One thread's memory for one block after another.
pub(crate) struct Trimming<M: Trimmer> {
    /// The one that last succeeded is first.
    candidates: Vec<Moves<M>>,
    nodes: Nodes,
    /// For each node, the token of its trimmed text.
    tokens: Vec<u32>,
    known: FxHashMap<(u32, u32), u32>,
    trimmed: Grammar<u32>,
}

impl<M: Trimmer> Default for Trimming<M> {
    fn default() -> Self {
        Trimming {
            candidates: Vec::new(),
            nodes: Nodes::default(),
            tokens: Vec::new(),
            known: FxHashMap::default(),
            trimmed: Grammar::default(),
        }
    }
}

impl<M: Trimmer> Trimming<M> {
    /// From now on, any of these may trim a block.
    pub(crate) fn choose_from(&mut self, trimmers: Vec<M>) {
        let is_asked = |moves: &Moves<M>| trimmers.contains(&moves.trimmer);
        if self.candidates.len() != trimmers.len() || !self.candidates.iter().all(is_asked) {
            self.candidates = trimmers.into_iter().map(Moves::new).collect();
        }
    }

    /// Gives `distinct` the block's lines as a trimmer leaves them. False if none suits it.
    pub(crate) fn find(
        &mut self,
        block: Skeletal<'_>,
        decoder: &mut Values,
        distinct: &mut Distinct,
    ) -> Result<bool, Invalid> {
        let Skeletal {
            grammar,
            table,
            facts,
            most_odd,
        } = block;
        let newlines = facts.newlines.saturating_u64();
        if (self.candidates.iter()).any(|moves| moves.trimmer.keeps_nothing()) {
            with_grammar!(grammar, grammar => distinct.find_empty(grammar, newlines))?;
            return Ok(true);
        } else if facts.has_nul {
            return Ok(false);
        }
        for place in 0..self.candidates.len() {
            let moves = &mut self.candidates[place];
            if moves.is_spent() {
                *moves = Moves::new(moves.trimmer.clone());
            }
            let mut moves = moves.on(table, decoder);
            if with_grammar!(grammar, grammar => self.nodes.find(grammar, &mut moves, most_odd))? {
                self.candidates[..=place].rotate_right(1);
                self.write_grammar(table);
                // A false header is reported when the whole lines are tried.
                return Ok(distinct
                    .find(&self.trimmed, MAX_TEXT as u64, newlines)
                    .is_ok());
            }
        }
        Ok(false)
    }

    fn write_grammar(&mut self, table: &Table<'_>) {
        let mut is_read = [false; 256];
        for &(byte, taken) in self.nodes.leaves() {
            let slot = table.slot(byte).filter(|_| taken.fate == Fate::Kept);
            slot.inspect(|slot| is_read[usize::from(slot.column)] = true);
        }
        let Trimming {
            tokens,
            known,
            trimmed,
            ..
        } = self;
        trimmed.clear();
        tokens.clear();
        known.clear();
        let mut text = Vec::new();
        for &node in self.nodes.all() {
            let token = match node {
                Node::Halves(halves) => match halves.map(|half| tokens[half as usize]) {
                    [NO_PASSAGE, only] | [only, NO_PASSAGE] => only,
                    [left, right] => *(known.entry((left, right)))
                        .or_insert_with(|| trimmed.push_rule(left, right)),
                },
                Node::Leaf(leaf) => {
                    let (byte, taken) = self.nodes.leaves()[leaf as usize];
                    text.clear();
                    text.extend_from_slice(self.candidates[0].added(taken));
                    match (taken.fate, table.slot(byte)) {
                        (Fate::Kept, _) => text.push(byte),
                        (_, Some(slot)) if is_read[usize::from(slot.column)] && !slot.is_echo => {
                            text.extend([MARK, byte])
                        }
                        _ => {}
                    }
                    PassageRules(trimmed).spell(&text, known)
                }
            };
            tokens.push(token);
        }
        let (sequence, mut length) = (&mut trimmed.sequence, 0);
        sequence.resize(self.nodes.sequence().len(), 0);
        for &node in self.nodes.sequence() {
            sequence[length] = tokens[node as usize];
            length += usize::from(sequence[length] != NO_PASSAGE);
        }
        sequence.truncate(length);
    }
}

/// The text of a trimmed `line`, or `None` if it is odd.
#[cfg(test)]
pub(crate) fn trim_line<M: Trimmer>(trimmer: &M, line: &[u8]) -> Option<Vec<u8>> {
    let (mut state, mut trimmed) = (M::State::default(), Vec::new());
    for &byte in line {
        let fate = trimmer.step(&mut state, byte, &mut trimmed)?;
        trimmed.extend((fate == Fate::Kept).then_some(byte));
    }
    trimmer.end_line(state, &mut trimmed).map(|()| trimmed)
}
