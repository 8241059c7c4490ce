//! A short, rare piece of the pattern, and finding it on the tokens by bit-parallel matching.
//!
//! Bit i of a state says that the last i + 1 bytes begin the piece (Shift-And). What a phrase does
//! to a state is three masks, and those of a rule follow from its halves' in a few instructions.

use memchr::memmem::Finder;

use super::allowance::Allowance;
use crate::collage::{BYTE_TOKENS, Grammar, Id};

/// The top bit of the masks is not a position.
pub(super) const MAX_LENGTH: usize = 31;
/// Set in every state, and in `finishes` if the piece lies within the phrase: one test finds both
/// kinds of occurrence.
const WITHIN: u32 = 1 << MAX_LENGTH;

/// What a string means for the search.
#[derive(Debug, Clone, Copy)]
pub(super) struct Phrase {
    /// The state after it, if nothing came before.
    state: u32,
    /// The positions at which it lies in the piece with something before it.
    carries: u32,
    /// The states from which it completes the piece.
    finishes: u32,
    /// Saturated.
    length: u32,
}

impl Phrase {
    pub(super) const EMPTY: Phrase = Phrase {
        state: WITHIN,
        carries: !WITHIN,
        finishes: 0,
        length: 0,
    };

    /// A phrase too long for a shift carries nothing, so a shift that wraps is masked away.
    #[inline(always)]
    pub(super) fn then(self, next: Phrase) -> Phrase {
        let within = if self.state & next.finishes != 0 {
            WITHIN
        } else {
            0
        };
        Phrase {
            state: next.after(self.state),
            carries: self.carries.wrapping_shl(next.length) & next.carries,
            finishes: self.finishes
                | within
                | (next.finishes & self.carries).wrapping_shr(self.length),
            length: self.length.saturating_add(next.length),
        }
    }

    #[inline(always)]
    fn after(self, state: u32) -> u32 {
        state.wrapping_shl(self.length) & self.carries | self.state
    }

    /// For each occurrence that crosses into `next`, in order, how many of its bytes come before.
    pub(super) fn crossings(self, next: Phrase) -> impl Iterator<Item = u64> + use<> {
        let mut bits = self.state & next.finishes & !WITHIN;
        std::iter::from_fn(move || {
            let position = bits.checked_ilog2()?;
            bits ^= 1 << position;
            Some(u64::from(position) + 1)
        })
    }
}

/// A part of the pattern, spelled out.
pub(super) struct Excerpt {
    pub(super) offset: u64,
    pub(super) bytes: Vec<u8>,
}

pub(super) struct Piece {
    /// Where it starts in the pattern.
    pub(super) offset: u64,
    pub(super) length: u64,
    finder: Finder<'static>,
    bytes: [Phrase; BYTE_TOKENS],
}

impl Piece {
    /// The part of one of `excerpts` whose groups of four bytes are rarest in them and in `sample`.
    /// Of equals it takes the first, so that the scan holds little text.
    pub(super) fn rarest(excerpts: &[Excerpt], sample: &[u8]) -> Piece {
        const SLOT_BITS: u32 = 15;
        let first = &excerpts[0];
        if first.bytes.len() < MAX_LENGTH {
            return Piece::new(&first.bytes, first.offset);
        }
        let slots = |bytes| {
            let slot = |group: &[u8; 4]| u32::from_le_bytes(*group).wrapping_mul(0x9E37_79B1);
            <[u8]>::array_windows(bytes)
                .map(move |group| (slot(group) >> (32 - SLOT_BITS)) as usize)
        };
        let mut counts = vec![0u8; 1 << SLOT_BITS];
        let in_excerpts = excerpts.iter().flat_map(|excerpt| slots(&excerpt.bytes));
        in_excerpts.chain(slots(sample)).for_each(|slot| {
            counts[slot] = counts[slot].saturating_add(1);
        });
        let mut best = (0, first, 0);
        for excerpt in excerpts {
            let rarity: Vec<u32> = slots(&excerpt.bytes)
                .zip(excerpt.bytes.array_windows::<4>())
                // Only a piece within one line lets blocks be skipped.
                .map(|(slot, group)| {
                    (8 - counts[slot].ilog2()) * u32::from(!group.contains(&b'\n'))
                })
                .collect();
            for (start, groups) in rarity.windows(MAX_LENGTH - 3).enumerate() {
                let sum: u32 = groups.iter().sum();
                if sum > best.0 {
                    best = (sum, excerpt, start);
                }
            }
        }
        let (_, excerpt, start) = best;
        Piece::new(
            &excerpt.bytes[start..][..MAX_LENGTH],
            excerpt.offset + start as u64,
        )
    }

    pub(super) fn of_byte(&self, byte: u8) -> Phrase {
        self.bytes[usize::from(byte)]
    }

    fn new(piece: &[u8], offset: u64) -> Piece {
        let phrase = |byte: usize| {
            let mark = |mask, &other: &u8| mask << 1 | u32::from(usize::from(other) == byte);
            let positions = piece.iter().rev().fold(0, mark);
            let ends = positions & 1 << (piece.len() - 1);
            Phrase {
                state: WITHIN | positions & 1,
                carries: positions & !1,
                finishes: if ends == 1 { WITHIN } else { ends >> 1 },
                length: 1,
            }
        };
        Piece {
            offset,
            length: piece.len() as u64,
            finder: Finder::new(piece).into_owned(),
            bytes: std::array::from_fn(phrase),
        }
    }

    /// Adds the offsets of the piece in `text` to `hits`, and sums up the text's two edges.
    /// `None` if the allowance runs out.
    pub(super) fn find_in_text(
        &self,
        text: &[u8],
        hits: &mut Vec<u32>,
        allowance: &mut Allowance,
    ) -> Option<Phrase> {
        let mut from = 0;
        while let Some(found) = self.finder.find(&text[from..]) {
            allowance.spend(Allowance::HIT)?;
            hits.push((from + found) as u32);
            from += found + 1;
        }
        Some(edges(text, |byte| self.bytes[usize::from(*byte)]))
    }

    /// The same for a grammar, with the length of its text. `table` is for reuse.
    pub(super) fn find_in_grammar<T: Id>(
        &self,
        grammar: &Grammar<T>,
        table: &mut Vec<Phrase>,
        hits: &mut Vec<u32>,
        allowance: &mut Allowance,
    ) -> Option<(Phrase, u64)> {
        table.resize(grammar.token_count(), Phrase::EMPTY);
        let table = table.as_mut_slice();
        table[..BYTE_TOKENS].copy_from_slice(&self.bytes);
        for (token, (left, right)) in (BYTE_TOKENS..).zip(grammar.rules()) {
            table[token] = table[left.index()].then(table[right.index()]);
        }
        let (mut state, mut offset) = (WITHIN, 0);
        for &token in &grammar.sequence {
            let phrase = table[token.index()];
            if state & phrase.finishes != 0 {
                list_hits(grammar, table, (state, token, offset), hits, allowance)?;
            }
            state = phrase.after(state);
            offset += u64::from(phrase.length);
        }
        Some((
            edges(&grammar.sequence, |token| table[token.index()]),
            offset,
        ))
    }
}

/// Lists the occurrences that end in a token, given the state before it and its offset.
#[cold]
fn list_hits<T: Id>(
    grammar: &Grammar<T>,
    table: &[Phrase],
    start: (u32, T, u64),
    hits: &mut Vec<u32>,
    allowance: &mut Allowance,
) -> Option<()> {
    let (mut next, mut pending) = (Some(start), Vec::new());
    while let Some((state, token, offset)) = next.take().or_else(|| pending.pop()) {
        allowance.spend(1)?;
        let (before, phrase) = (
            Phrase {
                state,
                ..Phrase::EMPTY
            },
            table[token.index()],
        );
        let mut hit = |at: u64| {
            allowance
                .spend(Allowance::HIT)
                .map(|()| hits.push(at as u32))
        };
        for back in before.crossings(phrase) {
            hit(offset - back)?;
        }
        match grammar.children(token) {
            _ if phrase.finishes & WITHIN == 0 => {}
            None => hit(offset)?,
            Some((left, right)) => {
                let half = table[left.index()];
                pending.push((half.state, right, offset + u64::from(half.length)));
                next = Some((WITHIN, left, offset));
            }
        }
    }
    Some(())
}

/// A phrase that stands for all of `items` to its neighbours, which see only its two ends.
fn edges<T>(items: &[T], phrase: impl Fn(&T) -> Phrase) -> Phrase {
    let join = |items: &[T]| items.iter().map(&phrase).fold(Phrase::EMPTY, Phrase::then);
    let reach = items.len().min(MAX_LENGTH + 1);
    Phrase {
        state: join(&items[items.len() - reach..]).state,
        ..join(&items[..reach])
    }
}
