//! The block codec for general collage systems, as they were imported. See docs/format/general.md.

use crate::archive::container::layout::{Parser, push_number, push_varint};
use crate::collage::limits::{self, NumberBudget};
use crate::collage::{AnyGrammar, BYTE_TOKENS, Collage, Id, Invalid, Natural, Rule};

const EMPTY: u64 = 0;
const PAIR: u64 = 1;
const REPEAT: u64 = 2;
const DROP_FIRST: u64 = 3;
const DROP_LAST: u64 = 4;
const KIND_BITS: u32 = 3;

/// Appends the payload of a valid system.
pub(crate) fn encode(collage: &Collage, out: &mut Vec<u8>) {
    push_varint(collage.rules.len() as u64, out);
    push_varint(collage.sequence.len() as u64, out);
    for (index, rule) in collage.rules.iter().enumerate() {
        let reference = |token: u32| mirror(token.into(), BYTE_TOKENS + index);
        let (kind, operand, number) = match rule {
            Rule::Empty => (EMPTY, 0, None),
            Rule::Pair(left, right) => (PAIR, *left, Some(reference(*right).into())),
            Rule::Repeat(token, count) => (REPEAT, *token, Some(count.clone())),
            Rule::DropFirst(token, dropped) => (DROP_FIRST, *token, Some(dropped.clone())),
            Rule::DropLast(token, dropped) => (DROP_LAST, *token, Some(dropped.clone())),
        };
        push_varint(reference(operand) << KIND_BITS | kind, out);
        if let Some(number) = number {
            push_number(&number, out);
        }
    }
    for &token in &collage.sequence {
        push_varint(token.into(), out);
    }
}

#[inline(never)]
pub(crate) fn decode(payload: &[u8], into: &mut AnyGrammar) -> Result<(), Invalid> {
    *into = AnyGrammar::Wide(read(payload)?.lower()?);
    Ok(())
}

pub(crate) fn collage(payload: &[u8]) -> Result<Collage, Invalid> {
    let collage = read(payload)?;
    collage.lower()?;
    Ok(collage)
}

/// Between tokens and references, either way: bytes stay, and rules count back from the latest,
/// which rules use most. `value` is below `token_count`.
fn mirror(value: u64, token_count: usize) -> u64 {
    if value < BYTE_TOKENS as u64 {
        return value;
    }
    (BYTE_TOKENS + token_count - 1) as u64 - value
}

fn read(payload: &[u8]) -> Result<Collage, Invalid> {
    let mut reader = Reader(Parser(payload));
    let mut count = || Ok::<_, Invalid>(usize::try_from(reader.small()?).unwrap_or(usize::MAX));
    let (rules, sequence) = (count()?, count()?);
    limits::check_rule_count(rules)?;
    limits::check_sequence_length(sequence)?;
    if rules + sequence > reader.rest().len() {
        return Err(cut_short());
    }
    let mut collage = Collage {
        rules: Vec::with_capacity(rules),
        sequence: Vec::with_capacity(sequence),
    };
    let mut budget = NumberBudget::new(limits::MAX_TABLE_BYTES);
    for _ in 0..rules {
        let rule = reader.rule(collage.token_count(), &mut budget)?;
        collage.push(rule);
    }
    for _ in 0..sequence {
        let token = u32::try_from(reader.small()?).unwrap_or(u32::MAX);
        collage.sequence.push(token);
    }
    if !reader.rest().is_empty() {
        return Err(Invalid::new("the block has bytes after its sequence"));
    }
    Ok(collage)
}

fn cut_short() -> Invalid {
    Invalid::new("the block ends before its rules and sequence do")
}

struct Reader<'a>(Parser<'a>);

impl Reader<'_> {
    fn number(&mut self) -> Result<Natural, Invalid> {
        self.0.number().ok_or_else(|| {
            let too_long = limits::check_bits(7 * self.rest().len() as u64).err();
            too_long.unwrap_or_else(cut_short)
        })
    }

    fn rest(&self) -> &[u8] {
        self.0.0
    }

    /// Saturates: every caller then finds the value out of range.
    fn small(&mut self) -> Result<u64, Invalid> {
        Ok(self.number()?.saturating_u64())
    }

    fn rule(&mut self, token_count: usize, budget: &mut NumberBudget) -> Result<Rule, Invalid> {
        let token = |reference: u64| {
            if reference >= token_count as u64 {
                return Err(Invalid::new("a rule refers to a token that has no rule"));
            }
            Ok(u32::from_index(mirror(reference, token_count) as usize))
        };
        let head = self.small()?;
        let operand = token(head >> KIND_BITS)?;
        let operator = match head & ((1 << KIND_BITS) - 1) {
            EMPTY if operand == 0 => return Ok(Rule::Empty),
            PAIR => return Ok(Rule::Pair(operand, token(self.small()?)?)),
            REPEAT => Rule::Repeat,
            DROP_FIRST => Rule::DropFirst,
            DROP_LAST => Rule::DropLast,
            _ => return Err(Invalid::new("a rule is of an unknown kind")),
        };
        let number = self.number()?;
        budget.charge(&number)?;
        Ok(operator(operand, number))
    }
}
