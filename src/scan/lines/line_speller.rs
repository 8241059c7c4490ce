//! Expands single lines. A phrase that was spelled for an earlier line is copied, not walked again.

use super::line_text::LONG_LINE;
use crate::collage::{Grammar, Id};

const SLOTS: usize = 1 << 13;
/// Earlier lines are forgotten once they take this much memory.
const KEPT_BYTES: usize = 2 << 20;
/// Short phrases are copied at this fixed width, which needs no call and no loop.
const COPY_WIDTH: usize = 32;

/// Where a rule's phrase is in the kept text.
#[derive(Clone, Copy, Default)]
struct Slot {
    /// Its token, plus the speller's `age` at the time.
    key: u64,
    start: u32,
    length: u32,
}

/// A rule that is being spelled. `right` is the half still to do, or `DONE`.
struct Open {
    token: u32,
    start: u32,
    right: u32,
}

const DONE: u32 = u32::MAX;

#[derive(Default)]
pub(crate) struct LineSpeller {
    /// Holds `kept` bytes, and room behind them.
    text: Vec<u8>,
    kept: usize,
    /// Rises past all tokens whenever the text is forgotten.
    age: u64,
    slots: Vec<Slot>,
    open: Vec<Open>,
}

impl LineSpeller {
    /// Must be called before spelling from another grammar.
    pub(crate) fn forget(&mut self) {
        (self.kept, self.age) = (0, self.age + (1 << u32::BITS));
    }

    /// The text of `tokens`, or `None` if it is a long line.
    pub(crate) fn spell<T: Id>(&mut self, grammar: &Grammar<T>, tokens: &[T]) -> Option<&[u8]> {
        if self.kept > KEPT_BYTES {
            self.forget();
        }
        self.slots.resize(SLOTS, Slot::default());
        let start = self.kept;
        for &token in tokens {
            self.append(grammar, token, start + LONG_LINE)?;
        }
        Some(&self.text[start..self.kept])
    }

    fn append<T: Id>(&mut self, grammar: &Grammar<T>, mut token: T, limit: usize) -> Option<()> {
        self.open.clear();
        loop {
            let slot = self.slots[token.index() % SLOTS];
            match grammar.children(token) {
                None => {
                    self.make_room(1, limit)?;
                    self.text[self.kept] = token.index() as u8;
                    self.kept += 1;
                }
                Some(_) if slot.key == self.age + token.index() as u64 => self.copy(slot, limit)?,
                Some((left, right)) => {
                    let (start, right) = (self.kept as u32, right.index() as u32);
                    self.open.push(Open {
                        token: token.index() as u32,
                        start,
                        right,
                    });
                    token = left;
                    continue;
                }
            }
            loop {
                let Some(open) = self.open.last_mut() else {
                    return Some(());
                };
                if open.right != DONE {
                    token = T::from_index(std::mem::replace(&mut open.right, DONE) as usize);
                    break;
                }
                let (token, start) = (open.token, open.start);
                self.slots[token as usize % SLOTS] = Slot {
                    key: self.age + u64::from(token),
                    start,
                    length: self.kept as u32 - start,
                };
                self.open.pop();
            }
        }
    }

    #[inline(always)]
    fn copy(&mut self, slot: Slot, limit: usize) -> Option<()> {
        let (start, length) = (slot.start as usize, slot.length as usize);
        self.make_room(length, limit)?;
        if length <= COPY_WIDTH {
            self.text.copy_within(start..start + COPY_WIDTH, self.kept);
        } else {
            self.text.copy_within(start..start + length, self.kept);
        }
        self.kept += length;
        Some(())
    }

    #[inline(always)]
    fn make_room(&mut self, bytes: usize, limit: usize) -> Option<()> {
        let end = self.kept + bytes;
        if end > limit {
            return None;
        }
        if end + COPY_WIDTH > self.text.len() {
            self.text.resize(end + 4096, 0);
        }
        Some(())
    }
}
