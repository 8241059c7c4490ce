//! Splits a system that is over the limits into smaller ones, whose texts joined are its text.

use super::{BYTE_TOKENS, Collage, Id, Rule};

const NOT_COPIED: u32 = u32::MAX;

impl Collage {
    /// For each token, at least its length. Saturates.
    pub(super) fn length_bounds(&self) -> Vec<u32> {
        let mut bounds = vec![1u32; BYTE_TOKENS];
        for rule in &self.rules {
            let operands = rule
                .operands()
                .map(|token| u64::from(bounds[token.index()]));
            let copies = match rule {
                Rule::Repeat(_, count) => count.saturating_u64(),
                _ => 1,
            };
            let bound = operands.sum::<u64>().saturating_mul(copies);
            bounds.push(u32::try_from(bound).unwrap_or(u32::MAX));
        }
        bounds
    }

    /// Calls `visit` with each part. A part is closed once it has `size` rules or tokens, and one
    /// token brings it fewer than `size` rules unless its phrase is a long repetition or astronomic.
    pub(super) fn split<E>(
        &self,
        size: usize,
        mut visit: impl FnMut(&Collage) -> Result<(), E>,
    ) -> Result<(), E> {
        let bounds = self.length_bounds();
        let mut part = Part {
            whole: self,
            collage: Collage::default(),
            copies: (0..BYTE_TOKENS as u32).collect(),
            copied: Vec::new(),
        };
        part.copies.resize(self.token_count(), NOT_COPIED);
        let mut rest = self.sequence.iter().copied();
        let mut pending = Vec::new();
        while let Some(token) = pending.pop().or_else(|| rest.next()) {
            if (size..u32::MAX as usize).contains(&bounds[token.index()].index())
                && let Rule::Pair(left, right) = self.rules[token.index() - BYTE_TOKENS]
            {
                pending.extend([right, left]);
                continue;
            }
            part.append(token);
            if part.collage.rules.len().max(part.collage.sequence.len()) >= size {
                visit(&part.take())?;
            }
        }
        visit(&part.take())
    }
}

struct Part<'a> {
    whole: &'a Collage,
    collage: Collage,
    /// For each token of the whole, its token here.
    copies: Vec<u32>,
    copied: Vec<u32>,
}

impl Part<'_> {
    /// Adds `token` to the sequence, after the rules that it needs.
    fn append(&mut self, token: u32) {
        let mut wanted = Vec::new();
        let is_missing = |copies: &[u32], token: u32| copies[token.index()] == NOT_COPIED;
        wanted.extend(Some(token).filter(|&token| is_missing(&self.copies, token)));
        while let Some(&original) = wanted.last() {
            let mut rule = self.whole.rules[original.index() - BYTE_TOKENS].clone();
            if let Some(operand) = rule.operands().find(|&used| is_missing(&self.copies, used)) {
                wanted.push(operand);
                continue;
            }
            let renumber = |token: &mut u32| *token = self.copies[token.index()];
            match &mut rule {
                Rule::Empty => {}
                Rule::Pair(left, right) => [left, right].into_iter().for_each(renumber),
                Rule::Repeat(token, _) | Rule::DropFirst(token, _) | Rule::DropLast(token, _) => {
                    renumber(token);
                }
            }
            self.copies[original.index()] = self.collage.push(rule);
            self.copied.extend(wanted.pop());
        }
        self.collage.sequence.push(self.copies[token.index()]);
    }

    fn take(&mut self) -> Collage {
        for original in self.copied.drain(..) {
            self.copies[original.index()] = NOT_COPIED;
        }
        std::mem::take(&mut self.collage)
    }
}

#[cfg(test)]
mod tests {
    use crate::collage::{Class, random};

    #[test]
    fn the_parts_are_small_and_spell_the_whole() {
        for seed in 0..500 {
            let whole = random::collage(&mut fastrand::Rng::with_seed(seed), b"abc", 2000);
            let mut text = Vec::new();
            let visited = whole.split(6, |part| {
                assert!(whole.class() > Class::Regular || part.rules.len() < 12);
                assert!(part.sequence.len() <= 6);
                text.extend(random::naive_text(part));
                part.lower().map(drop)
            });
            assert_eq!((visited, text), (Ok(()), random::naive_text(&whole)));
        }
    }
}
