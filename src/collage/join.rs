//! A long right-hand side as a balanced tree of pairs.

use super::{Grammar, Id};

impl<T: Id> Grammar<T> {
    /// Pairs neighbours until one token is left, in the first place. `symbols` is not empty.
    #[inline]
    pub(crate) fn join_evenly(&mut self, symbols: &mut [T]) -> T {
        let mut count = symbols.len();
        while count > 1 {
            for pair in 0..count / 2 {
                symbols[pair] = self.push_rule(symbols[2 * pair], symbols[2 * pair + 1]);
            }
            if count % 2 == 1 {
                symbols[count / 2] = symbols[count - 1];
            }
            count = count.div_ceil(2);
        }
        symbols[0]
    }
}
