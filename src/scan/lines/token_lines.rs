//! The lines of a grammar as lists of tokens: cutting them out, placing them and expanding them.
//! Nothing here knows the pattern.

use super::line_speller::LineSpeller;
use super::line_text::{LineText, LongText};
use super::measure::Measure;
use super::needs::{Fault, Needs};
use crate::collage::{Facts, Grammar, Id, Invalid, Natural, Number};

/// Tables for one grammar at a time, built on first use and kept for the next grammar.
#[derive(Default)]
pub(crate) struct TokenLines<T: Id> {
    pub(crate) terminators: Measure<T>,
    pub(crate) lengths: Measure<T>,
    /// The tokens between the start of the line last cut out and a token of the sequence.
    following: Vec<T>,
    line_tokens: Vec<T>,
    texts: Texts,
}

/// Spells lines from their tokens.
#[derive(Default)]
struct Texts {
    speller: LineSpeller,
    long: LongText,
    bytes_expanded: u64,
}

/// Appends the tokens of `token`'s phrase up to its first terminator, which it must have.
pub(crate) fn push_head<T: Id>(
    grammar: &Grammar<T>,
    mut token: T,
    ends: impl Fn(T) -> bool,
    line_tokens: &mut Vec<T>,
) {
    while let Some((left, right)) = grammar.children(token) {
        token = if ends(left) {
            left
        } else {
            line_tokens.push(left);
            right
        };
    }
}

/// Appends the tokens of `token`'s phrase after its last terminator, which it must have.
pub(crate) fn push_tail<T: Id>(
    grammar: &Grammar<T>,
    mut token: T,
    ends: impl Fn(T) -> bool,
    line_tokens: &mut Vec<T>,
) {
    let first = line_tokens.len();
    while let Some((left, right)) = grammar.children(token) {
        token = if ends(right) {
            right
        } else {
            line_tokens.push(right);
            left
        };
    }
    line_tokens[first..].reverse();
}

/// Appends the tokens of `tokens` up to their first terminator, or all of them.
pub(crate) fn push_first_line<T: Id>(
    grammar: &Grammar<T>,
    tokens: &[T],
    ends: impl Fn(T) -> bool,
    line_tokens: &mut Vec<T>,
) {
    let end = tokens.iter().position(|&token| ends(token));
    line_tokens.extend_from_slice(&tokens[..end.unwrap_or(tokens.len())]);
    if let Some(end) = end {
        push_head(grammar, tokens[end], ends, line_tokens);
    }
}

/// Appends the tokens of `tokens` after their last terminator, or all of them.
pub(crate) fn push_last_line<T: Id>(
    grammar: &Grammar<T>,
    tokens: &[T],
    ends: impl Fn(T) -> bool,
    line_tokens: &mut Vec<T>,
) {
    let start = tokens.iter().rposition(|&token| ends(token));
    if let Some(start) = start {
        push_tail(grammar, tokens[start], ends, line_tokens);
    }
    line_tokens.extend_from_slice(&tokens[start.map_or(0, |start| start + 1)..]);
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
    pub(crate) fn measure(
        &mut self,
        grammar: &Grammar<T>,
        facts: &Facts,
        needs: Needs,
    ) -> Result<(), Fault> {
        let rules = needs.rules;
        if needs.indexes && !self.terminators.is_built() {
            self.terminators
                .build(grammar, |byte| u32::from(rules.ends_line(byte)));
            let total = self.terminators.total().to_natural();
            let are_newlines = rules.terminator == b'\n' && !(rules.nul_too && facts.has_nul);
            if total > facts.bytes || (are_newlines && total != facts.newlines) {
                return Err(false_header());
            }
        }
        if needs.offsets && !self.lengths.is_built() {
            self.lengths.build(grammar, |_| 1);
            if self.lengths.total().to_natural() != facts.bytes {
                return Err(false_header());
            }
        }
        Ok(())
    }

    pub(crate) fn terminator_count(
        &mut self,
        grammar: &Grammar<T>,
        facts: &Facts,
        needs: Needs,
    ) -> Result<Natural, Fault> {
        self.measure(
            grammar,
            facts,
            Needs {
                indexes: true,
                offsets: false,
                ..needs
            },
        )?;
        Ok(self.terminators.total().to_natural())
    }

    pub(crate) fn text(
        &mut self,
        grammar: &Grammar<T>,
        facts: &Facts,
        line_tokens: &[T],
    ) -> Result<LineText<'_>, Fault> {
        self.texts.of(grammar, facts, line_tokens)
    }

    pub(crate) fn bytes_expanded(&self) -> u64 {
        self.texts.bytes_expanded
    }

    /// The offset and text of the line after `index` terminators. `needs` must include indexes.
    pub(crate) fn line(
        &mut self,
        grammar: &Grammar<T>,
        facts: &Facts,
        needs: Needs,
        index: &Natural,
    ) -> Result<(Natural, LineText<'_>), Fault> {
        if *index >= self.terminator_count(grammar, facts, needs)? {
            return Err(false_header());
        }
        self.measure(grammar, facts, needs)?;
        let next = self.cut_out(grammar, &T::Len::saturating_from(index));
        let offset = self.lengths.before(&grammar.sequence, next);
        let offset = offset.minus(&self.lengths.of_all(&self.following));
        Ok((offset.to_natural(), self.cut_text(grammar, facts)?.0))
    }

    /// Finds the text after `index` terminators, which are counted and at least so many, up to the
    /// next one or the end. Returns the first token of the sequence that comes after its start.
    pub(crate) fn cut_out(&mut self, grammar: &Grammar<T>, index: &T::Len) -> usize {
        let TokenLines {
            terminators,
            following,
            line_tokens,
            ..
        } = self;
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
        line_tokens.clear();
        let ends = |token| terminators.of(token).is_positive();
        push_first_line(grammar, following, ends, line_tokens);
        if !following.iter().any(|&token| ends(token)) {
            push_first_line(grammar, &grammar.sequence[next..], ends, line_tokens);
        }
        next
    }

    /// The text last cut out, and the tokens between its start and the token that was returned.
    pub(crate) fn cut_text(
        &mut self,
        grammar: &Grammar<T>,
        facts: &Facts,
    ) -> Result<(LineText<'_>, &[T]), Fault> {
        let text = self.texts.of(grammar, facts, &self.line_tokens)?;
        Ok((text, &self.following))
    }
}

impl Texts {
    fn of<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        facts: &Facts,
        line_tokens: &[T],
    ) -> Result<LineText<'_>, Fault> {
        let text = match self.speller.spell(grammar, line_tokens) {
            Some(bytes) => LineText::Bytes(bytes),
            None => {
                self.long = LongText::of_tokens(grammar, line_tokens);
                LineText::Long(&self.long)
            }
        };
        let length = text.length();
        self.bytes_expanded = self.bytes_expanded.saturating_add(length.saturating_u64());
        if length > facts.bytes {
            Err(false_header())
        } else {
            Ok(text)
        }
    }
}
