//! The grammar that recompression works on, and the one pass that applies a step to it.

use crate::collage::BYTE_TOKENS;
use crate::fcpm::int::Int;
use crate::fcpm::program::Program;

/// A [`Kind`] in 32 bits, the lowest two of which say which.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Symbol(u32);

pub(super) enum Kind {
    Letter(u32),
    Rule(usize),
    /// Text that no occurrence overlaps.
    Gap(usize),
}

impl Symbol {
    pub(super) fn letter(letter: u32) -> Symbol {
        Symbol(letter << 2)
    }

    fn rule(rule: usize) -> Symbol {
        Symbol((rule as u32) << 2 | 1)
    }

    fn gap(gap: usize) -> Symbol {
        Symbol((gap as u32) << 2 | 2)
    }

    pub(super) fn kind(self) -> Kind {
        match self.0 & 3 {
            0 => Kind::Letter(self.0 >> 2),
            1 => Kind::Rule(self.0 as usize >> 2),
            _ => Kind::Gap(self.0 as usize >> 2),
        }
    }
}

/// One kind of replacement. It reads old letters as pieces, and writes new letters.
pub(super) trait Step<N> {
    /// Adjacent old letters that are replaced together.
    type Piece: Clone;

    fn piece(letter: u32) -> Self::Piece;
    /// Makes `next` a part of `piece`, if they are replaced together.
    fn join(&self, piece: &mut Self::Piece, next: &Self::Piece) -> bool;
    fn may_join_previous(&self, piece: &Self::Piece) -> bool;
    fn may_join_next(&self, piece: &Self::Piece) -> bool;
    fn write(&mut self, piece: Self::Piece, out: &mut Writer<N>);
}

/// Rules with bodies of any length but 0. Each uses earlier ones only, and the last is the root.
#[derive(Debug, Default)]
pub(super) struct Rules<N> {
    symbols: Vec<Symbol>,
    ends: Vec<usize>,
    gaps: Vec<N>,
}

impl<N: Int> Rules<N> {
    /// The programs' texts, one after another. Letters are bytes.
    pub(super) fn of(programs: &[&Program]) -> Self {
        let (mut rules, mut root) = (Rules::default(), Vec::new());
        for program in programs {
            let base = rules.ends.len();
            let symbol = |token: u32| match (token as usize).checked_sub(BYTE_TOKENS) {
                Some(rule) => Symbol::rule(base + rule),
                None => Symbol::letter(token),
            };
            for (left, right) in program.grammar().rules() {
                rules.symbols.extend([symbol(left), symbol(right)]);
                rules.ends.push(rules.symbols.len());
            }
            root.extend(program.grammar().sequence.iter().copied().map(symbol));
        }
        rules.symbols.append(&mut root);
        rules.ends.push(rules.symbols.len());
        rules
    }

    fn start_of(&self, rule: usize) -> usize {
        self.ends[..rule].last().copied().unwrap_or(0)
    }

    fn body(&self, rule: usize) -> &[Symbol] {
        &self.symbols[self.start_of(rule)..self.ends[rule]]
    }

    pub(super) fn bodies(&self) -> impl Iterator<Item = &[Symbol]> {
        (0..self.ends.len()).map(|rule| self.body(rule))
    }

    pub(super) fn root(&self) -> &[Symbol] {
        self.body(self.ends.len() - 1)
    }

    pub(super) fn keep_of_root(&mut self, range: std::ops::Range<usize>) {
        let root = self.ends.len() - 1;
        let start = self.start_of(root);
        self.symbols.truncate(start + range.end);
        self.symbols.drain(start..start + range.start);
        self.ends[root] = self.symbols.len();
    }

    pub(super) fn gap(&self, gap: usize) -> &N {
        &self.gaps[gap]
    }

    pub(super) fn is_all_gap(&self) -> bool {
        matches!(self.root(), [only] if matches!(only.kind(), Kind::Gap(_)))
    }

    /// Applies `step` to the whole text. A rule hands the pieces at its ends that may join a
    /// neighbour up to its users (Jeż's "popping"), so that no replacement crosses a rule's edge.
    pub(super) fn rewritten<S: Step<N>>(&self, step: &mut S) -> Self {
        let mut out = Writer {
            rules: Rules::default(),
            open_gap: None,
        };
        out.rules.symbols.reserve(self.symbols.len());
        let mut done: Vec<Rewritten<S::Piece>> = Vec::with_capacity(self.ends.len());
        for body in self.bodies() {
            let is_root = done.len() + 1 == self.ends.len();
            let mut pass = Pass {
                step,
                out: &mut out,
                may_pop: !is_root,
                prefix: None,
                held: None,
            };
            for symbol in body {
                match symbol.kind() {
                    Kind::Letter(letter) => pass.read(S::piece(letter)),
                    Kind::Rule(rule) => pass.read_rule(&done[rule]),
                    Kind::Gap(gap) => pass.release().gap(&self.gaps[gap]),
                }
            }
            let suffix = (pass.held).take_if(|piece| !is_root && pass.step.may_join_next(piece));
            pass.release();
            let prefix = pass.prefix;
            done.push(Rewritten {
                prefix,
                middle: out.end_body(is_root),
                suffix,
            });
        }
        out.rules
    }
}

/// What only a pattern is asked: it has no gaps.
impl<N: Int> Rules<N> {
    pub(super) fn end_letters(&self) -> (u32, u32) {
        let descend = |pick: fn(&[Symbol]) -> Symbol| {
            let mut symbol = pick(self.root());
            while let Kind::Rule(rule) = symbol.kind() {
                symbol = pick(self.body(rule));
            }
            symbol.0 >> 2
        };
        (
            descend(|body| body[0]),
            descend(|body| body[body.len() - 1]),
        )
    }

    /// Visits each pair of adjacent letters, with the rule in whose body they meet.
    pub(super) fn for_each_adjacent(&self, mut visit: impl FnMut(usize, u32, u32)) {
        let mut end_letters: Vec<(u32, u32)> = Vec::with_capacity(self.ends.len());
        for (rule, body) in self.bodies().enumerate() {
            let ends_of = |symbol: &Symbol| match symbol.kind() {
                Kind::Rule(inner) => end_letters[inner],
                _ => (symbol.0 >> 2, symbol.0 >> 2),
            };
            let whole = body.iter().map(ends_of).reduce(|before, next| {
                visit(rule, before.1, next.0);
                (before.0, next.1)
            });
            end_letters.extend(whole);
        }
    }

    /// For each letter whether it ever follows itself, and whether the text is a single run.
    pub(super) fn repeated_letters(&self, letter_count: usize) -> (Vec<bool>, bool) {
        let (mut repeated, mut one_run) = (vec![false; letter_count], true);
        self.for_each_adjacent(|_, left, right| {
            repeated[left as usize] |= left == right;
            one_run &= left == right;
        });
        (repeated, one_run)
    }

    /// How often each rule is used in spelling the text.
    pub(super) fn uses(&self) -> Vec<N> {
        let mut uses = vec![N::zero(); self.ends.len() - 1];
        uses.push(N::one());
        for rule in (0..uses.len()).rev() {
            let (earlier, own) = uses.split_at_mut(rule);
            for symbol in self.body(rule) {
                if let Kind::Rule(inner) = symbol.kind() {
                    earlier[inner].grow(&own[0]);
                }
            }
        }
        uses
    }

    /// How many times `letter` stands at the start of the text, or at its end.
    pub(super) fn end_run(&self, letter: u32, at_end: bool) -> N {
        // For each rule, the run's length and whether that is all of the rule.
        let mut runs: Vec<(N, bool)> = Vec::with_capacity(self.ends.len());
        for body in self.bodies() {
            let mut length = N::zero();
            let extend = |symbol: &Symbol| match symbol.kind() {
                Kind::Rule(rule) => {
                    length.grow(&runs[rule].0);
                    runs[rule].1
                }
                _ if *symbol == Symbol::letter(letter) => {
                    length.grow(&N::one());
                    true
                }
                _ => false,
            };
            let whole = if at_end {
                body.iter().rev().all(extend)
            } else {
                body.iter().all(extend)
            };
            runs.push((length, whole));
        }
        runs.pop().unwrap_or_default().0
    }
}

/// What stands for an old rule: old letters popped from its ends, around a new symbol.
struct Rewritten<P> {
    prefix: Option<P>,
    middle: Option<Symbol>,
    suffix: Option<P>,
}

/// The rewriting of one body.
struct Pass<'a, N, S: Step<N>> {
    step: &'a mut S,
    out: &'a mut Writer<N>,
    /// Nothing has been written or popped yet, and this is not the root.
    may_pop: bool,
    prefix: Option<S::Piece>,
    /// The latest piece, which the next may still join.
    held: Option<S::Piece>,
}

impl<N: Int, S: Step<N>> Pass<'_, N, S> {
    #[inline]
    fn read(&mut self, piece: S::Piece) {
        if let Some(held) = &mut self.held {
            if self.step.join(held, &piece) {
                return;
            }
            self.release();
        }
        self.held = Some(piece);
    }

    #[inline]
    fn read_rule(&mut self, rule: &Rewritten<S::Piece>) {
        if let Some(prefix) = &rule.prefix {
            self.read(prefix.clone());
        }
        if let Some(middle) = rule.middle {
            self.release().symbol(middle);
        }
        if let Some(suffix) = &rule.suffix {
            self.read(suffix.clone());
        }
    }

    /// Ends the held piece, so that what follows can be written.
    #[inline]
    fn release(&mut self) -> &mut Writer<N> {
        match self.held.take() {
            Some(piece) if self.may_pop && self.step.may_join_previous(&piece) => {
                self.prefix = Some(piece);
            }
            Some(piece) => self.step.write(piece, self.out),
            None => {}
        }
        self.may_pop = false;
        self.out
    }
}

/// Builds the new rules, merging adjacent gaps.
pub(super) struct Writer<N> {
    rules: Rules<N>,
    open_gap: Option<N>,
}

impl<N: Int> Writer<N> {
    #[inline]
    pub(super) fn gap(&mut self, weight: &N) {
        self.open_gap.get_or_insert_default().grow(weight);
    }

    #[inline]
    pub(super) fn symbol(&mut self, symbol: Symbol) {
        if let Kind::Gap(gap) = symbol.kind() {
            return self
                .open_gap
                .get_or_insert_default()
                .grow(&self.rules.gaps[gap]);
        }
        self.close_gap();
        self.rules.symbols.push(symbol);
    }

    #[inline]
    fn close_gap(&mut self) {
        if let Some(weight) = self.open_gap.take() {
            self.rules.symbols.push(Symbol::gap(self.rules.gaps.len()));
            self.rules.gaps.push(weight);
        }
    }

    /// The symbol for the body just written. One of fewer than two symbols needs no rule.
    fn end_body(&mut self, is_root: bool) -> Option<Symbol> {
        self.close_gap();
        let rules = &mut self.rules;
        let rule = rules.ends.len();
        match rules.symbols.len() - rules.start_of(rule) {
            0 => None,
            1 if !is_root => rules.symbols.pop(),
            _ => {
                rules.ends.push(rules.symbols.len());
                Some(Symbol::rule(rule))
            }
        }
    }
}
