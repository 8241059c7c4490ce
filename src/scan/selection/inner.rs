//! Counting the lines that lie inside phrases. Only the rules that hold one are visited.

use crate::collage::{BYTE_TOKENS, Grammar, Id, Number};
use crate::scan::engines::scanner::Scanner;
use crate::scan::machines::step::Step;

#[derive(Default)]
pub(crate) struct InnerLines<T: Id> {
    /// How often each token is known to occur. It is 0 again once its rule is visited.
    uses: Vec<T::Len>,
    /// A bit for each token that has uses.
    pending: Vec<u64>,
}

impl<T: Id> InnerLines<T> {
    /// The number of lines with `head_flag` inside the phrases of `tokens`.
    pub(crate) fn count(
        &mut self,
        grammar: &Grammar<T>,
        scanner: &mut Scanner,
        tokens: impl Iterator<Item = T>,
        head_flag: u32,
    ) -> T::Len {
        let (mut total, mut tokens) = (T::Len::default(), tokens.peekable());
        if tokens.peek().is_none() {
            return total;
        }
        let words = grammar.token_count().div_ceil(64);
        if self.pending.len() < words {
            self.pending.resize(words, 0);
            self.uses.resize(64 * words, T::Len::default());
        }
        tokens.for_each(|token| self.add(token, &T::Len::of(1)));
        // From the last rule down, so that each has all of its uses when it hands them to its halves.
        for word in (BYTE_TOKENS / 64..words).rev() {
            while let Some(bit) = self.pending[word].checked_ilog2() {
                self.pending[word] ^= 1 << bit;
                let token = T::from_index(64 * word + bit as usize);
                let uses = std::mem::take(&mut self.uses[token.index()]);
                let (left, right) = grammar.children(token).expect("it is no byte");
                let first = scanner.own(left);
                let second = scanner.jump(grammar, first.state(), right);
                if first.has(Step::TERMINATOR) & second.has(head_flag) {
                    total = total.plus(&uses);
                }
                for (half, step) in [(left, first), (right, second)] {
                    if step.has(head_flag << 2) {
                        self.add(half, &uses);
                    }
                }
            }
        }
        total
    }

    #[inline(always)]
    fn add(&mut self, token: T, uses: &T::Len) {
        let known = &mut self.uses[token.index()];
        *known = known.plus(uses);
        self.pending[token.index() / 64] |= 1 << (token.index() % 64);
    }
}
