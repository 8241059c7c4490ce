//! General collage systems (KMTSA section 4): rules may be empty, repeat or truncate.

use std::fmt;

use super::{BYTE_TOKENS, Grammar, Id, Natural};

/// An assignment. Bytes need none: they are the tokens below [`BYTE_TOKENS`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Rule {
    Empty,
    Pair(u32, u32),
    Repeat(u32, Natural),
    /// Prefix truncation: the phrase without so many of its first bytes.
    DropFirst(u32, Natural),
    /// Suffix truncation.
    DropLast(u32, Natural),
}

impl Rule {
    /// The tokens on the right-hand side.
    pub(crate) fn operands(&self) -> impl Iterator<Item = u32> + use<> {
        let (tokens, count) = match *self {
            Rule::Empty => ([0, 0], 0),
            Rule::Pair(left, right) => ([left, right], 2),
            Rule::Repeat(token, _) | Rule::DropFirst(token, _) | Rule::DropLast(token, _) => {
                ([token, 0], 1)
            }
        };
        tokens.into_iter().take(count)
    }
}

/// The hierarchy of KMTSA figure 1. Each class contains those before it, so the class of several
/// blocks is the greatest of theirs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Class {
    /// Regular, and one side of every pair is a single byte.
    #[default]
    Simple,
    /// Neither repetition nor truncation.
    Regular,
    TruncationFree,
    General,
}

impl fmt::Display for Class {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Class::Simple => "simple",
            Class::Regular => "regular",
            Class::TruncationFree => "truncation-free",
            Class::General => "general",
        })
    }
}

/// A dictionary and a sequence. Rule `i` defines token `BYTE_TOKENS + i` from earlier tokens.
/// [`Collage::lower`] checks that; the other methods assume it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Collage {
    pub(crate) rules: Vec<Rule>,
    pub(crate) sequence: Vec<u32>,
}

impl Collage {
    pub(crate) fn from_grammar<T: Id>(grammar: &Grammar<T>) -> Collage {
        let wide = |token: T| token.index() as u32;
        let pair = |(left, right)| Rule::Pair(wide(left), wide(right));
        Collage {
            rules: grammar.rules().map(pair).collect(),
            sequence: grammar.sequence.iter().copied().map(wide).collect(),
        }
    }

    pub(crate) fn token_count(&self) -> usize {
        BYTE_TOKENS + self.rules.len()
    }

    /// Adds a rule and returns its token.
    pub(crate) fn push(&mut self, rule: Rule) -> u32 {
        self.rules.push(rule);
        (self.token_count() - 1) as u32
    }

    /// The smallest class that holds this system.
    pub(crate) fn class(&self) -> Class {
        let mut class = Class::Simple;
        // Saturating lengths are enough to tell a single byte from the rest.
        let mut lengths = vec![1u8; BYTE_TOKENS];
        for rule in &self.rules {
            let (length, needs) = match *rule {
                Rule::Empty => (0, Class::Simple),
                Rule::Pair(left, right) => match (lengths[left.index()], lengths[right.index()]) {
                    (1, other) | (other, 1) => (other.saturating_add(1), Class::Simple),
                    (left, right) => (left.saturating_add(right), Class::Regular),
                },
                Rule::Repeat(..) => (u8::MAX, Class::TruncationFree),
                Rule::DropFirst(..) | Rule::DropLast(..) => return Class::General,
            };
            lengths.push(length);
            class = class.max(needs);
        }
        class
    }

    /// The height of the tallest syntax tree. A primitive has height 0.
    pub(crate) fn height(&self) -> u64 {
        let mut heights = vec![0u32; BYTE_TOKENS];
        for rule in &self.rules {
            let above = rule.operands().map(|token| heights[token.index()] + 1);
            heights.push(above.max().unwrap_or(0));
        }
        heights.into_iter().max().unwrap_or(0).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn class_and_height_follow_the_definitions() {
        for (notation, class, height) in [
            (r#"text = "abc""#, Class::Simple, 0),
            ("E = \"\"\nA = E \"a\"\nB = A A\nC = B A", Class::Simple, 3),
            ("A = \"ab\"\nB = \"c\" A", Class::Simple, 2),
            ("A = \"ab\"\nB = A A", Class::Regular, 2),
            ("A = \"ab\" ^ 3\nB = A A", Class::TruncationFree, 3),
            ("A = \"ab\" ^ 3\nB = A drop-last 2", Class::General, 3),
            ("A = \"ab\" drop-first 1", Class::General, 2),
        ] {
            let collage = Collage::parse(notation);
            assert_eq!(collage.class(), class, "{notation}");
            assert_eq!(collage.height(), height, "{notation}");
        }
    }
}
