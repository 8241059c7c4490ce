//! Writes the systems of successive blocks as notation that reads back as the same text.

use std::fmt;
use std::io::{self, Write};

use super::{DROP_FIRST, DROP_LAST, SEPARATOR, TEXT};
use crate::collage::limits::{MAX_RULES, MAX_SEQUENCE};
use crate::collage::{BYTE_TOKENS, Collage, Id, Natural, Rule};

/// Joins blocks into one system for as long as the limits of reading it back allow.
pub(crate) struct Writer<W> {
    out: W,
    /// Of the open system.
    rules: usize,
    sequence: Vec<u32>,
    /// How many more rules the open system has room for once lowered.
    room: usize,
}

impl<W: Write> Writer<W> {
    pub(crate) fn new(out: W) -> Writer<W> {
        Writer {
            out,
            rules: 0,
            sequence: Vec::new(),
            room: MAX_RULES,
        }
    }

    pub(crate) fn add(&mut self, collage: &Collage) -> io::Result<()> {
        if collage.rules.len() <= MAX_RULES && collage.sequence.len() <= MAX_SEQUENCE {
            return self.add_within_limits(collage);
        }
        collage.split(MAX_RULES / 4, |part| self.add_within_limits(part))
    }

    fn add_within_limits(&mut self, collage: &Collage) -> io::Result<()> {
        let weight = weight(collage).unwrap_or(MAX_RULES);
        let fits =
            weight <= self.room && self.sequence.len() + collage.sequence.len() <= MAX_SEQUENCE;
        if !fits {
            self.end_system()?;
            writeln!(self.out, "{SEPARATOR}")?;
        }
        let earlier = self.rules as u32;
        let shifted = |token: u32| token + if is_byte(token) { 0 } else { earlier };
        for (index, rule) in collage.rules.iter().enumerate() {
            write!(self.out, "X{} =", self.rules + index + 1)?;
            let mut operands = [0; 2];
            let count = rule.operands().count();
            for (place, token) in operands.iter_mut().zip(rule.operands()) {
                *place = shifted(token);
            }
            write_operands(&mut self.out, &operands[..count])?;
            match operation(rule) {
                Some((operator, number)) => writeln!(self.out, " {operator} {number}")?,
                None => writeln!(self.out)?,
            }
        }
        self.rules += collage.rules.len();
        self.room = self.room.saturating_sub(weight);
        self.sequence
            .extend(collage.sequence.iter().copied().map(shifted));
        Ok(())
    }

    fn end_system(&mut self) -> io::Result<()> {
        write!(self.out, "{TEXT} =")?;
        write_operands(&mut self.out, &self.sequence)?;
        self.sequence.clear();
        (self.rules, self.room) = (0, MAX_RULES);
        writeln!(self.out)
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.end_system()?;
        self.out.flush()
    }

    /// Ends with a line that cannot be read, or the rules so far would pass for a whole text.
    pub(crate) fn abandon(mut self) -> io::Result<()> {
        writeln!(
            self.out,
            "! incomplete: the rest of the archive could not be read"
        )?;
        self.out.flush()
    }
}

/// A bound on the rules that a system lowers to, up to the limit. `None` if it has truncations
/// or long phrases, whose cost is not that easy to bound.
fn weight(collage: &Collage) -> Option<usize> {
    let mut weight = 0;
    for (rule, &length) in collage
        .rules
        .iter()
        .zip(&collage.length_bounds()[BYTE_TOKENS..])
    {
        weight += match rule {
            _ if length == u32::MAX => return None,
            Rule::Empty | Rule::Pair(..) => 1,
            Rule::Repeat(_, count) => 1 + 2 * count.bits() as usize,
            Rule::DropFirst(..) | Rule::DropLast(..) => return None,
        };
    }
    Some(weight.min(MAX_RULES))
}

pub(super) fn is_byte(token: u32) -> bool {
    token.index() < BYTE_TOKENS
}

pub(super) fn operation(rule: &Rule) -> Option<(&'static str, &Natural)> {
    match rule {
        Rule::Empty | Rule::Pair(..) => None,
        Rule::Repeat(_, count) => Some(("^", count)),
        Rule::DropFirst(_, dropped) => Some((DROP_FIRST, dropped)),
        Rule::DropLast(_, dropped) => Some((DROP_LAST, dropped)),
    }
}

/// Each rule by itself, and each run of bytes together.
pub(super) fn operand_groups(tokens: &[u32]) -> impl Iterator<Item = &[u32]> {
    tokens.chunk_by(|&left, &right| is_byte(left) && is_byte(right))
}

fn write_operands(out: &mut impl Write, tokens: &[u32]) -> io::Result<()> {
    if tokens.is_empty() {
        return write!(out, " {}", Quoted(tokens));
    }
    operand_groups(tokens).try_for_each(|group| match group[0].index().checked_sub(BYTE_TOKENS) {
        Some(rule) => write!(out, " X{}", rule + 1),
        None => write!(out, " {}", Quoted(group)),
    })
}

/// Byte tokens as a string of the notation, in printable ASCII.
pub(super) struct Quoted<'a>(pub(super) &'a [u32]);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("\"")?;
        for &token in self.0 {
            match token as u8 {
                b'\'' => formatter.write_str("'")?,
                byte => byte.escape_ascii().fmt(formatter)?,
            }
        }
        formatter.write_str("\"")
    }
}
