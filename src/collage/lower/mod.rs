//! Lowering: a general collage system becomes a grammar of pairs with the same text.
//!
//! Three passes. The first measures every phrase. The second goes from the sequence down and finds
//! the part of each phrase that anything uses. The third builds only that part. So a truncation
//! costs nothing if it is the only use of its operand, however such rules are chained; any other
//! costs one cut (see [`forest`]), and a repetition at most two rules for each bit of its count.

mod forest;
#[cfg(test)]
mod tests;

use num_integer::Integer;

use super::limits::{self, NumberBudget};
use super::{BYTE_TOKENS, Collage, Grammar, Id, Invalid, Natural, Rule};
use forest::{Forest, Node, Trim};

/// Why a system cannot be lowered, and at which rule. `None` blames the sequence.
#[derive(Debug)]
pub(super) struct Fault {
    pub(super) rule: Option<usize>,
    pub(super) cause: Invalid,
}

fn blame(rule: Option<usize>) -> impl Fn(Invalid) -> Fault {
    move |cause| Fault { rule, cause }
}

impl Collage {
    /// Checks the system and its limits. A simple system gives a simple grammar.
    pub(crate) fn lower(&self) -> Result<Grammar<u32>, Invalid> {
        self.lower_or_blame().map_err(|fault| fault.cause)
    }

    pub(super) fn lower_or_blame(&self) -> Result<Grammar<u32>, Fault> {
        let mut lowering = Lowering {
            lengths: vec![Natural::ONE; BYTE_TOKENS],
            used: vec![Some(Trim::NONE); BYTE_TOKENS],
            nodes: (0..BYTE_TOKENS as u32).map(Node::byte).collect(),
            budget: NumberBudget::new(limits::MAX_SOURCE_BYTES),
            forest: Forest::new(),
        };
        let rules = || self.rules.iter().enumerate();
        limits::check_rule_count(self.rules.len()).map_err(blame(None))?;
        for (index, rule) in rules() {
            lowering.measure(rule).map_err(blame(Some(index)))?;
        }
        lowering.use_whole(&self.sequence).map_err(blame(None))?;
        for (index, rule) in rules().rev() {
            let passed = lowering.pass_use_down(BYTE_TOKENS + index, rule);
            passed.map_err(blame(Some(index)))?;
        }
        for (index, rule) in rules() {
            let node = lowering.build(BYTE_TOKENS + index, rule);
            lowering.nodes.push(node.map_err(blame(Some(index)))?);
        }
        drop((lowering.lengths, lowering.used));
        let roots = self
            .sequence
            .iter()
            .map(|root| lowering.nodes[root.index()]);
        Ok(lowering.forest.into_grammar(roots))
    }
}

/// The tables are indexed by token.
struct Lowering {
    lengths: Vec<Natural>,
    /// How much of each end of a phrase nothing uses; `None` if nothing uses any of it.
    used: Vec<Option<Trim>>,
    /// The used part of each phrase.
    nodes: Vec<Node>,
    budget: NumberBudget,
    forest: Forest,
}

/// A part of a rule's phrase in terms of the rule's operands.
enum Parts {
    Nothing,
    One(u32, Trim),
    Two((u32, Trim), (u32, Trim)),
    /// Two or more copies, the trim being shorter than one copy at each end.
    Copies(u32, Natural, Trim),
}

impl Lowering {
    fn measure(&mut self, rule: &Rule) -> Result<(), Invalid> {
        if rule
            .operands()
            .any(|used| used.index() >= self.lengths.len())
        {
            return Err(Invalid::new("a rule refers to itself or to a later rule"));
        }
        let length_of = |token: &u32| &self.lengths[token.index()];
        let length = match rule {
            Rule::Empty => Natural::ZERO,
            Rule::Pair(left, right) => length_of(left) + length_of(right),
            Rule::Repeat(token, count) => {
                self.budget.charge(count)?;
                product(length_of(token), count)
            }
            Rule::DropFirst(token, dropped) | Rule::DropLast(token, dropped) => {
                self.budget.charge(dropped)?;
                let length = length_of(token);
                if dropped > length {
                    return Err(Invalid::new(format!(
                        "a truncation drops {dropped} bytes from a phrase of only {length}"
                    )));
                }
                length - dropped
            }
        };
        self.budget.charge(&length)?;
        self.lengths.push(length);
        Ok(())
    }

    fn use_whole(&mut self, sequence: &[u32]) -> Result<(), Invalid> {
        limits::check_sequence_length(sequence.len())?;
        self.used.resize(self.lengths.len(), None);
        let mut total = Natural::ZERO;
        let mut big_tokens = NumberBudget::new(limits::MAX_SOURCE_BYTES * 8);
        for token in sequence {
            let Some(length) = self.lengths.get(token.index()) else {
                return Err(Invalid::new("the sequence uses a token that has no rule"));
            };
            total += length;
            // Every reader sums these lengths, at a cost that grows with the sum.
            big_tokens.charge(&total).map_err(|_| too_long(&total))?;
            self.used[token.index()] = (!length.is_zero()).then_some(Trim::NONE);
        }
        Ok(())
    }

    fn pass_use_down(&mut self, token: usize, rule: &Rule) -> Result<(), Invalid> {
        if let Some(trim) = &self.used[token] {
            self.budget.charge(&trim.front)?;
            self.budget.charge(&trim.back)?;
        }
        match self.parts(token, rule) {
            Parts::Nothing => {}
            Parts::One(operand, trim) => self.add_use(operand, trim),
            Parts::Two(left, right) => {
                self.add_use(left.0, left.1);
                self.add_use(right.0, right.1);
            }
            Parts::Copies(operand, ..) => self.add_use(operand, Trim::NONE),
        }
        Ok(())
    }

    fn add_use(&mut self, token: u32, trim: Trim) {
        let used = &mut self.used[token.index()];
        *used = Some(match used.take() {
            Some(earlier) => Trim::new(earlier.front.min(trim.front), earlier.back.min(trim.back)),
            None => trim,
        });
    }

    /// What the used part of a rule's phrase is made of. No part is empty.
    fn parts(&self, token: usize, rule: &Rule) -> Parts {
        let Some(Trim { front, back }) = self.used[token].clone() else {
            return Parts::Nothing;
        };
        match *rule {
            Rule::Empty => Parts::Nothing,
            Rule::DropFirst(operand, ref dropped) => {
                Parts::One(operand, Trim::new(&front + dropped, back))
            }
            Rule::DropLast(operand, ref dropped) => {
                Parts::One(operand, Trim::new(front, &back + dropped))
            }
            Rule::Pair(left, right) => {
                let left_length = &self.lengths[left.index()];
                let right_length = &self.lengths[right.index()];
                if front >= *left_length {
                    Parts::One(right, Trim::new(&front - left_length, back))
                } else if back >= *right_length {
                    Parts::One(left, Trim::new(front, &back - right_length))
                } else {
                    Parts::Two((left, Trim::front(front)), (right, Trim::back(back)))
                }
            }
            Rule::Repeat(operand, ref count) => {
                let period = &self.lengths[operand.index()];
                let (before, front) = divide(&front, period);
                let (after, back) = divide(&back, period);
                match count - &(&before + &after) {
                    copies if copies == Natural::ONE => Parts::One(operand, Trim::new(front, back)),
                    copies => Parts::Copies(operand, copies, Trim::new(front, back)),
                }
            }
        }
    }

    fn build(&mut self, token: usize, rule: &Rule) -> Result<Node, Invalid> {
        match self.parts(token, rule) {
            Parts::Nothing => Ok(Node::EMPTY),
            Parts::One(operand, trim) => self.trimmed(operand, trim),
            Parts::Two(left, right) => {
                let left = self.trimmed(left.0, left.1)?;
                let right = self.trimmed(right.0, right.1)?;
                self.forest.pair(left, right)
            }
            Parts::Copies(operand, mut whole, Trim { front, back }) => {
                let mut ends = [Node::EMPTY; 2];
                for (end, trim) in ends.iter_mut().zip([Trim::front(front), Trim::back(back)]) {
                    if trim != Trim::NONE {
                        *end = self.trimmed(operand, trim)?;
                        whole = &whole - &Natural::ONE;
                    }
                }
                let middle = self.forest.power(self.nodes[operand.index()], &whole)?;
                self.forest.triple(ends[0], middle, ends[1])
            }
        }
    }

    /// A part of a token's phrase, cut from the used part that was built for it.
    fn trimmed(&mut self, token: u32, trim: Trim) -> Result<Node, Invalid> {
        let built = self.used[token.index()].as_ref().unwrap_or(&Trim::NONE);
        let rest = Trim::new(&trim.front - &built.front, &trim.back - &built.back);
        self.forest.trim(self.nodes[token.index()], rest)
    }
}

fn too_long(total: &Natural) -> Invalid {
    let too_many =
        Invalid::new("over the limit: the sequence has too many tokens for so long a text");
    limits::check_bits(total.bits()).err().unwrap_or(too_many)
}

fn product(a: &Natural, b: &Natural) -> Natural {
    let small = a.to_u64().zip(b.to_u64());
    match small.and_then(|(a, b)| a.checked_mul(b)) {
        Some(product) => product.into(),
        None => Natural::from_big(a.to_big() * b.to_big()),
    }
}

/// The quotient and the remainder.
fn divide(dividend: &Natural, divisor: &Natural) -> (Natural, Natural) {
    if dividend < divisor {
        return (Natural::ZERO, dividend.clone());
    }
    let (quotient, remainder) = dividend.to_big().div_rem(&divisor.to_big());
    (Natural::from_big(quotient), Natural::from_big(remainder))
}
