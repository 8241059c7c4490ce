//! The lines of a grammar as lists of tokens: cutting them out, placing them and expanding them.
//! Nothing here knows the pattern.

use super::line_speller::LineSpeller;
use super::line_text::{LineText, LongText};
use super::measure::Measure;
use super::needs::{Asked, Fault};
use crate::collage::{Grammar, Id, Invalid, Natural, Number};

/// Tables for one grammar at a time, built on first use and kept for the next grammar.
#[derive(Default)]
pub(crate) struct TokenLines<T: Id> {
    pub(crate) terminators: Measure<T>,
    pub(crate) lengths: Measure<T>,
    /// The tokens between the start of the line last cut out and a token of the sequence.
    pub(crate) following: Vec<T>,
    /// The tokens of that line.
    pub(crate) cut: Vec<T>,
    pub(crate) texts: Texts,
}

/// Spells lines from their tokens.
#[derive(Default)]
pub(crate) struct Texts {
    speller: LineSpeller,
    long: LongText,
    pub(crate) bytes_expanded: u64,
}

/// Appends the tokens of `token`'s phrase up to its first terminator, which it must have.
pub(crate) fn push_head<T: Id>(
    grammar: &Grammar<T>,
    mut token: T,
    ends: impl Fn(T) -> bool,
    line: &mut Vec<T>,
) {
    while let Some((left, right)) = grammar.children(token) {
        token = if ends(left) {
            left
        } else {
            line.push(left);
            right
        };
    }
}

/// Appends the tokens of `token`'s phrase after its last terminator, which it must have.
pub(crate) fn push_tail<T: Id>(
    grammar: &Grammar<T>,
    mut token: T,
    ends: impl Fn(T) -> bool,
    line: &mut Vec<T>,
) {
    let first = line.len();
    while let Some((left, right)) = grammar.children(token) {
        token = if ends(right) {
            right
        } else {
            line.push(right);
            left
        };
    }
    line[first..].reverse();
}

/// Appends the tokens of `tokens` up to their first terminator, or all of them.
pub(crate) fn push_first_line<T: Id>(
    grammar: &Grammar<T>,
    tokens: &[T],
    ends: impl Fn(T) -> bool,
    line: &mut Vec<T>,
) {
    let end = tokens.iter().position(|&token| ends(token));
    line.extend_from_slice(&tokens[..end.unwrap_or(tokens.len())]);
    if let Some(end) = end {
        push_head(grammar, tokens[end], ends, line);
    }
}

/// Appends the tokens of `tokens` after their last terminator, or all of them.
pub(crate) fn push_last_line<T: Id>(
    grammar: &Grammar<T>,
    tokens: &[T],
    ends: impl Fn(T) -> bool,
    line: &mut Vec<T>,
) {
    let start = tokens.iter().rposition(|&token| ends(token));
    if let Some(start) = start {
        push_tail(grammar, tokens[start], ends, line);
    }
    line.extend_from_slice(&tokens[start.map_or(0, |start| start + 1)..]);
}

pub(crate) fn false_header() -> Fault {
    Invalid::new("the text does not have its stated length or number of lines").into()
}

impl<T: Id> TokenLines<T> {
    /// Must be called before any other method on another grammar.
    pub(crate) fn forget(&mut self) {
        self.terminators.forget();
        self.lengths.forget();
        self.texts.speller.forget();
        self.texts.bytes_expanded = 0;
    }

    /// Spares `other`, which is for the same grammar, counting them again.
    pub(crate) fn hand_terminators_to(&mut self, other: &mut TokenLines<T>) {
        if self.terminators.is_built() {
            std::mem::swap(&mut self.terminators, &mut other.terminators);
        }
    }

    /// Builds the measures that `needs` calls for, and checks them against the block's header.
    pub(crate) fn measure(&mut self, block: &Asked<'_, T>) -> Result<(), Fault> {
        if block.needs.indexes {
            self.terminator_count(block)?;
        }
        if block.needs.offsets && !self.lengths.is_built() {
            self.lengths.build(block.grammar, |_| 1);
            if self.lengths.total().to_natural() != block.facts.bytes {
                return Err(false_header());
            }
        }
        Ok(())
    }

    pub(crate) fn terminator_count(&mut self, block: &Asked<'_, T>) -> Result<Natural, Fault> {
        if self.terminators.is_built() {
            return Ok(self.terminators.total().to_natural());
        }
        let (rules, facts) = (block.needs.rules, block.facts);
        (self.terminators).build(block.grammar, |byte| u32::from(rules.ends_line(byte)));
        let total = self.terminators.total().to_natural();
        let are_newlines = rules.terminator == b'\n' && !(rules.nul_too && facts.has_nul);
        match total > facts.bytes || (are_newlines && total != facts.newlines) {
            true => Err(false_header()),
            false => Ok(total),
        }
    }

    /// The offset and text of the line after `index` terminators.
    pub(crate) fn line(
        &mut self,
        block: &Asked<'_, T>,
        index: &Natural,
    ) -> Result<(Natural, LineText<'_>), Fault> {
        if *index >= self.terminator_count(block)? {
            return Err(false_header());
        }
        self.measure(block)?;
        let next = self.cut_out(block.grammar, &T::Len::saturating_from(index));
        let offset = self.lengths.before(&block.grammar.sequence, next);
        let offset = offset.minus(&self.lengths.of_all(&self.following));
        Ok((offset.to_natural(), self.texts.of(block, &self.cut)?))
    }

    /// Finds the text after `index` terminators, which are counted and at least so many, up to the
    /// next one or the end. Returns the first token of the sequence that comes after its start.
    pub(crate) fn cut_out(&mut self, grammar: &Grammar<T>, index: &T::Len) -> usize {
        let (terminators, following) = (&self.terminators, &mut self.following);
        following.clear();
        let mut next = 0;
        if index.is_positive() {
            let (at, before) = terminators.locate(&grammar.sequence, index);
            let (mut token, mut remaining) = (grammar.sequence[at], index.minus(&before));
            while let Some((left, right)) = grammar.children(token) {
                let in_left = terminators.of(left);
                token = if in_left >= remaining {
                    following.push(right);
                    left
                } else {
                    remaining = remaining.minus(&in_left);
                    right
                };
            }
            following.reverse();
            next = at + 1;
        }
        self.cut.clear();
        let ends = |token| terminators.of(token).is_positive();
        push_first_line(grammar, following, ends, &mut self.cut);
        if !following.iter().any(|&token| ends(token)) {
            push_first_line(grammar, &grammar.sequence[next..], ends, &mut self.cut);
        }
        next
    }
}

impl Texts {
    pub(crate) fn of<T: Id>(
        &mut self,
        block: &Asked<'_, T>,
        line: &[T],
    ) -> Result<LineText<'_>, Fault> {
        let text = match self.speller.spell(block.grammar, line) {
            Some(bytes) => LineText::Bytes(bytes),
            None => {
                self.long = LongText::of_tokens(block.grammar, line);
                LineText::Long(&self.long)
            }
        };
        let length = text.length();
        self.bytes_expanded = self.bytes_expanded.saturating_add(length.saturating_u64());
        if length > block.facts.bytes {
            Err(false_header())
        } else {
            Ok(text)
        }
    }
}
