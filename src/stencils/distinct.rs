//! The distinct lines of a skeleton, and their order, in time that follows its symbols and lines.
//!
//! Each token has a *first* and a *last* stretch without a newline, which are the same if it has none.
//! A stretch is spelled once, and then copied from where it first stood. Likewise, the lines inside a
//! token are listed once.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::collage::{Grammar, Id, Invalid, Number};
use crate::columns::MAX_TEXT;

/// The number of the stretch that has no bytes. Those below it are single bytes.
const EMPTY: u32 = 256;
const UNKNOWN: u32 = u32::MAX;
/// A short stretch is copied as so many bytes, which is quicker than by its length.
pub(super) const COPY: usize = 32;

/// So many lines of up to so many stretches are remembered, to be known again without their text.
const RECENT_BITS: u32 = 12;
const FEW_STRETCHES: usize = 3;

/// Two earlier stretches, joined.
#[derive(Clone, Copy)]
struct Stretch {
    halves: [u32; 2],
    length: u32,
    /// Where it stands in the text.
    at: u32,
    /// Of the line that is just this stretch.
    stencil: u32,
}

#[derive(Clone, Copy)]
struct Ends {
    first: u32,
    last: u32,
    newlines: u32,
    /// Where its inner lines stand in the order.
    at: u32,
}

/// One thread's memory for one block after another.
#[derive(Default)]
pub(crate) struct Distinct {
    stretches: Vec<Stretch>,
    ends: Vec<Ends>,
    /// The first `length` bytes are in use.
    text: Vec<u8>,
    length: usize,
    /// An honest block needs no more than these.
    most: usize,
    stencils: Vec<Range<u32>>,
    numbers: HashTable<(u32, u32)>,
    hasher: RandomState,
    recent: Vec<([u32; FEW_STRETCHES], u32)>,
    order: Vec<u32>,
    stack: Vec<u32>,
}

fn false_header() -> Invalid {
    Invalid::new("the skeleton does not have its stated length and lines")
}

impl Distinct {
    /// Of a skeleton whose text is said to have so many `bytes` and `newlines`.
    pub(crate) fn find<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        bytes: u64,
        newlines: u64,
    ) -> Result<(), Invalid> {
        self.measure(grammar);
        let counts = grammar
            .sequence
            .iter()
            .map(|token| u64::from(self.ends[token.index()].newlines));
        if counts.sum::<u64>() != newlines || newlines.max(bytes) > MAX_TEXT as u64 {
            return Err(false_header());
        }
        self.stencils.clear();
        self.numbers.clear();
        self.order.clear();
        self.recent.clear();
        (self.recent).resize(1 << RECENT_BITS, ([UNKNOWN; FEW_STRETCHES], 0));
        self.text.resize(self.text.len().max(256 + COPY), 0);
        (self.text.iter_mut().zip(0..=u8::MAX)).for_each(|(place, byte)| *place = byte);
        (self.length, self.most) = (256, 256 + bytes as usize);

        let (mut line, mut tokens) = (Vec::new(), Vec::new());
        for &token in &grammar.sequence {
            let ends = self.ends[token.index()];
            line.extend(Some(ends.first).filter(|&first| first != EMPTY));
            if ends.newlines > 0 {
                self.list(&line)?;
                if ends.newlines > 1 {
                    self.list_inner(grammar, token, &mut tokens)?;
                }
                line.clear();
                line.extend(Some(ends.last).filter(|&last| last != EMPTY));
            }
        }
        self.list(&line)
    }

    /// The same, with all lines taken to be empty.
    pub(super) fn find_empty<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        newlines: u64,
    ) -> Result<(), Invalid> {
        let mut counts = vec![T::Len::default(); grammar.token_count().max(T::ALL)];
        grammar.sum_bytes_into(|byte| (byte == b'\n').into(), &mut counts);
        let total = Grammar::total(&counts, &grammar.sequence).to_natural();
        if total != newlines.into() || newlines > MAX_TEXT as u64 {
            return Err(false_header());
        }
        self.find(&Grammar::<T>::default(), 0, 0)?;
        self.order.resize(newlines as usize + 1, 0);
        Ok(())
    }

    /// For each line its stencil. What precedes the first newline and follows the last counts too.
    pub(super) fn order(&self) -> &[u32] {
        &self.order
    }

    pub(super) fn count(&self) -> usize {
        self.stencils.len()
    }

    #[inline]
    pub(super) fn text(&self, stencil: usize) -> &[u8] {
        let Range { start, end } = self.stencils[stencil];
        &self.text[start as usize..end as usize]
    }

    /// Where a stencil stands in [`Distinct::all_text`].
    pub(super) fn start(&self, stencil: usize) -> u32 {
        self.stencils[stencil].start
    }

    /// Gives a stencil another text, with `hidden` right after it.
    pub(super) fn rewrite(
        &mut self,
        stencil: usize,
        text: &[u8],
        hidden: &[u8],
    ) -> Result<(), Invalid> {
        let (start, end) = (self.length, self.length + text.len() + hidden.len());
        if end > 4 * MAX_TEXT {
            return Err(false_header());
        }
        self.text.resize(self.text.len().max(end + COPY), 0);
        self.text[start..][..text.len()].copy_from_slice(text);
        self.text[start + text.len()..end].copy_from_slice(hidden);
        (self.stencils[stencil], self.length) = (start as u32..(start + text.len()) as u32, end);
        Ok(())
    }

    /// Gives a line a new, empty stencil.
    pub(super) fn set_apart(&mut self, line: u32) -> usize {
        self.order[line as usize] = self.stencils.len() as u32;
        self.stencils.push(0..0);
        self.stencils.len() - 1
    }

    /// It goes on for [`COPY`] bytes after any stencil.
    #[inline]
    pub(super) fn all_text(&self) -> &[u8] {
        &self.text
    }

    fn measure<T: Id>(&mut self, grammar: &Grammar<T>) {
        let Distinct {
            stretches, ends, ..
        } = self;
        stretches.clear();
        stretches.extend((0..=EMPTY).map(|at| Stretch {
            halves: [EMPTY; 2],
            length: (at < EMPTY).into(),
            at,
            stencil: UNKNOWN,
        }));
        ends.clear();
        ends.extend((0..256).map(|byte| {
            let is_newline = byte == u32::from(b'\n');
            let stretch = if is_newline { EMPTY } else { byte };
            Ends {
                first: stretch,
                last: stretch,
                newlines: is_newline.into(),
                at: UNKNOWN,
            }
        }));
        for (left, right) in grammar.rules() {
            let (left, right) = (ends[left.index()], ends[right.index()]);
            let joined = match [left.last, right.first] {
                [EMPTY, only] | [only, EMPTY] => only,
                halves => {
                    let [a, b] = halves.map(|half| stretches[half as usize].length);
                    stretches.push(Stretch {
                        halves,
                        length: a.saturating_add(b),
                        at: UNKNOWN,
                        stencil: UNKNOWN,
                    });
                    stretches.len() as u32 - 1
                }
            };
            ends.push(Ends {
                first: if left.newlines == 0 {
                    joined
                } else {
                    left.first
                },
                last: if right.newlines == 0 {
                    joined
                } else {
                    right.last
                },
                newlines: left.newlines.saturating_add(right.newlines),
                at: UNKNOWN,
            });
        }
    }

    /// Lists the lines between the first and the last newline of a token. `todo` is room: it holds
    /// tokens to enter, and those whose halves meet in the next line.
    #[inline]
    fn list_inner<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        token: T,
        todo: &mut Vec<(T, bool)>,
    ) -> Result<(), Invalid> {
        todo.clear();
        todo.push((token, false));
        while let Some((token, is_seam)) = todo.pop() {
            let Ends { newlines, at, .. } = self.ends[token.index()];
            let Some((left, right)) = grammar.children(token).filter(|_| newlines > 1) else {
                continue;
            };
            let halves = [left, right].map(|half| self.ends[half.index()]);
            if is_seam {
                match [halves[0].last, halves[1].first] {
                    [EMPTY, only] | [only, EMPTY] => self.list(&[only])?,
                    both => self.list(&both)?,
                }
            } else if at != UNKNOWN {
                self.order
                    .extend_from_within(at as usize..(at + newlines - 1) as usize);
            } else {
                self.ends[token.index()].at = self.order.len() as u32;
                todo.push((right, false));
                todo.extend(
                    halves
                        .iter()
                        .all(|half| half.newlines > 0)
                        .then_some((token, true)),
                );
                todo.push((left, false));
            }
        }
        Ok(())
    }

    /// Adds the line that these stretches make to the order.
    #[inline]
    fn list(&mut self, line: &[u32]) -> Result<(), Invalid> {
        let stencil = match *line {
            [] => self.stencil_of_one(EMPTY)?,
            [only] => self.stencil_of_one(only)?,
            [first, second] => self.stencil_of_few([first, second, EMPTY])?,
            [first, second, third] => self.stencil_of_few([first, second, third])?,
            _ => self.stencil_of(line)?,
        };
        self.order.push(stencil);
        Ok(())
    }

    #[inline(always)]
    fn stencil_of_one(&mut self, only: u32) -> Result<u32, Invalid> {
        if self.stretches[only as usize].stencil == UNKNOWN {
            self.stretches[only as usize].stencil = self.stencil_of(&[only])?;
        }
        Ok(self.stretches[only as usize].stencil)
    }

    #[inline(always)]
    fn stencil_of_few(&mut self, line: [u32; FEW_STRETCHES]) -> Result<u32, Invalid> {
        let mix =
            |hash: u32, stretch: u32| (hash.rotate_left(11) ^ stretch).wrapping_mul(0x9E37_79B9);
        let place = (line.into_iter().fold(0, mix) >> (u32::BITS - RECENT_BITS)) as usize;
        if self.recent[place].0 != line {
            self.recent[place] = (line, self.stencil_of(&line)?);
        }
        Ok(self.recent[place].1)
    }

    fn stencil_of(&mut self, line: &[u32]) -> Result<u32, Invalid> {
        let start = self.length;
        let lengths = line
            .iter()
            .map(|&stretch| self.stretches[stretch as usize].length as usize);
        let end = lengths.fold(start, usize::saturating_add);
        if end > self.most {
            return Err(false_header());
        } else if self.text.len() < end + COPY {
            self.text.resize((end + COPY).next_multiple_of(64 << 10), 0);
        }
        let mut has_new = false;
        line.iter()
            .for_each(|&stretch| has_new |= self.spell(stretch));

        let (text, stencils) = (&self.text, &self.stencils);
        // Half of the hash is kept, so that the table can grow without reading any line again.
        let hash = self.hasher.hash_one(&text[start..end]) as u32;
        let wide = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let is_same = |&(known, stencil): &(u32, u32)| {
            let span = &stencils[stencil as usize];
            known == hash && text[span.start as usize..span.end as usize] == text[start..end]
        };
        Ok(
            match self
                .numbers
                .entry(wide(hash), is_same, |&(hash, _)| wide(hash))
            {
                Entry::Occupied(known) => {
                    self.length = if has_new { end } else { start };
                    known.get().1
                }
                Entry::Vacant(place) => {
                    place.insert((hash, self.stencils.len() as u32));
                    self.stencils.push(start as u32..end as u32);
                    self.stencils.len() as u32 - 1
                }
            },
        )
    }

    /// Appends a stretch to the text, and says whether that is where some stretch first stands.
    #[inline]
    fn spell(&mut self, mut next: u32) -> bool {
        let mut has_new = false;
        loop {
            let stretch = &mut self.stretches[next as usize];
            if stretch.at == UNKNOWN {
                (stretch.at, has_new) = (self.length as u32, true);
                self.stack.push(stretch.halves[1]);
                next = stretch.halves[0];
                continue;
            }
            let (from, length) = (stretch.at as usize, stretch.length as usize);
            match length {
                ..=COPY => self.text.copy_within(from..from + COPY, self.length),
                _ => self.text.copy_within(from..from + length, self.length),
            }
            self.length += length;
            match self.stack.pop() {
                Some(right) => next = right,
                None => return has_new,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::collage::BYTE_TOKENS;

    #[test]
    fn the_stencils_in_their_order_are_the_lines_and_none_is_there_twice() {
        let (mut rng, mut distinct) = (fastrand::Rng::with_seed(1), Distinct::default());
        for _ in 0..2000 {
            let mut grammar = Grammar::<u16>::default();
            let mut token = |rules: usize| match rng.usize(..rules + 3).checked_sub(3) {
                Some(rule) => (BYTE_TOKENS + rule) as u16,
                None => (*rng.choice(b"ab\n").unwrap()).into(),
            };
            for rules in 0..20 {
                grammar.left.push(token(rules));
                grammar.right.push(token(rules));
            }
            grammar.sequence = (0..12).map(|_| token(20)).collect();
            let text: Vec<u8> = grammar.bytes_of(&grammar.sequence).collect();
            let lines: Vec<&[u8]> = text.split(|&byte| byte == b'\n').collect();
            let (bytes, newlines) = (text.len() as u64, lines.len() as u64 - 1);
            assert!(distinct.find(&grammar, bytes, newlines + 1).is_err());
            distinct.find(&grammar, bytes, newlines).unwrap();
            assert_eq!(
                Vec::from_iter(
                    distinct
                        .order()
                        .iter()
                        .map(|&stencil| distinct.text(stencil as usize))
                ),
                lines
            );
            assert_eq!(
                distinct.count(),
                std::collections::BTreeSet::from_iter(lines).len()
            );
        }
    }
}
