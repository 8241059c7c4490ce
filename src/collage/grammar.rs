//! The form that engines read: a dictionary of pair rules, and a sequence of tokens.

use std::borrow::Cow;
use std::fmt::Debug;
use std::hash::Hash;

use super::{Natural, Number};

/// Tokens below this stand for their own byte. Rule `i` defines token `BYTE_TOKENS + i`.
pub(crate) const BYTE_TOKENS: usize = 256;

/// Whether a byte is ASCII and no control character, so that it neither ends a line nor is a slot.
#[inline(always)]
pub(crate) fn is_plain(byte: u8) -> bool {
    byte as i8 >= b' ' as i8
}

/// Why stored content is not a collage system, or not the one that its header describes.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Invalid(pub(crate) Cow<'static, str>);

impl Invalid {
    pub(crate) fn new(cause: impl Into<Cow<'static, str>>) -> Invalid {
        Invalid(cause.into())
    }
}

/// A token id. 16 bits keep the tables of an ordinary block in cache; 32 bits serve the rest.
pub(crate) trait Id: Copy + Ord + Hash + Default + Debug + Send + Sync + 'static {
    /// Wide enough for every length in a grammar with such ids.
    type Len: Number;
    /// A table this long needs no bounds check for any id, or 0 if none can be.
    const ALL: usize;

    fn index(self) -> usize;
    fn from_index(index: usize) -> Self;
}

impl Id for u16 {
    type Len = u32;
    const ALL: usize = 1 << 16;

    #[inline(always)]
    fn index(self) -> usize {
        usize::from(self)
    }
    #[inline(always)]
    fn from_index(index: usize) -> u16 {
        index as u16
    }
}

impl Id for u32 {
    type Len = Natural;
    const ALL: usize = 0;

    #[inline(always)]
    fn index(self) -> usize {
        self as usize
    }
    #[inline(always)]
    fn from_index(index: usize) -> u32 {
        index as u32
    }
}

/// A regular collage system. No phrase is empty, and a rule uses only earlier tokens: whoever
/// fills one from outside data calls [`Grammar::validate`], or proves the same.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Grammar<T> {
    pub(crate) left: Vec<T>,
    pub(crate) right: Vec<T>,
    pub(crate) sequence: Vec<T>,
}

impl<T: Id> Grammar<T> {
    /// The grammar with no rules that spells `text` byte by byte.
    pub(crate) fn of_bytes(text: &[u8]) -> Grammar<T> {
        let sequence = text.iter().map(|&byte| T::from_index(byte.into()));
        Grammar {
            sequence: sequence.collect(),
            ..Grammar::default()
        }
    }

    pub(crate) fn rule_count(&self) -> usize {
        self.left.len()
    }

    pub(crate) fn token_count(&self) -> usize {
        BYTE_TOKENS + self.left.len()
    }

    /// The two halves of a rule, or `None` for a byte.
    #[inline(always)]
    pub(crate) fn children(&self, token: T) -> Option<(T, T)> {
        let rule = token.index().checked_sub(BYTE_TOKENS)?;
        Some((self.left[rule], self.right[rule]))
    }

    /// The halves of every rule, in the order of their tokens.
    pub(crate) fn rules(&self) -> impl ExactSizeIterator<Item = (T, T)> {
        self.left.iter().copied().zip(self.right.iter().copied())
    }

    /// How many rules at the start spell only [plain](is_plain) bytes, or a few less. Re-Pair puts all
    /// such rules first, so that counting line ends or slots can pass over them.
    pub(crate) fn plain_rules(&self) -> usize {
        const GROUP: usize = 64;
        let is_clear = |halves: &[T; GROUP]| {
            let is_special =
                |half: T| (half < T::from_index(BYTE_TOKENS)) & !is_plain(half.index() as u8);
            !halves
                .iter()
                .fold(false, |any, &half| any | is_special(half))
        };
        let groups = self.left.as_chunks().0.iter().zip(self.right.as_chunks().0);
        GROUP
            * groups
                .take_while(|(left, right)| is_clear(left) && is_clear(right))
                .count()
    }

    /// Adds the rule `left right`. The caller keeps the token count within `T`.
    pub(crate) fn push_rule(&mut self, left: T, right: T) -> T {
        let token = T::from_index(self.token_count());
        self.left.push(left);
        self.right.push(right);
        token
    }

    pub(crate) fn clear(&mut self) {
        self.left.clear();
        self.right.clear();
        self.sequence.clear();
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        let last = self.token_count() - 1;
        if self.left.len() != self.right.len() || T::from_index(last).index() != last {
            return Err(Invalid::new("the dictionary has a false size"));
        }
        // No early exits, so that both checks compile to vector code.
        let mut forward = false;
        for (rule, (&left, &right)) in self.left.iter().zip(&self.right).enumerate() {
            forward |= left.max(right) >= T::from_index(BYTE_TOKENS + rule);
        }
        if forward {
            return Err(Invalid::new("a rule refers to itself or to a later rule"));
        }
        if self
            .sequence
            .iter()
            .copied()
            .fold(T::default(), T::max)
            .index()
            > last
        {
            return Err(Invalid::new("the sequence uses a token that has no rule"));
        }
        Ok(())
    }

    /// Fills `sums` with, for every token, the sum of `weight` over the bytes of its phrase.
    pub(crate) fn sum_bytes(&self, weight: impl Fn(u8) -> u32, sums: &mut Vec<T::Len>) {
        sums.resize(self.token_count(), T::Len::default());
        self.sum_bytes_into(weight, sums);
    }

    /// Like [`Grammar::sum_bytes`], into a table with room for every token.
    #[inline(always)]
    pub(crate) fn sum_bytes_into(&self, weight: impl Fn(u8) -> u32, sums: &mut [T::Len]) {
        for byte in 0..=u8::MAX {
            sums[usize::from(byte)] = T::Len::of(weight(byte));
        }
        let is_weightless = (b' '..0x80).all(|byte| weight(byte) == 0);
        let plain = if is_weightless { self.plain_rules() } else { 0 };
        sums[BYTE_TOKENS..][..plain].fill(T::Len::default());
        let rules = self.rule_count();
        assert!(sums.len() >= BYTE_TOKENS && sums.len() - BYTE_TOKENS >= rules);
        let (left, right) = (&self.left[..rules], &self.right[..rules]);
        for rule in plain..rules {
            sums[BYTE_TOKENS + rule] = sums[left[rule].index()].plus(&sums[right[rule].index()]);
        }
    }

    /// The sum of a per-token table over `tokens`.
    pub(crate) fn total(sums: &[T::Len], tokens: &[T]) -> T::Len {
        T::Len::sum(tokens.iter().map(|token| &sums[token.index()]))
    }

    #[cfg(test)]
    pub(crate) fn widened(&self) -> Grammar<u32> {
        let widen = |tokens: &[T]| tokens.iter().map(|token| token.index() as u32).collect();
        Grammar {
            left: widen(&self.left),
            right: widen(&self.right),
            sequence: widen(&self.sequence),
        }
    }
}

/// A grammar of either width. A narrow one spells less than 4 GiB.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum AnyGrammar {
    Narrow(Grammar<u16>),
    Wide(Grammar<u32>),
}

/// Evaluates `$body` with `$grammar` bound to the grammar inside, whatever its width.
macro_rules! with_grammar {
    ($any:expr, $grammar:ident => $body:expr) => {
        match $any {
            $crate::collage::AnyGrammar::Narrow($grammar) => $body,
            $crate::collage::AnyGrammar::Wide($grammar) => $body,
        }
    };
}
pub(crate) use with_grammar;

impl Default for AnyGrammar {
    fn default() -> AnyGrammar {
        AnyGrammar::Narrow(Grammar::default())
    }
}

impl AnyGrammar {
    /// A narrow grammar to decode into. It keeps its memory, and so its stale content.
    pub(crate) fn reuse_narrow(&mut self) -> &mut Grammar<u16> {
        match self {
            AnyGrammar::Narrow(grammar) => grammar,
            AnyGrammar::Wide(_) => {
                *self = AnyGrammar::default();
                self.reuse_narrow()
            }
        }
    }

    /// A wide grammar to decode into. It keeps its memory, and so its stale content.
    pub(crate) fn reuse_wide(&mut self) -> &mut Grammar<u32> {
        match self {
            AnyGrammar::Wide(grammar) => grammar,
            AnyGrammar::Narrow(_) => {
                *self = AnyGrammar::Wide(Grammar::default());
                self.reuse_wide()
            }
        }
    }
}
