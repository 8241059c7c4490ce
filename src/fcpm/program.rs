//! Any run of blocks as one straight-line program.
//!
//! Blocks arrive with repetition and truncation already lowered to pairs, so the engines, whose
//! papers leave general collage systems open, need nothing more for them.

use std::ops::Range;

use super::stretches::Placed;
use crate::Natural;
use crate::archive::{self, Content};
use crate::collage::limits::{MAX_TABLE_BYTES, NumberBudget};
use crate::collage::{AnyGrammar, BYTE_TOKENS, Grammar, Id, with_grammar};

/// Shorter text is not worth starting an encoder for.
const LEAST_PAIRED: usize = 256;

/// What becomes of text that is stored without rules.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum PlainText {
    /// Re-Pair makes the program small.
    Paired,
    /// One token a byte keeps it simple.
    Spelled,
}

/// A grammar whose text uses every one of its rules.
#[derive(Debug, Default)]
pub(super) struct Program {
    grammar: Grammar<u32>,
    rule_lengths: Vec<Natural>,
    start: Natural,
    length: Natural,
}

impl Program {
    pub(super) fn grammar(&self) -> &Grammar<u32> {
        &self.grammar
    }

    /// The offset of its text in the whole text.
    pub(super) fn start(&self) -> &Natural {
        &self.start
    }

    pub(super) fn length(&self) -> &Natural {
        &self.length
    }

    pub(super) fn end(&self) -> Natural {
        &self.start + &self.length
    }

    /// Rules and tokens.
    pub(super) fn size(&self) -> usize {
        self.grammar.rule_count() + self.grammar.sequence.len()
    }

    pub(super) fn length_of(&self, token: u32) -> &Natural {
        const ONE: &Natural = &Natural::ONE;
        let rule = (token as usize).checked_sub(BYTE_TOKENS);
        rule.map_or(ONE, |rule| &self.rule_lengths[rule])
    }

    /// The bytes that occur.
    pub(super) fn alphabet(&self) -> impl Iterator<Item = u8> {
        let mut occurs = [false; BYTE_TOKENS];
        let grammar = &self.grammar;
        for &token in grammar
            .left
            .iter()
            .chain(&grammar.right)
            .chain(&grammar.sequence)
        {
            if let Some(occurs) = occurs.get_mut(token as usize) {
                *occurs = true;
            }
        }
        (0..=u8::MAX).filter(move |&byte| occurs[usize::from(byte)])
    }

    /// Whether every rule has a single byte for one of its halves (IST Definition 1).
    pub(super) fn is_simple(&self) -> bool {
        (self.grammar.rules()).all(|(left, right)| (left.min(right) as usize) < BYTE_TOKENS)
    }

    /// Adds the block that follows those added so far. After an error the program is as it was.
    pub(super) fn append(
        &mut self,
        placed: &Placed,
        plain: PlainText,
    ) -> Result<(), archive::Error> {
        let (rules, tokens) = (self.grammar.rule_count(), self.grammar.sequence.len());
        if tokens == 0 {
            self.start = placed.start.clone();
        }
        let appended = (self.append_content(&placed.block, plain))
            .and_then(|()| self.measure_from(tokens, placed));
        if appended.is_err() {
            self.grammar.left.truncate(rules);
            self.grammar.right.truncate(rules);
            self.grammar.sequence.truncate(tokens);
            self.rule_lengths.truncate(rules);
        }
        appended
    }

    fn append_content(
        &mut self,
        block: &archive::Block,
        plain: PlainText,
    ) -> Result<(), archive::Error> {
        let mut grammar = AnyGrammar::default();
        match block.load(&mut grammar)? {
            Content::Grammar => {
                with_grammar!(&grammar, g => self.append_tokens(g, &g.sequence, |_| ()));
            }
            Content::Text(text)
                if plain == PlainText::Paired
                    && text.len() >= LEAST_PAIRED
                    && let Some(paired) = archive::codec::paired(text) =>
            {
                with_grammar!(&paired, g => self.append_tokens(g, &g.sequence, |_| ()));
            }
            Content::Text(text) => {
                (self.grammar.sequence).extend(text.iter().copied().map(u32::from))
            }
        }
        Ok(())
    }

    /// Adds `tokens` of another grammar and the rules that they use, which it tells to `copied`.
    fn append_tokens<T: Id>(
        &mut self,
        other: &Grammar<T>,
        tokens: &[T],
        mut copied: impl FnMut(u32),
    ) {
        let mut used = vec![false; other.token_count()];
        for token in tokens {
            used[token.index()] = true;
        }
        for rule in (0..other.rule_count()).rev() {
            if used[BYTE_TOKENS + rule] {
                used[other.left[rule].index()] = true;
                used[other.right[rule].index()] = true;
            }
        }
        let mut renamed: Vec<u32> = (0..other.token_count() as u32).collect();
        for (token, (left, right)) in (BYTE_TOKENS..).zip(other.rules()) {
            if used[token] {
                renamed[token] =
                    (self.grammar).push_rule(renamed[left.index()], renamed[right.index()]);
                copied(token as u32);
            }
        }
        (self.grammar.sequence).extend(tokens.iter().map(|token| renamed[token.index()]));
    }

    /// Measures the new rules, and checks the tokens from `first_token` on against the header.
    fn measure_from(&mut self, first_token: usize, placed: &Placed) -> Result<(), archive::Error> {
        let mut budget = NumberBudget::new(MAX_TABLE_BYTES);
        for rule in self.rule_lengths.len()..self.grammar.rule_count() {
            let (left, right) = (self.grammar.left[rule], self.grammar.right[rule]);
            let length = self.length_of(left) + self.length_of(right);
            if length.to_u64().is_none() {
                budget
                    .charge(&length)
                    .map_err(|cause| placed.block.invalid(cause))?;
            }
            self.rule_lengths.push(length);
        }
        let tokens = self.grammar.sequence[first_token..].iter();
        let length = tokens.fold(Natural::ZERO, |sum, &token| &sum + self.length_of(token));
        if length != placed.length() {
            return Err(placed.false_length());
        }
        self.length += &length;
        Ok(())
    }

    /// The part of its text that lies within these offsets of the whole text.
    pub(super) fn slice(&self, range: &Range<Natural>) -> Program {
        let (mut kept, mut pending) = (Vec::new(), Vec::new());
        let mut sequence = self.grammar.sequence.iter().copied();
        let mut offset = self.start.clone();
        while offset < range.end
            && let Some(token) = pending.pop().or_else(|| sequence.next())
        {
            let end = &offset + self.length_of(token);
            if offset >= range.start && end <= range.end {
                kept.push(token);
            } else if end > range.start
                && let Some((left, right)) = self.grammar.children(token)
            {
                pending.extend([right, left]);
                continue;
            }
            offset = end;
        }
        let start = (&self.start).max(&range.start).clone();
        let mut slice = Program {
            length: offset.saturating_sub(&start),
            start,
            ..Program::default()
        };
        let mut lengths = Vec::new();
        slice.append_tokens(&self.grammar, &kept, |token| {
            lengths.push(self.length_of(token).clone())
        });
        slice.rule_lengths = lengths;
        slice
    }
}
