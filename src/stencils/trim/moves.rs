//! A trimmer's moves on a skeleton. After a slot it may be in any of a *set* of states, and a line is
//! odd unless they all trim it alike.

use rustc_hash::FxHashMap;

use super::{Fate, MARK, Trimmer};
use crate::collage::Invalid;
use crate::columns::{Place, Slot, Table, Values};
use crate::keys::Keys;
use crate::stencils::sample::lacks_leading_zero;

/// The number of a set of states.
pub(super) type Set = u16;

/// It has no state.
const ODD: Set = 0;
pub(super) const START: Set = 1;
/// With more, the moves are learned anew for the next block.
const MOST_SETS: usize = 1 << 14;
const MOST_MOVES: usize = 1 << 18;
/// More ways through one slot make its lines odd.
const MOST_PATHS: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Move {
    pub(super) next: Set,
    pub(super) fate: Fate,
    /// The number of the text that comes first. 0 is none.
    added: u32,
}

/// What moves a set.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Input {
    Byte(u8),
    /// By the number of its places, and whether its texts with a leading zero are left out.
    Slot(u32, bool),
}

/// One way through a stretch of a line.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Path<S> {
    state: S,
    added: Vec<u8>,
    has_kept: bool,
    has_dropped: bool,
    /// An optional digit has just been written.
    has_started: bool,
    /// What it has read so far: nothing, a zero, or anything else.
    is_zero: Option<bool>,
}

/// The moves that have been learned. They outlive a block.
pub(super) struct Moves<M: Trimmer> {
    pub(super) trimmer: M,
    sets: Vec<Vec<M::State>>,
    set_numbers: FxHashMap<Vec<M::State>, Set>,
    spellings: FxHashMap<Vec<Place>, u32>,
    texts: Keys,
    /// `None` makes the line odd.
    known: FxHashMap<(Set, Input), Option<Move>>,
}

/// The moves on the bytes of one block.
pub(super) struct BlockMoves<'a, M: Trimmer> {
    moves: &'a mut Moves<M>,
    pub(super) table: &'a Table<'a>,
    decoder: &'a mut Values,
    /// By the byte of a slot, once they have been asked for.
    spellings: [Option<u32>; 256],
    lacks_zero: [Option<bool>; 256],
}

impl Move {
    pub(super) const IDLE: Move = Move {
        next: START,
        fate: Fate::Dropped,
        added: 0,
    };

    pub(super) fn adds_text(self) -> bool {
        self.added != 0
    }

    pub(super) fn makes_odd(self) -> bool {
        self.added == 1
    }
}

impl<M: Trimmer> Moves<M> {
    pub(super) fn new(trimmer: M) -> Moves<M> {
        let mut moves = Moves {
            trimmer,
            sets: Vec::new(),
            set_numbers: FxHashMap::default(),
            spellings: FxHashMap::default(),
            texts: Keys::default(),
            known: FxHashMap::default(),
        };
        moves.number(Vec::new());
        moves.number(vec![M::State::default()]);
        moves.texts.number(&[]);
        moves.texts.number(&[MARK; 2]);
        moves
    }

    pub(super) fn is_spent(&self) -> bool {
        self.sets.len() >= MOST_SETS || self.known.len() >= MOST_MOVES
    }

    pub(super) fn added(&self, taken: Move) -> &[u8] {
        self.texts.get(taken.added as usize)
    }

    pub(super) fn on<'a>(
        &'a mut self,
        table: &'a Table<'a>,
        decoder: &'a mut Values,
    ) -> BlockMoves<'a, M> {
        BlockMoves {
            moves: self,
            table,
            decoder,
            spellings: [None; 256],
            lacks_zero: [None; 256],
        }
    }

    fn number(&mut self, states: Vec<M::State>) -> Set {
        *(self.set_numbers.entry(states)).or_insert_with_key(|states| {
            self.sets.push(states.clone());
            self.sets.len() as Set - 1
        })
    }

    /// `places` are those of a slot.
    fn get(&mut self, set: Set, input: Input, places: impl Iterator<Item = Place>) -> Option<Move> {
        if let Some(&known) = self.known.get(&(set, input)) {
            return known;
        } else if self.is_spent() {
            return None;
        }
        let paths = self.sets[usize::from(set)].iter().map(|&state| Path {
            state,
            added: Vec::new(),
            has_kept: false,
            has_dropped: false,
            has_started: false,
            is_zero: None,
        });
        let paths = match input {
            Input::Byte(byte) => paths.map(|path| self.read(path, byte)).collect(),
            Input::Slot(_, lacks_zero) => self.cross(paths.collect(), places, lacks_zero),
        };
        let learned = paths.and_then(|paths| self.agreed(&paths, input));
        self.known.insert((set, input), learned);
        learned
    }

    fn read(&self, mut path: Path<M::State>, byte: u8) -> Option<Path<M::State>> {
        let fate = match byte {
            b'\n' => {
                (self.trimmer).end_line(std::mem::take(&mut path.state), &mut path.added)?;
                Fate::Kept
            }
            _ => self.trimmer.step(&mut path.state, byte, &mut path.added)?,
        };
        path.has_kept |= fate == Fate::Kept;
        path.has_dropped |= fate == Fate::Dropped;
        path.is_zero = Some(path.is_zero.is_none() && byte == b'0');
        Some(path)
    }

    /// The ways through all the texts of a slot.
    fn cross(
        &self,
        mut paths: Vec<Path<M::State>>,
        places: impl Iterator<Item = Place>,
        lacks_zero: bool,
    ) -> Option<Vec<Path<M::State>>> {
        for place in places {
            let mut longer = Vec::new();
            for path in &paths {
                let texts: Vec<Option<u8>> = match place {
                    Place::Hex { .. } | Place::Letter { .. } => (place.bytes().map(Some))
                        .chain(place.may_write_nothing().then_some(None))
                        .collect(),
                    _ => (0..place.radix())
                        .map(|digit| place.shows(digit, path.has_started))
                        .collect(),
                };
                for text in texts {
                    let mut next = match text {
                        Some(b'0'..=b'9') if lacks_zero && path.is_zero == Some(true) => continue,
                        Some(byte) => self.read(path.clone(), byte)?,
                        None => path.clone(),
                    };
                    next.has_started = text.is_some() && matches!(place, Place::Optional { .. });
                    longer.extend((!longer.contains(&next)).then_some(next));
                }
            }
            paths = Some(longer).filter(|paths| paths.len() <= MOST_PATHS)?;
        }
        Some(paths)
    }

    /// The move that all `paths` make, if they agree.
    fn agreed(&mut self, paths: &[Path<M::State>], input: Input) -> Option<Move> {
        let (is_kept, mut added) = (
            paths.iter().any(|path| path.has_kept),
            &paths.first()?.added[..],
        );
        let is_slot = matches!(input, Input::Slot(..));
        if is_slot && is_kept && self.trimmer.may_keep_more() {
            added = &[];
        } else if (is_slot && is_kept && !added.is_empty())
            || (paths.iter()).any(|path| path.added != added || (is_kept && path.has_dropped))
        {
            return None;
        }
        let mut states: Vec<M::State> = paths.iter().map(|path| path.state).collect();
        states.sort_unstable();
        states.dedup();
        Some(Move {
            next: self.number(states),
            fate: Fate::kept_if(is_kept),
            added: self.texts.number(added) as u32,
        })
    }
}

impl<M: Trimmer> BlockMoves<'_, M> {
    pub(super) fn of(&mut self, set: Set, byte: u8) -> Result<Move, Invalid> {
        let known = match self.table.slot(byte) {
            _ if set == ODD => None,
            None => self.moves.get(set, Input::Byte(byte), std::iter::empty()),
            Some(slot) => self.of_slot(set, slot)?,
        };
        Ok(known.unwrap_or(Move {
            next: if byte == b'\n' { START } else { ODD },
            fate: Fate::kept_if(byte == b'\n'),
            added: (set != ODD).into(),
        }))
    }

    fn of_slot(&mut self, set: Set, slot: &Slot<'_>) -> Result<Option<Move>, Invalid> {
        let (byte, places) = (usize::from(slot.byte), || slot.spelling.places());
        let spelling = *self.spellings[byte].get_or_insert_with(|| {
            let count = self.moves.spellings.len() as u32;
            *self
                .moves
                .spellings
                .entry(places().collect())
                .or_insert(count)
        });
        if let Some(known) = self.moves.get(set, Input::Slot(spelling, false), places()) {
            return Ok(Some(known));
        }
        // A number with a leading zero is not JSON, but a spelling allows more than its column has.
        let known = self.moves.get(set, Input::Slot(spelling, true), places());
        if known.is_some() && self.lacks_zero[byte].is_none() {
            self.lacks_zero[byte] = Some(lacks_leading_zero(self.table, slot, self.decoder)?);
        }
        Ok(known.filter(|_| self.lacks_zero[byte] == Some(true)))
    }
}
