//! The token-class engine: KMTSA's constant-time Jump for any automaton.
//!
//! A phrase acts on a machine as a function from states to steps, and real text has very few
//! distinct such functions. They are numbered as they turn up. A rule's class is the product of its
//! halves' classes, found in a table, and the sequence is scanned with one look-up a token.
//! Classes outlive a block, so after the first one almost nothing is left to compute.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::kernels::{self, LargeTable, NARROW, SmallTable, StepTable};
use crate::collage::{BYTE_TOKENS, Grammar, Id};
use crate::scan::machines::machine::Machine;
use crate::scan::machines::step::{State, Step};

pub(crate) type Class = u16;

/// Marks a product that has not been computed. Its row is never used.
const UNKNOWN: Class = 0;
/// The most states times classes that one thread keeps: 16 MB.
pub(crate) const MAX_STEPS: usize = 4 << 20;
/// Products of the first so many classes are in a square table, the others in a hash map.
const MAX_SQUARE_BITS: u32 = 10;
/// What finding a product costs beside its row, in states.
const PRODUCT_OVERHEAD: u64 = 32;

/// The classes outgrew their budget of time or memory.
#[derive(Debug)]
pub(crate) struct Overflow;

pub(crate) struct Classes {
    states: usize,
    start: State,
    /// `steps[class * states + state]`, with spare room behind the rows.
    steps: Vec<Step>,
    class_of: Vec<Class>,
    /// What `class_of` starts with, unless some bytes stand in for other text.
    class_of_byte: [Class; BYTE_TOKENS],
    /// `class_of` times `states`, valid if the grammar and the rows are small enough for 16 bits.
    row_of: Vec<u16>,
    is_small: bool,
    /// The newest class with each row hash; `same_hash` chains the older ones.
    by_hash: FxHashMap<u64, Class>,
    same_hash: Vec<Class>,
    square: Vec<Class>,
    square_bits: u32,
    other_products: FxHashMap<(Class, Class), Class>,
    /// The flags that any class has.
    flags: u32,
    /// What is left of this block's allowance for composing rows.
    budget: u64,
}

impl Classes {
    pub(crate) fn new(machine: &Machine<'_>) -> Result<Classes, Overflow> {
        let states = machine.state_count();
        if states > usize::from(u16::MAX) {
            return Err(Overflow);
        }
        let mut classes = Classes {
            states,
            start: machine.start(),
            steps: vec![Step::default(); NARROW],
            row_of: vec![0; NARROW],
            is_small: false,
            class_of: vec![UNKNOWN; NARROW],
            class_of_byte: [UNKNOWN; BYTE_TOKENS],
            by_hash: FxHashMap::default(),
            same_hash: vec![UNKNOWN],
            square: Vec::new(),
            square_bits: 0,
            other_products: FxHashMap::default(),
            flags: 0,
            budget: 0,
        };
        let mut class_of_kind = [UNKNOWN; 257];
        for byte in 0..=u8::MAX {
            let class = &mut class_of_kind[machine.byte_kind(byte)];
            if *class == UNKNOWN {
                let row = classes.rows_and_spare().1;
                for (step, state) in row.iter_mut().zip(0..) {
                    *step = machine.step(state, byte);
                }
                *class = classes.intern_spare_row()?;
            }
            classes.class_of[usize::from(byte)] = *class;
        }
        classes.class_of_byte = classes.of_bytes();
        classes.resize_square(7);
        Ok(classes)
    }

    /// Gives some bytes other classes than their own, from the next [`Classes::prepare`] on.
    pub(crate) fn stand_in(&mut self, others: &[Option<Class>; BYTE_TOKENS]) {
        for ((class, own), other) in self.class_of.iter_mut().zip(self.class_of_byte).zip(others) {
            *class = other.unwrap_or(own);
        }
    }

    pub(crate) fn of_bytes(&self) -> [Class; BYTE_TOKENS] {
        std::array::from_fn(|byte| self.class_of[byte])
    }

    /// The class that takes each state's step from `row`.
    pub(crate) fn of_row(&mut self, row: &[Step]) -> Result<Class, Overflow> {
        self.rows_and_spare().1.copy_from_slice(row);
        self.intern_spare_row()
    }

    /// The class of the empty text.
    pub(crate) fn of_nothing(&mut self) -> Result<Class, Overflow> {
        self.of_row(&(0..self.states as State).map(Step).collect::<Vec<_>>())
    }

    /// The class of one text followed by another.
    #[inline(always)]
    pub(crate) fn join(&mut self, left: Class, right: Class) -> Result<Class, Overflow> {
        let place = usize::from(left) << self.square_bits | usize::from(right);
        match self.square.get(place) {
            Some(&class) if class != UNKNOWN && right >> self.square_bits == 0 => Ok(class),
            _ => self.product(left, right),
        }
    }

    /// The rows of all classes, and the length of a row.
    pub(crate) fn steps(&self) -> (&[Step], usize) {
        (&self.steps, self.states)
    }

    /// From now on, new products may take `budget` steps.
    pub(crate) fn allow(&mut self, budget: u64) {
        self.budget = budget;
    }

    /// Finds every rule's class, spending at most `budget` steps on products that are new.
    pub(crate) fn prepare<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        budget: u64,
    ) -> Result<(), Overflow> {
        self.allow(budget);
        if self.class_of.len() < grammar.token_count() {
            self.class_of.resize(grammar.token_count(), UNKNOWN);
        }
        let mut rule = 0;
        loop {
            rule = kernels::classify(
                grammar,
                rule,
                (&self.square, self.square_bits),
                self.same_hash.len(),
                &mut self.class_of,
            );
            let Some((left, right)) = grammar.left.get(rule).zip(grammar.right.get(rule)) else {
                break;
            };
            let class = self.product(self.class_of[left.index()], self.class_of[right.index()])?;
            self.class_of[BYTE_TOKENS + rule] = class;
            rule += 1;
        }
        self.is_small =
            grammar.token_count() <= NARROW && self.same_hash.len() * self.states <= NARROW;
        if self.is_small {
            let states = self.states as u16;
            for (row, class) in self
                .row_of
                .iter_mut()
                .zip(&self.class_of[..grammar.token_count()])
            {
                *row = class.wrapping_mul(states);
            }
        }
        Ok(())
    }

    /// A product that the square table does not have.
    fn product(&mut self, left: Class, right: Class) -> Result<Class, Overflow> {
        let needed_bits = Class::BITS - (left | right).leading_zeros();
        if needed_bits > MAX_SQUARE_BITS {
            if let Some(&class) = self.other_products.get(&(left, right)) {
                return Ok(class);
            }
            if self.other_products.len() > MAX_STEPS / 4 {
                self.other_products.clear();
            }
            let class = self.compose(left, right)?;
            self.other_products.insert((left, right), class);
            return Ok(class);
        }
        if needed_bits > self.square_bits {
            self.resize_square(needed_bits);
        }
        let class = self.compose(left, right)?;
        self.square[usize::from(left) << self.square_bits | usize::from(right)] = class;
        Ok(class)
    }

    fn resize_square(&mut self, bits: u32) {
        let mut square = vec![UNKNOWN; 1 << (2 * bits)];
        let old_rows = self.square.chunks(1 << self.square_bits);
        for (row, old) in square.chunks_mut(1 << bits).zip(old_rows) {
            row[..old.len()].copy_from_slice(old);
        }
        (self.square, self.square_bits) = (square, bits);
    }

    fn compose(&mut self, left: Class, right: Class) -> Result<Class, Overflow> {
        self.budget = self
            .budget
            .checked_sub(self.states as u64 + PRODUCT_OVERHEAD)
            .ok_or(Overflow)?;
        let states = self.states;
        let (rows, product) = self.rows_and_spare();
        let row = |class: Class| &rows[usize::from(class) * states..][..states];
        let second = row(right);
        for (step, first) in product.iter_mut().zip(row(left)) {
            *step = first.then(second[first.state() as usize]);
        }
        self.intern_spare_row()
    }

    /// The rows of all classes, and the row after them.
    fn rows_and_spare(&mut self) -> (&[Step], &mut [Step]) {
        let known = self.same_hash.len() * self.states;
        if self.steps.len() < known + self.states {
            self.steps.resize(known + self.states, Step::default());
        }
        let (rows, spare) = self.steps.split_at_mut(known);
        (rows, &mut spare[..self.states])
    }

    /// The class of the spare row, which becomes a new class's if it is unlike all others.
    fn intern_spare_row(&mut self) -> Result<Class, Overflow> {
        let (states, count) = (self.states, self.same_hash.len());
        let row = |class: usize| &self.steps[class * states..][..states];
        let hash = FxBuildHasher.hash_one(kernels::words(row(count)));
        let newest = self.by_hash.get(&hash).copied().unwrap_or(UNKNOWN);
        let mut class = newest;
        while class != UNKNOWN && kernels::words(row(class.into())) != kernels::words(row(count)) {
            class = self.same_hash[usize::from(class)];
        }
        if class == UNKNOWN {
            class = Class::try_from(count)
                .ok()
                .filter(|_| count * states < MAX_STEPS)
                .ok_or(Overflow)?;
            self.flags |= row(count).iter().fold(0, |flags, step| flags | step.0);
            self.by_hash.insert(hash, class);
            self.same_hash.push(newest);
        }
        Ok(class)
    }

    #[inline(always)]
    pub(crate) fn jump(&self, state: State, token: usize) -> Step {
        self.steps[usize::from(self.class_of[token]) * self.states + state as usize]
    }

    #[inline(always)]
    pub(crate) fn own(&self, token: usize) -> Step {
        self.jump(self.start, token)
    }

    pub(crate) fn start(&self) -> State {
        self.start
    }

    /// False only if no token can have any of `flags`.
    pub(crate) fn may_have(&self, flags: u32) -> bool {
        self.flags & flags != 0
    }

    pub(crate) fn run<T: Id>(&self, state: State, tokens: &[T], trace: &mut [Step]) -> State {
        match (self.row_of.first_chunk(), self.steps.first_chunk()) {
            (Some(row_of), Some(steps)) if self.is_small => {
                SmallTable { row_of, steps }.run(state, tokens, trace)
            }
            _ => LargeTable {
                class_of: &self.class_of,
                steps: &self.steps,
                states: self.states,
            }
            .run(state, tokens, trace),
        }
    }
}
