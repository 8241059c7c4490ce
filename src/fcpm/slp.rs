//! A straight-line program in the papers' form, and the table that MST and IST fill for two.

use super::Error;
use super::int::Int;
use super::limits::TableMemory;
use super::occurrence_set::{Occurrences, Part};
use super::program::Program;
use super::progression::Progression;
use crate::collage::BYTE_TOKENS;

#[derive(Debug)]
pub(super) struct Variable<N> {
    /// `None` for a single byte.
    pub(super) halves: Option<(usize, usize)>,
    pub(super) length: N,
    pub(super) first_byte: u8,
    pub(super) last_byte: u8,
}

/// How the sequence becomes rules.
#[derive(Debug, Clone, Copy)]
pub(super) enum Joining {
    /// As a tree of logarithmic depth.
    Balanced,
    /// One token at a time onto all the text before it (IST section 3.1).
    FromTheLeft,
}

/// Every variable comes after its halves, and the last one is the whole text, which is not empty.
#[derive(Debug)]
pub(super) struct Slp<N> {
    pub(super) variables: Vec<Variable<N>>,
    /// The variables from this one on join the sequence.
    pub(super) dictionary_size: usize,
}

impl<N: Int> Slp<N> {
    pub(super) fn new(program: &Program, joining: Joining) -> Self {
        let grammar = program.grammar();
        let mut slp = Slp {
            variables: Vec::new(),
            dictionary_size: 0,
        };
        let mut variable_of = vec![0; BYTE_TOKENS];
        for byte in program.alphabet() {
            variable_of[usize::from(byte)] = slp.variables.len();
            slp.variables.push(Variable {
                halves: None,
                length: N::one(),
                first_byte: byte,
                last_byte: byte,
            });
        }
        for (left, right) in grammar.rules() {
            variable_of.push(slp.join(variable_of[left as usize], variable_of[right as usize]));
        }
        slp.dictionary_size = slp.variables.len();
        let tokens = grammar.sequence.iter();
        let mut level: Vec<usize> = tokens.map(|&token| variable_of[token as usize]).collect();
        let width = match joining {
            Joining::Balanced => 2,
            Joining::FromTheLeft => level.len(),
        };
        while level.len() > 1 {
            let join = |group: &[usize]| group.iter().copied().reduce(|l, r| slp.join(l, r));
            level = level.chunks(width).filter_map(join).collect();
        }
        slp
    }

    fn join(&mut self, left: usize, right: usize) -> usize {
        self.variables.push(Variable {
            halves: Some((left, right)),
            length: self.length(left).plus(self.length(right)),
            first_byte: self.variables[left].first_byte,
            last_byte: self.variables[right].last_byte,
        });
        self.root()
    }

    pub(super) fn root(&self) -> usize {
        self.variables.len() - 1
    }

    #[inline]
    pub(super) fn length(&self, variable: usize) -> &N {
        &self.variables[variable].length
    }

    /// The table's entry for a pattern of one byte.
    pub(super) fn byte_at_boundary(&self, variable: usize, byte: u8) -> Progression<N> {
        let Some((left, right)) = self.variables[variable].halves else {
            return Progression::single_if(self.variables[variable].first_byte == byte, N::zero());
        };
        let (left, right) = (&self.variables[left], &self.variables[right]);
        let before = Progression::single_if(left.last_byte == byte, left.length.minus(&N::one()));
        before.union(Progression::single_if(
            right.first_byte == byte,
            left.length.clone(),
        ))
    }

    /// All occurrences of a pattern, from those at each boundary (MST Observation 3.2).
    pub(super) fn occurrences<'a>(
        &self,
        pattern_length: &N,
        at_boundary: impl Fn(usize) -> Option<&'a Progression<N>>,
    ) -> Occurrences
    where
        N: 'a,
    {
        let mut all = Occurrences::default();
        let mut within: Vec<Option<Part>> = Vec::with_capacity(self.variables.len());
        for (index, variable) in self.variables.iter().enumerate() {
            let Some((left, right)) = variable.halves else {
                within.push(at_boundary(index).and_then(Part::of));
                continue;
            };
            // An occurrence that only touches the boundary is counted in the half that holds it.
            let boundary = self.length(left);
            let low = boundary.plus(&N::one()).saturating_minus(pattern_length);
            let high = boundary.minus(&N::one());
            let parts = [
                within[left].clone(),
                at_boundary(index).and_then(|set| Part::of(&set.within(&low, &high))),
                (within[right].as_ref()).map(|part| part.plus(&boundary.to_natural())),
            ];
            within.push(all.unite(parts.into_iter().flatten().collect()));
        }
        all.push(within.pop().flatten());
        all
    }
}

/// One pattern variable's entries, by text variable. Most are empty, and take four bytes.
#[derive(Debug)]
pub(super) struct Column<T> {
    /// One more than the index in `entries`, or 0.
    slots: Vec<u32>,
    entries: Vec<T>,
}

impl<T> Column<T> {
    pub(super) fn with_capacity(rows: usize) -> Self {
        Column {
            slots: Vec::with_capacity(rows),
            entries: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn push(&mut self, entry: Option<T>) {
        let slot = entry.map_or(0, |entry| {
            self.entries.push(entry);
            self.entries.len() as u32
        });
        self.slots.push(slot);
    }

    /// Pays for its entries, each of so many `progressions`.
    pub(super) fn finished(
        mut self,
        progressions: usize,
        memory: &mut TableMemory,
    ) -> Result<Self, Error> {
        memory.take_progressions(self.entries.len() * progressions)?;
        self.entries.shrink_to_fit();
        Ok(self)
    }

    #[inline]
    pub(super) fn get(&self, row: usize) -> Option<&T> {
        self.entries.get((self.slots[row] as usize).wrapping_sub(1))
    }
}
